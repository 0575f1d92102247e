mod cache;
mod error;
mod fluid;
mod simd;
mod stats;
mod traffic;
mod units;
mod watch;
