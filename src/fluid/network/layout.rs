//! Links and flows, and what their routes alone show about the traffic that reaches each link.

use crate::error::{Error, Result, quoted};
use crate::fluid::model::conditions::Conditions;
use crate::fluid::model::question::{Alignment, Metric, Question};
use crate::traffic::Class;
use crate::units::Buffer;

pub struct Hop {
    pub name: String,
    pub capacity: f64,
    pub buffer: Buffer,
    pub conditions: Conditions,
}

pub struct Flow {
    pub name: String,
    pub class: Class,
    /// Indices of links.
    pub route: Vec<usize>,
}

pub struct Network {
    pub links: Vec<Hop>,
    pub flows: Vec<Flow>,
    pub alignment: Option<Alignment>,
}

/// The traffic as it reaches one link.
#[derive(Clone, Copy, Debug, Default)]
pub struct Arrival {
    /// At least its total rate at any moment.
    pub peak: f64,
    /// Whether an earlier link can have queued or lost any of it.
    pub is_changed: bool,
    /// At least the seconds that any of it has waited so far.
    pub delay: f64,
    /// The rate of the link's port if that can lose traffic, and else infinite. `peak` is then the rate before the port.
    pub spilling_port: f64,
}

impl Flow {
    pub fn mean_rate(&self) -> f64 {
        self.class.count as f64 * self.class.shape.mean_rate()
    }
}

impl Hop {
    /// The rate at which it serves the flows.
    pub fn room(&self) -> f64 {
        self.conditions.room(self.capacity)
    }

    /// The longest wait in its queue.
    pub fn delay(&self) -> f64 {
        self.buffer.bits_at(self.capacity) / self.room()
    }
}

impl Network {
    /// The flows that cross a link, with their indices.
    pub fn carried(&self, link: usize) -> impl Iterator<Item = (usize, &Flow)> {
        self.flows
            .iter()
            .enumerate()
            .filter(move |(_, flow)| flow.route.contains(&link) && flow.mean_rate() > 0.0)
    }

    /// A link's loss as if its flows came straight from their sources.
    pub fn question(&self, link: usize) -> Question {
        Question {
            classes: self.carried(link).map(|(_, flow)| flow.class.clone()).collect(),
            capacity: self.links[link].capacity,
            buffer: self.links[link].buffer,
            metric: Metric::Loss,
            alignment: self.alignment,
            worst_source: true,
            conditions: self.links[link].conditions,
        }
    }

    /// The links, each after all that feed it.
    pub fn order(&self) -> Result<Vec<usize>> {
        let mut feeders = vec![Vec::new(); self.links.len()];
        self.flows.iter().flat_map(|flow| flow.route.windows(2)).for_each(|hop| feeders[hop[1]].push(hop[0]));
        let (mut order, mut is_placed) = (Vec::new(), vec![false; self.links.len()]);
        while let Some(mut link) = is_placed.iter().position(|&is_placed| !is_placed) {
            // Going upstream for more steps than there are links ends inside a loop.
            for steps in 0.. {
                let Some(&feeder) = feeders[link].iter().find(|&&feeder| !is_placed[feeder]) else { break };
                if steps > self.links.len() {
                    let name = quoted(&self.links[link].name);
                    return Err(Error::invalid(
                        "flows",
                        format!("the routes form a loop through the link {name}: break it"),
                    ));
                }
                link = feeder;
            }
            is_placed[link] = true;
            order.push(link);
        }
        Ok(order)
    }

    /// By link. `order` is [`Self::order`].
    pub fn arrivals(&self, order: &[usize]) -> Vec<Arrival> {
        let source = |flow: &Flow| Arrival {
            peak: if flow.class.count == 0 {
                0.0
            } else {
                flow.class.count as f64 * flow.class.shape.peak_rate()
            },
            ..Arrival::default()
        };
        let mut flows: Vec<Arrival> = self.flows.iter().map(source).collect();
        let mut arrivals = vec![Arrival::default(); self.links.len()];
        for &index in order {
            let (link, arrival) = (&self.links[index], &mut arrivals[index]);
            let mut fed = vec![0.0; self.links.len()];
            for (number, flow) in self.carried(index) {
                let before = flow.route.windows(2).find(|hop| hop[1] == index).map(|hop| hop[0]);
                *before.map_or(&mut arrival.peak, |before| &mut fed[before]) += flows[number].peak;
                arrival.is_changed |= flows[number].is_changed;
                arrival.delay = arrival.delay.max(flows[number].delay);
            }
            // The flows that come over one link come no faster than it sends.
            arrival.peak +=
                fed.iter().zip(&self.links).map(|(peak, feeder)| peak.min(feeder.room())).sum::<f64>();
            let (port, waits_at_the_port) = (link.conditions.port(), arrival.peak > link.conditions.port());
            let spills = waits_at_the_port && self.question(index).port_buffer().is_finite();
            arrival.spilling_port = if spills { port } else { f64::INFINITY };
            arrival.peak = if spills { arrival.peak } else { arrival.peak.min(port) };
            for (number, _) in self.carried(index).filter(|_| waits_at_the_port || arrival.peak > link.room())
            {
                let flow = &mut flows[number];
                // What has queued can leave at the link's whole rate, however slowly it came.
                let delay = if waits_at_the_port { f64::INFINITY } else { link.delay() };
                let peak = if delay > 0.0 { link.room().min(port) } else { flow.peak };
                *flow = Arrival { peak, is_changed: true, delay: flow.delay + delay, ..*flow };
            }
        }
        arrivals
    }
}
