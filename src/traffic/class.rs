//! Streams of one kind, and what is known of how they are sent.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Holds, Sending, Shape, Trace, Transport, Wire, margin};
use crate::cache::Weigh;
use crate::error::{Result, require};
use crate::units::{Rate, Seconds};

/// Video has at least five frames a second. A table of longer slots may be anything.
const LONGEST_FRAME: f64 = 0.2;

/// `count` streams of one shape.
#[derive(Clone, Debug)]
pub struct Class {
    pub shape: Arc<Shape>,
    pub count: usize,
    /// The seconds within which they start, unless they are independent.
    pub spread: Option<f64>,
    /// The live channel whose phase they share with other classes.
    pub channel: Option<Arc<str>>,
    /// The seconds between key frames that are on one clock with those of other streams.
    pub key_clock: Option<f64>,
    /// The share of the trace that was cut off so that it ends with its channel.
    pub cut: f64,
    /// Whether it is on a clock, and its sizes do not show where its key frames are.
    pub hides_key_frames: bool,
    pub margin: Option<Margin>,
    /// Whether they are frames that nobody has said are paced, and a recording that nobody has said is whole.
    pub may_burst: bool,
    pub may_be_a_sample: bool,
    /// Whether they are live, and nobody has said if their key frames follow a clock.
    pub may_share_a_clock: bool,
    pub wire: OnWire,
}

/// How a shape stands to the trace that it was made from.
#[derive(Clone, Copy, Debug)]
pub struct OnWire {
    /// How many times the transport and the overhead have raised the mean rate, and the largest frame.
    pub growth: f64,
    pub peak_growth: f64,
    pub has_transport: bool,
    pub is_over_tcp: bool,
    pub is_in_segments: bool,
    /// For a film or a playlist with no transport: the least and the most times that one would raise it.
    pub uncounted: Option<[f64; 2]>,
    /// Whether a transport was added to a trace that does not say which bytes it holds.
    pub is_assumed: bool,
    /// Whether it is monitoring data with a `line_rate`.
    pub ignores_its_line: bool,
}

impl OnWire {
    pub const AS_TRACED: Self = Self {
        growth: 1.0,
        peak_growth: 1.0,
        has_transport: false,
        is_over_tcp: false,
        is_in_segments: false,
        uncounted: None,
        is_assumed: false,
        ignores_its_line: false,
    };
}

/// What a sample is taken to stand for.
#[derive(Clone, Debug)]
pub enum Margin {
    Raised {
        factor: f64,
        shape: Arc<Shape>,
    },
    /// It needs this many seconds more before it can be judged.
    TooShort(f64),
}

/// Where a shape's sizes came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    RecordedFrames,
    RecordedPackets,
    /// A request wrote them out, so they are a model.
    Given,
}

/// Sizes as they are sent. It is all that a class needs of a trace.
pub struct Sent {
    pub shape: Arc<Shape>,
    pub margin: Option<Margin>,
    origin: Origin,
    holds: Holds,
    wire: OnWire,
}

impl Class {
    pub fn independent(shape: Arc<Shape>, count: usize) -> Self {
        Self {
            shape,
            count,
            spread: None,
            channel: None,
            key_clock: None,
            cut: 0.0,
            hides_key_frames: false,
            margin: None,
            may_burst: false,
            may_be_a_sample: false,
            may_share_a_clock: false,
            wire: OnWire::AS_TRACED,
        }
    }

    /// The same streams, starting as `sending` says.
    pub fn starting(self, sending: &Sending) -> Self {
        Self { spread: sending.spread(), channel: sending.channel(), key_clock: sending.key_clock(), ..self }
    }

    /// Whether its phases depend on those of another class, or on a clock.
    pub fn is_tied(&self) -> bool {
        self.channel.is_some() || self.key_clock.is_some()
    }

    /// The same with `change` made to its shape, and to that with its margin.
    pub fn reshaped(&self, change: impl Fn(&Arc<Shape>) -> Arc<Shape>) -> Self {
        let margin = match &self.margin {
            Some(Margin::Raised { factor, shape }) => {
                Some(Margin::Raised { factor: *factor, shape: change(shape) })
            }
            other => other.clone(),
        };
        Self { shape: change(&self.shape), margin, ..self.clone() }
    }

    pub fn mean_rate(&self) -> f64 {
        self.count as f64 * self.shape.mean_rate()
    }
}

impl Margin {
    /// What to tell the user of a sample that is too short.
    pub fn shortfall(&self) -> Option<String> {
        let Self::TooShort(more) = self else { return None };
        let more = Seconds(more.ceil());
        Some(format!(
            "a sample is too short to judge its margin, so nothing can be admitted on it: record at least {more} more"
        ))
    }
}

impl Sent {
    /// Headers are added to each frame or packet, before those are merged into slots.
    pub fn new(trace: &Trace, slot: f64, origin: Origin, sending: &Sending) -> Result<Self> {
        let (wire, own) = (Wire::of(trace, sending), trace.in_slots(slot)?);
        let sizes = &*match wire.carry(trace) {
            Cow::Borrowed(_) => Cow::Borrowed(&own),
            Cow::Owned(carried) => Cow::Owned(carried.in_slots(slot)?),
        };
        let shape = |sizes: &[f64], whose: &str| {
            let Some(rate) = sending.line_rate_for(wire.holds) else {
                return Ok(Arc::new(Shape::frames(sizes, slot)));
            };
            let mean = sizes.iter().sum::<f64>() / sizes.len() as f64 / slot;
            let message = format_args!("must be above the mean rate {whose}, {}", Rate(mean));
            require(rate > mean, "line_rate", message).map(|()| Arc::new(Shape::bursts(sizes, slot, rate)))
        };
        let margin = match sending.is_sample().then(|| margin::factor(sizes, slot)) {
            None => None,
            Some(Err(more)) => Some(Margin::TooShort(more)),
            Some(Ok(factor)) => {
                let raised: Vec<f64> = sizes.iter().map(|size| size * factor).collect();
                Some(Margin::Raised { factor, shape: shape(&raised, "with the sample's margin")? })
            }
        };
        let growth = |of: fn(&[f64]) -> f64| if of(&own) > 0.0 { of(sizes) / of(&own) } else { 1.0 };
        let is_video = match wire.holds {
            Holds::Film => trace.duration() <= LONGEST_FRAME * trace.sizes().len() as f64,
            holds => !holds.is_measured(),
        };
        let is_bare = is_video && origin != Origin::Given && sending.transport.is_none();
        let on_wire = OnWire {
            growth: growth(|sizes| sizes.iter().sum()),
            peak_growth: growth(|sizes| sizes.iter().copied().fold(0.0, f64::max)),
            has_transport: sending.transport().is_some(),
            is_over_tcp: sending.transport.is_some_and(Transport::is_over_tcp),
            is_in_segments: wire.holds == Holds::Segments
                || matches!(sending.transport, Some(Transport::HlsTs | Transport::HlsFmp4)),
            uncounted: is_bare.then(|| wire.growths(trace)).filter(|growths| growths[1].is_finite()),
            is_assumed: origin != Origin::Given && sending.holds.is_none() && sending.transport().is_some(),
            ignores_its_line: wire.holds == Holds::Counter && sending.line_rate().is_some(),
        };
        Ok(Self { shape: shape(sizes, "of one stream")?, margin, origin, holds: wire.holds, wire: on_wire })
    }

    /// `sending` is the one that it was made with.
    pub fn class(&self, count: usize, sending: &Sending) -> Class {
        Class {
            margin: self.margin.clone(),
            may_burst: self.origin != Origin::RecordedPackets
                && !self.holds.is_measured()
                && sending.line_rate.is_none()
                && sending.transport().is_none(),
            wire: self.wire,
            may_be_a_sample: self.origin != Origin::Given && sending.sample.is_none(),
            may_share_a_clock: sending.spread().is_some() && sending.key_clock.is_none(),
            ..Class::independent(Arc::clone(&self.shape), count).starting(sending)
        }
    }

    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        let raised =
            if let Some(Margin::Raised { shape, .. }) = &self.margin { Some(&**shape) } else { None };
        std::iter::once(&*self.shape).chain(raised)
    }
}

impl Weigh for Sent {
    fn bytes(&self) -> usize {
        self.shapes().map(Weigh::bytes).sum()
    }
}
