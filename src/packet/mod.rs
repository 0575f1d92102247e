//! Queues of packets, fed by traces.

mod exact;
mod loss;
mod model_less;
mod queue;
mod simulator;
mod stream;
#[cfg(test)]
pub mod tests;
mod virtual_packets;
mod waiting;
mod waits;

pub use loss::{LossMethod, LossQuestion, PacketLoss};
pub use queue::Server;
pub use stream::{Stream, cut};
pub use waits::{WaitingMethod, WaitingQuestion, WaitingTime};
