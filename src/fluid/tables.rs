//! The per-trace tables that questions share, and their keys in the cache.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::cache::{Cache, Weigh};
use crate::traffic::{Holds, Sending, Transport};

/// Few tables depend on a link, and only those of streams that share a phase on their count, so a new question finds
/// most of them built.
/// Times are the bits of an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Table {
    /// A trace as it is sent. The slot is 0 for its own, and the line rate 0 where none is given.
    Sent {
        slot: u64,
        line_rate: u64,
        sample: bool,
        transport: Option<Transport>,
        holds: Option<Holds>,
        /// The overhead, and the audio's rate and frame rate.
        carriage: [u64; 3],
    },
    /// Some of a shape's frames, with a slot of their own.
    Piece {
        first: usize,
        frames: usize,
        slot: u64,
    },
    KeyFrames,
    Histograms,
    /// A group's atoms, one in each of so many cycles from this phase on, by their traffic in a window.
    Bins {
        phase: u64,
        window: u64,
        cycles: usize,
        stride: usize,
    },
    /// The traffic of one stream in a window, in so many blocks of its phases.
    Blocks {
        window: u64,
        slotted: bool,
        count: usize,
    },
    /// Under a twist: the MGF of a group, that of all the groups of a clock, and what it takes to draw a source.
    Mgf(TwistKey),
    ClockMgf(TwistKey),
    Law(TwistKey),
    /// How far its traffic strays from a straight line, at each time scale.
    Roughness,
    Rows(PageKey),
    Summary(PageKey),
    Phases {
        page: PageKey,
        lane: u8,
        twist: Option<i16>,
    },
    Window {
        time: u64,
        slotted: bool,
    },
    Profile {
        slotted: bool,
    },
    /// Of the mean rate over a window.
    Variance {
        time: u64,
    },
    PacketWindow {
        time: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TwistKey {
    pub window: u64,
    pub theta: u64,
    pub cap: u64,
    pub grows: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PageKey {
    pub from: u64,
    pub to: u64,
}

impl Table {
    pub fn sent(slot: Option<f64>, sending: &Sending) -> Self {
        let [slot, line_rate] = [slot, sending.line_rate.map(|rate| rate.0.unwrap_or(-1.0))]
            .map(|value| value.map_or(0, |value| value.to_bits() + 1));
        let (&Sending { transport, holds, .. }, audio) = (sending, sending.audio_track.unwrap_or_default());
        let carriage = [sending.overhead(), audio.rate, audio.frame_rate].map(f64::to_bits);
        Self::Sent { slot, line_rate, sample: sending.is_sample(), transport, holds, carriage }
    }
}

/// The id of a trace or of a shape, and one of its tables.
pub type Key = (u128, Table);
pub type TableCache = Cache<Key>;

/// One question's view of the cache. It counts what had to be built.
pub struct Tables<'a> {
    cache: &'a TableCache,
    builds: AtomicUsize,
}

impl<'a> Tables<'a> {
    pub fn new(cache: &'a TableCache) -> Self {
        Self { cache, builds: AtomicUsize::new(0) }
    }

    pub fn peek<V: Weigh>(&self, trace: u128, table: Table) -> Option<Arc<V>> {
        self.cache.get(&(trace, table))
    }

    pub fn get<V: Weigh>(&self, trace: u128, table: Table, build: impl FnOnce() -> V) -> Arc<V> {
        self.cache.get_or_build((trace, table), || {
            self.builds.fetch_add(1, Relaxed);
            build()
        })
    }

    /// Says how much the question is about to use.
    pub fn make_room(&self, bytes: usize) {
        self.cache.make_room(bytes);
    }

    /// How many tables it has had to build.
    pub fn builds(&self) -> usize {
        self.builds.load(Relaxed)
    }
}
