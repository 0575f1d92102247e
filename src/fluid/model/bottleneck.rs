//! The queues that a question's streams meet.

use super::question::{Metric, Question};

/// In bit/s and bits.
pub struct Bottleneck {
    pub capacity: f64,
    pub buffer: f64,
    /// One that is faster than the link, and than the mean rate.
    pub port: Option<Port>,
}

/// A server's port before the link. With no limits, the two hold together what the link would hold with no port, Q. With
/// Q(p) at the port, there is an overflow if Q + `weight` × Q(p) > `link_buffer`, or if Q(p) > `buffer`.
#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub rate: f64,
    pub buffer: f64,
    pub link_buffer: f64,
    /// -1, except for a delay.
    pub weight: f64,
}

impl Port {
    /// One that never holds anything.
    pub fn none(link_buffer: f64) -> Self {
        Self { rate: f64::INFINITY, buffer: f64::INFINITY, link_buffer, weight: 0.0 }
    }

    /// No overflow, and no loss, has less than this in both queues together.
    pub fn least_backlog(&self) -> f64 {
        self.buffer.min(self.link_buffer / (1.0 + self.weight.max(0.0)))
    }
}

impl Bottleneck {
    /// With P the port's rate, C the capacity and O the other traffic, a bit waits w = Q(p) / P at the port, and then
    /// (Q - (C - O) w) / C at the link. In all that is (Q + Q(p) O / P) / C, which gives the weight for a delay.
    pub fn of(question: &Question) -> Self {
        let (rate, room, mean) = (question.conditions.port(), question.room(), question.mean_rate());
        let buffer = question.buffer.bits_at(question.capacity);
        let alone = |capacity: f64, buffer: f64| Self { capacity, buffer, port: None };
        let behind = |port_buffer: f64, weight: f64| Self {
            port: Some(Port { rate, buffer: port_buffer, link_buffer: buffer, weight }),
            ..alone(room, buffer)
        };
        let port_buffer = question.port_buffer();
        match question.metric {
            Metric::Delay if rate <= room => alone(rate, buffer * rate / question.capacity),
            // A port with no limit that cannot keep up would leave a link that loses nothing, and carries too little.
            _ if rate <= room && rate < mean && port_buffer.is_infinite() => alone(rate, buffer),
            _ if rate <= room => alone(rate, port_buffer.min(f64::MAX / 2.0)),
            _ if rate < mean || rate.is_infinite() => alone(room, buffer),
            Metric::Delay if question.conditions.other_traffic == 0.0 => alone(room, buffer),
            Metric::Delay => behind(f64::INFINITY, question.conditions.other_traffic / rate),
            _ => behind(port_buffer, -1.0),
        }
    }
}
