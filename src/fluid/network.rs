//! Loss in a network with no loops, link by link (Heegaard, Helvik and Andreassen, section 4.3).

use serde::Serialize;
use utoipa::ToSchema;

use super::estimate::answer;
use super::tables::TableCache;
use super::{Alignment, Answer, Method, Metric, Question, System};
use crate::error::{Error, Result, quoted};
use crate::stats::{Goal, Interval, Reading, Stopped};
use crate::traffic::Class;
use crate::units::Buffer;
use crate::watch::Watch;

const ASSUMPTION: &str = "Each flow is taken to leave a link as it entered it, and losses are added along \
    its route. \
    Queues smooth and thin the flows, so the figures for later links are usually too high.";

pub struct Link {
    pub name: String,
    pub capacity: f64,
    pub buffer: Buffer,
}

pub struct Flow {
    pub name: String,
    pub class: Class,
    /// Indices of links.
    pub route: Vec<usize>,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Loss {
    /// Null where a link has bounds only.
    #[schema(required)]
    pub estimate: Option<f64>,
    pub interval: Interval,
    pub upper_bound: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct LinkLoss {
    pub name: String,
    #[serde(flatten)]
    pub answer: Answer,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct FlowLoss {
    pub name: String,
    #[serde(flatten)]
    pub loss: Loss,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct NetworkLoss {
    /// The share of all traffic that is lost.
    #[serde(flatten)]
    pub total: Loss,
    /// The link that loses the most bits. Null if none can lose any.
    #[schema(required)]
    pub bottleneck: Option<String>,
    /// Each is at a higher confidence than was asked, so that their sums hold at that one.
    pub links: Vec<LinkLoss>,
    pub flows: Vec<FlowLoss>,
    pub assumption: &'static str,
    pub stopped: Stopped,
    pub seed: u64,
    pub warnings: Vec<String>,
}

pub struct Network {
    pub links: Vec<Link>,
    pub flows: Vec<Flow>,
    pub alignment: Option<Alignment>,
}

impl Loss {
    fn none(confidence: f64) -> Self {
        Self { estimate: Some(0.0), interval: Interval { low: 0.0, high: 0.0, confidence }, upper_bound: 0.0 }
    }

    fn add(&mut self, reading: &Reading, factor: f64) {
        let plus = |sum: f64, more: f64| (sum + factor * more).min(1.0);
        self.estimate = self.estimate.zip(reading.estimate).map(|(sum, more)| plus(sum, more));
        self.interval.low = plus(self.interval.low, reading.interval.low);
        self.interval.high = plus(self.interval.high, reading.interval.high);
        self.upper_bound = plus(self.upper_bound, reading.upper_bound);
    }
}

fn rate(class: &Class) -> f64 {
    class.count as f64 * class.shape.mean_rate()
}

impl Network {
    pub fn estimate(&self, goal: &Goal, cache: &TableCache, watch: &Watch) -> Result<NetworkLoss> {
        self.check_for_loops()?;
        let confidence = 1.0 - (1.0 - goal.confidence) / self.links.len() as f64;
        let offered: f64 = self.flows.iter().map(|flow| rate(&flow.class)).sum();
        let (mut total, mut flows) =
            (Loss::none(goal.confidence), vec![Loss::none(goal.confidence); self.flows.len()]);
        let (mut links, mut warnings, mut bottleneck) = (Vec::new(), Vec::new(), (0.0, None));
        for (index, link) in self.links.iter().enumerate() {
            let carried = || self.flows.iter().enumerate().filter(|(_, flow)| flow.route.contains(&index));
            let classes = carried().map(|(_, flow)| flow.class.clone()).collect();
            let question = Question {
                classes,
                capacity: link.capacity,
                buffer: link.buffer,
                metric: Metric::Loss,
                alignment: self.alignment,
            };
            let system = System {
                apportions: true,
                ..System::new(&question).map_err(|error| error.at(format!("links[{index}]")))?
            };
            let (goal, watch) =
                (Goal { confidence, ..goal.branch(index) }, watch.share(index, self.links.len()));
            let (answer, readings) = answer(&question, &system, Some(Method::Mixture), &goal, cache, &watch)?;
            total.add(&readings[0], if offered > 0.0 { question.mean_rate() / offered } else { 0.0 });
            for (number, flow) in carried().filter(|(_, flow)| rate(&flow.class) > 0.0) {
                let class = system.classes.iter().position(|class| class.shape.id == flow.class.shape.id);
                let own = class
                    .map_or(system.offered - system.mean, |class| rate(&system.classes[class]) * system.tick);
                match readings.get(1 + class.unwrap_or(system.classes.len())) {
                    Some(part) => flows[number].add(part, system.offered / own),
                    None => flows[number].add(&readings[0], 1.0),
                }
            }
            let lost = answer.estimate.unwrap_or(answer.upper_bound) * question.mean_rate();
            if lost > bottleneck.0 {
                bottleneck = (lost, Some(link.name.clone()));
            }
            warnings.extend(
                answer.warnings.iter().map(|warning| format!("link {}: {warning}", quoted(&link.name))),
            );
            links.push(LinkLoss { name: link.name.clone(), answer });
        }
        if total.estimate.is_some_and(|loss| loss > 0.01) {
            warnings.push(
                "more than 1% is lost, which thins the flows: later links lose less than is shown".into(),
            );
        }
        Ok(NetworkLoss {
            total,
            bottleneck: bottleneck.1,
            stopped: Stopped::of_all(links.iter().map(|link| link.answer.stopped)),
            links,
            flows: self
                .flows
                .iter()
                .zip(flows)
                .map(|(flow, loss)| FlowLoss { name: flow.name.clone(), loss })
                .collect(),
            assumption: ASSUMPTION,
            seed: goal.seed,
            warnings,
        })
    }

    /// Removes the hops that no other hop leads to, until only loops are left.
    fn check_for_loops(&self) -> Result<()> {
        let mut hops: Vec<&[usize]> = self.flows.iter().flat_map(|flow| flow.route.windows(2)).collect();
        loop {
            let (mut entered, mut left) = (vec![false; self.links.len()], vec![false; self.links.len()]);
            hops.iter().for_each(|hop| (left[hop[0]], entered[hop[1]]) = (true, true));
            let before = hops.len();
            hops.retain(|hop| entered[hop[0]] && left[hop[1]]);
            match hops.first() {
                None => return Ok(()),
                Some(hop) if hops.len() == before => {
                    let name = quoted(&self.links[hop[0]].name);
                    return Err(Error::invalid(
                        "flows",
                        format!("the routes form a loop through the link {name}: break it"),
                    ));
                }
                Some(_) => {}
            }
        }
    }
}
