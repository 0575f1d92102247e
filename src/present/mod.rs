//! Replies, for people: as text for a terminal, and as a page to send on.

mod chart;
pub mod operation;
pub mod report;
pub mod text;
