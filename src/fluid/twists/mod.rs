//! Exponential changes of measure. To twist by theta is to favour each phase by exp(theta × its traffic in a window).
//!
//! Phases are cut into `atoms`, within which a window's traffic hardly changes. A draw favours each atom by the traffic
//! at its middle, and knows its own density exactly. So coarse atoms can cost samples, but never add a bias.

pub mod atoms;
mod bins;
mod blocks;
pub mod group;
pub mod law;
mod lottery;
pub mod mgf;
mod offsets;
pub mod sources;
mod summary;
