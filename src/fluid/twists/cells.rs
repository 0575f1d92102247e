//! A tie of streams under the twist exp(theta × all their traffic in one window).
//!
//! Given the phase u that they share, its groups are independent, and so are the streams of a group given the group's
//! interval. So their MGF f(u) is a product of means. The phases u are cut into cells, each with an upper bound on f.
//! A draw takes u in proportion to those bounds, weighs f(u) over its bound, and draws all the rest exactly.

use std::ops::Range;

use super::integral::Twisted;
use super::laws::Draws;
use super::offsets::{Offsets, WIDE};
use super::stretches::{Builder, Piece, Stretches};
use crate::cache::Weigh;
use crate::fluid::System;
use crate::fluid::model::timing::{Tie, Timing};
use crate::fluid::model::window::{Chunk, Window};
use crate::simd::{exp_f64, highest_of, sum_of, vectorised};
use crate::stats::Random;
use crate::traffic::{Class, PHASE_BITS, Phase, slots_of};

/// Cells are made so fine that the bounds of all of a link's ties add about this to its exponent.
const SLACK: f64 = 0.8;
const WIDTHS_APART: f64 = 2.0;
/// Finding the cells may read each slot about this often, or take this many windows or cells if that is more.
const READINGS_A_SLOT: usize = 3;
const FEWEST_READINGS: usize = 1 << 15;
const FEWEST_CELLS: usize = 64;
/// A clock starts with this many, since each takes a window for every interval and most are soon ruled out.
const FIRST_CLOCK_CELLS: u64 = 4;
/// Coarse cells are halved while they hold this share of the bound, first those within this factor of the largest.
const COARSE_SHARE: f64 = 0.25;
const NEARLY_AS_LARGE: f64 = 0.25;
/// A draw that weighs less than this is dropped, as its offsets could take long to find.
const LEAST_LOG_WEIGHT: f64 = -40.0;

pub struct Cells {
    /// The logarithm of the mean of the bounds, which is at least the log MGF.
    pub log_mgf: f64,
    members: Members,
    stretches: Stretches,
    /// From each of these phases on, a cell is 2 to this power wide.
    grains: Vec<(Phase, u32)>,
}

/// What the twist is for each class of the tie. Phases are those of its first class.
struct Members {
    theta: f64,
    all: Vec<Member>,
    groups: Vec<Range<usize>>,
    interval: Phase,
}

struct Member {
    /// In its own slots, without the whole periods.
    window: Window,
    /// Its slots to one of the first class.
    pace: f64,
    /// The streams that share their group's phase, and the groups of it that there are.
    streams: f64,
    repeats: f64,
    offsets: Option<Offsets>,
}

#[derive(Clone, Copy)]
struct Cell {
    start: Phase,
    grain: u32,
    log_bound: f64,
}

#[derive(Default)]
pub struct Scratch {
    chunk: Chunk,
    /// By interval.
    logs: Vec<f64>,
}

/// The power of 2 of the width of cells that are fine enough.
///
/// A cell of the width w lengthens each window by w, which adds theta × rate × w to the exponent. A spread D dilutes that
/// by t / D for a window t, or by about w / D. Those few times w stand for how the traffic at its two ends differs.
pub fn finest_grain(system: &System, tie: &Tie, window: Window, theta: f64) -> u32 {
    let classes = &system.classes[tie.clone()];
    let in_step = SLACK / (theta * system.mean);
    let fine_enough = |class: &Class| {
        let spread = class.spread.unwrap_or(0.0) / system.tick;
        let slot = 1.0 / system.pace(&class.shape);
        let diluted = (in_step * spread / window.length()).max((in_step * spread / WIDTHS_APART).sqrt());
        // A wide spread is bounded by whole slots.
        in_step.max(diluted).max(if spread >= WIDE * slot { slot } else { 0.0 })
    };
    let slots =
        classes.iter().map(fine_enough).fold(f64::INFINITY, f64::min) * system.pace(&classes[0].shape);
    let lowest = if system.slotted { PHASE_BITS } else { 0 };
    ((slots.log2().round() + f64::from(PHASE_BITS)) as u32)
        .clamp(lowest, classes[0].interval().ilog2().max(lowest))
}

impl Members {
    fn new(system: &System, tie: &Tie, window: Window, theta: f64) -> (Self, f64) {
        let (classes, mut periods) = (&system.classes[tie.clone()], 0.0);
        let member = |class: &Class| {
            let (bits, window) = window.times(system.pace(&class.shape)).without_periods(&class.shape);
            let (timing, count) = (system.timing(class), class.count as f64);
            periods += count * bits;
            let twisted = Twisted { window, theta, whole: system.slotted };
            let offsets = if let Timing::Within(width) = timing {
                Some(Offsets::new(&class.shape, width, twisted))
            } else {
                None
            };
            let (streams, repeats) = if timing == Timing::Independent { (1.0, count) } else { (count, 1.0) };
            Member {
                window,
                pace: class.interval() as f64 / classes[0].interval() as f64,
                streams,
                repeats,
                offsets,
            }
        };
        let all = classes.iter().map(member).collect();
        let groups = system.groups(tie).map(|group| group.start - tie.start..group.end - tie.start).collect();
        (Self { theta, all, groups, interval: classes[0].interval() }, theta * periods)
    }

    /// Leaves in `logs` one group's log MGF in each of its intervals: exactly if both phases are u, and else a bound.
    #[inline(always)]
    fn by_interval(
        &self,
        classes: &[Class],
        group: &Range<usize>,
        phases: [Phase; 2],
        scratch: &mut Scratch,
    ) {
        let Scratch { chunk, logs } = scratch;
        logs.clear();
        logs.resize(
            if classes[0].key_clock.is_some() { classes[group.start].intervals() as usize } else { 1 },
            0.0,
        );
        self.add_logs(classes, group, (phases, self.interval), logs, chunk);
    }

    /// Adds a group's log MGF to each of `logs`, for `phases` that move on by `step`.
    #[inline(always)]
    fn add_logs(
        &self,
        classes: &[Class],
        group: &Range<usize>,
        (phases, step): ([Phase; 2], Phase),
        logs: &mut [f64],
        chunk: &mut Chunk,
    ) {
        for (class, member) in classes[group.clone()].iter().zip(&self.all[group.clone()]) {
            let [first, last, step] = [phases[0], phases[1], step]
                .map(|phase| slots_of((phase as f64 * member.pace).round() as Phase));
            if let Some(offsets) = &member.offsets {
                offsets.add_log_mgfs(&class.shape, ([first, last], step), member.streams, logs, chunk);
                continue;
            }
            for (log, index) in logs.iter_mut().zip(0..) {
                let moved = step * f64::from(index);
                *log += member.streams
                    * self.theta
                    * member.window.most(&class.shape, [first + moved, last + moved]);
            }
        }
    }

    /// Turns `logs` into shares of their exponentials. Returns the logarithm of the mean of those.
    #[inline(always)]
    fn log_mean(logs: &mut [f64]) -> f64 {
        if let [only] = logs {
            return std::mem::replace(only, 1.0);
        }
        let top = highest_of(logs);
        logs.iter_mut().for_each(|log| *log = exp_f64(*log - top));
        top + (sum_of(logs) / logs.len() as f64).ln()
    }

    #[inline(always)]
    fn end(&self, start: Phase, grain: u32) -> Phase {
        self.interval.min(start + (1 << grain))
    }

    /// A cell's last phase.
    #[inline(always)]
    fn last(&self, system: &System, start: Phase, grain: u32) -> Phase {
        self.end(start, grain) - if system.slotted { 1 << PHASE_BITS } else { 1 }
    }

    #[inline(always)]
    fn cell(
        &self,
        system: &System,
        classes: &[Class],
        start: Phase,
        grain: u32,
        scratch: &mut Scratch,
    ) -> Cell {
        let (last, mut log_bound) = (self.last(system, start, grain), 0.0);
        for group in &self.groups {
            self.by_interval(classes, group, [start, last], scratch);
            log_bound += self.all[group.start].repeats * Self::log_mean(&mut scratch.logs);
        }
        Cell { start, grain, log_bound }
    }

    /// Each cell's width in slots times its bound, over the highest bound. Also the logarithm of that.
    #[inline(always)]
    fn masses(&self, cells: &[Cell]) -> (Vec<f64>, f64) {
        let mut masses: Vec<f64> = cells.iter().map(|cell| cell.log_bound).collect();
        let top = highest_of(&masses);
        masses.iter_mut().for_each(|log| *log = exp_f64(*log - top));
        let width = |cell: &Cell| slots_of(self.end(cell.start, cell.grain) - cell.start);
        masses.iter_mut().zip(cells).for_each(|(mass, cell)| *mass *= width(cell));
        (masses, top)
    }

    /// Even cells, of which the heaviest are then halved as far as the work allows.
    #[inline(always)]
    fn cells(&self, system: &System, classes: &[Class], finest: u32) -> Vec<Cell> {
        let readings: usize = classes.iter().map(|class| class.intervals() as usize).sum();
        let slots: usize = classes.iter().map(|class| class.shape.slots).sum();
        let mut allowed = ((READINGS_A_SLOT * slots).max(FEWEST_READINGS) / readings).max(FEWEST_CELLS);
        let most = if classes[0].key_clock.is_some() { FIRST_CLOCK_CELLS } else { allowed as u64 / 2 };
        let (grain, scratch) =
            (self.interval.div_ceil(most).next_power_of_two().ilog2().max(finest), &mut Scratch::default());
        // With no clock there is one group, and one interval. Its cells of full width are then bounded all at once.
        let is_at_once = classes[0].key_clock.is_none() && self.all.iter().all(|member| member.pace == 1.0);
        let mut logs = vec![0.0; if is_at_once { (self.interval >> grain) as usize } else { 0 }];
        self.add_logs(
            classes,
            &self.groups[0],
            ([0, self.last(system, 0, grain)], 1 << grain),
            &mut logs,
            &mut scratch.chunk,
        );
        let mut cells: Vec<Cell> = logs
            .into_iter()
            .zip(0..)
            .map(|(log_bound, index)| Cell { start: index << grain, grain, log_bound })
            .collect();
        for start in ((cells.len() as u64) << grain..self.interval).step_by(1 << grain) {
            cells.push(self.cell(system, classes, start, grain, scratch));
        }
        allowed = allowed.saturating_sub(cells.len());
        while allowed > 1 && cells.iter().any(|cell| cell.grain > finest) {
            let (masses, _) = self.masses(&cells);
            let coarse =
                || cells.iter().zip(&masses).filter(|(cell, _)| cell.grain > finest).map(|(_, &mass)| mass);
            if coarse().sum::<f64>() <= COARSE_SHARE * sum_of(&masses) {
                break;
            }
            let least = NEARLY_AS_LARGE * coarse().fold(0.0, f64::max);
            for (cell, mass) in std::mem::take(&mut cells).into_iter().zip(masses) {
                if cell.grain <= finest || mass < least || allowed < 2 {
                    cells.push(cell);
                    continue;
                }
                allowed -= 2;
                for start in (cell.start..self.end(cell.start, cell.grain)).step_by(1 << (cell.grain - 1)) {
                    cells.push(self.cell(system, classes, start, cell.grain - 1, scratch));
                }
            }
        }
        cells
    }
}

impl Cells {
    /// `window` is in ticks.
    pub fn new(system: &System, tie: &Tie, window: Window, theta: f64, finest: u32) -> Self {
        let (classes, (mut members, periods)) =
            (&system.classes[tie.clone()], Members::new(system, tie, window, theta));
        let (cells, (masses, top)) = vectorised(
            #[inline(always)]
            || {
                let cells = members.cells(system, classes, finest);
                let masses = members.masses(&cells);
                (cells, masses)
            },
        );
        let total = sum_of(&masses);
        let (mut builder, mut grains) = (Builder::new(total, top), Vec::<(Phase, u32)>::new());
        for (cell, mass) in cells.iter().zip(masses) {
            // A clock's cells are few, and too costly to be bounded again for each draw.
            if classes[0].key_clock.is_some() || grains.last().is_none_or(|last| last.1 != cell.grain) {
                builder.close();
                grains.push((cell.start, cell.grain));
            }
            let ends = [cell.start, members.end(cell.start, cell.grain)].map(slots_of);
            builder.push(Piece { ends, height: mass / (ends[1] - ends[0]), mass });
        }
        members.all.iter_mut().flat_map(|member| &mut member.offsets).for_each(Offsets::thin_out);
        let log_mgf = (total / slots_of(members.interval)).ln() + top + periods;
        Self { log_mgf, members, stretches: builder.finish(), grains }
    }

    /// A shared phase in proportion to the bounds, and the logarithm of its bound.
    #[inline(always)]
    fn shared_phase(
        &self,
        system: &System,
        classes: &[Class],
        random: &mut Random,
        scratch: &mut Scratch,
    ) -> (Phase, f64) {
        loop {
            let (phase, stretch) = self.stretches.propose(random);
            let phase = if system.slotted { phase >> PHASE_BITS << PHASE_BITS } else { phase };
            let grain = self.grains[self.grains.partition_point(|&(start, _)| start <= phase) - 1].1;
            if stretch.width <= 1 << grain {
                return (phase, stretch.log_top);
            }
            let Cell { log_bound, .. } =
                self.members.cell(system, classes, phase >> grain << grain, grain, scratch);
            if random.uniform() < exp_f64(log_bound - stretch.log_top) {
                return (phase, log_bound);
            }
        }
    }

    /// Fills the `wanted` draws of the tie, which then share one u. Returns the logarithm of their weight, at most 0.
    pub fn draw(
        &self,
        system: &System,
        tie: &Tie,
        (draws, wanted): (&mut Draws, Range<usize>),
        random: &mut Random,
        scratch: &mut Scratch,
    ) -> f64 {
        vectorised(
            #[inline(always)]
            || {
                let (classes, members) = (&system.classes[tie.clone()], &self.members);
                let (shared, log_bound) = self.shared_phase(system, classes, random, scratch);
                let mut log_weight = -log_bound;
                let mut starts = Vec::new();
                for group in &members.groups {
                    members.by_interval(classes, group, [shared; 2], scratch);
                    let repeats = members.all[group.start].repeats;
                    log_weight += repeats * Members::log_mean(&mut scratch.logs);
                    let (sums, mut total) = (&mut scratch.logs, 0.0);
                    sums.iter_mut().for_each(|sum| (*sum, total) = (total + *sum, total + *sum));
                    let mut interval = || {
                        let share = random.uniform() * total;
                        sums[..sums.len() - 1].partition_point(|&sum| sum <= share) as u64
                    };
                    starts.extend((0..wanted.len() * repeats as usize).map(|_| interval()));
                }
                let mut starts = starts.into_iter();
                for (group, draw) in
                    members.groups.iter().flat_map(|group| wanted.clone().map(move |draw| (group, draw)))
                {
                    let mut interval = 0;
                    for index in group.clone() {
                        let (class, member, phases) =
                            (&classes[index], &members.all[index], draws.of(tie.start + index, draw));
                        let within = ((shared as f64 * member.pace) as Phase).min(class.interval() - 1);
                        let picks = if member.offsets.is_some() { phases.len() } else { 1 };
                        for phases in phases.chunks_mut(picks) {
                            interval =
                                if index == group.start { starts.next().unwrap_or(0) } else { interval };
                            phases.fill(within + interval * class.interval());
                            if let Some(offsets) = &member.offsets
                                && (log_weight < LEAST_LOG_WEIGHT
                                    || !offsets.draw(&class.shape, phases[0], phases, random))
                            {
                                log_weight = f64::NEG_INFINITY;
                            }
                        }
                    }
                }
                log_weight.min(0.0)
            },
        )
    }
}

impl Weigh for Cells {
    fn bytes(&self) -> usize {
        let offsets = self.members.all.iter().flat_map(|member| &member.offsets).map(Offsets::bytes);
        self.stretches.bytes()
            + size_of_val(self.grains.as_slice())
            + size_of_val(self.members.all.as_slice())
            + offsets.sum::<usize>()
    }
}
