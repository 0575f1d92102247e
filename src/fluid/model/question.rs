//! A question about one link.

use serde::{Deserialize, Serialize};

use super::conditions::Conditions;
use crate::stats::Fingerprint;
use crate::traffic::{Class, Shape};
use crate::units::Buffer;

/// The `max_load` of streams over TCP. Its senders back off after a loss and send again, so a link that is always busy
/// starves some of them. `docs/figures.md` has the runs on a real link.
const TCP_MAX_LOAD: f64 = 0.94;
/// The `port_buffer` of streams with a transport. A real server's queues are bounded, and a longer wait is no service.
const USUAL_PORT_BUFFER: Buffer = Buffer::Time(0.5);
/// A mean rate that is exactly at its limit is within it, however its sum was rounded.
const TIE: f64 = 1e-12;

/// What is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    /// The probability that an unbounded queue is above the buffer.
    #[default]
    Overflow,
    /// The share of the traffic that is lost with this buffer.
    Loss,
    /// The probability that the virtual waiting time is above the delay.
    Delay,
}

/// How the sources' frames line up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Alignment {
    /// Sources share slot boundaries, and the queue is read at the end of each slot.
    Slotted,
    /// Phases are continuous, and traffic is fluid within a frame.
    Free,
}

#[derive(Clone, Debug)]
pub struct Question {
    pub classes: Vec<Class>,
    /// In bit/s.
    pub capacity: f64,
    /// The delay is a buffer given as a time.
    pub buffer: Buffer,
    pub metric: Metric,
    pub alignment: Option<Alignment>,
    /// Under `loss`: measure the class whose own loss is highest, and not the link as a whole.
    pub worst_source: bool,
    pub conditions: Conditions,
}

impl Question {
    pub fn mean_rate(&self) -> f64 {
        self.total(Shape::mean_rate)
    }

    /// The same without what transports and overheads add.
    pub fn own_mean_rate(&self) -> f64 {
        self.classes.iter().fold(0.0, |sum, class| sum + class.mean_rate() / class.wire.growth)
    }

    pub fn peak_rate(&self) -> f64 {
        self.total(Shape::peak_rate)
    }

    pub fn total(&self, each: impl Fn(&Shape) -> f64) -> f64 {
        // A frame that comes at once has no finite peak, and 0 times that is no number.
        let present = self.classes.iter().filter(|class| class.count > 0);
        present.fold(0.0, |sum, class| sum + class.count as f64 * each(&class.shape))
    }

    /// The indices of the classes of each slot length that can be slotted.
    pub fn slotted_families(&self) -> Vec<Vec<usize>> {
        let shape = |&index: &usize| &*self.classes[index].shape;
        let mut order: Vec<usize> = (0..self.classes.len()).filter(|index| shape(index).is_paced()).collect();
        order.sort_by(|a, b| shape(a).slot.total_cmp(&shape(b).slot));
        order.chunk_by(|a, b| shape(a).has_slot(shape(b).slot)).map(Vec::from).collect()
    }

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

    /// The bits that the port holds, which may be infinite.
    pub fn port_buffer(&self) -> f64 {
        let has_transport = self.classes.iter().any(|class| class.count > 0 && class.wire.has_transport);
        let buffer = self.conditions.port_buffer.or(has_transport.then_some(USUAL_PORT_BUFFER));
        buffer.zip(self.conditions.port_rate).map_or(f64::INFINITY, |(buffer, rate)| buffer.bits_at(rate))
    }

    /// The classes that have sources, in an order that does not depend on how they were listed. Those of one clock
    /// are neighbours, and so are those of one channel.
    pub(super) fn canonical(&self) -> Vec<Class> {
        let mut classes: Vec<Class> = self.classes.iter().filter(|class| class.count > 0).cloned().collect();
        let tie = |class: &Class| (class.key_clock.map(f64::to_bits), class.channel.clone());
        if classes.iter().any(Class::is_tied) {
            classes.sort_by_key(tie);
            loosen(&mut classes);
        }
        // A lone stream is independent of the rest, whatever its spread.
        let is_lone = |class: &&mut Class| class.count == 1 && !class.is_tied();
        classes.iter_mut().filter(is_lone).for_each(|class| class.spread = None);
        classes
            .sort_by_key(|class| (tie(class), class.shape.id, class.spread.map(f64::to_bits), class.count));
        classes.dedup_by(|later, kept| {
            let is_alike =
                later.shape.id == kept.shape.id && tie(later) == tie(kept) && later.spread == kept.spread;
            let same = is_alike && (later.spread.is_none() || later.channel.is_some());
            kept.count += if same { later.count } else { 0 };
            same
        });
        classes
    }

    /// Equal for questions that mean the same.
    pub fn fingerprint(&self) -> Fingerprint {
        let add = |print: Fingerprint, class: &Class| {
            let print = print.id(class.shape.id).id(class.count as u128);
            let print = class.spread.iter().fold(print, |print, &spread| print.numbers(&[spread]));
            let print = class.channel.iter().fold(print, |print, name| print.text(name));
            class.key_clock.iter().fold(print, |print, &interval| print.numbers(&[-interval]))
        };
        let link =
            [self.capacity, self.buffer.bits_at(self.capacity), f64::from(self.metric == Metric::Loss)];
        let print = self.canonical().iter().fold(Fingerprint::default(), add).numbers(&link);
        let print = self.conditions.numbers().iter().fold(print, |print, numbers| print.numbers(numbers));
        if self.port_buffer().is_finite() { print.numbers(&[self.port_buffer()]) } else { print }
    }
}

/// Drops each channel that has one class, and the clock if only one phase follows any, since they tie nothing together.
fn loosen(sorted: &mut [Class]) {
    for tie in sorted.chunk_by_mut(|a, b| a.key_clock.is_some() == b.key_clock.is_some()) {
        let mut phases = 0;
        for group in tie.chunk_by_mut(|a, b| a.channel.is_some() && a.channel == b.channel) {
            phases += if group[0].spread.is_some() { 1 } else { group[0].count };
            if let [alone] = group {
                alone.channel = None;
            }
        }
        if phases == 1 {
            tie.iter_mut().for_each(|class| class.key_clock = None);
        }
    }
}
