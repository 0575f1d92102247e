//! The types of admission. Nothing here reads the store or runs a simulation.

mod call;
mod decision;
mod gate;
mod link;
mod measurement;
mod state;
mod visit;

pub use call::*;
pub use decision::*;
pub use gate::*;
pub use link::*;
pub use measurement::*;
pub use state::*;
pub use visit::*;

pub use crate::requests::{Ladder, LadderRequest, Rendition};
