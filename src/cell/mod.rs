//! Slotted queues of cells, and their rare delays by splitting (Haraszti and Townsend, 1999).

mod balance;
mod estimate;
mod indicator;
mod model;
mod splitting;
mod state;
#[cfg(test)]
mod tests;

pub use estimate::{CellDelay, CellMethod, CellQuestion, Measure};
pub use indicator::Indicator;
pub use model::Stage;
