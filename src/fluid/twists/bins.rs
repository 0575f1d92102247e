//! The values of some atoms, sorted into bins. One such table gives the MGF at any twist, and draws under it.

use crate::simd::{self, larger, smaller, vectorised};

/// A table has a bin for so many atoms, between these limits.
const ATOMS_A_BIN: usize = 24;
const FEWEST_BINS: usize = 32;
pub const MOST_BINS: usize = 128;
/// The atoms of the highest bins are listed, up to this share of all. The others are found by trial, and are so many that
/// at least this share of the trials succeeds.
const LISTED_SHARE: usize = 16;
/// Edges are moved by this part of a bin, so that no round value lies on one, where rounding would choose its bin.
const SKEW: f64 = 0.081_966_011_250_105;

/// Which bin a value is in. Bins widen as the root of the height, so a rare, huge frame leaves enough for the usual ones.
#[derive(Clone, Copy)]
pub struct Scale {
    low: f64,
    factor: f64,
    last: f64,
}

pub struct Bins {
    pub scale: Scale,
    pub atoms: usize,
    /// By bin: its atoms, and the mean of their values, which stands for them all.
    pub counts: Vec<u32>,
    pub means: Vec<f32>,
    /// The first bin whose atoms are listed, and those atoms, bin by bin.
    pub first_listed: usize,
    pub listed: Vec<u32>,
}

impl Scale {
    #[inline(always)]
    pub fn bin(self, value: f64) -> u8 {
        let place = smaller(larger((value - self.low) * self.factor, 0.0).sqrt() + SKEW, self.last);
        // Adding 2^52 leaves the nearest whole number in the low bits of the sum.
        (place + simd::TWO_TO_THE_52).to_bits() as u8
    }
}

impl Bins {
    pub fn new(values: &[f64]) -> Self {
        let bins = (values.len() / ATOMS_A_BIN).clamp(FEWEST_BINS, MOST_BINS);
        let mut places = vec![0; values.len()];
        let scale = vectorised(
            #[inline(always)]
            || {
                let (low, high, last) =
                    (simd::lowest_of(values), simd::highest_of(values), (bins - 1) as f64);
                // Values that differ only by rounding share a bin.
                let range = (high - low).max(1e-9 * high.abs()).max(f64::MIN_POSITIVE.sqrt());
                let scale = Scale { low, factor: last * last / range, last };
                places.iter_mut().zip(values).for_each(|(place, &value)| *place = scale.bin(value));
                scale
            },
        );
        // Neighbours often share a bin, so they take turns at tables of their own: each bin's count, and its sum.
        let mut tables = [[[0.0; 2]; MOST_BINS]; 4];
        for (atom, (&place, value)) in places.iter().zip(values).enumerate() {
            let sums = &mut tables[atom % 4][usize::from(place) % MOST_BINS];
            *sums = [sums[0] + 1.0, sums[1] + value];
        }
        let total = |bin: usize, sum: usize| tables.iter().map(|table| table[bin][sum]).sum::<f64>();
        // Where all the values are equal, one bin is enough.
        let bins = 1 + (0..bins).rfind(|&bin| total(bin, 0) > 0.0).unwrap_or(0);
        let scale = Scale { last: (bins - 1) as f64, ..scale };
        let counts: Vec<u32> = (0..bins).map(|bin| total(bin, 0) as u32).collect();
        let mean =
            |bin: usize| (if counts[bin] > 0 { total(bin, 1) / total(bin, 0) } else { scale.low }) as f32;

        let (mut first_listed, mut listed) = (bins, 0);
        while listed + counts[first_listed - 1] as usize <= values.len() / LISTED_SHARE {
            first_listed -= 1;
            listed += counts[first_listed] as usize;
        }
        let mut next = [0; MOST_BINS];
        (first_listed + 1..bins).for_each(|bin| next[bin] = next[bin - 1] + counts[bin - 1] as usize);
        let mut listed = vec![0; listed];
        // High values come in runs, so most chunks have none.
        for (places, first) in places.chunks(16).zip((0..).step_by(16)) {
            if usize::from(places.iter().copied().fold(0, u8::max)) >= first_listed {
                for (&place, atom) in
                    places.iter().zip(first..).filter(|&(&place, _)| usize::from(place) >= first_listed)
                {
                    listed[next[usize::from(place)]] = atom;
                    next[usize::from(place)] += 1;
                }
            }
        }
        Self {
            scale,
            atoms: values.len(),
            means: (0..bins).map(mean).collect(),
            counts,
            first_listed,
            listed,
        }
    }

    /// The last bin holds the highest value.
    pub fn highest(&self) -> f64 {
        self.means[self.means.len() - 1].into()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + 4 * (self.counts.len() + self.means.len() + self.listed.len())
    }
}
