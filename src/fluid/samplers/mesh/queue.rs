//! Lindley's recursion over the cells, from the oldest to the newest, for all of a cluster's draws at once.
//!
//! A lane is one choice of a draw for each part of the link. Its overflow is read at the present. Its loss is counted over
//! the recent past, and the longer a busy period has lasted, the further back. With s the lag at which it began, a bit
//! lost at a lag under L(s) = (a s + d) / (1 + a) counts a / ((1 + a) ln(1 + a) L(s)). Over all the lags at which that
//! same loss could lie, this adds up to 1, so its mean is the rate of loss. With slots it is simpler: a loss after b busy
//! slots counts 1 / n if it lies in the newest n = floor(a b + d).

use super::cells::Cell;
use crate::fluid::model::bottleneck::Port;
use crate::fluid::model::system::System;
use crate::fluid::twists::law::{DRAWS, PARTS, ROWS};
use crate::simd::{larger, smaller, vectorised};
use crate::stats::Random;

/// The choices for two of the parts, and for all four.
const PAIRS: usize = DRAWS * DRAWS;
pub const LANES: usize = PAIRS * PAIRS;
/// It stands for 1 over no width, where 0 times that must be 0.
const SHEER: f64 = 1e200;

pub type Lanes = [f64; LANES];

/// The rows that a lane takes, by part.
pub fn rows_of(lane: usize) -> [usize; PARTS] {
    std::array::from_fn(|part| DRAWS * part + lane / DRAWS.pow(part as u32) % DRAWS)
}

/// By lane: the sum over its rows.
#[inline(always)]
pub fn by_lane(rows: &[f64; ROWS], lanes: &mut Lanes) {
    let pair =
        |first: usize, choice: usize| rows[first + choice % DRAWS] + rows[first + DRAWS + choice / DRAWS];
    let low: [f64; PAIRS] = crate::simd::lanes(|choice| pair(0, choice));
    for (choice, lanes) in lanes.as_chunks_mut::<PAIRS>().0.iter_mut().enumerate() {
        let high = pair(2 * DRAWS, choice);
        lanes.iter_mut().zip(low).for_each(|(lane, low)| *lane = low + high);
    }
}

/// How far back a loss is counted.
#[derive(Clone, Copy, Debug)]
pub struct Recent {
    /// The a and the d of L(s).
    pub share: f64,
    pub least: f64,
}

/// The state of every lane.
#[repr(align(64))]
pub struct Queues {
    arriving: Lanes,
    link: Lanes,
    port: Lanes,
    /// The lag at which the present busy period began.
    starts: Lanes,
    /// The metric.
    pub values: Lanes,
    /// For one of the lost bits, chosen by what it counts: the bits that have arrived since.
    pub behind: Lanes,
}

/// What all lanes share in one cell.
#[derive(Clone, Copy)]
struct Step {
    /// The bits that the link and the port can send, and those of the constant sources.
    drain: f64,
    sent: f64,
    steady: f64,
    floor: f64,
    ceiling: f64,
    port_ceiling: f64,
    lag: f64,
    per_width: f64,
    recent: Recent,
    /// Whether the rates are constant, so that a loss lies at the cell's newer end.
    is_exact: bool,
    is_slotted: bool,
    /// Uniform numbers that choose among the lost bits.
    choices: [f64; 3],
}

impl Default for Queues {
    fn default() -> Self {
        let zeros = [0.0; LANES];
        Self { arriving: zeros, link: zeros, port: zeros, starts: zeros, values: zeros, behind: zeros }
    }
}

impl Queues {
    /// Leaves the metric in `values`.
    pub fn run(&mut self, system: &System, cells: &[Cell], recent: Recent, random: &mut Random) {
        let Port { rate, buffer: port_buffer, link_buffer: buffer, weight } =
            system.port.unwrap_or(Port::none(system.buffer));
        let horizon = cells.last().map_or(0.0, |cell| cell.lag + cell.width);
        let longest_limit = recent.share * horizon + recent.least;
        // An overloaded queue is known to have been full, as any other is known to have been empty.
        let link = [if system.spare() < 0.0 { buffer } else { 0.0 }; LANES];
        *self = Self { link, starts: [horizon; LANES], ..Self::default() };
        // The real swing is random. A fixed one would leave a queue of equal frames on a lattice, which the buffer may fall between.
        let (times_its_mean, mut floor) = (2.0 * random.uniform(), 0.0);
        let swing_of =
            |cell: &Cell, buffer: f64| times_its_mean * cell.swing.unwrap_or(0.0).min(0.25 * buffer);
        let needed = cells_that_matter(system, cells, recent, |cell| swing_of(cell, buffer));
        for cell in cells[..needed].iter().rev() {
            let swing_within = |buffer: f64| swing_of(cell, buffer);
            let (swing, lag) = (swing_within(buffer), cell.lag);
            floor = swing;
            let is_counted = lag < longest_limit;
            let step = Step {
                drain: system.capacity * cell.width,
                sent: rate * cell.width,
                steady: system.steady() * cell.width,
                floor: swing,
                ceiling: buffer - swing * system.port.map_or(1.0, |_| 1.0 - system.capacity / rate),
                port_ceiling: port_buffer - 2.0 * swing_within(port_buffer),
                lag,
                per_width: if cell.width == 0.0 { SHEER } else { 1.0 / cell.width },
                recent,
                is_exact: cell.swing.is_none(),
                is_slotted: system.slotted,
                choices: std::array::from_fn(|_| {
                    if system.apportions && is_counted { random.uniform() } else { 0.0 }
                }),
            };
            match (system.measures_loss, system.port.is_some(), is_counted, system.apportions) {
                (false, false, ..) => self.advance::<false, false, false, false>(cell, step),
                (false, true, ..) => self.advance::<false, true, false, false>(cell, step),
                (true, false, false, _) => self.advance::<true, false, false, false>(cell, step),
                (true, false, true, false) => self.advance::<true, false, true, false>(cell, step),
                (true, false, true, true) => self.advance::<true, false, true, true>(cell, step),
                (true, true, false, _) => self.advance::<true, true, false, false>(cell, step),
                (true, true, true, false) => self.advance::<true, true, true, false>(cell, step),
                (true, true, true, true) => self.advance::<true, true, true, true>(cell, step),
            }
        }
        let per_limit =
            if system.slotted { 1.0 } else { recent.share / ((1.0 + recent.share) * recent.share.ln_1p()) }
                / system.offered;
        for (value, (link, port)) in self.values.iter_mut().zip(self.link.iter().zip(&self.port)) {
            // A port that is at its floor has been idle, and has had no swing.
            let port = if *port > floor { *port } else { 0.0 };
            let overflows = link + weight * port > buffer || port > port_buffer;
            *value = if system.measures_loss { *value * per_limit } else { f64::from(overflows) };
        }
    }

    /// Takes every lane through one cell. Each kind of queue gets a loop of its own, which vectorises.
    fn advance<const LOSES: bool, const PORT: bool, const COUNTS: bool, const APPORTIONS: bool>(
        &mut self,
        cell: &Cell,
        step: Step,
    ) {
        vectorised(
            #[inline(always)]
            move || {
                by_lane(&cell.bits, &mut self.arriving);
                for lane in 0..LANES {
                    match LOSES {
                        true => self.lose::<PORT, COUNTS, APPORTIONS>(lane, &step),
                        false => self.fill::<PORT>(lane, &step),
                    }
                }
            },
        );
    }

    /// Queues with no limit. Two in series hold what the slower would hold by itself, so `link` has that sum.
    #[inline(always)]
    fn fill<const PORT: bool>(&mut self, lane: usize, step: &Step) {
        self.link[lane] = larger(self.link[lane] + (self.arriving[lane] - step.drain), step.floor);
        if PORT {
            self.port[lane] = larger(self.port[lane] + (self.arriving[lane] - step.sent), step.floor);
        }
    }

    /// Queues that lose what does not fit. A port sends at its own rate while it is busy, and then passes on what comes.
    #[inline(always)]
    fn lose<const PORT: bool, const COUNTS: bool, const APPORTIONS: bool>(
        &mut self,
        lane: usize,
        step: &Step,
    ) {
        let (arriving, start, Recent { share, least }) =
            (self.arriving[lane], self.starts[lane], step.recent);
        let limit = match step.is_slotted {
            true => (share * (start - step.lag) + least).floor(),
            false => (share * start + least) * (1.0 / (1.0 + share)),
        };
        let counted = Counted {
            inside: smaller(larger(limit - step.lag, 0.0) * step.per_width, 1.0),
            weight: 1.0 / limit,
        };
        if APPORTIONS {
            self.behind[lane] += arriving + step.steady;
        }
        let (gain, leaving) = (arriving - step.drain, arriving + step.steady);
        let (mut link, mut idle_share) = (self.link[lane], 1.0);
        if PORT {
            let (held, offered) = (self.port[lane], self.port[lane] + (arriving - step.sent));
            self.port[lane] = smaller(larger(offered, 0.0), step.port_ceiling);
            let spilled = Loss {
                bits: offered - step.port_ceiling,
                gain: arriving - step.sent,
                sent: leaving,
                behind: 0.0,
            };
            self.count::<COUNTS, APPORTIONS>(lane, step, 0, spilled, counted);
            // A slot has one rate, which is the mean of those two.
            let emptied = if offered < 0.0 { 1.0 - held / (step.sent - arriving) } else { 0.0 };
            idle_share = if step.is_slotted { 0.0 } else { emptied };
            let sent = if step.is_slotted { step.sent + smaller(offered, 0.0) } else { step.sent };
            let level = link + (1.0 - idle_share) * (sent - step.drain);
            link = smaller(level, step.ceiling);
            let behind = self.port[lane] + idle_share * leaving;
            let lost = Loss {
                bits: level - step.ceiling,
                gain: sent - step.drain,
                sent: sent + step.steady,
                behind,
            };
            let inside = larger(counted.inside - if step.is_exact { idle_share } else { 0.0 }, 0.0);
            self.count::<COUNTS, APPORTIONS>(lane, step, 1, lost, Counted { inside, ..counted });
        }
        let level = link + idle_share * gain;
        self.count::<COUNTS, APPORTIONS>(
            lane,
            step,
            2,
            Loss { bits: level - step.ceiling, gain, sent: leaving, behind: 0.0 },
            counted,
        );
        self.link[lane] = smaller(larger(level, step.floor), step.ceiling);
        self.starts[lane] = if level < step.floor { step.lag } else { start };
    }

    /// Adds a loss to the lane's value. `kind` tells the losses of one cell apart.
    #[inline(always)]
    fn count<const COUNTS: bool, const APPORTIONS: bool>(
        &mut self,
        lane: usize,
        step: &Step,
        kind: usize,
        loss: Loss,
        Counted { inside, weight }: Counted,
    ) {
        if !COUNTS {
            return;
        }
        let (bits, gain) = (larger(loss.bits, 0.0), larger(loss.gain, f64::MIN_POSITIVE));
        let counted = if step.is_exact { smaller(bits, gain * inside) } else { bits * inside };
        let value = counted * weight;
        self.values[lane] += value;
        if APPORTIONS {
            // Reservoir sampling. A number that chooses this loss is still uniform within it.
            let chosen = step.choices[kind] * self.values[lane];
            let span = if step.is_exact && step.per_width < SHEER { counted / gain } else { 1.0 };
            let behind = loss.behind + chosen / larger(value, f64::MIN_POSITIVE) * span * loss.sent;
            self.behind[lane] = if chosen < value { behind } else { self.behind[lane] };
        }
    }
}

/// How many of the newest cells the lanes must be taken through. One queue that gets the highest draw of each part, and has
/// the room of both port and link, holds at least what any lane does. So all lanes are idle where it is, and all that came
/// before is forgotten unless it had a loss that counts.
fn cells_that_matter(system: &System, cells: &[Cell], recent: Recent, floor: impl Fn(&Cell) -> f64) -> usize {
    if system.spare() < 0.0 {
        return cells.len();
    }
    let room = system.port.map_or(system.buffer, |port| port.buffer + port.link_buffer);
    let (mut needed, mut level) = (cells.len(), 0.0);
    for (index, cell) in cells.iter().enumerate().rev() {
        let highest = |draws: &[f64; DRAWS]| draws.iter().copied().fold(0.0, larger);
        level += cell.bits.as_chunks().0.iter().map(highest).sum::<f64>() - system.capacity * cell.width;
        let floor = floor(cell);
        if system.measures_loss {
            let began = cells[needed - 1].lag + cells[needed - 1].width;
            if level > system.buffer - 2.0 * floor && cell.lag < recent.share * began + recent.least {
                break;
            }
            level = smaller(level, room);
        }
        if level < floor {
            (needed, level) = (index + 1, floor);
        }
    }
    needed
}

/// The newest share of a cell in which a loss counts, and what it then counts.
#[derive(Clone, Copy)]
struct Counted {
    inside: f64,
    weight: f64,
}

/// What one queue loses in one cell, or in the part of it in which the queue is fed at one rate.
#[derive(Clone, Copy)]
struct Loss {
    /// Negative if there is room.
    bits: f64,
    /// What the queue would gain, and what it would be sent, in a whole cell at that rate.
    gain: f64,
    sent: f64,
    /// The bits that arrived after the last of those.
    behind: f64,
}
