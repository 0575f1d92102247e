//! How all of a link's phases are drawn under the twist on one window.

use std::sync::{Arc, OnceLock};

use super::cells::{self, Cells, finest_grain};
use super::tilt::Tilt;
use crate::fluid::System;
use crate::fluid::model::timing::{Origins, Tie, Timing};
use crate::fluid::model::window::Window;
use crate::fluid::tables::{Table, Tables};
use crate::stats::{Fingerprint, Random};
use crate::traffic::{Class, Phase, Shape};
use crate::watch::{Halt, Watch};

/// Renditions on lines are drawn as one source that sends at once, if no frame takes more than this share of a slot.
const LONGEST_RAMP: f64 = 0.125;
/// For each interval of a class: without a spread, and with one. They only size the rounds.
const CHOOSING_NANOSECONDS: [f64; 2] = [6.0, 2000.0];

/// Finds the laws of one system.
pub struct Twister<'a> {
    pub system: &'a System,
    tables: &'a Tables<'a>,
    /// By tie, where it is more than a plain class.
    joints: Vec<OnceLock<Joint>>,
}

struct Joint {
    /// Equal for ties that send alike.
    id: u128,
    merged: Option<Merged>,
}

/// A channel's renditions as one source. Its window, `reach` seconds longer, holds at least what theirs does.
struct Merged {
    shape: Arc<Shape>,
    reach: f64,
}

enum Law {
    Uniform,
    /// Each pick by itself.
    Plain(Tilt),
    Merged(Tilt),
    Cells(Arc<Cells>),
}

pub struct Laws {
    /// ln E exp(theta A) for all the traffic A in the window. Where draws have weights, it is too high by their mean.
    pub log_mgf: f64,
    window: Window,
    theta: f64,
    by_tie: Vec<Law>,
}

/// The phases of a few draws, by class, draw and pick.
#[derive(Default)]
pub struct Draws {
    phases: Vec<Phase>,
    /// By class, and one more: the picks of a draw that come before it.
    firsts: Vec<usize>,
    count: usize,
    scratch: Option<Box<cells::Scratch>>,
}

impl Draws {
    pub fn reset(&mut self, system: &System, count: usize) {
        let mut total = 0;
        self.firsts.clear();
        self.firsts.push(0);
        self.firsts.extend(system.classes.iter().map(|class| {
            total += system.picks(class).0;
            total
        }));
        self.phases.resize(count * total, 0);
        self.count = count;
    }

    #[inline(always)]
    fn place(&self, class: usize, draw: usize) -> std::ops::Range<usize> {
        let picks = self.firsts[class + 1] - self.firsts[class];
        let first = self.count * self.firsts[class] + draw * picks;
        first..first + picks
    }

    #[inline(always)]
    pub fn get(&self, class: usize, draw: usize) -> &[Phase] {
        &self.phases[self.place(class, draw)]
    }

    #[inline(always)]
    pub(super) fn of(&mut self, class: usize, draw: usize) -> &mut [Phase] {
        let place = self.place(class, draw);
        &mut self.phases[place]
    }
}

impl<'a> Twister<'a> {
    pub fn new(system: &'a System, tables: &'a Tables) -> Self {
        Self { system, tables, joints: system.ties.iter().map(|_| OnceLock::new()).collect() }
    }

    fn joint(&self, tie: usize) -> &Joint {
        self.joints[tie].get_or_init(|| {
            let (system, range) = (self.system, &self.system.ties[tie]);
            let add = |print: Fingerprint, class: &Class| {
                let times = [class.spread, class.key_clock].map(|time| time.unwrap_or(-1.0));
                print.id(class.shape.id).id(class.count as u128).numbers(&times)
            };
            let groups = system
                .groups(range)
                .fold(Fingerprint::default(), |print, group| print.id(group.len() as u128));
            let id = system.classes[range.clone()].iter().fold(groups, add).finish();
            Joint { id, merged: Merged::new(system, range, id, self.tables) }
        })
    }

    /// `window` is in ticks.
    pub fn laws(&self, window: Window, theta: f64, watch: &Watch) -> Result<Laws, Halt> {
        let system = self.system;
        let mut laws = Laws { log_mgf: 0.0, window, theta, by_tie: Vec::with_capacity(system.ties.len()) };
        let tilt = |shape: &Shape, window: Window, theta: f64| {
            Tilt::new(shape, window.times(system.pace(shape)), theta, system.slotted, self.tables)
        };
        for (index, tie) in system.ties.iter().enumerate() {
            let class = &system.classes[tie.start];
            let builds = self.tables.builds();
            let (law, log_mgf) = if theta == 0.0 {
                (Law::Uniform, 0.0)
            } else if system.is_plain(class) {
                let (picks, copies) = system.picks(class);
                let tilt = tilt(&class.shape, window, theta * copies as f64);
                let log_mgf = picks as f64 * tilt.log_mgf;
                (Law::Plain(tilt), log_mgf)
            } else if let Some((merged, window)) =
                self.joint(index).merged.as_ref().and_then(|merged| merged.for_window(window))
            {
                let tilt = tilt(merged, window, theta);
                let log_mgf = tilt.log_mgf;
                (Law::Merged(tilt), log_mgf)
            } else {
                let grain = finest_grain(system, tie, window, theta);
                let table = Table::Cells {
                    window: window.bits(),
                    theta: theta.to_bits(),
                    grain,
                    slotted: system.slotted,
                };
                let cells = self
                    .tables
                    .get(self.joint(index).id, table, || Cells::new(system, tie, window, theta, grain));
                let log_mgf = cells.log_mgf;
                (Law::Cells(cells), log_mgf)
            };
            laws.log_mgf += log_mgf;
            laws.by_tie.push(law);
            if self.tables.builds() > builds {
                watch.check()?;
            }
        }
        Ok(laws)
    }

    /// The same laws for plain classes, with candidates from the tables of a longer window where few of those are refused.
    /// Their MGF is not found, and is taken to be `log_mgf`.
    pub fn borrowed_laws(
        &self,
        [window, longer]: [Window; 2],
        theta: f64,
        log_mgf: f64,
        watch: &Watch,
    ) -> Result<Laws, Halt> {
        let system = self.system;
        let law = |class: &Class| {
            let (shape, theta) = (&*class.shape, theta * system.picks(class).1 as f64);
            let [window, longer] = [window, longer].map(|window| window.times(system.pace(shape)));
            let tilt = |window| Tilt::new(shape, window, theta, system.slotted, self.tables);
            watch
                .check()
                .map(|()| Law::Plain(tilt(longer).narrowed(shape, window).unwrap_or_else(|| tilt(window))))
        };
        Ok(Laws { log_mgf, window, theta, by_tie: system.classes.iter().map(law).collect::<Result<_, _>>()? })
    }

    /// About what it takes to choose among the intervals of a class, or to weigh its spread.
    pub fn nanoseconds_to_choose(&self, class: &Class) -> f64 {
        let is_spread = matches!(self.system.timing(class), Timing::Within(_));
        class.intervals() as f64 * CHOOSING_NANOSECONDS[usize::from(is_spread)]
    }

    /// Fills all the draws of one tie. Adds the logarithm of each one's weight, which is at most 0, to `log_weights`.
    /// The draws of a clock share its offset, and so their weight.
    #[inline(always)]
    pub fn draw(
        &self,
        laws: &Laws,
        tie: usize,
        draws: &mut Draws,
        log_weights: &mut [f64],
        random: &mut Random,
    ) {
        let (system, classes) = (self.system, &self.system.ties[tie]);
        match &laws.by_tie[tie] {
            Law::Plain(tilt) => {
                let all = draws.place(classes.start, 0).start..draws.place(classes.start, draws.count).start;
                tilt.draw(&system.classes[classes.start].shape, &mut draws.phases[all], random);
            }
            Law::Uniform => {
                let mut origins = Origins::default();
                for draw in 0..draws.count {
                    origins.keep_only_clocks();
                    for class in classes.clone() {
                        system.draw_class(
                            &system.classes[class],
                            &mut origins,
                            draws.of(class, draw),
                            random,
                        );
                    }
                }
            }
            Law::Merged(tilt) => self.draw_merged(laws, (tie, tilt), draws, log_weights, random),
            Law::Cells(cells) => {
                let mut scratch = draws.scratch.take().unwrap_or_default();
                let together =
                    if system.classes[classes.start].key_clock.is_some() { draws.count } else { 1 };
                for (run, log_weights) in log_weights.chunks_mut(together).enumerate() {
                    let wanted = run * together..(run + 1) * together;
                    let log_weight = cells.draw(system, classes, (draws, wanted), random, &mut scratch);
                    log_weights.iter_mut().for_each(|sum| *sum += log_weight);
                }
                draws.scratch = Some(scratch);
            }
        }
    }

    fn draw_merged(
        &self,
        laws: &Laws,
        (tie, tilt): (usize, &Tilt),
        draws: &mut Draws,
        log_weights: &mut [f64],
        random: &mut Random,
    ) {
        let system = self.system;
        let Some((merged, longer)) =
            self.joint(tie).merged.as_ref().and_then(|merged| merged.for_window(laws.window))
        else {
            return;
        };
        let traffic = |shape: &Shape, window: Window, phase: Phase| {
            let (periods, window) = window.times(system.pace(shape)).without_periods(shape);
            periods + window.at(shape, phase)
        };
        for (draw, log_weight) in log_weights.iter_mut().enumerate() {
            let mut phase = [0];
            tilt.draw(merged, &mut phase, random);
            let mut bits = -traffic(merged, longer, phase[0]);
            for index in system.ties[tie].clone() {
                let Class { shape, count, .. } = &system.classes[index];
                let own = phase[0] / (merged.slots / shape.slots) as u64;
                draws.of(index, draw).fill(own);
                bits += *count as f64 * traffic(shape, laws.window, own);
            }
            *log_weight += laws.theta * bits.min(0.0);
        }
    }
}

impl Merged {
    /// For renditions in step whose frames are all paced or all quick, at rates that divide the highest.
    fn new(system: &System, tie: &Tie, id: u128, tables: &Tables) -> Option<Self> {
        let classes = &system.classes[tie.clone()];
        let finest = &classes.iter().max_by_key(|class| class.shape.slots)?.shape;
        let ramp = |class: &Class| class.shape.line.map(|_| class.shape.longest_ramp() * class.shape.slot);
        let is_alike = |class: &Class| {
            let is_quick = ramp(class).is_some_and(|ramp| ramp <= LONGEST_RAMP * finest.slot);
            class.key_clock.is_none()
                && system.timing(class) == Timing::InStep
                && finest.slots.is_multiple_of(class.shape.slots)
                && if finest.is_paced() { class.shape.is_paced() } else { is_quick }
        };
        let build = || {
            let mut sizes = vec![0.0; finest.slots];
            for class in classes {
                let parts = finest.slots / class.shape.slots;
                let filled = if finest.is_paced() { parts } else { 1 };
                for (sums, size) in sizes.chunks_mut(parts).zip(class.shape.sizes()) {
                    sums[..filled]
                        .iter_mut()
                        .for_each(|sum| *sum += class.count as f64 * size / filled as f64);
                }
            }
            if finest.is_paced() {
                Shape::frames(&sizes, finest.slot)
            } else {
                Shape::bursts(&sizes, finest.slot, f64::INFINITY)
            }
        };
        classes.iter().all(is_alike).then(|| Self {
            shape: tables.get(id, Table::Merged, build),
            reach: classes.iter().filter_map(ramp).fold(0.0, f64::max),
        })
    }

    /// Its shape, and the window of it that bounds the renditions'. The peak of a sum is not the sum of the peaks.
    fn for_window(&self, window: Window) -> Option<(&Shape, Window)> {
        matches!(window, Window::Sum(_)).then(|| (&*self.shape, Window::Sum(window.length() + self.reach)))
    }
}
