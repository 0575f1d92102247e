//! One replication of DPR splitting.
//!
//! States are sorted into subsets by their potential, and subset j is visited `factors[j]` times more
//! often than it would be. A move up makes copies, each with a ticket: the lowest subset that it may
//! visit. Copies run depth first, and a copy's own copies have higher tickets, so there are never more
//! live states than subsets.

use super::indicator::Potential;
use super::model::Model;
use super::state::{Chance, Histories, State};
use crate::stats::Random;
use crate::watch::{Halt, Watch};

/// About a millisecond of work.
const SLOTS_BETWEEN_CHECKS: u64 = 1024;
/// Values up to this find their bin in a table, which then still fits the processor's cache.
const MOST_TABULATED: u64 = 1 << 17;
pub const MOST_SUBSETS: usize = 128;

/// Rising whole thresholds, with a table of how many each small value passes.
pub struct Edges {
    pub thresholds: Vec<f64>,
    passed: Vec<u16>,
}

impl Edges {
    pub fn new(thresholds: Vec<f64>) -> Self {
        let mut edges = Self { thresholds, passed: Vec::new() };
        let end = edges.thresholds.last().map_or(0, |last| *last as u64 + 2).min(MOST_TABULATED);
        edges.passed = (0..end).map(|value| edges.bin(value) as u16).collect();
        edges
    }

    #[inline(always)]
    fn bin(&self, value: u64) -> usize {
        let search = || self.thresholds.partition_point(|&threshold| threshold < value as f64);
        self.passed.get(value as usize).map_or_else(search, |&bin| bin.into())
    }
}

pub struct Splitting<'a> {
    pub model: &'a Model,
    pub histories: Histories,
    pub potential: Potential<'a>,
    /// The potential that one subset spans.
    pub width: f64,
    /// By subset. They start at 1 and never fall.
    pub factors: Vec<f64>,
    /// The slots of the main trajectory.
    pub length: u64,
    pub thresholds: Edges,
    pub measures_delay: bool,
    pub occupancies: Edges,
}

/// Weighted counts.
pub struct Counts {
    pub measured: Vec<f64>,
    /// By stage.
    pub occupancy: Vec<Vec<f64>>,
    pub subsets: Vec<f64>,
    /// Of all trajectories.
    pub slots: u64,
}

impl Counts {
    pub fn add(&mut self, other: &Self) {
        let add = |sums: &mut Vec<f64>, more: &Vec<f64>| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more)
        };
        add(&mut self.measured, &other.measured);
        self.occupancy.iter_mut().zip(&other.occupancy).for_each(|(sums, more)| add(sums, more));
        self.slots += other.slots;
    }
}

struct Replication<'a, 'b> {
    plan: &'a Splitting<'a>,
    chance: Chance<'b>,
    counts: Counts,
    most_slots: u64,
    watch: &'a Watch,
}

impl Splitting<'_> {
    /// It ends early once its trajectories pass `most_slots`, which only a pilot may allow.
    pub fn replicate(
        &self,
        most_slots: u64,
        states: &mut Vec<State>,
        random: &mut Random,
        watch: &Watch,
    ) -> Result<Counts, Halt> {
        let counts = Counts {
            measured: vec![0.0; self.thresholds.thresholds.len() + 1],
            occupancy: vec![vec![0.0; self.occupancies.thresholds.len() + 1]; self.model.nodes.len()],
            subsets: vec![0.0; self.factors.len()],
            slots: 0,
        };
        let slots = self.model.settling_time() + self.length as f64;
        let boost = if self.histories == Histories::Boosted { 1.0 / slots } else { 0.0 };
        let mut run =
            Replication { plan: self, chance: Chance::new(random, boost), counts, most_slots, watch };
        states.resize_with(self.factors.len() + 1, State::default);
        states[0] = State::new(self.model);
        let mut subset = 0;
        for _ in 0..self.model.settling_time() as u64 {
            subset = run.advance(&mut states[0], 0.0)?;
        }
        // Copies outlive the main trajectory, by as much on average as those from before its start would add.
        let end = states[0].now + self.length;
        run.follow(states, subset, 0, end)?;
        Ok(run.counts)
    }
}

impl Replication<'_, '_> {
    /// Moves a state on by one slot, and returns its subset. Deliveries count with `weight`.
    #[inline(always)]
    fn advance(&mut self, state: &mut State, weight: f64) -> Result<usize, Halt> {
        let (plan, counts) = (self.plan, &mut self.counts);
        state.step(plan.model, &mut self.chance, |delay| {
            if plan.measures_delay {
                counts.measured[plan.thresholds.bin(delay)] += weight;
            }
        });
        counts.slots += 1;
        if counts.slots.is_multiple_of(SLOTS_BETWEEN_CHECKS) {
            self.watch.check()?;
        }
        let potential = plan.potential.observe(state, &mut self.chance.joined);
        Ok(((potential / plan.width) as usize).min(plan.factors.len() - 1))
    }

    /// Follows `states[0]` from `subset` until it falls below its ticket or reaches the slot `end`.
    fn follow(
        &mut self,
        states: &mut [State],
        mut subset: usize,
        ticket: usize,
        end: u64,
    ) -> Result<(), Halt> {
        let (plan, Some((state, spare))) = (self.plan, states.split_first_mut()) else { return Ok(()) };
        while subset >= ticket && state.now < end && self.counts.slots < self.most_slots {
            // The factors balance the visits, whatever their histories count for.
            self.counts.subsets[subset] += 1.0 / plan.factors[subset];
            let weight = state.weight(plan.histories) / plan.factors[subset];
            for (bins, &held) in self.counts.occupancy.iter_mut().zip(&state.held) {
                bins[plan.occupancies.bin(held.into())] += weight;
            }
            if !plan.measures_delay {
                self.counts.measured[plan.thresholds.bin(state.held.iter().sum::<u32>().into())] += weight;
            }
            let (from, to) = (subset, self.advance(state, weight)?);
            let (low, high) = (plan.factors[from], plan.factors[to]);
            if high > low {
                let copies = (high / low - 1.0 + self.chance.random.uniform()) as u64;
                for _ in 0..copies {
                    let drawn = low + (high - low) * self.chance.random.uniform();
                    let ticket =
                        from + 1 + plan.factors[from + 1..to].partition_point(|&factor| factor <= drawn);
                    spare[0].copy(state);
                    self.follow(spare, to, ticket, u64::MAX)?;
                    if self.counts.slots >= self.most_slots {
                        break;
                    }
                }
            }
            subset = to;
        }
        Ok(())
    }
}
