//! Links, and the calls that they admit. `model` has the types, and the other files act on them.

mod admit;
mod foresight;
mod fullness;
mod gates;
mod history;
mod links;
pub mod model;
mod monitor;
mod reservations;
mod survey;
mod verdicts;

pub(super) use admit::Turns;
pub(super) use foresight::Agenda;
pub(super) use gates::{Gates, Seats};
pub(super) use history::History;
pub(super) use monitor::States;
