//! What stands around a link's queue: the server's port before it, other traffic on it, and a limit on its load.

use super::question::{Metric, Question};
use crate::error::{Result, require};
use crate::units::Rate;

/// The `max_load` of streams over TCP. Its senders back off after a loss and send again, so a link that is always busy
/// starves some of them. `docs/figures.md` has the runs on a real link.
pub const TCP_MAX_LOAD: f64 = 0.94;
/// Where other traffic takes the whole link, this share is left, so that the queue still has a rate.
const LEAST_ROOM: f64 = 1e-9;
/// A mean rate that is exactly at its limit is within it, however its sum was rounded.
const TIE: f64 = 1e-12;

/// Rates are in bit/s.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Conditions {
    /// All the streams leave by a port of this rate, whose queue loses nothing, and then reach the link.
    pub port_rate: Option<f64>,
    /// It is constant, and does not come through the port.
    pub other_traffic: f64,
    pub max_load: Option<f64>,
}

/// The queue that the streams meet, in bit/s and bits.
pub struct Bottleneck {
    pub capacity: f64,
    pub buffer: f64,
    /// The rate of a port before it, which is at least the mean rate.
    pub port: Option<f64>,
}

impl Conditions {
    /// Checks a request's fields. `capacity` is `None` where it is solved for.
    pub fn checked(
        port_rate: Option<Rate>,
        other_traffic: Option<Rate>,
        max_load: Option<f64>,
        capacity: Option<f64>,
    ) -> Result<Self> {
        let other_traffic = other_traffic.map_or(0.0, |rate| rate.0);
        require(port_rate != Some(Rate(0.0)), "port_rate", "must be above 0")?;
        let has_room = capacity.is_none_or(|capacity| other_traffic < capacity);
        require(has_room, "other_traffic", "must be below the capacity")?;
        let is_a_share = max_load.is_none_or(|share| share > 0.0 && share <= 1.0);
        require(is_a_share, "max_load", "must be above 0 and at most 1, such as 0.9")?;
        Ok(Self { port_rate: port_rate.map(|rate| rate.0), other_traffic, max_load })
    }

    /// For a fingerprint. There are none where nothing is set, so that such a question keeps its seed.
    pub fn numbers(&self) -> Option<[f64; 3]> {
        let numbers = [self.port_rate.unwrap_or(0.0), self.other_traffic, self.max_load.unwrap_or(0.0)];
        (*self != Self::default()).then_some(numbers)
    }

    /// What other traffic leaves of `capacity`.
    pub fn room(&self, capacity: f64) -> f64 {
        (capacity - self.other_traffic).max(LEAST_ROOM * capacity)
    }

    pub fn port(&self) -> f64 {
        self.port_rate.unwrap_or(f64::INFINITY)
    }
}

impl Question {
    /// What other traffic leaves of the capacity.
    pub fn room(&self) -> f64 {
        self.conditions.room(self.capacity)
    }

    /// The mean rate, other traffic included, over the capacity.
    pub fn load(&self) -> f64 {
        ((self.mean_rate() + self.conditions.other_traffic) / self.capacity).min(f64::MAX)
    }

    pub fn max_load(&self) -> Option<f64> {
        let is_over_tcp = self.classes.iter().any(|class| class.count > 0 && class.wire.is_over_tcp);
        self.conditions.max_load.or(is_over_tcp.then_some(TCP_MAX_LOAD))
    }

    /// The highest mean rate of the streams that keeps the link and the port within this load.
    pub fn mean_rate_at(&self, load: f64) -> f64 {
        (load * self.capacity - self.conditions.other_traffic).min(load * self.conditions.port())
    }

    pub fn is_within_max_load(&self) -> bool {
        let mean = self.mean_rate();
        mean == 0.0 || self.max_load().is_none_or(|load| mean <= self.mean_rate_at(load) * (1.0 + TIE))
    }

    /// With P the port's rate, C the capacity and O the other traffic, two queues in series hold as much as one of the rate
    /// min(P, C - O). A bit that finds Q there waits w <= Q / P at the port, and (Q - (C - O) w) / C at the link. That is
    /// at most Q (P + O) / (P C) in all, which gives the level for a delay.
    pub(super) fn bottleneck(&self) -> Bottleneck {
        let (port, other, room) = (self.conditions.port(), self.conditions.other_traffic, self.room());
        let buffer = self.buffer.bits_at(self.capacity);
        match self.metric {
            Metric::Delay => Bottleneck {
                capacity: room.min(port),
                buffer: buffer * (1.0 / (1.0 + other / port)).min(port / self.capacity),
                port: None,
            },
            // No link can carry what the port cannot send.
            _ if port < self.mean_rate() => Bottleneck { capacity: room.min(port), buffer, port: None },
            _ => Bottleneck { capacity: room, buffer, port: self.conditions.port_rate },
        }
    }
}
