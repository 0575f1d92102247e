//! Questions about packets: their loss, and their waiting time.

use std::borrow::Cow;

use serde::Deserialize;

use super::fields::{rising, simulating};
use super::{Context, Request, Stored, Whole, at_most};
use crate::error::{Error, Result, require};
use crate::packet::{LossMethod, LossQuestion, PacketLoss, Server, Stream, cut};
use crate::packet::{WaitingMethod, WaitingQuestion, WaitingTime};
use crate::stats::Fingerprint;
use crate::traffic::{MAX_RECORDS, Packets, Trace, Wire};
use crate::units::{Bits, Buffer, Rate, Seconds, check_slot};

const MOST_TRACES: usize = 100;
const MOST_STREAMS: usize = 10_000;
const MOST_POINTS: usize = 200;
const ETHERNET_MTU: f64 = 12_000.0;

simulating! {
    /// Give `service_rate` and `places`, or else `capacity` and `buffer`.
    #[cfg_attr(feature = "openapi", schema(examples(json!({"trace": "synthetic-lan", "service_rate": 2500, "places": 12}))))]
    pub struct PacketLossRequest {
        /// A stored packet trace.
        trace: String,
        /// Packets a second, with exponential service times.
        #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0))]
        service_rate: Option<f64>,
        /// The packets that the queue holds, with the one in service.
        places: Option<Whole>,
        /// A link, which serves the packets' real sizes.
        capacity: Option<Rate>,
        /// The bits that it holds, with what is left of the packet in service.
        buffer: Option<Buffer>,
        method: Option<LossMethod>,
        /// For `model_less`, which otherwise chooses it.
        slot: Option<Seconds>,
        /// The slots in a pattern, likewise.
        pattern_length: Option<Whole>,
    }
}

simulating! {
    #[cfg_attr(feature = "openapi", schema(examples(json!({"background": [{"trace": "synthetic-lan", "count": 25}],
        "foreground": [{"trace": "synthetic-call", "count": 3}], "capacity": "100 Mbit/s"}))))]
    pub struct WaitingTimeRequest {
        #[serde(deserialize_with = "at_most::<_, _, MOST_TRACES>")]
        background: Vec<PacketSource>,
        #[serde(deserialize_with = "at_most::<_, _, MOST_TRACES>")]
        foreground: Vec<PacketSource>,
        capacity: Rate,
        /// Unlimited by default.
        buffer: Option<Buffer>,
        /// The waits at which the tail must be precise. Without them, the mean must.
        #[serde(default, deserialize_with = "at_most::<_, _, MOST_POINTS>")]
        thresholds: Vec<Seconds>,
        /// By default 0.5, 0.9, 0.99 and 0.999.
        #[serde(default, deserialize_with = "at_most::<_, _, MOST_POINTS>")]
        quantiles: Vec<f64>,
        method: Option<WaitingMethod>,
    }
}

/// Independent copies of a stored trace, each from a random phase.
#[derive(Debug, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct PacketSource {
    trace: String,
    /// 1 by default.
    count: Option<Whole>,
    /// A frame trace is cut into packets of this size. 1500 B by default.
    mtu: Option<Bits>,
    /// A frame's packets follow each other at this rate. By default the trace's, or else they are spread over its slot.
    line_rate: Option<Rate>,
}

impl PacketSource {
    /// The packets, their id and the count.
    fn packets<'a>(&self, context: &'a Context) -> Result<(Cow<'a, Packets>, u128, usize)> {
        let Stored { known, sending } = context.trace(&self.trace)?;
        let cure =
            "the trace is stored with one, but this route takes streams to be independent: use /estimate";
        require(sending.channel().is_none(), "channel", cure)?;
        require(sending.spread().is_none(), "spread", cure)?;
        require(sending.key_clock().is_none(), "key_clock", cure)?;
        let count = Whole::within(self.count, 0..=MOST_STREAMS, "count")?.unwrap_or(1);
        let (mtu, line_rate) =
            (self.mtu.map_or(ETHERNET_MTU, |mtu| mtu.0), self.line_rate.map(|rate| rate.0));
        let wire = Wire::of(&known.trace, sending);
        let stored_rate = sending.line_rate_for(wire.holds).filter(|_| known.trace.slot().is_some());
        let line_rate = line_rate.or(stored_rate);
        require(mtu >= 1.0, "mtu", "must be at least 1 bit")?;
        require(line_rate != Some(0.0), "line_rate", "must be above 0")?;
        let is_cut = known.trace.slot().is_some();
        require(
            is_cut || (self.mtu.is_none() && line_rate.is_none()),
            "mtu",
            "applies to frame traces only",
        )?;
        let carried = wire.carry(&known.trace);
        let id = if let Cow::Owned(carried) = &carried { carried.id() } else { known.id };
        let (packets, id) = match carried {
            Cow::Borrowed(Trace::Packets(packets)) => (Cow::Borrowed(packets), id),
            Cow::Owned(Trace::Packets(packets)) => (Cow::Owned(packets), id),
            frames => (
                Cow::Owned(cut(frames.sizes(), frames.default_slot(), mtu, line_rate)?),
                Fingerprint::default().id(id).numbers(&[mtu, line_rate.unwrap_or(0.0)]).finish(),
            ),
        };
        require(
            !packets.times.is_empty() && packets.period() > 0.0,
            "trace",
            "has no packets, or all at one time",
        )?;
        Ok((packets, id, count))
    }
}

impl Request for PacketLossRequest {
    const ROUTE: &'static str = "/estimate/packet-loss";
    type Reply = PacketLoss;

    fn traces(&self) -> Vec<&str> {
        vec![&self.trace]
    }

    fn deadline(&self) -> Option<Seconds> {
        self.deadline
    }

    fn answer(&self, context: &Context) -> Result<PacketLoss> {
        let Stored { known, sending } = context.trace(&self.trace)?;
        let carried = Wire::of(&known.trace, sending).carry(&known.trace);
        let Trace::Packets(packets) = &*carried else {
            return Err(Error::invalid("trace", "holds frames, and this needs packets with their times"));
        };
        let places = Whole::within(self.places, 1..=1_000_000, "places")?;
        let server = match (self.service_rate, places, self.capacity, self.buffer) {
            (Some(rate), Some(places), None, None) => {
                require(
                    (1e-9..=1e15).contains(&rate),
                    "service_rate",
                    "must be from 1e-9 to 1e15 packets a second",
                )?;
                Server::Exponential { rate, places }
            }
            (None, None, Some(Rate(capacity)), Some(buffer)) => {
                require(capacity > 0.0, "capacity", "must be above 0")?;
                Server::Link { capacity, buffer: buffer.bits_at(capacity) }
            }
            _ => {
                return Err(Error::invalid(
                    "service_rate",
                    "give service_rate and places, or else capacity and buffer",
                ));
            }
        };
        let question = LossQuestion {
            packets,
            server,
            method: self.method.unwrap_or_default(),
            slot: self.slot.map(|Seconds(slot)| check_slot(slot, "slot")).transpose()?,
            pattern_length: Whole::within(self.pattern_length, 1..=64, "pattern_length")?,
        };
        let (service, room) = server.in_packets(1.0);
        question.answer(
            &self.goal(None, Fingerprint::default().id(known.id).numbers(&[service, room]))?,
            context.watch,
        )
    }
}

impl Request for WaitingTimeRequest {
    const ROUTE: &'static str = "/estimate/waiting-time";
    type Reply = WaitingTime;

    fn traces(&self) -> Vec<&str> {
        self.foreground.iter().chain(&self.background).map(|source| source.trace.as_str()).collect()
    }

    fn deadline(&self) -> Option<Seconds> {
        self.deadline
    }

    fn answer(&self, context: &Context) -> Result<WaitingTime> {
        let Rate(capacity) = self.capacity;
        let mut all = Vec::new();
        let mut made = 0;
        let mut print = Fingerprint::default().numbers(&[capacity]);
        for (field, sources) in [("foreground", &self.foreground), ("background", &self.background)] {
            for (index, source) in sources.iter().enumerate() {
                let (packets, id, count) =
                    source.packets(context).map_err(|error| error.at(format!("{field}[{index}]")))?;
                made += if let Cow::Owned(packets) = &packets { packets.times.len() } else { 0 };
                require(
                    made <= MAX_RECORDS,
                    field,
                    format_args!("the frame traces may make {MAX_RECORDS} packets in all: raise mtu"),
                )?;
                print = print.id(id).id(count as u128);
                all.push((packets, id, count));
            }
        }
        let mut foreground: Vec<Stream> =
            all.iter().map(|(packets, id, count)| Stream { packets, id: *id, count: *count }).collect();
        let streams: usize = foreground.iter().map(|stream| stream.count).sum();
        require(
            streams <= MOST_STREAMS,
            "background",
            format_args!("the counts may add up to {MOST_STREAMS} at most"),
        )?;
        require(
            self.quantiles.iter().all(|&share| share > 0.0 && share < 1.0),
            "quantiles",
            "each must be between 0 and 1",
        )?;
        let question = WaitingQuestion {
            background: foreground.split_off(self.foreground.len()),
            foreground,
            capacity,
            buffer: self.buffer.map_or(f64::INFINITY, |buffer| buffer.bits_at(capacity)),
            thresholds: rising(self.thresholds.iter().map(|threshold| threshold.0)),
            quantiles: if self.quantiles.is_empty() {
                vec![0.5, 0.9, 0.99, 0.999]
            } else {
                self.quantiles.clone()
            },
            method: self.method.unwrap_or_default(),
        };
        question.answer(&self.goal(None, print)?, &context.tables(), context.watch)
    }
}
