//! One fluid queue that serves its flows first come, first served, followed exactly.
//!
//! What arrives at the time t leaves at t + Q(t) / c. So while the queue is busy, a flow that arrives at the rate r of
//! a total R leaves at the rate r c / R. While it is full, every flow loses the share 1 - c / R.

/// A rate that holds from each time to the next, in seconds and bit/s. The first time is 0.
pub type Rates = Vec<(f64, f64)>;

/// Rates that add up to the capacity must not lose anything to rounding.
const TIE: f64 = 1e-12;

/// What the queue does to the traffic that arrives from `time` until the next stretch.
#[derive(Clone, Copy)]
struct Stretch {
    time: f64,
    /// The wait at its start.
    wait: f64,
    /// A flow's rate on leaving over its rate on arriving.
    scale: f64,
    lost: f64,
}

pub struct Queue {
    stretches: Vec<Stretch>,
    end: f64,
}

impl Queue {
    /// Follows the queue until `end`, from holding `held` bits.
    pub fn new<'a>(
        flows: impl Iterator<Item = &'a Rates>,
        capacity: f64,
        buffer: f64,
        mut held: f64,
        end: f64,
    ) -> Self {
        let mut changes = Vec::new();
        for rates in flows {
            let before = std::iter::once(0.0).chain(rates.iter().map(|&(_, rate)| rate));
            changes.extend(rates.iter().zip(before).map(|(&(time, rate), before)| (time, rate - before)));
        }
        changes.retain(|&(time, _)| time < end);
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        changes.push((end, 0.0));
        let (mut queue, mut total) = (Self { stretches: Vec::new(), end }, 0.0);
        for pair in changes.windows(2) {
            let ([(mut time, change), (next, _)], capacity) = ([pair[0], pair[1]], capacity * (1.0 + TIE));
            total += change;
            let net = total - capacity;
            let limit = if net > 0.0 { buffer } else { 0.0 };
            if time < next && held != limit {
                queue.push(Stretch {
                    time,
                    wait: held / capacity,
                    scale: capacity / total.max(TIE * capacity),
                    lost: 0.0,
                });
                let span = if net == 0.0 { f64::INFINITY } else { (limit - held) / net };
                held =
                    if span < next - time { limit } else { (held + net * (next - time)).clamp(0.0, buffer) };
                time += span;
            }
            if time < next {
                let scale = if net > 0.0 { capacity / total } else { 1.0 };
                queue.push(Stretch { time, wait: held / capacity, scale, lost: 1.0 - scale });
            }
        }
        queue
    }

    /// An idle queue changes nothing, so its stretches are joined.
    fn push(&mut self, stretch: Stretch) {
        let is_idle = |stretch: &Stretch| stretch.wait == 0.0 && stretch.scale == 1.0;
        if !(is_idle(&stretch) && self.stretches.last().is_some_and(is_idle)) {
            self.stretches.push(stretch);
        }
    }

    /// One of its flows as it leaves, and the bits of it that are lost from the time `from` on.
    pub fn pass(&self, flow: &Rates, from: f64) -> (Rates, f64) {
        let mut leaving = vec![(0.0, 0.0)];
        let mut lost = 0.0;
        let mut index = 0;
        let ends = self.stretches.iter().skip(1).map(|next| next.time).chain([self.end]);
        for (stretch, end) in self.stretches.iter().zip(ends) {
            let mut time = stretch.time;
            while time < end {
                while flow.get(index + 1).is_some_and(|next| next.0 <= time) {
                    index += 1;
                }
                let (rate, until) = (flow[index].1, flow.get(index + 1).map_or(end, |next| next.0.min(end)));
                lost += rate * stretch.lost * (until - time.max(from)).max(0.0);
                let (last_time, last_rate) = leaving[leaving.len() - 1];
                if rate * stretch.scale != last_rate {
                    leaving.push(((time + stretch.wait).max(last_time), rate * stretch.scale));
                }
                time = until;
            }
        }
        (leaving, lost)
    }
}
