//! The large-deviations view of a link: each source's traffic in windows of many lengths, and the search for
//! the length at which overflow is likeliest.

use std::hint::select_unpredictable;
use std::sync::Arc;

use rayon::prelude::*;

use super::spread::spread;
use crate::fluid::model::question::Alignment;
use crate::fluid::tables::{Table, Tables};
use crate::fluid::twists::mgf::{Saddle, Spread};
use crate::simd::smaller;
use crate::traffic::{Packets, Shape, extremes};
use crate::watch::{Halt, Watch};

/// Window lengths are this many to an octave, and whole slots when slotted.
const PER_OCTAVE: f64 = 8.0;

/// A frame that comes at once is looked at as if it took this share of its slot.
const SHORTEST_FRAME: f64 = 1e-6;

/// A second time scale counts if its exponent is within this of the first's, and it is this many times longer
/// or shorter. A ridge this high must lie between them, unless they are so far apart that none is needed.
const RIVAL_RATE: f64 = 4.0;
const APART: f64 = 3.0;
const RIDGE: f64 = 1.0;
const FAR_APART: f64 = 30.0;

/// The cached distribution of the traffic, less its mean, in a window of `length` slots.
pub fn window_spread(shape: &Shape, length: f64, slotted: bool, tables: &Tables) -> Arc<Spread> {
    let time = (length % shape.slots as f64).to_bits();
    tables.get(shape.id, Table::Window { time, slotted }, || spread(shape, length, slotted))
}

/// Window lengths from `shortest` to `longest` on a fixed geometric grid.
pub fn grid(shortest: f64, longest: f64, whole: bool) -> Vec<f64> {
    let steps = (shortest.log2() * PER_OCTAVE).floor() as i32..=(longest.log2() * PER_OCTAVE).floor() as i32;
    let time = |step: i32| (f64::from(step) / PER_OCTAVE).exp2();
    let mut times: Vec<f64> = steps.map(|step| if whole { time(step).round() } else { time(step) }).collect();
    times.dedup();
    times
}

#[derive(Clone, Copy)]
pub enum Traffic<'a> {
    Fluid(&'a Shape),
    /// With the trace's id. Its period is above 0.
    Packets(&'a Packets, u128),
}

impl Traffic<'_> {
    pub fn mean_rate(&self) -> f64 {
        match self {
            Self::Fluid(shape) => shape.mean_rate(),
            Self::Packets(packets, _) => packets.mean_rate(),
        }
    }

    pub fn period(&self) -> f64 {
        match self {
            Self::Fluid(shape) => shape.duration(),
            Self::Packets(packets, _) => packets.period(),
        }
    }

    /// The shortest window in which there is anything new to see.
    pub fn grain(&self) -> f64 {
        match self {
            Self::Fluid(shape) => {
                shape.slot
                    * if shape.is_paced() {
                        1.0
                    } else {
                        shape
                            .duty
                            .filter(|&duty| duty > 0.0)
                            .or(shape.line.map(|_| shape.shortest_level().max(SHORTEST_FRAME)))
                            .map_or(1.0, |on| on.max(1e-9) / 4.0)
                    }
            }
            Self::Packets(packets, _) => packets.period() / packets.times.len() as f64 / 8.0,
        }
    }
}

pub struct Windows {
    /// In seconds, rising.
    pub times: Vec<f64>,
    /// By time and source: the traffic less its mean.
    pub spreads: Vec<Vec<Arc<Spread>>>,
    /// By source, in bit/s.
    pub means: Vec<f64>,
}

impl Windows {
    /// The sources' one slot length, if their windows are to be whole slots.
    pub fn shared_slot(sources: &[Traffic], alignment: Option<Alignment>) -> Option<f64> {
        let slot = |source: &Traffic| match source {
            Traffic::Fluid(shape) if shape.is_paced() => Some(shape.slot),
            _ => None,
        };
        let first = slot(sources.first()?).filter(|_| alignment != Some(Alignment::Free))?;
        sources
            .iter()
            .all(|source| slot(source).is_some_and(|slot| (slot / first - 1.0).abs() < 1e-9))
            .then_some(first)
    }

    /// Every window length that can matter to a link.
    pub fn all(
        sources: &[Traffic],
        alignment: Option<Alignment>,
        tables: &Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let longest = sources.iter().map(Traffic::period).fold(0.0, f64::max);
        let slot = Self::shared_slot(sources, alignment);
        let times = match slot {
            Some(slot) => {
                grid(1.0, (longest / slot).round(), true).iter().map(|slots| slots * slot).collect()
            }
            None => grid(sources.iter().map(Traffic::grain).fold(longest, f64::min) / 16.0, longest, false),
        };
        Self::at(times, sources, slot.is_some(), tables, watch)
    }

    /// With `slotted`, a window of whole slots starts on a slot boundary.
    pub fn at(
        times: Vec<f64>,
        sources: &[Traffic],
        slotted: bool,
        tables: &Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let means: Vec<f64> = sources.iter().map(Traffic::mean_rate).collect();
        let spread = |source: &Traffic, mean: f64, time: f64| match *source {
            Traffic::Fluid(shape) => {
                let length = time / shape.slot;
                let whole = slotted && (length / length.round() - 1.0).abs() < 1e-9;
                window_spread(shape, if whole { length.round() } else { length }, whole, tables)
            }
            Traffic::Packets(packets, id) => {
                tables.get(id, Table::PacketWindow { time: time.to_bits() }, || {
                    packet_spread(packets, mean, time)
                })
            }
        };
        let row = |&time: &f64| {
            sources
                .iter()
                .zip(&means)
                .map(|(source, &mean)| watch.check().map(|()| spread(source, mean, time)))
                .collect()
        };
        Ok(Self { spreads: times.par_iter().map(row).collect::<Result<_, _>>()?, times, means })
    }

    pub fn mean_rate(&self, counts: &[f64]) -> f64 {
        counts.iter().zip(&self.means).map(|(count, mean)| count * mean).sum()
    }

    /// The twist under which window `index` fills `buffer`. `None` if it cannot.
    pub fn saddle(&self, index: usize, counts: &[f64], capacity: f64, buffer: f64) -> Option<Saddle> {
        let terms: Vec<_> = counts.iter().copied().zip(self.spreads[index].iter().map(Arc::as_ref)).collect();
        Saddle::find(&terms, buffer + (capacity - self.mean_rate(counts)) * self.times[index])
    }

    /// The index and the saddle of each window that can fill `buffer`.
    fn saddles(&self, counts: &[f64], capacity: f64, buffer: f64) -> impl Iterator<Item = (usize, Saddle)> {
        (0..self.times.len())
            .filter_map(move |index| Some((index, self.saddle(index, counts, capacity, buffer)?)))
    }

    /// The likeliest window in which to fill `buffer` (Lauwens and others, eq. 14). The rate need not be convex,
    /// so all are tried.
    pub fn operating_point(&self, counts: &[f64], capacity: f64, buffer: f64) -> Option<(usize, Saddle)> {
        self.saddles(counts, capacity, buffer).min_by(|a, b| a.1.rate.total_cmp(&b.1.rate))
    }

    /// Another window length at which overflow is nearly as likely as at the operating point, and which a twist
    /// for that one would seldom reach.
    pub fn second_scale(&self, counts: &[f64], capacity: f64, buffer: f64) -> Option<f64> {
        let rates: Vec<(f64, f64)> = self
            .saddles(counts, capacity, buffer)
            .map(|(index, saddle)| (self.times[index], saddle.rate))
            .collect();
        let likelier = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
        let &(first, least) = rates.iter().min_by(likelier)?;
        let ridge = |other: f64| {
            let between =
                rates.iter().filter(|(time, _)| (first.min(other)..=first.max(other)).contains(time));
            between.map(|&(_, rate)| rate).fold(0.0, f64::max)
        };
        let is_rival = |&&(time, rate): &&(f64, f64)| {
            let apart = (time / first).max(first / time);
            rate < least + RIVAL_RATE && apart > APART && (ridge(time) > rate + RIDGE || apart > FAR_APART)
        };
        rates.iter().filter(is_rival).min_by(likelier).map(|&(time, _)| time)
    }
}

/// The bits in a window that slides over the repeating trace, weighted by how long each value lasts
/// (Lauwens and others, eq. 28 to 31).
fn packet_spread(packets: &Packets, mean_rate: f64, time: f64) -> Spread {
    let (count, period) = (packets.times.len(), packets.period());
    let time = time % period;
    let arrival = |index: usize| {
        if index < count {
            packets.times[index]
        } else {
            packets.times.get(index - count).map_or(f64::INFINITY, |time| time + period)
        }
    };
    let mut head = packets.times.partition_point(|&arrival| arrival <= time);
    let mut tail = 0;
    let mut now = 0.0;
    let mut stretches = Vec::with_capacity(2 * count + 1);
    let mut bits = packets.sizes[..head].iter().sum::<f64>() - mean_rate * time;
    // Which end of the window meets a packet next cannot be predicted, so nothing branches on it.
    while tail < count || arrival(head) - time < period {
        let (enters, leaves) =
            (arrival(head) - time, if tail < count { packets.times[tail] } else { period });
        let (is_entry, next) = (enters < leaves, smaller(enters, leaves));
        if next > now {
            stretches.push((bits as f32, (next - now) as f32));
        }
        let sizes = [
            packets.sizes[if head < count { head } else { (head - count).min(count - 1) }],
            -packets.sizes[tail.min(count - 1)],
        ];
        now = next;
        bits += select_unpredictable(is_entry, sizes[0], sizes[1]);
        head += usize::from(is_entry);
        tail += usize::from(!is_entry);
    }
    stretches.extend((period > now).then_some((bits as f32, (period - now) as f32)));
    let points = stretches.iter().map(|&(bits, time)| (f64::from(bits), f64::from(time).max(1e-40), 0.0));
    Spread::new(extremes(points.clone().map(|point| point.0)), points)
}
