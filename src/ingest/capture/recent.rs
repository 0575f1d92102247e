//! A map that forgets what is old, so that it stays small however long a capture is.

use std::collections::HashMap;
use std::hash::Hash;

/// At a million packets a second this is 65 ms, which is longer than a packet stays in a host.
const GENERATION: usize = 1 << 16;

pub struct Recent<K, V> {
    new: HashMap<K, V>,
    old: HashMap<K, V>,
    insertions: usize,
}

impl<K: Hash + Eq, V> Recent<K, V> {
    pub fn new() -> Self {
        Self { new: HashMap::new(), old: HashMap::new(), insertions: 0 }
    }

    pub fn insert(&mut self, key: K, value: V) {
        self.insertions += 1;
        if self.insertions.is_multiple_of(GENERATION) {
            std::mem::swap(&mut self.new, &mut self.old);
            self.new.clear();
        }
        self.new.insert(key, value);
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.new.get(key).or_else(|| self.old.get(key))
    }

    pub fn take(&mut self, key: &K) -> Option<V> {
        let old = self.old.remove(key);
        self.new.remove(key).or(old)
    }
}
