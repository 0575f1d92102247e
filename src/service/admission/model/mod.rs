//! The types of admission. Nothing here reads the store or runs a simulation.

mod call;
mod decision;
mod gate;
mod link;
mod state;

pub use call::*;
pub use decision::*;
pub use gate::*;
pub use link::*;
pub use state::*;
