//! A source as a request gives it.

use std::sync::Arc;

use serde::Deserialize;

use super::{Context, Whole};
use crate::error::{Error, Result, require};
use crate::fluid::tables::{Table, Tables};
use crate::fluid::{MAX_SOURCES, cut_to_fit};
use crate::traffic::{
    Channel, Class, Holds, KeyClock, Kind, Known, LineRate, MAX_SLOTS, OnWire, Origin, Overhead, Sending,
    Sent, Shape, StartSpread, Trace, Transport, check_size,
};
use crate::units::{Bits, FrameRate, Rate, Seconds, Unit, check_slot, slot_of};

/// The most entries in a list of sources.
pub const MOST_CLASSES: usize = 1000;
/// The most slots in all of a question's sources.
const MOST_SLOTS: usize = 128 * MAX_SLOTS;

/// A slot's cumulative sum, with an allowance for its source's small tables.
const ROOM_PER_SLOT: usize = 14;

/// Declares a struct with the fields of a source. `serde(flatten)` could not refuse unknown fields.
macro_rules! with_a_source {
    ($(#[$meta:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, serde::Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($fields)*
            /// A stored trace's name.
            pub trace: Option<String>,
            /// A stored ladder's name. Its streams are dealt out among the renditions.
            pub ladder: Option<String>,
            /// A weight for each of the ladder's renditions, in their order. By default all take the highest.
            pub shares: Option<Vec<f64>>,
            /// Its place in the request's list, where that differs from its place among the renditions.
            #[serde(skip)]
            pub index: Option<usize>,
            /// Frame sizes, which repeat.
            pub frames: Option<Vec<f64>>,
            pub on_off: Option<OnOff>,
            pub leaky_bucket: Option<OnOff>,
            /// 1 by default.
            pub count: Option<Whole>,
            /// The length of a frame. A packet trace is binned at it, by default 10 ms, and a frame trace is merged to it.
            pub slot: Option<Seconds>,
            /// In place of `slot`.
            pub frame_rate: Option<FrameRate>,
            /// The unit of `frames`. `bit` by default.
            #[cfg_attr(feature = "openapi", schema(value_type = Option<String>))]
            pub unit: Option<Unit>,
            pub line_rate: Option<LineRate>,
            pub spread: Option<StartSpread>,
            /// Whether the trace is a sample of the traffic. Plans and decisions then include a margin.
            pub sample: Option<bool>,
            pub channel: Option<Channel>,
            pub key_clock: Option<KeyClock>,
            /// With any but `none`, `line_rate` is `at_once` unless it is given.
            pub transport: Option<Transport>,
            pub overhead: Option<Overhead>,
        }

        impl From<&$name> for Source {
            fn from(given: &$name) -> Self {
                Self {
                    trace: given.trace.clone(),
                    ladder: given.ladder.clone(),
                    shares: given.shares.clone(),
                    index: given.index,
                    frames: given.frames.clone(),
                    unit: given.unit.clone(),
                    on_off: given.on_off,
                    leaky_bucket: given.leaky_bucket,
                    count: given.count,
                    slot: given.slot,
                    frame_rate: given.frame_rate,
                    line_rate: given.line_rate,
                    spread: given.spread,
                    sample: given.sample,
                    channel: given.channel.clone(),
                    key_clock: given.key_clock,
                    transport: given.transport,
                    overhead: given.overhead,
                }
            }
        }
    };
}

pub(super) use with_a_source;

with_a_source! {
    /// Streams of one kind. Give one of `trace`, `ladder`, `frames`, `on_off` and `leaky_bucket`. The fields that say how
    /// they are sent are by default those stored with the trace.
    pub struct Source {}
}

/// A periodic source: `peak_rate` for `on` of every `period`. With `rate` and `burst` in place of those two,
/// it is the one that empties and refills that leaky bucket.
#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct OnOff {
    #[serde(alias = "peak")]
    peak_rate: Rate,
    on: Option<Seconds>,
    period: Option<Seconds>,
    /// The token rate.
    rate: Option<Rate>,
    /// The bucket's depth.
    burst: Option<Bits>,
}

impl OnOff {
    /// Its rates are raised `growth` times.
    fn shape(self, growth: f64) -> Result<Shape> {
        let Rate(peak) = self.peak_rate;
        let (on, period) = match (self.on, self.period, self.rate, self.burst) {
            (Some(Seconds(on)), Some(Seconds(period)), None, None) => (on, check_slot(period, "period")?),
            (None, None, Some(Rate(rate)), Some(Bits(burst))) => {
                require(rate > 0.0 && rate <= peak, "rate", "must be above 0, and at most peak_rate")?;
                if rate == peak || burst == 0.0 {
                    return Ok(Shape::on_off(growth * rate, 1.0, 1.0));
                }
                let on = burst / (peak - rate);
                (on, check_slot(on + burst / rate, "burst")?)
            }
            _ => return Err(Error::invalid("on", "give on and period, or else rate and burst")),
        };
        require(on <= period, "on", "must be at most period")?;
        require(on == 0.0 || on >= 1e-6 * period, "on", "must be at least a millionth of period")?;
        check_size(peak * on)
            .map_err(|problem| Error::invalid("peak_rate", format!("gives a burst that {problem}")))?;
        Ok(Shape::on_off(growth * peak, on, period))
    }
}

impl Source {
    pub fn count(&self) -> Result<usize> {
        Ok(Whole::within(self.count, 0..=MAX_SOURCES, "count")?.unwrap_or(1))
    }

    /// How it is sent, by its own fields and its trace's.
    pub fn sending(&self, context: &Context) -> Sending {
        let Self { line_rate, spread, sample, key_clock, transport, overhead, .. } = *self;
        let own = Sending {
            line_rate,
            spread,
            sample,
            channel: self.channel.clone(),
            key_clock,
            transport,
            overhead,
            ..Sending::default()
        };
        let stored = self.trace.as_ref().and_then(|name| context.traces.get(name));
        stored.map(|stored| own.or(&stored.sending)).unwrap_or(own)
    }

    pub fn class(&self, context: &Context) -> Result<Class> {
        let (count, sending) = (self.count()?, self.sending(context));
        require(
            self.ladder.is_none() && self.shares.is_none(),
            "ladder",
            "this route takes none: give each rendition's trace",
        )?;
        let slot = slot_of(self.slot, self.frame_rate)?;
        require(
            self.unit.is_none() || self.frames.is_some(),
            "unit",
            "applies to frames only: a trace keeps the unit of its upload",
        )?;
        match (&self.trace, &self.frames, self.on_off, self.leaky_bucket) {
            (Some(name), None, None, None) => {
                Ok(sent(&context.trace(name)?.known, slot, &sending, &context.tables())?
                    .class(count, &sending))
            }
            (None, Some(frames), None, None) => {
                let slot = slot.ok_or_else(|| {
                    Error::invalid("slot", "frames need a slot, such as \"40 ms\", or a frame_rate")
                })?;
                require(
                    (1..=MAX_SLOTS).contains(&frames.len()),
                    "frames",
                    format_args!("give 1 to {MAX_SLOTS} sizes"),
                )?;
                let factor = self
                    .unit
                    .as_ref()
                    .map_or(1.0, |unit| unit.factor * if unit.is_rate { slot } else { 1.0 });
                let bits = |(index, size): (usize, &f64)| {
                    check_size(size * factor)
                        .map_err(|problem| Error::invalid(format!("frames[{index}]"), problem))
                };
                let sizes = frames.iter().enumerate().map(bits).collect::<Result<Vec<_>>>()?;
                // Frames that are written out are frames, however long they last.
                let sending = Sending { holds: Some(Holds::Film), ..sending };
                Ok(Sent::new(&Trace::Frames { sizes, slot }, slot, Origin::Given, &sending)?
                    .class(count, &sending))
            }
            (None, None, Some(source), None) | (None, None, None, Some(source)) => {
                require(
                    slot.is_none(),
                    "slot",
                    "does not apply to an ON-OFF source, which is exact in continuous time",
                )?;
                require(
                    sending.line_rate().is_none(),
                    "line_rate",
                    "does not apply to an ON-OFF source, which has peak_rate",
                )?;
                require(
                    !sending.is_sample(),
                    "sample",
                    "does not apply to an ON-OFF source, which is no recording",
                )?;
                let cure =
                    "does not apply to an ON-OFF source, which has no frames: give its headers as overhead";
                require(sending.transport().is_none(), "transport", cure)?;
                let growth = 1.0 + sending.overhead();
                let shape = source.shape(growth).map_err(|error| {
                    error.at(if self.on_off.is_some() { "on_off" } else { "leaky_bucket" })
                })?;
                let wire = OnWire { growth, peak_growth: growth, ..OnWire::AS_TRACED };
                Ok(Class { wire, ..Class::independent(Arc::new(shape), count).starting(&sending) })
            }
            _ => Err(Error::invalid("trace", "give exactly one of trace, frames, on_off and leaky_bucket")),
        }
    }
}

/// A trace as it is sent, in slots of the given length or of its own.
pub fn sent(known: &Known, slot: Option<f64>, sending: &Sending, tables: &Tables) -> Result<Arc<Sent>> {
    let slot = slot.filter(|&slot| slot != known.trace.default_slot());
    let key = Table::sent(slot, sending);
    if let Some(sent) = tables.peek(known.id, key) {
        return Ok(sent);
    }
    let slot = slot.unwrap_or_else(|| known.trace.default_slot());
    let origin =
        if known.trace.kind() == Kind::Frames { Origin::RecordedFrames } else { Origin::RecordedPackets };
    let sent = Sent::new(&known.trace, slot, origin, sending)?;
    Ok(tables.get(known.id, key, || sent))
}

pub fn names<'a>(sources: impl IntoIterator<Item = &'a Source>) -> Vec<&'a str> {
    sources.into_iter().filter_map(|source| source.trace.as_deref()).collect()
}

pub fn ladder_names(sources: &[Source]) -> Vec<&str> {
    sources.iter().filter_map(|source| source.ladder.as_deref()).collect()
}

/// The classes of the list at `field`.
pub fn classes(sources: &[Source], field: &str, context: &Context) -> Result<Vec<Class>> {
    require(!sources.is_empty(), field, "give at least one")?;
    let (mut classes, mut slots) = (Vec::<Class>::new(), 0);
    for (index, source) in sources.iter().enumerate() {
        let index = source.index.unwrap_or(index);
        let class = source.class(context).map_err(|error| error.at(format!("{field}[{index}]")))?;
        slots += if classes.iter().any(|other| Arc::ptr_eq(&other.shape, &class.shape)) {
            0
        } else {
            class.shape.slots
        };
        require(
            slots <= MOST_SLOTS,
            field,
            format_args!("they may have {MOST_SLOTS} slots in all: give the longest a longer slot"),
        )?;
        // Small sources are never what makes a request late, and their answer may need no time at all.
        if slots > MAX_SLOTS {
            context.watch.check()?;
        }
        classes.push(class);
        // Shapes that are all used in turn must not evict each other.
        context.cache.make_room(ROOM_PER_SLOT * slots);
    }
    cut_to_fit(&mut classes, field, &context.tables()).map(|()| classes)
}
