//! What a link's bookings should measure, and how far they may stray from that by themselves.

use std::collections::HashMap;

use super::gauge::{LASTING, QUICK};
use crate::cache::Weigh;
use crate::fluid::Question;
use crate::fluid::tables::{Table, TableCache, Tables};
use crate::traffic::{Class, Shape};

/// A trace's variance is found from this many windows.
const WINDOWS: usize = 2048;
/// A film that is sent as HLS leaves in segments of about this many seconds.
const SEGMENT_SECONDS: f64 = 2.0;
/// hls.js fetches up to ten times its rendition's rate while it fills its buffer.
const AHEAD: f64 = 9.0;
/// That buffer holds this many seconds.
const BUFFER_SECONDS: f64 = 30.0;

/// In bit/s.
#[derive(Clone, Debug, Default)]
pub struct Bookings {
    pub mean: f64,
    /// Of their mean rate over one measurement, over [`QUICK`] seconds and over [`LASTING`].
    pub deviations: [f64; 3],
    /// What players that have just started may fetch ahead.
    pub filling: f64,
    /// In bits: what their buffers hold.
    pub buffers: f64,
    /// The most that headers would add to the streams that have no transport.
    pub uncounted: f64,
    pub is_over_tcp: bool,
}

struct Variance(f64);

impl Weigh for Variance {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

/// Of one stream's mean rate over `seconds`, from a uniform phase.
fn variance(shape: &Shape, seconds: f64) -> Variance {
    /// The golden ratio spreads the starts evenly, over the slots and within them.
    const STEP: f64 = 0.618_033_988_749_895;
    let slots = seconds / shape.slot;
    let excess = |window: usize| {
        let start = (window as f64 * STEP).fract() * shape.slots as f64;
        (shape.before(start + slots) - shape.before(start) - slots * shape.mean) / seconds
    };
    Variance((1..=WINDOWS).map(|window| excess(window).powi(2)).sum::<f64>() / WINDOWS as f64)
}

/// Streams that are in step add their deviations, and all others their variances.
fn deviation(classes: &[Class], seconds: f64, tables: &Tables) -> f64 {
    // Few lengths keep the tables few.
    let seconds = (4.0 * seconds.log2()).round().exp2().powf(0.25);
    let (mut total, mut channels) = (0.0, HashMap::new());
    for class in classes {
        let own = tables
            .get(class.shape.id, Table::Variance { time: seconds.to_bits() }, || {
                variance(&class.shape, seconds)
            })
            .0;
        // A window holds one segment more or less, and the variance of that is at most a quarter.
        let segment = if class.wire.is_in_segments {
            class.shape.slot.max(SEGMENT_SECONDS) * class.shape.mean_rate()
        } else {
            0.0
        };
        let (own, count) = (own + 0.25 * (segment / seconds).powi(2), class.count as f64);
        match (&class.channel, class.key_clock, class.spread) {
            (_, Some(clock), _) => *channels.entry(Err(clock.to_bits())).or_insert(0.0) += count * own.sqrt(),
            (Some(channel), ..) => *channels.entry(Ok(channel)).or_insert(0.0) += count * own.sqrt(),
            (_, _, Some(_)) => total += count * count * own,
            _ => total += count * own,
        }
    }
    (total + channels.values().map(|deviation: &f64| deviation * deviation).sum::<f64>()).sqrt()
}

impl Bookings {
    /// `filling` has each class's viewers who have just started, and `seconds` is the length of a measurement.
    pub fn of(question: &Question, filling: &[i64], seconds: f64, cache: &TableCache) -> Self {
        let (classes, tables) = (&question.classes, Tables::new(cache));
        let own_rate = |(class, &count): (&Class, &i64)| {
            if class.wire.is_in_segments { count as f64 * class.shape.mean_rate() } else { 0.0 }
        };
        let starting: f64 = classes.iter().zip(filling).map(own_rate).sum();
        let uncounted =
            |class: &Class| class.wire.uncounted.map_or(0.0, |[_, most]| (most - 1.0) * class.mean_rate());
        Self {
            mean: question.mean_rate(),
            deviations: [0.0, QUICK, LASTING].map(|window| deviation(classes, window.max(seconds), &tables)),
            filling: AHEAD * starting,
            buffers: BUFFER_SECONDS * starting,
            uncounted: classes.iter().map(uncounted).sum(),
            is_over_tcp: classes.iter().any(|class| class.wire.is_over_tcp),
        }
    }
}
