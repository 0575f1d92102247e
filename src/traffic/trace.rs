//! Measured traffic: frames in equal slots, or packets with their times.

use serde::{Deserialize, Serialize};

use crate::cache::Weigh;
use crate::error::{Result, require};
use crate::stats::Fingerprint;
use crate::units::Seconds;

/// The most frames or packets in a trace.
pub const MAX_RECORDS: usize = 20_000_000;
/// The most slots in a source. Its tables take a few hundred bytes a slot.
pub const MAX_SLOTS: usize = 2_000_000;

const MAX_BITS: f64 = 1e15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", schema(as = TraceKind))]
pub enum Kind {
    Frames,
    Packets,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Trace {
    /// The bits in each slot of `slot` seconds.
    Frames {
        sizes: Vec<f64>,
        slot: f64,
    },
    Packets(Packets),
}

/// Sizes in bits, and times in seconds that start at 0 and never fall.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Packets {
    pub times: Vec<f64>,
    pub sizes: Vec<f64>,
    /// Known where the packets were cut from frames.
    pub repeats_after: Option<f64>,
}

/// A trace with its [`Trace::id`], which takes a pass over it to find.
#[derive(Debug)]
pub struct Known {
    pub id: u128,
    pub trace: Trace,
}

impl Known {
    pub fn new(trace: Trace) -> Self {
        Self { id: trace.id(), trace }
    }
}

impl Weigh for Known {
    fn bytes(&self) -> usize {
        size_of_val(self.trace.sizes()) * if self.trace.kind() == Kind::Packets { 2 } else { 1 }
    }
}

pub fn check_size(bits: f64) -> Result<f64, &'static str> {
    match bits {
        0.0..=MAX_BITS => Ok(bits.abs()),
        _ if !bits.is_finite() => Err("is not a finite size"),
        ..0.0 => Err("is a negative size"),
        _ => Err("is above the limit of 1e15 bits"),
    }
}

impl Packets {
    /// From the first packet to the last.
    pub fn duration(&self) -> f64 {
        self.times.last().copied().unwrap_or(0.0)
    }

    /// The time after which the trace repeats: unless known, one mean gap after its last packet.
    pub fn period(&self) -> f64 {
        self.repeats_after.unwrap_or(self.duration() * (1.0 + 1.0 / (self.times.len().max(2) - 1) as f64))
    }

    pub fn mean_rate(&self) -> f64 {
        self.sizes.iter().sum::<f64>() / self.period()
    }

    pub fn largest(&self) -> f64 {
        self.sizes.iter().copied().fold(0.0, f64::max)
    }

    /// The bits in each of the `count` slots from time 0. The last slot takes any later packets.
    pub fn binned(&self, slot: f64, count: usize) -> Vec<f64> {
        let mut sizes = vec![0.0; count];
        for (time, size) in self.times.iter().zip(&self.sizes) {
            sizes[slot_index(*time, slot).min(count - 1)] += size;
        }
        sizes
    }
}

/// A time on a boundary opens the next slot, whichever way its decimal digits were rounded.
fn slot_index(time: f64, slot: f64) -> usize {
    (time / slot + 1e-7) as usize
}

impl Trace {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Frames { .. } => Kind::Frames,
            Self::Packets(_) => Kind::Packets,
        }
    }

    pub fn sizes(&self) -> &[f64] {
        match self {
            Self::Frames { sizes, .. } | Self::Packets(Packets { sizes, .. }) => sizes,
        }
    }

    pub fn slot(&self) -> Option<f64> {
        match self {
            Self::Frames { slot, .. } => Some(*slot),
            Self::Packets(_) => None,
        }
    }

    pub fn duration(&self) -> f64 {
        match self {
            Self::Frames { sizes, slot } => sizes.len() as f64 * slot,
            Self::Packets(packets) => packets.duration(),
        }
    }

    /// Equal for equal traffic, however its file was written.
    pub fn id(&self) -> u128 {
        match self {
            Self::Frames { sizes, slot } => Fingerprint::default().numbers(&[*slot]).numbers(sizes),
            Self::Packets(packets) => {
                Fingerprint::default().text("packets").numbers(&packets.times).numbers(&packets.sizes)
            }
        }
        .finish()
    }

    /// A frame trace's own slot. For packets 10 ms, or the first longer power of ten that gives at
    /// most 500,000 slots.
    pub fn default_slot(&self) -> f64 {
        let fitting = || (-2..18).map(|power| 10f64.powi(power)).find(|slot| self.duration() / slot <= 5e5);
        self.slot().or_else(fitting).unwrap_or(1.0)
    }

    /// The bits per slot of the given length. Frames can be merged, but not divided.
    pub fn in_slots(&self, slot: f64) -> Result<Vec<f64>> {
        let fits = |count: usize| {
            let shortest = Seconds(self.duration() / MAX_SLOTS as f64);
            let message =
                format_args!("a source has at most {MAX_SLOTS} slots: give it a slot longer than {shortest}");
            require(count <= MAX_SLOTS, "slot", message).map(|()| count)
        };
        match self {
            Self::Packets(packets) => {
                Ok(packets.binned(slot, fits(slot_index(packets.duration(), slot).saturating_add(1))?))
            }
            Self::Frames { sizes, slot: own } => {
                let merged = (slot / own).round();
                let whole = merged >= 1.0 && (slot / own / merged - 1.0).abs() < 1e-6;
                require(
                    whole,
                    "slot",
                    format_args!("must be a whole multiple of the trace's {}", Seconds(*own)),
                )?;
                let merged = merged as usize;
                require(merged <= sizes.len(), "slot", "is longer than the whole trace")?;
                fits(sizes.len().div_ceil(merged))?;
                // A short last slot keeps its rate: padding it with silence would lower the risk.
                Ok(sizes
                    .chunks(merged)
                    .map(|run| run.iter().sum::<f64>() * merged as f64 / run.len() as f64)
                    .collect())
            }
        }
    }
}
