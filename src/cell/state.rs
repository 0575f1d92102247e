//! The system's state, and one slot of its evolution.
//!
//! The state is observed after a slot's arrivals and before its service. A cell that arrives at an empty
//! stage leaves in that slot, with delay 1, and reaches the next stage in the next one.

use std::collections::VecDeque;

use super::model::{Model, Node, Sources};
use crate::stats::Random;

/// Only tagged cells are held one by one. The rest are counted.
#[derive(Clone, Copy, Default)]
pub struct Queue {
    pub served: u64,
    pub length: u32,
    credit: u32,
    /// In a tier's first queue: whose turn it is.
    turn: u32,
}

#[derive(Clone, Copy)]
pub struct Cell {
    /// How many cells had joined its queue before it.
    pub place: u64,
    pub born: u64,
    /// Of the indicator's choosing.
    pub label: f64,
}

/// A tagged cell that has a place in a queue, and still needs its label.
pub struct Joined {
    pub stage: usize,
    pub port: usize,
    pub cell: Cell,
}

/// The tagged cells in one queue.
#[derive(Clone, Default)]
pub struct Line {
    cells: VecDeque<Cell>,
    /// The cells with no higher label behind them, so the first has the highest.
    leaders: VecDeque<(u64, f64)>,
}

impl Line {
    pub fn highest_label(&self) -> Option<f64> {
        self.leaders.front().map(|leader| leader.1)
    }

    pub fn push(&mut self, cell: Cell) {
        while self.leaders.back().is_some_and(|leader| leader.1 <= cell.label) {
            self.leaders.pop_back();
        }
        self.leaders.push_back((cell.place, cell.label));
        self.cells.push_back(cell);
    }

    fn pop(&mut self, place: u64) -> Option<Cell> {
        self.leaders.pop_front_if(|leader| leader.0 == place);
        self.cells.pop_front_if(|cell| cell.place == place)
    }
}

/// Splitting cannot make a rare class start a burst, since no state leads up to that. So histories are parted by
/// whether one has started, and each part is simulated and split by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Histories {
    /// No rare burst starts.
    Quiet,
    /// They start often, and a history counts from its first one.
    Boosted,
}

#[derive(Clone, Default)]
pub struct State {
    pub now: u64,
    /// The likelihood of its rare bursts, and of their absence, over that with which they were drawn.
    likelihood: f64,
    has_rare_burst: bool,
    /// By stage.
    pub held: Vec<u32>,
    /// By stage, port and subqueue.
    pub queues: Vec<Queue>,
    /// By stage, class and port.
    pub active: Vec<u32>,
    /// By stage and port.
    pub lines: Vec<Line>,
}

/// The random choices of a simulation. They are no part of a state, so copies soon part ways.
pub struct Chance<'a> {
    pub random: &'a mut Random,
    /// The hazard of one burst in a replication, or 0 where histories are quiet.
    boost: f64,
    /// An exponential variable that every source's hazard wears down, so only a change costs a draw.
    budget: f64,
    /// A queue within the stage, and the cell if it is tagged.
    arrivals: Vec<(usize, Option<Cell>)>,
    forwarded: Vec<(usize, Cell)>,
    leaving: Vec<(usize, Cell)>,
    pub joined: Vec<Joined>,
}

impl<'a> Chance<'a> {
    pub fn new(random: &'a mut Random, boost: f64) -> Self {
        Self {
            boost,
            budget: random.exponential(),
            random,
            arrivals: Vec::new(),
            forwarded: Vec::new(),
            leaving: Vec::new(),
            joined: Vec::new(),
        }
    }

    /// How many of `count` sources change, each with the chance `1 - exp(-hazard)`.
    #[inline(always)]
    fn changes(&mut self, mut count: u32, hazard: f64) -> u32 {
        let mut changes = 0;
        while self.budget < f64::from(count) * hazard {
            count -= ((self.budget / hazard) as u32 + 1).min(count);
            changes += 1;
            self.budget = self.random.exponential();
        }
        self.budget -= f64::from(count) * hazard;
        changes
    }
}

impl State {
    pub fn new(model: &Model) -> Self {
        Self {
            now: 0,
            likelihood: 1.0,
            has_rare_burst: false,
            held: vec![0; model.nodes.len()],
            queues: vec![Queue::default(); model.queues],
            active: vec![0; model.counters],
            lines: vec![Line::default(); model.ports],
        }
    }

    /// What its history counts for, among those of its part.
    #[inline(always)]
    pub fn weight(&self, histories: Histories) -> f64 {
        if self.has_rare_burst == (histories == Histories::Boosted) { self.likelihood } else { 0.0 }
    }

    /// As `clone_from`, but it keeps every allocation.
    pub fn copy(&mut self, other: &Self) {
        self.now = other.now;
        self.likelihood = other.likelihood;
        self.has_rare_burst = other.has_rare_burst;
        self.held.clone_from(&other.held);
        self.queues.clone_from(&other.queues);
        self.active.clone_from(&other.active);
        self.lines.resize_with(other.lines.len(), Line::default);
        for (line, other) in self.lines.iter_mut().zip(&other.lines) {
            line.cells.clone_from(&other.cells);
            line.leaders.clone_from(&other.leaders);
        }
    }

    /// One slot's service, and the next one's arrivals. `delivered` gets the delay of each tagged cell
    /// that leaves the last stage.
    #[inline(always)]
    pub fn step(&mut self, model: &Model, chance: &mut Chance, mut delivered: impl FnMut(u64)) {
        self.now += 1;
        for (stage, node) in model.nodes.iter().enumerate() {
            for port in 0..if self.held[stage] > 0 { node.ports } else { 0 } {
                self.serve(stage, node, port, &mut chance.leaving);
            }
            let subqueues = node.subqueues.len();
            let through = |(port, cell): (usize, Cell)| {
                (port % node.ports * subqueues + node.tagged_subqueue, Some(cell))
            };
            chance.arrivals.extend(chance.forwarded.drain(..).map(through));
            std::mem::swap(&mut chance.forwarded, &mut chance.leaving);
            node.sources.iter().for_each(|sources| self.emit(node, sources, chance));
            let contested = chance.arrivals.iter().any(|arrival| arrival.1.is_some())
                && chance.arrivals.iter().any(|arrival| arrival.1.is_none());
            if contested || self.held[stage] as usize + chance.arrivals.len() > node.places as usize {
                chance.random.shuffle(&mut chance.arrivals);
            }
            chance.arrivals.truncate((node.places - self.held[stage]) as usize);
            self.held[stage] += chance.arrivals.len() as u32;
            for (index, cell) in chance.arrivals.drain(..) {
                let queue = &mut self.queues[node.first_queue + index];
                if let Some(cell) = cell {
                    let cell = Cell { place: queue.served + u64::from(queue.length), ..cell };
                    chance.joined.push(Joined {
                        stage,
                        port: if node.ports > 1 { index / subqueues } else { 0 },
                        cell,
                    });
                }
                queue.length += 1;
            }
        }
        chance.forwarded.drain(..).for_each(|(_, cell)| delivered(self.now - cell.born));
    }

    #[inline(always)]
    fn serve(&mut self, stage: usize, node: &Node, port: usize, leaving: &mut Vec<(usize, Cell)>) {
        let queues =
            &mut self.queues[node.first_queue + port * node.subqueues.len()..][..node.subqueues.len()];
        let Some(tier) =
            node.tiers.iter().find(|&tier| queues[tier.clone()].iter().any(|queue| queue.length > 0))
        else {
            return;
        };
        let mut subqueue = tier.start;
        if tier.len() > 1 {
            let may_send = |queue: &Queue| queue.length > 0 && queue.credit > 0;
            if !queues[tier.clone()].iter().any(may_send) {
                tier.clone().for_each(|subqueue| queues[subqueue].credit = node.subqueues[subqueue].credit);
            }
            let turn = tier.start + queues[tier.start].turn as usize;
            subqueue = (turn..tier.end)
                .chain(tier.start..turn)
                .find(|&subqueue| may_send(&queues[subqueue]))
                .unwrap_or(subqueue);
            queues[subqueue].credit -= 1;
            queues[tier.start].turn = (subqueue + 1 - tier.start) as u32;
        }
        let queue = &mut queues[subqueue];
        if subqueue == node.tagged_subqueue {
            leaving.extend(self.lines[node.first_port + port].pop(queue.served).map(|cell| (port, cell)));
        }
        queue.served += 1;
        queue.length -= 1;
        self.held[stage] -= 1;
    }

    /// Moves a class's sources on by a slot, and adds their cells to the arrivals.
    #[inline(always)]
    fn emit(&mut self, node: &Node, sources: &Sources, chance: &mut Chance) {
        let active = &mut self.active[sources.first_counter..][..node.ports];
        let mut idle = sources.count;
        for active in active.iter_mut() {
            idle -= if sources.stop.is_some() { *active } else { 0 };
            *active -=
                if sources.stop.is_some() { chance.changes(*active, sources.stop_hazard) } else { *active };
        }
        let hazard = match sources.boosted_bursts {
            Some(_) if chance.boost == 0.0 => 0.0,
            bursts => bursts.map_or(0.0, |bursts| bursts * chance.boost).max(sources.start_hazard),
        };
        let starts = chance.changes(idle, hazard);
        if sources.boosted_bursts.is_some() {
            self.likelihood *= ((hazard - sources.start_hazard) * f64::from(idle - starts)).exp();
            if starts > 0 {
                self.likelihood *= (sources.start / -(-hazard).exp_m1()).powi(starts as i32);
                self.has_rare_burst = true;
            }
        }
        for _ in 0..starts {
            active[if node.ports > 1 { chance.random.below(node.ports as u64) as usize } else { 0 }] += 1;
        }
        let cell = sources.tagged.then_some(Cell { place: 0, born: self.now, label: 0.0 });
        for (port, &active) in active.iter().enumerate() {
            (0..active)
                .for_each(|_| chance.arrivals.push((port * node.subqueues.len() + sources.subqueue, cell)));
        }
    }
}
