//! Importance sampling for any traffic and any metric.
//!
//! 1. `windows` finds the lengths in which an overflow can build up, and a twist for each.
//! 2. A cluster picks window k with the chance c(k), and draws each of four parts of the link four times under its twist.
//! 3. `cells` adds their frames to a mesh of time cells, whose widths `layout` has chosen.
//! 4. `queue` follows the queue through the cells, for all 256 ways to join the parts.
//! 5. With q the density of a draw, and z(j) = exp(theta(j) W(j)), up to its cap, over its mean, the draw weighs
//!
//!    z(k) / (q × the sum over j of c(j) z(j)).
//!
//! The shares c(k) z(k) / that sum add up to 1 for any traffic, so the estimate is unbiased however rough z is.

mod blame;
mod cells;
mod chances;
mod layout;
mod pools;
mod queue;
mod swings;
mod windows;

use std::cell::RefCell;
use std::sync::{Mutex, OnceLock, PoisonError};

use cells::Cells;
use chances::Chances;
use layout::Layout;
use pools::Pools;
use queue::{LANES, Lanes, Queues, Recent, by_lane};
use swings::Swings;
use windows::Window;

use crate::fluid::bounds::Likeliest;
use crate::fluid::model::system::System;
use crate::fluid::tables::Tables;
use crate::fluid::twists::group::Twist;
use crate::fluid::twists::law::{DRAWS, Draws, Law, PARTS, ROWS, Twister};
use crate::fluid::twists::mgf::log_sum;
use crate::simd::{exp, vectorised};
use crate::stats::{Pace, Random, Range, SMALLEST, Sampler, Streams, Tally, stratified, tasks};
use crate::watch::{Halt, Watch};

/// Windows are drawn in proportion to their sizes to this power. A size is rough, and none that matters may be starved.
const FLATTENING: f64 = 0.7;
/// Where the event is common, up to this share of the draws is not twisted. No draw then weighs more than 1 over that share.
const MOST_UNTWISTED: f64 = 1.0 / 3.0;
/// A replication takes one cluster from each of this many equal parts of the mixture, so that less of its variance is due
/// to the choice of the windows. It takes this many replications to trust Student's interval.
const STRATA: usize = 3;
const FEWEST_REPLICATIONS: usize = 20;
/// With slots, one cluster in this many is followed again slot by slot, and what that changes counts as many times. The mean
/// is then exact. It pays if that takes this many times the cells, and else every cluster is followed slot by slot.
const CHECKED_ONE_IN: f64 = 6.0;
const LEAST_SAVING: usize = 4;
/// A twisted run ends if so many replications, of 768 lanes each, have shown no overflow.
const MOST_IN_VAIN: usize = 640;
/// Scores are counted in the guess, or in this if that is less, so that their squares stay within range.
const LEAST_UNIT: f64 = 1e-150;
/// The mesh reaches this many times as far back as the longest window that matters.
const HORIZON: f64 = 1.25;
/// Traffic after a loss is not twisted, so the queue falls, and the weight of the draw grows by exp(theta × that fall).
/// A loss is counted until that exponent is about this, and for at most this share of its busy period.
const RECENT_FALL: f64 = 3.0;
const MOST_RECENT_SHARE: f64 = 0.25;
/// A port goes on feeding the link after a burst, so a loss is counted for this share of the port's delay more.
const PORT_SHARE: f64 = 0.5;
/// A loss that comes at one stroke is met more often if it is counted for longer. So the shortest windows are not drawn, up
/// to one of this drain, or this many times as long.
const DRAWN_DRAIN: f64 = 2.5;
const MOST_STRETCH: f64 = 6.0;
/// An overloaded link's busy periods are older than any mesh, so how long they are must not matter.
const OVERLOADED_SHARE: f64 = 1e-6;
/// About what a stream and a cell cost a cluster. They only size the rounds.
const STREAM_NANOSECONDS: f64 = 400.0;
const CELL_NANOSECONDS: f64 = 100.0;
/// A thread keeps its working memory between requests if it has at most this many streams and cells.
const KEPT_ITEMS: usize = 1 << 16;

/// The windows of one system. They give a guess at its metric, and a sampler.
pub struct Aim<'a> {
    system: &'a System,
    tables: &'a Tables<'a>,
    twister: Twister<'a>,
    windows: Vec<Window>,
    relative_error: f64,
}

pub struct Mesh<'a> {
    aim: &'a Aim<'a>,
    /// The windows that are drawn.
    components: Vec<Component>,
    chances: Mutex<Chances>,
    level: Level,
    /// With slots, the level that corrects a coarse one.
    exact: Option<Level>,
    recent: Recent,
    range: Range,
    guess_for_parts: f64,
}

/// Cells, and how to add to them.
struct Level {
    layout: Layout,
    pools: Pools,
}

struct Component {
    twist: Twist,
    /// The logarithm of the mean of exp(theta W).
    log_mgf: f64,
    /// Built at the first draw, since some are never drawn.
    law: OnceLock<Law>,
}

#[derive(Default)]
struct Scratch {
    draws: Draws,
    cells: Cells,
    queues: Box<Queues>,
}

thread_local! {
    /// Fresh memory would cost a short request more in page faults than its draws do.
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

impl<'a> Aim<'a> {
    pub fn new(
        system: &'a System,
        relative_error: f64,
        tables: &'a Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let twister = Twister::new(system, tables);
        let windows = windows::find(
            system,
            &twister,
            &Swings::new(system, &twister.sources, tables),
            relative_error,
            watch,
        )?;
        Ok(Self { system, tables, twister, windows, relative_error })
    }

    pub fn likeliest(&self) -> Likeliest {
        windows::likeliest(self.system, &self.windows)
    }

    /// Unless `twisted`, it is direct simulation. `known` has what bounds there are on the metric.
    pub fn sampler(&self, twisted: bool, known: Range) -> Mesh<'_> {
        let (system, windows, likeliest) = (self.system, &self.windows, self.likeliest());
        let (drawn, longest) = (self.drawn_windows(), windows[windows.len() - 1].twist);
        let recent = self.recent(drawn[0].twist);
        let (level, exact) = self.levels(recent);
        let guess = likeliest.log_guess.exp().max(SMALLEST);
        let untwisted = if twisted { guess.min(MOST_UNTWISTED) } else { 1.0 };
        let log_total = log_sum(drawn.iter().map(|window| FLATTENING * window.log_size));
        let drawn = if twisted { drawn } else { &[] };
        let log_chance = |window: &Window| FLATTENING * window.log_size - log_total + (-untwisted).ln_1p();
        let twists = drawn
            .iter()
            .map(|window| (window.twist, window.log_mgf))
            .chain([(Twist { theta: 0.0, ..longest }, 0.0)]);
        let heaviest = |guess: f64| guess.max(if twisted { SMALLEST } else { 1.0 / LANES as f64 });
        Mesh {
            aim: self,
            components: twists
                .map(|(twist, log_mgf)| Component { twist, log_mgf, law: OnceLock::new() })
                .collect(),
            chances: Mutex::new(Chances::new(drawn.iter().map(log_chance).chain([untwisted.ln()]).collect())),
            level,
            exact,
            recent,
            range: Range {
                unit: guess.max(LEAST_UNIT),
                guess: Some(heaviest(guess)),
                bounded: false,
                ..known
            },
            guess_for_parts: heaviest(windows::guess_for_parts(system, windows)),
        }
    }

    /// All the windows, but for the shortest of a loss.
    fn drawn_windows(&self) -> &[Window] {
        let stands_for_the_shorter = |window: &&Window| {
            self.system.measures_loss
                && window.drain(self.system) < DRAWN_DRAIN
                && window.twist.window <= MOST_STRETCH * self.windows[0].twist.window
        };
        &self.windows[self.windows.iter().take_while(stands_for_the_shorter).count().saturating_sub(1)..]
    }

    /// How far back a loss is counted, given the twist on the shortest window that is drawn.
    fn recent(&self, shortest: Twist) -> Recent {
        let (system, windows) = (self.system, &self.windows);
        let best = windows.iter().map(|window| window.log_size).fold(f64::MIN, f64::max);
        let fall = |window: &Window| window.fall * (window.log_size - best).exp();
        let share = (RECENT_FALL / windows.iter().map(fall).fold(0.0, f64::max)).min(MOST_RECENT_SHARE);
        let least = shortest.window.min(1.0 / (shortest.theta * system.spare().abs()))
            + PORT_SHARE * system.port_delay().min(shortest.window);
        Recent {
            share: if system.spare() < 0.0 { OVERLOADED_SHARE } else { share },
            least: if system.slotted { least.max(1.0) } else { least },
        }
    }

    /// The level that every cluster is followed on, and with slots the exact one that corrects it.
    fn levels(&self, recent: Recent) -> (Level, Option<Level>) {
        let (system, windows) = (self.system, &self.windows);
        let longest = windows[windows.len() - 1].twist.window;
        let busy = (HORIZON * longest).min(system.longest_overflow().max(longest));
        let horizon = if system.measures_loss { busy + recent.share * busy + recent.least } else { busy };
        let first = if system.measures_loss { recent.least } else { windows[0].twist.window };
        let swings = Swings::new(system, &self.twister.sources, self.tables);
        let level = |relative_error: f64| {
            let layout = Layout::new(system, &swings, windows, [first, horizon], relative_error);
            Level { pools: Pools::new(system, &layout), layout }
        };
        let (coarse, mut exact) = (level(self.relative_error), system.slotted.then(|| level(0.0)));
        let saves_little =
            |exact: &mut Level| exact.layout.swings.len() < LEAST_SAVING * coarse.layout.swings.len();
        (exact.take_if(saves_little).unwrap_or(coarse), exact)
    }
}

impl Component {
    /// By lane: ln c z, given theta W for each row.
    #[inline(always)]
    fn log_terms(&self, log_chance: f64, exponents: &[f64; ROWS], logs: &mut Lanes) {
        by_lane(exponents, logs);
        logs.iter_mut().for_each(|log| *log = self.twist.rough_favour(*log) + (log_chance - self.log_mgf));
    }
}

impl Mesh<'_> {
    /// Adds the mean weighted score of one cluster to each output. Returns the share of its lanes that show the event.
    fn cluster(
        &self,
        drawn: usize,
        chances: &Chances,
        random: &mut Random,
        scratch: &mut Scratch,
        outputs: &mut [f64],
        watch: &Watch,
    ) -> Result<f64, Halt> {
        let (Aim { system, twister, .. }, Scratch { draws, cells, queues }) = (self.aim, scratch);
        let component = &self.components[drawn];
        if component.law.get().is_none() {
            _ = component.law.set(twister.law(component.twist, watch)?);
        }
        twister.draw(component.law.get().ok_or(Halt)?, DRAWS, random, draws, watch)?;
        let mut follow = |Level { layout, pools }: &Level, times: f64, random: &mut Random| {
            cells.fill(system, layout, pools, &draws.streams, watch)?;
            queues.run(system, &cells.all, self.recent, random);
            let hits = queues.values.iter().filter(|&&value| value > 0.0).count();
            if hits > 0 {
                let scores = self.weighted(drawn, chances, draws, cells, &queues.values);
                let mut own = vec![0.0; outputs.len()];
                own[0] = scores.iter().sum();
                if system.apportions {
                    blame::apportion(
                        system,
                        &draws.streams,
                        &cells.all,
                        [&scores, &queues.behind],
                        random,
                        &mut own[1..],
                    );
                }
                outputs.iter_mut().zip(own).for_each(|(output, own)| *output += times * own);
            }
            Ok(hits as f64 / LANES as f64)
        };
        let Some(exact) = self.exact.as_ref().filter(|_| random.uniform() * CHECKED_ONE_IN < 1.0) else {
            return follow(&self.level, 1.0, random);
        };
        follow(&self.level, 1.0 - CHECKED_ONE_IN, random)?;
        follow(exact, CHECKED_ONE_IN, random)
    }

    /// By lane: its value times its weight, as a share of the cluster and in the range's unit.
    fn weighted(
        &self,
        drawn: usize,
        chances: &Chances,
        draws: &Draws,
        cells: &Cells,
        values: &Lanes,
    ) -> Lanes {
        let system = self.aim.system;
        // By component: theta W for each row, of which a lane adds up four.
        let totals = cells.totals(self.components.iter().map(|component| component.twist.window));
        let by_row = |(component, totals): (&Component, [f64; ROWS])| {
            let Twist { window, theta, .. } = component.twist;
            totals.map(|bits| theta * (bits - system.mean * window / PARTS as f64))
        };
        let exponents: Vec<_> = self.components.iter().zip(totals).map(by_row).collect();
        let (mut sums, mut own, mut logs) = ([0.0_f32; LANES], [0.0; LANES], [0.0; LANES]);
        vectorised(
            #[inline(always)]
            || {
                self.components[drawn].log_terms(chances.logs[drawn], &exponents[drawn], &mut own);
                for ((component, &log_chance), exponents) in
                    self.components.iter().zip(&chances.logs).zip(&exponents)
                {
                    component.log_terms(log_chance, exponents, &mut logs);
                    (0..LANES).for_each(|lane| sums[lane] += exp((logs[lane] - own[lane]) as f32));
                }
            },
        );
        by_lane(&draws.log_densities.map(|log| -log), &mut logs);
        let shared = draws.shared_log_density + chances.logs[drawn] + (self.range.unit * LANES as f64).ln();
        crate::simd::exponentiate(&mut logs, shared);
        std::array::from_fn(|lane| {
            if values[lane] > 0.0 { values[lane] * logs[lane] / f64::from(sums[lane]) } else { 0.0 }
        })
    }

    /// Adds one cluster from each stratum to the tallies: those of the outputs, and then those of the components.
    fn replicate(
        &self,
        chances: &Chances,
        random: &mut Random,
        scratch: &mut Scratch,
        tallies: &mut [Tally],
        watch: &Watch,
    ) -> Result<(), Halt> {
        let (tallies, by_component) = tallies.split_at_mut(self.aim.system.outputs());
        let (mut scores, mut hits) = (vec![vec![0.0; tallies.len()]; STRATA], 0.0);
        for (stratum, outputs) in scores.iter_mut().enumerate() {
            let drawn = stratified(&chances.shares, [stratum, STRATA], random);
            hits += self.cluster(drawn, chances, random, scratch, outputs, watch)?;
            by_component[drawn].add(outputs[0]);
        }
        for (output, tally) in tallies.iter_mut().enumerate() {
            let mut replication = Tally::default();
            replication
                .add_cluster(STRATA, &std::array::from_fn::<_, STRATA, _>(|stratum| scores[stratum][output]));
            replication.samples = (STRATA * DRAWS) as f64;
            replication.hits = hits;
            tally.merge(&replication);
        }
        Ok(())
    }
}

impl Sampler for Mesh<'_> {
    fn range(&self) -> Range {
        self.range
    }

    fn range_of(&self, output: usize) -> Range {
        let guess = if output == 0 { self.range.guess } else { Some(self.guess_for_parts) };
        self.aim.system.range_of(Range { guess, ..self.range }, output)
    }

    /// The driver counts a replication as one draw.
    fn pace(&self) -> Pace {
        let cells = self.level.layout.swings.len();
        let cluster =
            STREAM_NANOSECONDS * self.aim.system.sources() as f64 + CELL_NANOSECONDS * (LANES + cells) as f64;
        let most_in_vain = if self.components[0].twist.theta > 0.0 { MOST_IN_VAIN } else { usize::MAX };
        Pace { step: 2, most_in_vain, ..Pace::costing(STRATA as f64 * cluster, FEWEST_REPLICATIONS) }
    }

    fn outputs(&self) -> (usize, usize) {
        (self.aim.system.outputs(), self.aim.system.outputs())
    }

    fn judges_the_highest(&self) -> bool {
        !self.aim.system.wants_every_part
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let (mut chances, outputs) =
            (self.chances.lock().unwrap_or_else(PoisonError::into_inner), self.aim.system.outputs());
        let mut tallies = tasks(
            draws,
            outputs + self.components.len(),
            streams,
            watch,
            |_, random, (): &mut (), tallies| {
                SCRATCH.with_borrow_mut(|scratch| {
                    let done = self.replicate(&chances, random, scratch, tallies, watch);
                    if scratch.draws.streams.len() + scratch.cells.all.len() > KEPT_ITEMS {
                        *scratch = Scratch::default();
                    }
                    done
                })
            },
        )?;
        chances.learn(&tallies.split_off(outputs));
        Ok(tallies)
    }
}
