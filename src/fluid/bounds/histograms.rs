//! For each whole m, the distribution of the bits in m consecutive slots of a trace. It does not depend on how those
//! are sent, or on any twist, so it is found once for a trace.

use std::iter::repeat;
use std::sync::{Arc, OnceLock};

use crate::cache::Weigh;
use crate::fluid::tables::{Table, Tables};
use crate::simd::{TWO_TO_THE_52, exp_f64, highest_of, lanes, larger, ln, lowest_of, smaller, vectorised};
use crate::traffic::Shape;

/// With more, the MGF of real video would fall by less than a few percent of its logarithm.
const BINS: usize = 64;
/// Narrow spans need the histogram of nearly every length, so all up to this many frames are built after an upload.
pub const PREPARED_LENGTHS: usize = 128;
/// Twists are taken this many at a time, in vectors.
pub const LANES: usize = 8;
pub type Lanes = [f64; LANES];
/// Histograms are found through pages of this many lengths, so that unused lengths take next to no room.
const PAGE: usize = 16;
/// About how many lengths of a long trace are ever asked for.
const USUAL_LENGTHS: usize = 300;
/// Windows are binned this many at a time, in vectors.
const CHUNK: usize = 256;
/// Weights are raised by this factor, which is more than their rounding takes.
const ROUNDED_UP: f64 = 1.0 + 1e-7;

/// Each value is shared between the two edges of its bin so that the mean is kept. That can only raise the mean of a
/// convex function, so bounds from it hold.
pub struct Histogram {
    pub top: f64,
    width: f64,
    /// From the top edge down.
    weights: [f32; BINS + 1],
}

type Page = [OnceLock<Box<Histogram>>; PAGE];

pub struct Histograms {
    pages: Vec<OnceLock<Box<Page>>>,
}

/// What a window holds if frames come at once: m frames, or with the chance `part` one more.
///
/// Paced frames send the mean of that over a slot's phases, so by Jensen's inequality this bounds any convex function
/// of their traffic too.
#[derive(Clone, Copy)]
pub struct WholeFrames<'a> {
    /// For m and m + 1 frames: the bits of whole periods, and the rest.
    sums: [(f64, &'a Histogram); 2],
    part: f64,
}

impl Histogram {
    fn new(shape: &Shape, frames: usize) -> Self {
        let (sums, wrap) = (&shape.cumulative[..shape.slots], shape.slots - frames);
        // The starts and the ends of the windows, and the bits of the period that those which wrap around it add.
        let parts = [(&sums[..wrap], &sums[frames..], 0.0), (&sums[wrap..], &sums[..frames], shape.total())];
        let chunks = parts
            .iter()
            .flat_map(|&(starts, ends, more)| starts.chunks(CHUNK).zip(ends.chunks(CHUNK)).zip(repeat(more)));
        // Neighbours often share a bin, so they take turns at tables of their own: each bin's count, and its depths.
        let mut tables = [[[0.0; 2]; BINS + 1]; 4];
        let (top, width) = vectorised(
            #[inline(always)]
            || {
                let (mut bottom, mut top, mut values) = (f64::MAX, f64::MIN, [0.0; CHUNK]);
                for ((starts, ends), more) in chunks.clone() {
                    let values = &mut values[..starts.len()];
                    values
                        .iter_mut()
                        .zip(starts.iter().zip(ends))
                        .for_each(|(value, (start, end))| *value = end + more - start);
                    top = larger(highest_of(values), top);
                    bottom = smaller(lowest_of(values), bottom);
                }
                let width = ((top - bottom) / BINS as f64).max(1e-300);
                let (mut bins, mut depths, per_width) = ([0u32; CHUNK], [0.0; CHUNK], 1.0 / width);
                for ((starts, ends), more) in chunks {
                    for ((bin, depth), (start, end)) in
                        bins.iter_mut().zip(&mut depths).zip(starts.iter().zip(ends))
                    {
                        let place = (top - (end + more - start)) * per_width;
                        // Adding 2^52 leaves a whole number in the low bits of the sum.
                        (*bin, *depth) =
                            ((place.floor() + TWO_TO_THE_52).to_bits() as u32, place - place.floor());
                    }
                    for (index, (&bin, depth)) in bins.iter().zip(&depths[..starts.len()]).enumerate() {
                        let sums = &mut tables[index % 4][(bin as usize).min(BINS)];
                        *sums = [sums[0] + 1.0, sums[1] + depth];
                    }
                }
                (top, width)
            },
        );
        let total = |bin: usize, sum: usize| tables.iter().map(|table| table[bin][sum]).sum::<f64>();
        let (mut weights, mut from_above) = ([0.0; BINS + 1], 0.0);
        for (edge, weight) in weights.iter_mut().enumerate() {
            let sunk = if edge < BINS { total(edge, 1) } else { 0.0 };
            *weight = ((total(edge, 0) - sunk + from_above) * ROUNDED_UP / shape.slots as f64) as f32;
            from_above = sunk;
        }
        Self { top, width, weights }
    }

    /// E exp(theta (x - top)), by Horner's rule in four chains that do not wait for each other.
    #[inline(always)]
    fn mgf_below_the_top(&self, thetas: &Lanes) -> Lanes {
        let decay: Lanes = lanes(
            #[inline(always)]
            |lane| exp_f64(-thetas[lane] * self.width),
        );
        // Products of still smaller numbers would be slow, and this only raises them.
        let fourth: Lanes = lanes(|lane| larger(decay[lane] * decay[lane], 1e-8).powi(2));
        let mut chains = [[0.0; LANES]; 4];
        chains[0] = [f64::from(self.weights[BINS]); LANES];
        for weights in self.weights[..BINS].as_chunks::<4>().0.iter().rev() {
            for (chain, &weight) in chains.iter_mut().zip(weights) {
                *chain = lanes(|lane| chain[lane] * fourth[lane] + f64::from(weight));
            }
        }
        lanes(|lane| {
            chains[0][lane]
                + decay[lane]
                    * (chains[1][lane] + decay[lane] * (chains[2][lane] + decay[lane] * chains[3][lane]))
        })
    }
}

impl Histograms {
    pub fn cached(shape: &Shape, tables: &Tables) -> Arc<Self> {
        let empty = || Self { pages: (0..shape.slots.div_ceil(PAGE)).map(|_| OnceLock::new()).collect() };
        tables.get(shape.sizes_id, Table::Histograms, empty)
    }

    /// `length` is in slots.
    #[inline(always)]
    pub fn whole_frames(&self, shape: &Shape, length: f64) -> WholeFrames<'_> {
        let sums = |frames: usize| {
            let (periods, frames) = shape.wrap(frames);
            let page = self.pages[frames / PAGE].get_or_init(Box::default);
            (
                periods * shape.total(),
                &**page[frames % PAGE].get_or_init(|| Box::new(Histogram::new(shape, frames))),
            )
        };
        let (frames, part) = (length as usize, length.fract());
        WholeFrames { sums: [sums(frames), sums(frames + usize::from(part > 0.0))], part }
    }
}

impl WholeFrames<'_> {
    #[inline(always)]
    pub fn top(&self) -> f64 {
        self.sums[1].0 + self.sums[1].1.top
    }

    pub fn log_mgf(&self, thetas: &Lanes) -> Lanes {
        vectorised(
            #[inline(always)]
            || self.log_mgf_in_lanes(thetas),
        )
    }

    #[inline(always)]
    fn log_mgf_in_lanes(&self, thetas: &Lanes) -> Lanes {
        let ([(periods, short), (_, long)], top) = (self.sums, self.top());
        let mut mgf = long.mgf_below_the_top(thetas);
        if self.part > 0.0 {
            let (below, fall) = (short.mgf_below_the_top(thetas), periods + short.top - top);
            mgf = lanes(
                #[inline(always)]
                |lane| self.part * mgf[lane] + (1.0 - self.part) * below[lane] * exp_f64(thetas[lane] * fall),
            );
        }
        lanes(
            #[inline(always)]
            |lane| ln(mgf[lane]) + thetas[lane] * top,
        )
    }

    /// Each edge, and its chance.
    pub fn edges(&self) -> impl Iterator<Item = (f64, f64)> {
        self.sums.into_iter().zip([1.0 - self.part, self.part]).flat_map(|((periods, histogram), chance)| {
            let edge = move |(depth, &weight): (usize, &f32)| {
                (periods + histogram.top - depth as f64 * histogram.width, chance * f64::from(weight))
            };
            histogram.weights.iter().enumerate().map(edge)
        })
    }
}

/// The length of a window of whole frames that bounds one of `length` slots of the shape.
///
/// A window that meets a frame on a line is at most a ramp longer than one that holds it whole. One that meets a
/// single frame at most needs no such allowance, again by Jensen's inequality.
#[inline(always)]
pub fn bounding_length(shape: &Shape, length: f64) -> f64 {
    let ramp = shape.longest_ramp();
    if shape.is_paced() || length <= 1.0 - ramp { length } else { length + ramp }
}

impl Weigh for Histograms {
    fn bytes(&self) -> usize {
        let lengths = USUAL_LENGTHS.min(self.pages.len() * PAGE);
        size_of_val(self.pages.as_slice()) + lengths * (size_of::<Histogram>() + size_of::<Page>() / 2)
    }
}
