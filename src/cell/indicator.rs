//! How close a state is to the rare event. Any choice leaves the estimate unbiased, and sets its variance.

use serde::{Deserialize, Serialize};

use super::model::{Model, Node, Sources};
use super::state::{Cell, Joined, Line, State};
use crate::simd::{larger, smaller};

/// What decides when a trajectory splits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Indicator {
    /// The most that any tagged cell has waited and still has ahead of it, with what active sources will add.
    #[default]
    WorkAhead,
    /// The paper's eq. 3: the cells in the tagged class's queues, or the most that one of its cells found there.
    Labelled,
}

pub struct Potential<'a> {
    model: &'a Model,
    /// `None` when the occupancy is measured.
    indicator: Option<Indicator>,
    /// By stage and class: the cells of queue that one active source is worth.
    worth: Vec<Vec<f64>>,
}

impl<'a> Potential<'a> {
    pub fn new(model: &'a Model, indicator: Option<Indicator>) -> Self {
        let worth = model.nodes.iter().map(|node| worth(node, indicator.is_some())).collect();
        Self { model, indicator, worth }
    }

    /// The potential that an event needs in order to pass `threshold`.
    pub fn needed(&self, threshold: f64) -> f64 {
        let stretch = self.model.nodes.iter().map(|node| node.stretch).fold(1.0, f64::max);
        1.0 + if self.indicator == Some(Indicator::Labelled) { threshold / stretch } else { threshold }
    }

    /// Labels the tagged cells that joined a queue in this slot, and returns the state's potential.
    #[inline(always)]
    pub fn observe(&self, state: &mut State, joined: &mut Vec<Joined>) -> f64 {
        let labelled = self.indicator == Some(Indicator::Labelled);
        let primary = if labelled { self.primary(state) } else { 0.0 };
        for Joined { stage, port, cell } in joined.drain(..) {
            let node = &self.model.nodes[stage];
            let label = match labelled {
                true if stage == 0 => primary,
                true => cell.label,
                // Less the part that all cells of a queue share, which `ahead` adds.
                false => cell.place as f64 * node.stretch - cell.born as f64,
            };
            state.lines[node.first_port + port].push(Cell { label, ..cell });
        }
        match labelled {
            true => state.lines.iter().filter_map(Line::highest_label).fold(primary, larger),
            false => self.ahead(state),
        }
    }

    /// The cells in the tagged class's queues, at the port with the most in each stage.
    #[inline(always)]
    fn primary(&self, state: &State) -> f64 {
        let longest =
            |node: &Node| (0..node.ports).map(|port| state.queues[tagged_queue(node, port)].length).max();
        f64::from(self.model.nodes.iter().filter_map(longest).sum::<u32>())
    }

    #[inline(always)]
    fn ahead(&self, state: &State) -> f64 {
        let (mut later, mut highest) = (0.0, 0.0);
        for (stage, node) in self.model.nodes.iter().enumerate().rev() {
            let mut most = 0.0;
            for port in 0..node.ports {
                let coming = |(sources, worth): (&Sources, &f64)| {
                    worth * f64::from(state.active[sources.first_counter + port])
                };
                let coming: f64 = node.sources.iter().zip(&self.worth[stage]).map(coming).sum();
                if self.indicator.is_none() {
                    let held = state.queues[node.first_queue + port * node.subqueues.len()..]
                        [..node.subqueues.len()]
                        .iter()
                        .map(|queue| queue.length);
                    most += f64::from(held.sum::<u32>()) + coming;
                    continue;
                }
                let queue = state.queues[tagged_queue(node, port)];
                let room = f64::from(node.places - queue.length);
                most = larger(most, node.stretch * (f64::from(queue.length) + smaller(coming, room)));
                if let Some(label) = state.lines[node.first_port + port].highest_label() {
                    highest = larger(
                        highest,
                        label + state.now as f64 - node.stretch * (queue.served as f64 - 1.0) + later,
                    );
                }
            }
            later += most;
        }
        larger(highest, later)
    }
}

#[inline(always)]
fn tagged_queue(node: &Node, port: usize) -> usize {
    node.first_queue + port * node.subqueues.len() + node.tagged_subqueue
}

/// A long queue's tail falls by `exp(-theta)` a cell, where the arrivals' log MGF per slot equals the
/// service's. An active source raises the chance of getting there by a factor, which is worth so many cells.
fn worth(node: &Node, tagged_only: bool) -> Vec<f64> {
    let counts = |sources: &Sources| !tagged_only || sources.subqueue == node.tagged_subqueue;
    let service = if tagged_only { 1.0 / node.stretch } else { 1.0 };
    // The largest eigenvalue of one source's twisted chain, as one port sees it.
    let root = |sources: &Sources, theta: f64| {
        let (start, stop) = (
            sources.start / node.ports as f64,
            sources.stop.unwrap_or(1.0 - sources.start / node.ports as f64),
        );
        let (idle, active) = (1.0 - start, (1.0 - stop) * theta.exp());
        0.5 * (idle + active + ((idle - active).powi(2) + 4.0 * start * stop * theta.exp()).sqrt())
    };
    let (mut low, mut high) = (1e-9_f64, 8.0);
    for _ in 0..40 {
        let theta = (low * high).sqrt();
        let log_mgf: f64 = node
            .sources
            .iter()
            .filter(|sources| counts(sources))
            .map(|sources| f64::from(sources.count) * root(sources, theta).ln())
            .sum();
        *(if log_mgf < service * theta { &mut low } else { &mut high }) = theta;
    }
    let worth = |sources: &Sources| {
        let start = sources.start / node.ports as f64;
        let factor = (root(sources, low) - 1.0 + start) / (start * low.exp());
        let burst = sources.stop.map_or(0.0, |stop| 1.0 / stop);
        if counts(sources) && factor > 1.0 { (factor.ln() / low).min(10.0 * burst) } else { 0.0 }
    };
    node.sources.iter().map(worth).collect()
}
