//! Overbrim estimates how likely a link's buffer is to overflow, from real traffic traces.
//!
//! Its interfaces are the HTTP API and the command line. The library exposes only the program's entry point.

mod analysis;
mod cache;
mod cell;
mod cli;
mod dashboard;
mod error;
mod fluid;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod http;
mod ingest;
mod or_word;
mod packet;
mod planning;
mod present;
mod requests;
mod service;
mod simd;
mod stats;
mod store;
mod traffic;
mod units;
mod watch;

pub use cli::main;
