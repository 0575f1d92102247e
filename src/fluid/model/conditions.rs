//! What stands around a link's queue: the server's port before it, other traffic on it, and a limit on its load.

use crate::error::{Result, require};
use crate::units::{Buffer, Rate};

/// Where other traffic takes the whole link, this share is left, so that the queue still has a rate.
const LEAST_ROOM: f64 = 1e-9;

/// Rates are in bit/s.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Conditions {
    /// All the streams leave by a port of this rate, and then reach the link.
    pub port_rate: Option<f64>,
    /// What that port holds, where a time is one at its rate.
    pub port_buffer: Option<Buffer>,
    /// It is constant, and does not come through the port.
    pub other_traffic: f64,
    pub max_load: Option<f64>,
}

impl Conditions {
    /// Checks a request's fields. `capacity` is `None` where it is solved for.
    pub fn checked(
        port_rate: Option<Rate>,
        port_buffer: Option<Buffer>,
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
        Ok(Self { port_rate: port_rate.map(|rate| rate.0), port_buffer, other_traffic, max_load })
    }

    /// For a fingerprint. There are none where nothing is set, so that such a question keeps its seed.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        let mut numbers =
            vec![self.port_rate.unwrap_or(0.0), self.other_traffic, self.max_load.unwrap_or(0.0)];
        numbers.extend(self.port_buffer.zip(self.port_rate).map(|(buffer, rate)| buffer.bits_at(rate)));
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
