//! Stages in tandem, as a user describes them and as the simulator needs them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};

/// Floors that keep a run's length finite, where a class is nearly starved or the arrivals hardly vary.
const LEAST_SHARE: f64 = 0.01;
const LEAST_VARIANCE: f64 = 0.01;
const MOST_STAGES: usize = 32;
const MOST_PLACES: usize = 100_000;
/// A class is rare if it starts fewer bursts than this in a replication. A boosted one has about this many in all.
const RARE_BURSTS: f64 = 0.5;
const BOOSTED_BURSTS: f64 = 2.0;

/// A switch or multiplexer. Each of its ports sends one cell a slot.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Stage {
    /// The cells that its memory holds, shared between all ports and classes.
    #[cfg_attr(feature = "openapi", schema(minimum = 1, maximum = 100_000))]
    pub places: usize,
    /// Each burst goes to a port chosen at random. 1 by default.
    #[cfg_attr(feature = "openapi", schema(minimum = 1, maximum = 64))]
    pub ports: Option<usize>,
    /// The cells in one cycle of weighted round robin. 50 by default.
    #[cfg_attr(feature = "openapi", schema(minimum = 1, maximum = 10_000))]
    pub cycle: Option<u32>,
    /// The traffic that enters here. All but the tagged class leaves here too.
    #[cfg_attr(feature = "openapi", schema(max_items = 16))]
    pub classes: Vec<CellClass>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct CellClass {
    #[cfg_attr(feature = "openapi", schema(minimum = 1, maximum = 1_000_000))]
    pub sources: u32,
    /// Of all the sources together, as a share of what all the ports can send.
    pub load: f64,
    /// The mean cells in a burst of a Markov ON-OFF source. Without it, sources are Bernoulli.
    pub burst: Option<f64>,
    /// A higher priority is always served first. 0 by default.
    pub priority: Option<i32>,
    /// The share in a round robin among the classes of one priority. Classes with none share one queue.
    pub weight: Option<f64>,
    /// The class whose delay is measured, and which goes through every stage with its priority and weight.
    /// By default the first one of the first stage.
    pub tagged: Option<bool>,
}

type Tiers = Vec<Range<usize>>;

pub struct Model {
    pub nodes: Vec<Node>,
    /// The counts of things that a state holds, over all stages.
    pub queues: usize,
    pub counters: usize,
    pub ports: usize,
    /// Tagged cells per slot.
    pub tagged_rate: f64,
}

/// A validated stage.
pub struct Node {
    pub places: u32,
    pub ports: usize,
    pub sources: Vec<Sources>,
    /// A port's queues, highest priority first, and the runs of them that share a priority.
    pub subqueues: Vec<Subqueue>,
    pub tiers: Tiers,
    pub tagged_subqueue: usize,
    /// Where its queues and ports start in a state.
    pub first_queue: usize,
    pub first_port: usize,
    /// The slots that a cell in the tagged queue takes to move up by one, while that queue is long.
    pub stretch: f64,
    /// Per port: the cells offered in a slot, and the variance per slot of their long-run sum.
    pub load: f64,
    pub variance: f64,
}

#[derive(Clone, Copy)]
pub struct Subqueue {
    priority: i32,
    weight: Option<f64>,
    load: f64,
    /// The cells that it may send in a cycle.
    pub credit: u32,
}

/// One class at one stage.
pub struct Sources {
    pub count: u32,
    /// The chances per slot that an idle source starts and that an active one stops. No `stop` for Bernoulli.
    pub start: f64,
    pub stop: Option<f64>,
    pub start_hazard: f64,
    pub stop_hazard: f64,
    /// For a class whose bursts a plain run would seldom meet: how many each source starts in a boosted one.
    pub boosted_bursts: Option<f64>,
    pub subqueue: usize,
    pub tagged: bool,
    /// Where its counts of active sources, one per port, start in a state.
    pub first_counter: usize,
}

impl CellClass {
    fn check(&self, ports: usize) -> Result<()> {
        require((1..=1_000_000).contains(&self.sources), "sources", "must be from 1 to 1000000")?;
        require((1e-9..=10.0).contains(&self.load), "load", "must be from 1e-9 to 10")?;
        require(
            self.burst.is_none_or(|burst| (1.0..=1e6).contains(&burst)),
            "burst",
            "must be from 1 to 1e6 cells",
        )?;
        require(
            self.weight.is_none_or(|weight| (1e-6..=1e6).contains(&weight)),
            "weight",
            "must be from 1e-6 to 1e6",
        )?;
        let most =
            self.burst.map_or(1.0, |burst| burst / (burst + 1.0)) * f64::from(self.sources) / ports as f64;
        require(
            self.load <= most,
            "load",
            format_args!("can be at most {most:.4} for these sources: add some"),
        )
    }

    fn subqueue(&self, load: f64) -> Subqueue {
        Subqueue { priority: self.priority.unwrap_or(0), weight: self.weight, load, credit: 1 }
    }

    /// Per port, with `rate` cells a slot from each source.
    fn variance(&self, rate: f64) -> f64 {
        self.load * (1.0 - rate) * self.burst.map_or(1.0, |burst| (2.0 * burst * (1.0 - rate) - 1.0).max(1.0))
    }
}

impl Model {
    pub fn new(stages: &[Stage]) -> Result<Self> {
        require(
            (1..=MOST_STAGES).contains(&stages.len()),
            "stages",
            format_args!("give 1 to {MOST_STAGES} stages"),
        )?;
        require(!stages[0].classes.is_empty(), "stages[0].classes", "the first stage needs a class")?;
        let places = stages.iter().fold(0usize, |sum, stage| sum.saturating_add(stage.places));
        require(
            places <= MOST_PLACES,
            "stages",
            format_args!("the places may add up to {MOST_PLACES} at most"),
        )?;
        let is_marked = |class: &CellClass| class.tagged == Some(true);
        let tagged = stages[0].classes.iter().position(is_marked);
        let marked = stages.iter().flat_map(|stage| &stage.classes).filter(|class| is_marked(class)).count();
        require(
            marked == usize::from(tagged.is_some()),
            "stages",
            "only one class can be tagged, in the first stage",
        )?;
        let tagged = tagged.unwrap_or(0);
        let tagged_rate = stages[0].classes[tagged].load * stages[0].ports.unwrap_or(1) as f64;
        let mut model = Self { nodes: Vec::new(), queues: 0, counters: 0, ports: 0, tagged_rate };
        for (index, stage) in stages.iter().enumerate() {
            model
                .add(stage, &stages[0].classes[tagged], tagged)
                .map_err(|error| error.at(format!("stages[{index}]")))?;
        }
        Ok(model)
    }

    fn add(&mut self, stage: &Stage, tagged: &CellClass, tagged_index: usize) -> Result<()> {
        let ports = stage.ports.unwrap_or(1);
        let cycle = stage.cycle.unwrap_or(50);
        let is_first = self.nodes.is_empty();
        require(stage.places > 0, "places", "must be at least 1")?;
        require((1..=64).contains(&ports), "ports", "must be from 1 to 64")?;
        require((1..=10_000).contains(&cycle), "cycle", "must be from 1 to 10000")?;
        require(stage.classes.len() <= 16, "classes", "a stage has at most 16")?;
        for (index, class) in stage.classes.iter().enumerate() {
            class.check(ports).map_err(|error| error.at(format!("classes[{index}]")))?;
        }
        let mut entering: Vec<Subqueue> =
            stage.classes.iter().map(|class| class.subqueue(class.load)).collect();
        entering.extend((!is_first).then(|| tagged.subqueue(self.tagged_rate / ports as f64)));
        let (subqueues, tiers, subqueue_of) = arrange(&entering, cycle)?;
        let tagged_subqueue = subqueue_of[if is_first { tagged_index } else { entering.len() - 1 }];
        let rate = |class: &CellClass| class.load * ports as f64 / f64::from(class.sources);
        let hazard = |chance: f64| (-(-chance.min(1.0)).ln_1p()).min(700.0);
        let sources = stage.classes.iter().enumerate().map(|(index, class)| {
            let stop = class.burst.map(|burst| 1.0 / burst);
            let start = stop.map_or(rate(class), |stop| stop * rate(class) / (1.0 - rate(class))).min(1.0);
            Sources {
                count: class.sources,
                start,
                stop,
                start_hazard: hazard(start),
                stop_hazard: hazard(stop.unwrap_or(1.0)),
                boosted_bursts: None,
                subqueue: subqueue_of[index],
                tagged: is_first && index == tagged_index,
                first_counter: self.counters + index * ports,
            }
        });
        let through = if is_first { 0.0 } else { tagged.variance(0.0) };
        let node = Node {
            places: stage.places as u32,
            ports,
            sources: sources.collect(),
            stretch: 1.0 / share(&subqueues, tagged_subqueue).max(LEAST_SHARE),
            load: entering.iter().map(|subqueue| subqueue.load).sum(),
            variance: through + stage.classes.iter().map(|class| class.variance(rate(class))).sum::<f64>(),
            first_queue: self.queues,
            first_port: self.ports,
            subqueues,
            tiers,
            tagged_subqueue,
        };
        self.queues += ports * node.subqueues.len();
        self.counters += ports * node.sources.len();
        self.ports += ports;
        self.nodes.push(node);
        Ok(())
    }

    /// The slots after which the queues have forgotten that they started empty.
    pub fn settling_time(&self) -> f64 {
        let time = |node: &Node| {
            let (drift, places) = ((1.0 - node.load).abs().max(1e-9), f64::from(node.places));
            let filling = if node.load > 1.0 { places / drift } else { 0.0 };
            let burst = node
                .sources
                .iter()
                .filter_map(|sources| sources.stop)
                .fold(1.0, |burst, stop| f64::max(burst, 1.0 / stop));
            burst
                + (node.variance / (drift * drift) + filling)
                    .min(places + places * places / node.variance.max(LEAST_VARIANCE))
        };
        10.0 * self.nodes.iter().map(time).fold(0.0, f64::max) + self.nodes.iter().map(time).sum::<f64>()
    }

    /// Marks the classes whose bursts are rare in a replication of so many slots. Returns whether there are any.
    pub fn find_rare_bursts(&mut self, slots: f64) -> bool {
        let all = self.nodes.iter_mut().flat_map(|node| &mut node.sources);
        let is_rare = |sources: &&mut Sources| {
            !sources.tagged
                && sources.stop.is_some_and(|stop| stop < 1.0)
                && f64::from(sources.count) * sources.start * slots < RARE_BURSTS
        };
        let rare: Vec<&mut Sources> = all.filter(is_rare).collect();
        let each = (BOOSTED_BURSTS / rare.len() as f64).max(RARE_BURSTS);
        let any = !rare.is_empty();
        rare.into_iter().for_each(|sources| sources.boosted_bursts = Some(each / f64::from(sources.count)));
        any
    }

    /// The longest delay, if the tagged cells are never overtaken.
    pub fn longest_delay(&self) -> Option<u32> {
        self.nodes
            .iter()
            .map(|node| (node.tagged_subqueue == 0 && node.tiers[0].len() == 1).then_some(node.places))
            .sum()
    }
}

/// The queues that `entering` classes form, their tiers, and each class's queue.
fn arrange(entering: &[Subqueue], cycle: u32) -> Result<(Vec<Subqueue>, Tiers, Vec<usize>)> {
    let mut order: Vec<usize> = (0..entering.len()).collect();
    order.sort_by_key(|&class| std::cmp::Reverse(entering[class].priority));
    let (mut subqueues, mut tiers, mut subqueue_of) = (Vec::new(), Vec::new(), vec![0; entering.len()]);
    for tier in order.chunk_by(|&a, &b| entering[a].priority == entering[b].priority) {
        let (first, weights) = (subqueues.len(), tier.iter().filter_map(|&class| entering[class].weight));
        let (weighted, total) = (weights.clone().count(), weights.sum::<f64>());
        let cure = "among classes of one priority, the tagged one included, give all a weight or none";
        require(weighted == 0 || weighted == tier.len(), "classes", cure)?;
        for &class in tier {
            let subqueue = entering[class];
            match subqueue.weight {
                Some(weight) => subqueues.push(Subqueue {
                    credit: (f64::from(cycle) * weight / total).round().max(1.0) as u32,
                    ..subqueue
                }),
                None if subqueues.len() == first => subqueues.push(subqueue),
                None => subqueues[first].load += subqueue.load,
            }
            subqueue_of[class] = subqueues.len() - 1;
        }
        tiers.push(first..subqueues.len());
    }
    Ok((subqueues, tiers, subqueue_of))
}

/// The share of a port that a long queue gets: its weight's, or what the others leave.
fn share(subqueues: &[Subqueue], own: usize) -> f64 {
    let load = |keep: &dyn Fn(&Subqueue) -> bool| {
        subqueues.iter().filter(|subqueue| keep(subqueue)).map(|subqueue| subqueue.load).sum::<f64>()
    };
    let left = 1.0 - load(&|subqueue| subqueue.priority > subqueues[own].priority);
    let credits: u32 = subqueues
        .iter()
        .filter(|subqueue| subqueue.priority == subqueues[own].priority)
        .map(|subqueue| subqueue.credit)
        .sum();
    let by_weight = left * f64::from(subqueues[own].credit) / f64::from(credits);
    by_weight.max(left - load(&|subqueue| subqueue.priority == subqueues[own].priority) + subqueues[own].load)
}
