//! The queue and its sources, and the exact traffic of given phases.

pub mod bottleneck;
pub mod conditions;
pub mod cut;
mod parts;
pub mod question;
pub mod replay;
pub mod system;
pub mod ties;
pub mod timing;
pub mod walk;
