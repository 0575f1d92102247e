//! The per-trace tables that questions share, and their keys in the cache.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::cache::{Cache, Weigh};
use crate::traffic::Sending;

/// No table depends on a mix or a link, and only a group's on its count, so a new question finds most of them built.
/// Times are the bits of an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Table {
    /// A trace as it is sent. The slot is 0 for its own, and the line rate 0 for paced frames.
    Sent {
        slot: u64,
        line_rate: u64,
        sample: bool,
    },
    Smoothed {
        width: u64,
        slotted: bool,
    },
    Common {
        time: u64,
        width: u64,
        slotted: bool,
    },
    Group {
        numbers: [u64; 4],
        cells: u32,
        slotted: bool,
    },
    Rows(PageKey),
    Summary(PageKey),
    Phases {
        page: PageKey,
        lane: u8,
        twist: i16,
    },
    Window {
        time: u64,
        slotted: bool,
    },
    /// By whether it is slotted, and the fineness of its lengths.
    Profile(bool, u8),
    Tilt {
        terms: [[u64; 2]; 2],
        slotted: bool,
    },
    PacketWindow {
        time: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PageKey {
    pub span: (u64, u64),
    /// The logarithm of the cells per slot, when free.
    pub fineness: Option<u8>,
}

impl Table {
    pub fn sent(slot: Option<f64>, sending: &Sending) -> Self {
        let [slot, line_rate] =
            [slot, sending.line_rate()].map(|value| value.map_or(0, |value| value.to_bits() + 1));
        Self::Sent { slot, line_rate, sample: sending.is_sample() }
    }
}

/// The id of a trace or of a shape, and one of its tables.
pub type Key = (u128, Table);
pub type TableCache = Cache<Key>;

/// One question's view of the cache. It remembers whether anything had to be built.
pub struct Tables<'a> {
    cache: &'a TableCache,
    built: AtomicBool,
}

impl<'a> Tables<'a> {
    pub fn new(cache: &'a TableCache) -> Self {
        Self { cache, built: AtomicBool::new(false) }
    }

    pub fn peek<V: Weigh>(&self, trace: u128, table: Table) -> Option<Arc<V>> {
        self.cache.get(&(trace, table))
    }

    pub fn get<V: Weigh>(&self, trace: u128, table: Table, build: impl FnOnce() -> V) -> Arc<V> {
        self.cache.get_or_build((trace, table), || {
            self.built.store(true, Relaxed);
            build()
        })
    }

    /// Says how much the question is about to use.
    pub fn make_room(&self, bytes: usize) {
        self.cache.make_room(bytes);
    }

    pub fn all_cached(&self) -> bool {
        !self.built.load(Relaxed)
    }
}
