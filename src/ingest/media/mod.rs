//! A film's tracks.

mod tracks;

pub use tracks::{Content, Track, keep};

pub const MOST_TRACKS: usize = 1000;
