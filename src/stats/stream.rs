//! Seeded random streams, one per unit of work, so that results do not depend on the threads.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sha2::{Digest, Sha256};

/// A tree of independent streams under one seed.
#[derive(Clone, Copy, Debug)]
pub struct Streams(u64);

impl Streams {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn branch(self, index: usize) -> Self {
        let base = self.random().bits();
        Self(Self(base.wrapping_add(index as u64)).random().bits())
    }

    pub fn random(self) -> Random {
        Random(Xoshiro256PlusPlus::seed_from_u64(self.0))
    }

    /// A seed that survives a trip through JSON.
    pub fn seed(self) -> u64 {
        self.0 >> 11
    }
}

/// A named generator and our own conversions, since a logged seed must replay in later releases.
#[derive(Clone)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform on `[0, 1)`.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform on `0..limit`, to within `limit / 2^64`.
    #[inline(always)]
    pub fn below(&mut self, limit: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(limit)) >> 64) as u64
    }

    /// Exponential with mean 1.
    #[inline(always)]
    pub fn exponential(&mut self) -> f64 {
        -(1.0 - self.uniform()).ln()
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last as u64 + 1) as usize);
        }
    }
}

/// A collision-resistant identity for content, such as a trace or a question.
#[derive(Clone, Default)]
pub struct Fingerprint(Sha256);

impl Fingerprint {
    pub fn text(mut self, text: &str) -> Self {
        self.0.update((text.len() as u64).to_le_bytes());
        self.0.update(text);
        self
    }

    pub fn id(mut self, id: u128) -> Self {
        self.0.update(id.to_le_bytes());
        self
    }

    pub fn numbers(mut self, numbers: &[f64]) -> Self {
        self.0.update((numbers.len() as u64).to_le_bytes());
        for chunk in numbers.chunks(1024) {
            self.0.update(chunk.iter().map(|x| x.to_le_bytes()).collect::<Vec<_>>().as_flattened());
        }
        self
    }

    pub fn finish(self) -> u128 {
        self.0.finalize().iter().take(16).fold(0, |id, &byte| id << 8 | u128::from(byte))
    }

    /// As it is stored.
    pub fn hexadecimal(self) -> String {
        format!("{:032x}", self.finish())
    }

    pub fn seed(self) -> u64 {
        Streams(self.finish() as u64).seed()
    }
}
