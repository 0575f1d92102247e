//! Draws from the mixture, and scores the draws.
//!
//! Drawing and summing the sources costs far more than scoring. So the sources are split into groups,
//! and draws of one component swap their groups: seven draws give 49 scores.

use std::sync::{Arc, OnceLock};

use super::bound::Lane;
use super::cover::Cover;
use super::envelope::Row;
use super::page::Phases;
use super::screen::{Screen, Signs};
use super::span::LANES;
use crate::fluid::System;
use crate::fluid::tables::Tables;
use crate::fluid::walk::{Pick, Walk};
use crate::simd::vectorised;
use crate::stats::{Alias, Goal, Pace, Random, Range, Sampler, Streams, Tally, tasks};
use crate::traffic::PHASE_BITS;
use crate::watch::{Halt, Watch};

const GROUPS: usize = 4;
/// A prime, so that no two scores of a full cluster share more than one group.
const CLUSTER: usize = 7;

struct Component<'a> {
    screen: usize,
    index: usize,
    lane: &'a Lane,
    /// Built at the first draw, since most components of a new question are never drawn.
    twisted: OnceLock<Twisted>,
}

struct Twisted {
    /// By class. Empty for an untwisted lane.
    phases: Vec<Arc<Phases>>,
    /// The lane's true Chernoff bound over the one from histograms, by which it was chosen.
    correction: f64,
}

pub struct Mixture<'a> {
    system: &'a System,
    cover: &'a Cover<'a>,
    tables: &'a Tables<'a>,
    screens: Vec<Screen<'a>>,
    /// Empty when phases are drawn uniformly.
    components: Vec<Component<'a>>,
    chooser: Alias,
    /// Each group's `(class, count)`.
    groups: Vec<Vec<(usize, usize)>>,
    /// The unit of the screens' factors, and of a uniform draw's score.
    scale: f64,
    deciding: bool,
}

#[derive(Default)]
struct Scratch {
    picks: Vec<Pick>,
    /// By draw and group: where its picks are, and then by screen, its excess.
    parts: Vec<std::ops::Range<usize>>,
    excesses: Vec<Row>,
    combined: Vec<Row>,
    scores: Vec<f64>,
    counts: Vec<u32>,
    walk: Walk,
}

impl<'a> Mixture<'a> {
    /// Unless `twisted`, this is direct simulation that uses the rows only to skip hopeless draws.
    pub fn new(
        system: &'a System,
        cover: &'a Cover,
        twisted: bool,
        goal: &Goal,
        tables: &'a Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let scale = if system.measures_loss { system.worst_loss() } else { 1.0 };
        let screen = |bound| watch.check().map(|()| Screen::new(bound, scale, tables));
        let screens = cover.bounds.iter().map(screen).collect::<Result<_, _>>()?;
        let lanes = cover.bounds.iter().enumerate().flat_map(|(screen, bound)| {
            let component = move |(index, lane)| Component { screen, index, lane, twisted: OnceLock::new() };
            bound.lanes.iter().enumerate().map(component)
        });
        let components: Vec<_> = lanes.filter(|component| twisted && component.lane.is_possible()).collect();
        let weights = components.iter().map(|component| (component.lane.log_bound - cover.log_bound).exp());
        let chooser = Alias::new(if twisted { weights.collect() } else { vec![1.0] });
        // The guaranteed bounds gain nothing by recombining, and the loss needs a walk for each score.
        let recombining = goal.target.is_none()
            && !system.measures_loss
            && (2 * GROUPS..=200_000).contains(&system.sources());
        let groups = divide(system, if recombining { GROUPS } else { 1 });
        Ok(Self {
            system,
            cover,
            tables,
            screens,
            components,
            chooser,
            groups,
            scale,
            deciding: goal.target.is_some(),
        })
    }

    fn twisted<'b>(&self, component: &'b Component, watch: &Watch) -> Result<&'b Twisted, Halt> {
        if let Some(twisted) = component.twisted.get() {
            return Ok(twisted);
        }
        let (screen, lane) = (&self.screens[component.screen], component.lane);
        let (mut phases, mut log_mgf) = (Vec::with_capacity(screen.rows.len()), 0.0);
        if let Some(twist) = lane.twist {
            for ((page, rows), class) in screen.bound.pages.iter().zip(&screen.rows).zip(&self.system.classes)
            {
                watch.check()?;
                let table = page.phases(rows, component.index, twist, self.tables);
                log_mgf += class.count as f64 * table.log_mgf;
                phases.push(table);
            }
        }
        Ok(component.twisted.get_or_init(|| Twisted { phases, correction: (log_mgf - lane.log_mgf).exp() }))
    }

    /// Appends the picks of `count` sources of a class. `cells` is a table with its cells' shift.
    #[inline(always)]
    fn draw(
        &self,
        (class, count): (usize, usize),
        cells: Option<(&Alias, u32)>,
        random: &mut Random,
        scratch: &mut Scratch,
    ) {
        let (shape, slotted) = (&*self.system.classes[class].shape, self.system.slotted);
        let pick = |phase, copies| Pick { phase, class: class as u32, copies };
        if slotted && count > 2 * shape.slots {
            // Many sources of a short trace share phases, and each phase need be summed only once.
            scratch.counts.clear();
            scratch.counts.resize(shape.slots, 0);
            for _ in 0..count {
                let slot = match cells {
                    Some((cells, _)) => cells.pick(random.bits()) as usize,
                    None => random.below(shape.slots as u64) as usize,
                };
                scratch.counts[slot] += 1;
            }
            let used = (0u64..).zip(&scratch.counts).filter(|(_, copies)| **copies > 0);
            scratch.picks.extend(used.map(|(slot, &copies)| pick(slot << PHASE_BITS, copies as f32)));
            return;
        }
        let start = scratch.picks.len();
        scratch.picks.resize(start + count, pick(0, 1.0));
        let (picks, mut local) = (&mut scratch.picks[start..], random.clone());
        match cells {
            Some((cells, shift)) => {
                picks.iter_mut().for_each(|pick| pick.phase = u64::from(cells.pick(local.bits())) << shift);
                if !slotted {
                    picks.iter_mut().for_each(|pick| pick.phase |= local.bits() >> (64 - shift));
                }
            }
            None => picks.iter_mut().for_each(|pick| pick.phase = shape.any_phase(slotted, &mut local)),
        }
        *random = local;
    }

    /// Scores a cluster of `draws` from one component into `scratch.scores`.
    #[inline(always)]
    fn cluster(
        &self,
        component: Option<&Component>,
        draws: usize,
        random: &mut Random,
        scratch: &mut Scratch,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let twisted = component.map(|component| self.twisted(component, watch)).transpose()?;
        let pages = component.map_or(&[][..], |component| &self.screens[component.screen].bound.pages);
        let groups = self.groups.len();
        scratch.picks.clear();
        scratch.parts.clear();
        scratch.excesses.clear();
        scratch.scores.clear();
        for group in self.groups.iter().cycle().take(draws * groups) {
            let start = scratch.picks.len();
            for &(class, count) in group {
                let cells = twisted
                    .and_then(|twisted| twisted.phases.get(class))
                    .map(|phases| (&phases.cells, pages[class].shift()));
                self.draw((class, count), cells, random, scratch);
            }
            scratch.parts.push(start..scratch.picks.len());
        }
        for screen in &self.screens {
            for part in &scratch.parts {
                scratch.excesses.push(screen.excess(&scratch.picks[part.clone()], 1.0 / groups as f64));
            }
            if scratch.picks.len() > 10_000 {
                watch.check()?;
            }
        }
        // Under each stride, every group of every draw is used once. So each stride's scores are
        // independent draws from the component.
        for stride in 0..if groups > 1 { draws } else { 1 } {
            let mut chosen: [usize; GROUPS] = std::array::from_fn(|group| group * stride % draws);
            for _ in 0..draws {
                let parts: [usize; GROUPS] = std::array::from_fn(|group| chosen[group] * groups + group);
                let outcome = match groups {
                    1 => self.outcome([parts[0]], scratch, watch)?,
                    _ => self.outcome(parts, scratch, watch)?,
                };
                let weight = if outcome > 0.0 {
                    twisted.map_or(1.0, |twisted| twisted.correction / self.density(&scratch.combined))
                } else {
                    0.0
                };
                // Only an event in a neglected span, which is bounded apart, can score above 1.
                scratch.scores.push((outcome * weight).min(1.0));
                chosen = chosen.map(|draw| if draw + 1 == draws { 0 } else { draw + 1 });
            }
        }
        Ok(())
    }

    /// The metric of the draw made of `parts`, in units of `scale`. Leaves its excesses in `combined`.
    #[inline(always)]
    fn outcome<const N: usize>(
        &self,
        parts: [usize; N],
        scratch: &mut Scratch,
        watch: &Watch,
    ) -> Result<f64, Halt> {
        let Scratch { picks, parts: ranges, excesses, combined, walk, .. } = scratch;
        combined.resize(self.screens.len(), Row::default());
        let mut signs = Signs::NONE;
        for ((screen, excesses), combined) in
            self.screens.iter().zip(excesses.chunks_exact(ranges.len())).zip(combined.iter_mut())
        {
            let mut sum = excesses[parts[0]];
            for &part in &parts[1..] {
                for lane in 0..LANES {
                    sum.upper[lane] += excesses[part].upper[lane];
                    sum.lower[lane] += excesses[part].lower[lane];
                }
            }
            signs.note(screen, &sum);
            *combined = sum;
        }
        if !signs.possible() {
            return Ok(0.0);
        }
        if signs.certain() && !self.system.measures_loss {
            return Ok(1.0);
        }
        walk.picks.clear();
        parts.iter().for_each(|&part| walk.picks.extend_from_slice(&picks[ranges[part].clone()]));
        for (screen, excess) in self.screens.iter().zip(combined.iter()).rev() {
            let Some((from, to)) = screen.suspects(self.system, excess) else { continue };
            if self.system.measures_loss {
                return Ok(walk.loss(self.system, to, watch)? / self.scale);
            }
            if walk.overflows(self.system, from, to, watch)? {
                return Ok(1.0);
            }
        }
        Ok(0.0)
    }

    #[inline(always)]
    fn density(&self, excesses: &[Row]) -> f64 {
        let mut density = [0.0; LANES];
        for (screen, excess) in self.screens.iter().zip(excesses) {
            screen.add_density(excess, &mut density);
        }
        let [a, b, c, d, e, f, g, h] = density;
        f64::from(((a + e) + (c + g)) + ((b + f) + (d + h)))
    }
}

impl Sampler for Mixture<'_> {
    fn range(&self) -> Range {
        let unit = if self.components.is_empty() { self.scale } else { self.cover.log_bound.exp() };
        Range { unit, ceiling: self.cover.ceiling(), neglected: self.cover.neglected, ..Range::SHARE }
    }

    fn pace(&self) -> Pace {
        let walking = if self.system.measures_loss { 50 } else { 0 };
        let pace =
            Pace::costing((self.system.sources() * (4 + walking + self.screens.len().min(16))) as f64, 320);
        if self.deciding { Pace { first: pace.first.min(96), ..pace } } else { pace }
    }

    fn outputs(&self) -> (usize, usize) {
        (self.system.outputs(), 1)
    }

    fn round(&self, draws: usize, streams: Streams, watch: &Watch) -> Result<Vec<Tally>, Halt> {
        let mut counts = vec![0usize; self.components.len().max(1)];
        let mut random = streams.random();
        (0..draws).for_each(|_| counts[self.chooser.pick(random.bits()) as usize] += 1);
        let size = if self.system.sources() > 200_000 || self.system.apportions { 1 } else { CLUSTER };
        let clusters = counts.iter().enumerate().flat_map(|(component, &count)| {
            let clusters = count.div_ceil(size);
            (0..clusters).map(move |cluster| (component, (count + cluster) / clusters))
        });
        let clusters: Vec<(usize, usize)> = clusters.collect();
        tasks(
            clusters.len(),
            self.system.outputs(),
            streams,
            watch,
            |index, random, scratch: &mut Scratch, tallies| {
                let (component, draws) = clusters[index];
                vectorised(
                    #[inline(always)]
                    || self.cluster(self.components.get(component), draws, random, scratch, watch),
                )?;
                match self.groups.len() {
                    1 => scratch
                        .scores
                        .iter()
                        .for_each(|&score| scratch.walk.score(self.system, score, tallies)),
                    _ => tallies[0].add_cluster(draws, &scratch.scores),
                }
                Ok(())
            },
        )
    }
}

/// Deals the sources, in order, into `groups` of nearly equal size.
fn divide(system: &System, groups: usize) -> Vec<Vec<(usize, usize)>> {
    let total = system.sources();
    let group = |group: usize| {
        let (from, to) = (group * total / groups, (group + 1) * total / groups);
        let mut end = 0;
        let shares = system.classes.iter().enumerate().map(|(index, class)| {
            end += class.count;
            (index, end.min(to).saturating_sub((end - class.count).max(from)))
        });
        shares.filter(|&(_, count)| count > 0).collect()
    };
    (0..groups).map(group).collect()
}
