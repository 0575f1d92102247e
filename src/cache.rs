//! A cache of derived values, bounded in bytes, that builds each value once however many ask for it.

use std::any::Any;
use std::collections::HashSet;
use std::hash::Hash;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use dashmap::DashMap;

/// What an entry costs beyond its value.
const OVERHEAD: usize = 256;
const SMALL: usize = 48 << 10;
const ROOM_KEPT: Duration = Duration::from_secs(60);

pub trait Weigh: Any + Send + Sync {
    fn bytes(&self) -> usize;
}

impl Weigh for f64 {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

#[derive(Default)]
struct Entry {
    value: OnceLock<Arc<dyn Any + Send + Sync>>,
    /// Zero until the value is counted in the cache's total.
    bytes: AtomicUsize,
    last_used: AtomicU64,
}

/// A key always names a value of one type.
pub struct Cache<K> {
    entries: DashMap<K, Arc<Entry>>,
    limit: usize,
    /// What one user's values may take, and how much was lately asked for, and when.
    peak: usize,
    needed: Mutex<(usize, Instant)>,
    /// These are never evicted, and what they took when last counted is allowed beside the limit.
    kept: Mutex<(HashSet<K>, usize)>,
    bytes: Mutex<usize>,
    clock: AtomicU64,
    evicted: AtomicBool,
}

impl<K: Clone + Eq + Hash> Cache<K> {
    pub fn new(limit: usize) -> Self {
        Self::with_peak(limit, limit)
    }

    pub fn with_peak(limit: usize, peak: usize) -> Self {
        Self {
            entries: DashMap::new(),
            limit,
            peak,
            needed: Mutex::new((0, Instant::now())),
            kept: Mutex::default(),
            bytes: Mutex::new(0),
            clock: AtomicU64::new(0),
            evicted: AtomicBool::new(false),
        }
    }

    /// Raises the limit for a while, as far as the peak. Values that are all used in turn and do not fit
    /// would each be evicted just before their next use.
    pub fn make_room(&self, bytes: usize) {
        if bytes > self.limit && bytes >= self.present_limit() / 2 {
            let bytes = bytes.max(self.present_limit()).min(self.peak);
            *self.needed.lock().unwrap_or_else(PoisonError::into_inner) = (bytes, Instant::now());
        }
    }

    /// Replaces the keys whose values are never evicted.
    pub fn keep(&self, keys: HashSet<K>) {
        let bytes = self.bytes_of(&keys);
        *self.kept.lock().unwrap_or_else(PoisonError::into_inner) = (keys, bytes);
    }

    fn bytes_of(&self, keys: &HashSet<K>) -> usize {
        keys.iter().filter_map(|key| Some(self.entries.get(key)?.bytes.load(Relaxed))).sum()
    }

    pub fn holds(&self, key: &K) -> bool {
        self.entries.contains_key(key)
    }

    fn present_limit(&self) -> usize {
        let (needed, since) = *self.needed.lock().unwrap_or_else(PoisonError::into_inner);
        if since.elapsed() < ROOM_KEPT { needed.max(self.limit) } else { self.limit }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.lock().map_or(0, |bytes| *bytes)
    }

    /// Whether it has since this was last asked.
    pub fn has_evicted(&self) -> bool {
        self.evicted.swap(false, Relaxed)
    }

    pub fn get<V: Weigh>(&self, key: &K) -> Option<Arc<V>> {
        let entry = self.entries.get(key)?;
        entry.last_used.store(self.clock.fetch_add(1, Relaxed), Relaxed);
        Arc::clone(entry.value.get()?).downcast().ok()
    }

    /// Callers that want the same key block while `build` runs. It must not use rayon, whose work
    /// stealing could make it wait for itself.
    pub fn get_or_build<V: Weigh>(&self, key: K, build: impl FnOnce() -> V) -> Arc<V> {
        self.get(&key).unwrap_or_else(|| self.fill(key, || Arc::new(build())))
    }

    /// Keeps a value that was built elsewhere, unless the key has one or it would push out all the rest.
    pub fn insert<V: Weigh>(&self, key: K, value: Arc<V>) {
        if value.bytes() <= self.limit / 2 {
            self.fill(key, || value);
        }
    }

    fn fill<V: Weigh>(&self, key: K, build: impl FnOnce() -> Arc<V>) -> Arc<V> {
        let entry = Arc::clone(&self.entries.entry(key).or_default());
        let mut built = None;
        let value = entry.value.get_or_init(|| {
            let value = build();
            built = Some(value.bytes() + OVERHEAD);
            value
        });
        entry.last_used.store(self.clock.fetch_add(1, Relaxed), Relaxed);
        if let Some(bytes) = built {
            self.count(&entry, bytes);
        }
        Arc::clone(value).downcast().expect("a key names values of one type")
    }

    /// Adds a new entry to the total, and evicts the least recently used ones if it passes the limit.
    fn count(&self, entry: &Entry, bytes: usize) {
        let mut total = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        entry.bytes.store(bytes, Relaxed);
        *total += bytes;
        let (kept, kept_bytes) = &mut *self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let limit = self.present_limit();
        if *total <= limit + *kept_bytes {
            return;
        }
        *kept_bytes = self.bytes_of(kept);
        self.evicted.store(true, Relaxed);
        let counted =
            self.entries.iter().filter(|entry| entry.bytes.load(Relaxed) > 0 && !kept.contains(entry.key()));
        let mut ages: Vec<_> = counted
            .map(|entry| (entry.last_used.load(Relaxed), entry.bytes.load(Relaxed), entry.key().clone()))
            .collect();
        ages.sort_unstable_by_key(|(last_used, ..)| *last_used);
        // Small values cost the most to rebuild for their size, so the newest of them are spared.
        let mut room = self.limit / 4;
        let is_spared =
            |bytes: usize| bytes <= SMALL && room.checked_sub(bytes).map(|left| room = left).is_some();
        let spared: Vec<bool> = ages.iter().rev().map(|age| age.1).map(is_spared).collect();
        for ((.., key), _) in ages.into_iter().zip(spared.into_iter().rev()).filter(|(_, spared)| !spared) {
            // Making some room to spare keeps this scan rare.
            if *total <= limit - limit / 8 + *kept_bytes {
                break;
            }
            *total -= self.entries.remove(&key).map_or(0, |(_, entry)| entry.bytes.load(Relaxed));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Blob(usize);

    impl Weigh for Blob {
        fn bytes(&self) -> usize {
            self.0
        }
    }

    #[test]
    fn builds_once_under_concurrent_requests() {
        let (cache, builds) = (Cache::new(1 << 20), AtomicUsize::new(0));
        let build = || {
            std::thread::sleep(std::time::Duration::from_millis(20));
            Blob(builds.fetch_add(1, Relaxed))
        };
        std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(|| cache.get_or_build(0, build)))));
        assert_eq!(builds.into_inner(), 1);
    }

    #[test]
    fn grows_to_its_peak_for_values_that_are_needed_together() {
        let cache = Cache::with_peak(1_000_000, 3_000_000);
        cache.make_room(9_000_000);
        (0..100).for_each(|key| _ = cache.get_or_build(key, || Blob(100_000)));
        assert!((2_000_000..=3_000_000).contains(&cache.bytes()));
    }

    #[test]
    fn kept_values_stay_beside_the_limit() {
        let cache = Cache::new(100_000);
        cache.keep((0..3).collect());
        (0..100).for_each(|key| _ = cache.get_or_build(key, || Blob(60_000)));
        assert!([0, 1, 2, 99].iter().all(|key| cache.holds(key)) && cache.bytes() < 300_000);
    }

    #[test]
    fn stays_within_its_limit_and_keeps_what_is_used() {
        let cache = Cache::new(100_000);
        for key in 0..1000 {
            cache.get_or_build(key, || Blob(10_000));
            assert!(cache.get::<Blob>(&0).is_some() && cache.bytes() <= 100_000);
        }
        assert!(cache.get::<Blob>(&1).is_none());
        assert_eq!(cache.get_or_build(-1, || Blob(1_000_000)).0, 1_000_000);
        assert!(cache.bytes() <= 100_000);
    }
}
