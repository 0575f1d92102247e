//! What is said of a trace: its statistics, and its rate over time.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::ingest::{Parsed, ReadAs};
use crate::traffic::{Kind, Sending, Trace, Wire};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(as = Trace))]
pub struct Description {
    pub name: String,
    pub kind: Kind,
    /// The frames or packets.
    pub length: usize,
    /// In seconds. Null for packets.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub slot: Option<f64>,
    /// The slot of a source that gives none. For packets, `peak_rate` is over this.
    pub default_slot: f64,
    pub duration: f64,
    #[serde(serialize_with = "crate::units::plain_number")]
    pub total_bits: f64,
    /// In bit/s.
    pub mean_rate: f64,
    pub peak_rate: f64,
    /// The mean rate with the bytes that its `transport` and `overhead` add. Given if it has either.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wire_rate: Option<f64>,
    /// Whether it is one of the built-in examples, which no real network carried.
    pub synthetic: bool,
    /// How its streams are sent, unless a source says otherwise.
    #[serde(flatten)]
    pub sending: Sending,
    pub read_as: ReadAs,
    pub warnings: Vec<String>,
}

/// The rate over time, in equal steps.
#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Series {
    /// The seconds in a step, and in the slots whose extremes it keeps.
    pub step: f64,
    pub slot: f64,
    pub points: Vec<SeriesPoint>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SeriesPoint {
    /// The step's start, in seconds.
    pub time: f64,
    /// In bit/s.
    pub mean: f64,
    pub min: f64,
    pub max: f64,
}

/// The bits in each of the trace's default slots.
fn with_slots<T>(trace: &Trace, look: impl FnOnce(&[f64], f64) -> T) -> T {
    let slot = trace.default_slot();
    match trace {
        Trace::Frames { sizes, .. } => look(sizes, slot),
        Trace::Packets(_) => look(&trace.in_slots(slot).unwrap_or_default(), slot),
    }
}

fn mean_rate(trace: &Trace) -> f64 {
    let duration = trace.duration();
    trace.sizes().iter().sum::<f64>() / if duration >= 1e-12 { duration } else { trace.default_slot() }
}

impl Description {
    pub fn new(name: &str, Parsed { trace, sending, read_as, warnings }: &Parsed) -> Self {
        let (total_bits, duration) = (trace.sizes().iter().sum::<f64>(), trace.duration());
        let as_read = Self {
            name: name.into(),
            kind: trace.kind(),
            length: trace.sizes().len(),
            slot: trace.slot(),
            default_slot: trace.default_slot(),
            duration,
            total_bits,
            mean_rate: mean_rate(trace),
            peak_rate: with_slots(trace, |sizes, slot| {
                sizes.iter().copied().fold(0.0, f64::max)
                    / slot.min(if duration >= 1e-12 { duration } else { slot })
            }),
            wire_rate: None,
            synthetic: read_as.format.is_none(),
            sending: Sending::default(),
            read_as: read_as.clone(),
            warnings: warnings.clone(),
        };
        as_read.sent(trace, sending.clone())
    }

    /// The same for a trace that is sent another way.
    pub fn sent(self, trace: &Trace, sending: Sending) -> Self {
        let wire_rate = match Wire::of(trace, &sending).carry(trace) {
            Cow::Borrowed(_) => None,
            Cow::Owned(carried) => Some(mean_rate(&carried)),
        };
        Self { wire_rate, sending, ..self }
    }
}

impl Series {
    pub fn new(trace: &Trace, most_points: usize) -> Self {
        with_slots(trace, |sizes, slot| {
            let merged = sizes.len().div_ceil(most_points).max(1);
            let point = |(index, run): (usize, &[f64])| {
                let (low, high) = crate::traffic::extremes(run.iter().copied());
                let mean = run.iter().sum::<f64>() / run.len() as f64;
                SeriesPoint {
                    time: (index * merged) as f64 * slot,
                    mean: mean / slot,
                    min: low / slot,
                    max: high / slot,
                }
            };
            Self {
                step: merged as f64 * slot,
                slot,
                points: sizes.chunks(merged).enumerate().map(point).collect(),
            }
        })
    }
}
