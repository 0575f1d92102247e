//! The validated queue that a question describes.

use super::bottleneck::{Bottleneck, Port};
use super::question::{Alignment, Metric, Question};
use super::ties::{self, Tie};
use crate::error::{Result, require};
use crate::traffic::{Class, Shape};

pub const MAX_SOURCES: usize = 1_000_000;

/// The capacity and the buffer are raised by this share, so that an exact tie is never read as an
/// overflow because 0.04 has no binary form. It is below one bit on any level under 1e13 bits.
const TIE: f64 = 1.0 / (1u64 << 44) as f64;

/// Time is counted in ticks: slots when slotted, and seconds when free. Rates are bits per tick.
/// Constant sources are taken out of the capacity, so `classes` holds only those that vary.
#[derive(Clone, Debug)]
pub struct System {
    pub classes: Vec<Class>,
    /// The classes in runs, each of which is independent of all the others.
    pub ties: Vec<Tie>,
    pub slotted: bool,
    pub measures_loss: bool,
    /// Whether each part's own loss is wanted too.
    pub apportions: bool,
    /// Whether each of those must be precise, and not only the highest.
    pub wants_every_part: bool,
    /// In seconds.
    pub tick: f64,
    pub capacity: f64,
    /// Behind a port, it is the least that both queues hold together at an overflow.
    pub buffer: f64,
    /// One before the link, if the sources can send faster.
    pub port: Option<Port>,
    pub mean: f64,
    pub peak: f64,
    pub trough: f64,
    /// The sum of the sources' bursts: no queue is longer while the link keeps up with the mean.
    pub burst: f64,
    /// The mean rate with the constant sources, and its share of the capacity that the streams have.
    pub offered: f64,
    pub load: f64,
    /// After this long all sources repeat together. Infinite if that is out of reach.
    pub period: f64,
    pub longest_period: f64,
}

impl System {
    pub fn new(question: &Question) -> Result<Self> {
        Self::of(question, question.canonical())
    }

    /// For classes that may share their channels and clocks with those of other systems.
    pub fn among_others(question: &Question) -> Result<Self> {
        Self::of(question, question.classes.clone())
    }

    fn of(question: &Question, all: Vec<Class>) -> Result<Self> {
        require(question.capacity > 0.0, "capacity", "must be above 0")?;
        let count = question.classes.iter().fold(0usize, |sum, class| sum.saturating_add(class.count));
        require(
            count <= MAX_SOURCES,
            "sources",
            format_args!("the counts may add up to {MAX_SOURCES} at most"),
        )?;
        let slot = all.first().map_or(1.0, |class| class.shape.slot);
        let shares_slot = all.iter().all(|class| class.shape.has_slot(slot));
        let slotted = question.alignment.map_or(shares_slot, |alignment| alignment == Alignment::Slotted);
        let cure =
            "slotted needs one slot length for all sources, and no on_off source or line_rate: use free";
        require(shares_slot || !slotted, "alignment", cure)?;

        let tick = if slotted { slot } else { 1.0 };
        let pace = |shape: &Shape| if slotted { 1.0 } else { 1.0 / shape.slot };
        let rate = |classes: &[Class], each: fn(&Shape) -> f64| {
            classes
                .iter()
                .fold(0.0, |sum, class| sum + class.count as f64 * each(&class.shape) * pace(&class.shape))
        };
        let (mut classes, constant): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|class| class.shape.peak > class.shape.trough);
        let ties = ties::arrange(&mut classes);
        let (mean, steady) = (rate(&classes, |shape| shape.mean), rate(&constant, |shape| shape.mean));
        let periods = || classes.iter().map(|class| class.shape.slots as f64 / pace(&class.shape));
        let parts = classes.len() + usize::from(steady > 0.0);
        let (Bottleneck { capacity, buffer, port }, peak) =
            (Bottleneck::of(question), rate(&classes, |shape| shape.peak));
        let in_ticks = |port: Port| Port {
            rate: port.rate * tick * (1.0 + TIE) - steady,
            buffer: port.buffer * (1.0 + TIE),
            link_buffer: port.link_buffer * (1.0 + TIE),
            ..port
        };
        let port = port.map(in_ticks).filter(|port| port.rate < peak);
        Ok(Self {
            slotted,
            measures_loss: question.metric == Metric::Loss,
            apportions: question.worst_source && question.metric == Metric::Loss && parts > 1,
            tick,
            capacity: capacity * tick * (1.0 + TIE) - steady,
            buffer: port.map_or(buffer * (1.0 + TIE), |port| port.least_backlog()),
            port,
            wants_every_part: false,
            mean,
            peak,
            trough: rate(&classes, |shape| shape.trough),
            burst: classes.iter().map(|class| class.count as f64 * class.shape.burst).sum(),
            offered: mean + steady,
            load: (mean + steady) / (capacity * tick),
            period: periods().reduce(common_multiple).unwrap_or(1.0),
            longest_period: periods().fold(0.0, f64::max),
            ties,
            classes,
        })
    }

    /// Whether some frames come at once, so that the peak rate is infinite.
    pub fn has_jumps(&self) -> bool {
        self.peak.is_infinite()
    }

    /// The same with no port, which can only raise the metric.
    pub fn without_port(&self) -> Self {
        Self { port: None, ..self.clone() }
    }

    /// In ticks.
    pub fn shortest_slot(&self) -> f64 {
        self.classes.iter().map(|class| 1.0 / self.pace(&class.shape)).fold(f64::INFINITY, f64::min)
    }

    pub fn alignment(&self) -> Alignment {
        if self.slotted { Alignment::Slotted } else { Alignment::Free }
    }

    /// The phases in one draw.
    pub fn sources(&self) -> usize {
        self.classes.iter().map(|class| self.picks(class).0).sum()
    }

    /// The shape's slots per tick.
    #[inline(always)]
    pub fn pace(&self, shape: &Shape) -> f64 {
        if self.slotted { 1.0 } else { 1.0 / shape.slot }
    }

    /// The capacity beyond the mean rate. Negative when the link is overloaded.
    pub fn spare(&self) -> f64 {
        self.capacity - self.mean
    }

    /// The queue is above the buffer when some window of `time` holds more than this above its mean.
    pub fn level(&self, time: f64) -> f64 {
        self.buffer + self.spare() * time
    }

    /// Traffic older than this has no effect on the queue.
    pub fn memory(&self) -> f64 {
        (self.burst / self.spare().abs()).min(self.period)
    }

    /// The shortest and the longest window that can fill the buffer, if there is no port.
    pub fn overflowing_lengths(&self) -> [f64; 2] {
        [
            self.buffer / (self.peak - self.capacity),
            ((self.burst - self.buffer) / self.spare()).min(self.period),
        ]
    }

    /// The time that a port takes to fill the link's buffer. A delay needs no such time, since it counts the wait there.
    pub fn port_delay(&self) -> f64 {
        self.port
            .filter(|port| port.weight < 0.0)
            .map_or(0.0, |port| port.link_buffer / (port.rate - self.capacity))
    }

    /// The least that a window of `time` holds above its mean if an overflow began with it, at the link or at the port.
    pub fn height(&self, time: f64) -> f64 {
        if self.spare() < 0.0 {
            // An overloaded queue is full to begin with.
            return self.spare() * time;
        }
        let Some(port) = self.port else { return self.level(time) };
        let (at_the_link, at_the_port) =
            (port.link_buffer + self.spare() * time, (port.rate - self.mean) * time);
        let weight = port.weight.max(0.0);
        let with_the_wait = at_the_link.min((at_the_link + weight * at_the_port) / (1.0 + weight));
        (port.buffer + at_the_port).min(if time > self.port_delay() { with_the_wait } else { f64::INFINITY })
    }

    /// No shorter window has a finite height that the peak rate can reach.
    pub fn shortest_overflow(&self) -> f64 {
        let spills = self.port.is_some_and(|port| port.buffer < self.burst);
        self.overflowing_lengths()[0].max(if spills { 0.0 } else { self.port_delay() })
    }

    /// No older traffic matters to an overflow or a loss.
    pub fn longest_overflow(&self) -> f64 {
        let with_no_limit = if self.spare() < 0.0 { self.memory() } else { self.overflowing_lengths()[1] };
        if self.measures_loss && self.port.is_none() {
            with_no_limit.min(self.longest_lossy_period())
        } else {
            with_no_limit
        }
    }

    /// The longest busy period of a queue that loses what does not fit. A frame that fills the buffer by itself leaves the
    /// same queue as a smaller one that just does, so a huge frame is soon forgotten.
    fn longest_lossy_period(&self) -> f64 {
        let (mut spare, mut burst) = (self.capacity, self.buffer);
        for Class { shape, count, .. } in &self.classes {
            let filling = self.buffer + self.capacity * shape.longest_ramp() / self.pace(shape);
            let clipped = (shape.frames.largest.max(shape.mean) > filling).then(|| {
                Shape::frames(
                    &shape.sizes().iter().map(|size| size.min(filling)).collect::<Vec<_>>(),
                    shape.slot,
                )
            });
            spare -= *count as f64 * clipped.as_ref().unwrap_or(shape).mean * self.pace(shape);
            burst += *count as f64 * clipped.map_or(shape.burst, |paced| paced.burst + filling);
        }
        if spare > 0.0 { burst / spare } else { f64::INFINITY }
    }

    /// The highest share of the mean traffic that can be lost at one moment.
    pub fn worst_loss(&self) -> f64 {
        (self.peak - self.capacity) / self.offered
    }

    /// The shortest stretch of constant rate of any source.
    pub fn shortest_level(&self) -> f64 {
        let shortest = |shape: &Shape| shape.shortest_level() / self.pace(shape);
        self.classes.iter().map(|class| shortest(&class.shape)).fold(f64::INFINITY, f64::min)
    }

    /// How often per tick the total rate changes.
    pub fn change_rate(&self) -> f64 {
        let changes =
            |class: &Class| (self.picks(class).0 * class.shape.changes_per_slot()) as f64 / class.shape.slot;
        if self.slotted { 1.0 } else { self.classes.iter().map(changes).sum() }
    }
}

impl Question {
    pub fn check(&self) -> Result<()> {
        System::new(self).map(drop)
    }
}

/// The least common multiple of two periods, to within rounding, by the continued fraction of their ratio.
fn common_multiple(a: f64, b: f64) -> f64 {
    let (long, ratio) = (a.max(b), a.max(b) / a.min(b));
    let mut rest = ratio;
    let mut before = 0.0;
    let mut times = 1.0;
    while times < 1e7 && times * ratio < 1e7 {
        let shorts = times * ratio;
        if (shorts - shorts.round()).abs() <= 8.0 * f64::EPSILON * shorts {
            return long * times;
        }
        rest = 1.0 / rest.fract();
        (before, times) = (times, before + times * rest.floor());
    }
    f64::INFINITY
}

#[cfg(test)]
mod tests {
    use super::common_multiple;

    #[test]
    fn finds_common_periods() {
        for a in 1..120u32 {
            for b in 1..120u32 {
                let expected = (1..).map(|times| times * a).find(|multiple| multiple % b == 0).unwrap();
                assert_eq!(common_multiple(a.into(), b.into()), f64::from(expected), "{a} {b}");
            }
        }
        assert!((common_multiple(4.0 * 0.04, 3.0 / 30.0) - 0.8).abs() < 1e-12);
        assert_eq!(common_multiple(1.0, std::f64::consts::E), f64::INFINITY);
        assert_eq!(common_multiple(f64::INFINITY, 3.0), f64::INFINITY);
    }
}
