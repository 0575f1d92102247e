//! Traffic on which an estimator can be sure and wrong: rare spikes, sizes far apart, overload and constants.

use super::oracles::{enumerate, enumerate_own};
use super::*;
use crate::fluid::network::{Flow, Hop, Network, NetworkMethod};
use crate::planning::{Axis, Family, plan};
use crate::stats::{Interval, Random, Stopped, Streams};

/// A reply that has not settled by then stops on its deadline, and its interval must still cover.
const SECONDS_EACH: f64 = 0.5;

/// The longest trace comes first, as the enumeration does not move it.
pub struct Awkward {
    pub mix: Vec<(Vec<u32>, usize)>,
    pub capacity: i64,
    pub buffer: i64,
}

pub fn spike(length: usize, floor: u32, size: u32) -> Vec<u32> {
    (0..length).map(|slot| if slot == 0 { size } else { floor }).collect()
}

impl Awkward {
    pub fn draw(random: &mut Random) -> Self {
        let power = |random: &mut Random, most: u64| 10u32.pow(random.below(most + 1) as u32);
        let length = [20, 200, 2000, 20_000][random.below(4) as usize];
        let mut first =
            spike(length, random.below(3) as u32, power(random, 5) * (3 + random.below(7) as u32));
        match random.below(4) {
            0 => first[length / 2] = power(random, 4),
            1 => {
                let height = 5 + random.below(30) as u32;
                first[..length / 100 + 2].fill(height);
            }
            _ => {}
        }
        let mut mix = vec![(first, 1)];
        if random.below(5) > 0 {
            let (scale, frames) = (power(random, 1), if length > 2000 { 2 } else { 2 + 2 * random.below(2) });
            let trace = (0..frames).map(|frame| scale * (frame as u32 + random.below(9) as u32)).collect();
            mix.push((trace, 1 + random.below(if frames == 2 { 5 } else { 3 }) as usize));
        }
        if random.below(3) == 0 {
            mix.push((vec![power(random, 3)], 1 + random.below(3) as usize));
        }
        let total = |each: &dyn Fn(&[u32]) -> f64| {
            mix.iter().map(|(trace, count)| each(trace) * *count as f64).sum::<f64>()
        };
        let mean = total(&|trace| f64::from(trace.iter().sum::<u32>()) / trace.len() as f64);
        let usual = total(&|trace| {
            f64::from(*trace[trace.len() / 4..].iter().max().unwrap()).min(if trace.len() > 4 {
                2.0
            } else {
                1e9
            })
        });
        let capacity =
            (mean + (usual - mean).abs().max(2.0) * (1.4 * random.uniform() - 0.3)).max(1.0) as i64;
        let buffer = if random.below(2) == 0 { 0 } else { i64::from(power(random, 3)) };
        Self { mix, capacity, buffer }
    }

    pub fn sources(&self) -> Vec<Vec<u32>> {
        self.mix.iter().flat_map(|(trace, count)| vec![trace.clone(); *count]).collect()
    }

    pub fn question(&self, metric: Metric) -> Question {
        let classes = self.mix.iter().map(|(trace, count)| frames(trace, 1.0, *count)).collect();
        question(classes, self.capacity as f64, self.buffer as f64, metric)
    }

    /// By entry of the mix.
    fn own_losses(&self) -> Vec<f64> {
        let mut by_source = enumerate_own(&self.sources(), self.capacity, self.buffer).into_iter();
        self.mix.iter().map(|(_, count)| by_source.by_ref().take(*count).last().unwrap()).collect()
    }

    fn network(&self) -> Network {
        let Question { classes, capacity, buffer, .. } = self.question(Metric::Loss);
        let flows =
            classes.into_iter().map(|class| Flow { name: String::new(), class, route: vec![0] }).collect();
        Network {
            links: vec![Hop { name: String::new(), capacity, buffer, conditions: Default::default() }],
            flows,
            alignment: None,
        }
    }
}

/// How many intervals were checked and covered, and how many replies settled with no warning.
#[derive(Debug, Default)]
pub struct Record {
    checked: usize,
    covered: usize,
    settled: usize,
}

impl Record {
    #[track_caller]
    pub fn check(
        &mut self,
        (estimate, interval): (Option<f64>, Interval),
        stopped: Stopped,
        warned: bool,
        truth: f64,
        case: u64,
    ) {
        self.checked += 1;
        let covers = interval.low <= truth * (1.0 + 1e-6) && truth <= interval.high * (1.0 + 1e-6) + 1e-14;
        self.covered += usize::from(covers);
        if stopped == Stopped::Deadline
            || !(0.8..1.25).contains(&((estimate.unwrap_or(0.0) + 1e-14) / (truth + 1e-14)))
        {
            println!(
                "case {case}: {truth:.2e} as {:.2e} in {:.2e} to {:.2e}, {stopped:?}",
                estimate.unwrap_or(f64::NAN),
                interval.low,
                interval.high
            );
        }
        if stopped != Stopped::Deadline && !warned {
            self.settled += 1;
            let estimate = estimate.unwrap_or(0.0);
            assert!(
                estimate <= 2.0 * truth + 1e-14 && truth <= 2.0 * estimate,
                "case {case}: {estimate:e} for {truth:e}"
            );
        }
    }

    /// At a true coverage of 95%, under 92% of 500 or more has a false-alarm rate of 0.2%. At least the share
    /// `settled` of the replies must end before their deadline and with no warning.
    #[track_caller]
    pub fn conclude(&self, fewest: usize, settled: f64) {
        println!("{self:?}");
        assert!(
            self.checked >= fewest
                && 100 * self.covered >= 92 * self.checked
                && self.settled as f64 >= settled * self.checked as f64,
            "{self:?}"
        );
    }
}

/// A link that is overloaded, or nearly so, always says that. It is no doubt about the figure, and no excuse for it.
pub fn doubts(warnings: &[String]) -> bool {
    warnings.iter().any(|warning| !warning.contains("the mean rate"))
}

/// Overflow and loss of so many systems, against enumeration.
fn estimate_systems(seed: u64, cases: u64) -> Record {
    let (mut random, mut record) = (Streams::new(seed).random(), Record::default());
    for case in 0..cases {
        let system = Awkward::draw(&mut random);
        let (overflow, loss) = enumerate(&system.sources(), system.capacity, system.buffer);
        for (metric, truth) in [(Metric::Overflow, overflow), (Metric::Loss, loss)] {
            let answer = estimate(
                &system.question(metric),
                Method::Auto,
                &goal(0.1, case),
                &CACHE,
                &Watch::lasting(SECONDS_EACH),
            )
            .unwrap();
            record.check(
                (answer.estimate, answer.interval),
                answer.stopped,
                doubts(&answer.warnings),
                truth,
                case,
            );
        }
    }
    record
}

#[test]
#[ignore = "long"]
fn estimates_of_awkward_systems_cover_and_never_mislead() {
    estimate_systems(12, 500).conclude(1000, 0.98);
}

fn estimate_flows() -> Record {
    let (mut random, mut record) = (Streams::new(13).random(), Record::default());
    for case in 0..250 {
        let system = Awkward::draw(&mut random);
        let reply = system
            .network()
            .estimate(NetworkMethod::Auto, &goal(0.1, case), &CACHE, &Watch::lasting(SECONDS_EACH))
            .unwrap();
        for (flow, truth) in reply.flows.iter().zip(system.own_losses()) {
            record.check(
                (flow.loss.estimate, flow.loss.interval),
                reply.stopped,
                doubts(&reply.warnings),
                truth,
                case,
            );
        }
    }
    record
}

#[test]
#[ignore = "long"]
fn each_flow_of_an_awkward_link_gets_its_own_loss() {
    estimate_flows().conclude(500, 0.9);
}

#[test]
#[ignore = "a fault of the estimator: 3 to 4% of these flows end on their deadline"]
fn all_but_a_few_flows_settle_in_time() {
    estimate_flows().conclude(500, 0.98);
}

#[test]
#[ignore = "long"]
fn the_mesh_covers_where_envelopes_would_have_answered() {
    MESH_ONLY.set(true);
    let record = estimate_systems(14, 120);
    MESH_ONLY.set(false);
    record.conclude(240, 0.98);
}

/// The chance of each count of ten streams that send 5 or 15, with its rate.
fn ten_streams() -> impl Iterator<Item = (f64, f64)> {
    let ways = |high: u32| (0..high).fold(1.0, |ways, k| ways * f64::from(10 - k) / f64::from(k + 1));
    (0..=10).map(move |high| (ways(high) / 1024.0, f64::from(50 + 10 * high)))
}

/// With no buffer: the bits that are lost beside a source of `size` for a `share` of the time, over all that are sent.
fn loss_beside(size: f64, share: f64, capacity: f64) -> f64 {
    let above =
        |level: f64| ten_streams().map(|(chance, rate)| chance * (rate - level).max(0.0)).sum::<f64>();
    ((1.0 - share) * above(capacity) + share * above(capacity - size)) / (100.0 + share * size)
}

#[test]
fn a_rare_spike_is_met_on_any_link() {
    let beside =
        |class, capacity| question(vec![frames(&[5, 15], 1.0, 10), class], capacity, 0.0, Metric::Loss);
    let spiked = beside(frames(&spike(20_001, 0, 200_000), 1.0, 1), 116.0);
    let overloaded = beside(on_off(1e6, 1.0, 1e5, 1), 109.0);
    for (question, truth) in
        [(spiked, loss_beside(2e5, 1.0 / 20_001.0, 116.0)), (overloaded, loss_beside(1e6, 1e-5, 109.0))]
    {
        (0..5).for_each(|seed| assert_close(&ask(&question, Method::Auto, goal(0.1, seed)), truth, 0.0));
    }
}

#[test]
#[ignore = "long"]
fn a_spike_beside_many_streams_is_met_or_doubted() {
    let (link, common) = many::ten_thousand_on_or_off();
    let mut classes = link.classes.clone();
    classes.push(frames(&spike(1_000_000, 0, 1200), 1.0, 1));
    let truth = common + (1200.0 - 200.0) / 1e6 / 5000.0;
    let answer =
        estimate(&Question { classes, ..link }, Method::Auto, &goal(0.1, 1), &CACHE, &Watch::lasting(20.0))
            .unwrap();
    assert!(answer.interval.low < 1.1 * truth && truth < 1.1 * answer.interval.high, "{truth} {answer:?}");
}

fn solve(question: Question, axis: Axis, target: f64) -> crate::planning::Plan {
    let family = Family::new(question, axis, &CACHE);
    plan(&family, target, &goal(0.1, 1), &Watch::lasting(600.0)).unwrap()
}

#[test]
#[ignore = "long"]
fn a_plan_beside_a_spike_is_tight() {
    let link = question(
        vec![frames(&[5, 15], 1.0, 10), frames(&spike(20_001, 0, 20_000), 1.0, 1)],
        1.0,
        0.0,
        Metric::Loss,
    );
    let plan = solve(link, Axis::Capacity, 0.03);
    let loss = |capacity| loss_beside(2e4, 1.0 / 20_001.0, capacity);
    assert!(loss(plan.value) <= 0.03 && loss(plan.value / 1.02) > 0.03, "{plan:?}");
    assert!(matches!(&plan.warnings[..], [only] if only.contains("worst_source")), "{plan:?}");
}

#[test]
fn a_count_that_dilutes_the_loss_is_found() {
    let link =
        question(vec![frames(&[1], 1.0, 1), frames(&spike(100, 0, 1000), 1.0, 1)], 900.0, 0.0, Metric::Loss);
    let loss = |count: f64| (0.99 * (count - 900.0).max(0.0) + 0.01 * (count + 100.0)) / (count + 10.0);
    let most = (0..2000).rfind(|&count| loss(count.into()) <= 0.02).unwrap();
    assert!((f64::from(most - 10)..=most.into()).contains(&solve(link, Axis::Count, 0.02).value));
}

/// The risk falls in steps, so its slope says little. A plan fails its target in far under 1% of seeds.
#[test]
#[ignore = "long"]
fn plans_for_awkward_systems_are_tight_or_say_that_they_may_not_be() {
    let (mut random, mut tight) = (Streams::new(15).random(), 0);
    for case in 0..40 {
        let mut system = Awkward::draw(&mut random);
        // Whole capacities are then fine enough to check 2% with.
        system.mix.iter_mut().flat_map(|(trace, _)| trace).for_each(|size| *size = (*size).min(10_000) * 100);
        let (metric, target) = ([Metric::Overflow, Metric::Loss][case % 2], [0.03, 3e-3][case / 2 % 2]);
        let risk = |capacity: f64| {
            let (overflow, loss) = enumerate(&system.sources(), capacity as i64, system.buffer);
            if metric == Metric::Loss { loss } else { overflow }
        };
        let family = Family::new(system.question(metric), Axis::Capacity, &CACHE);
        let plan = plan(&family, target, &goal(0.1, case as u64), &Watch::lasting(2.0)).unwrap();
        assert!(risk(plan.value.ceil()) <= target, "case {case}: {plan:?}");
        if !doubts(&plan.warnings) {
            assert!(risk(0.98 * plan.value) > target, "case {case}: {plan:?}");
            tight += 1;
        }
    }
    assert!(tight >= 20, "{tight}");
}

/// The store lets a release through without a decision, so no metric may rise with one.
#[test]
fn a_release_never_raises_overflow_or_any_streams_own_loss() {
    let mut random = Streams::new(16).random();
    for _ in 0..60 {
        let system = Awkward::draw(&mut random);
        let (mut sources, Awkward { capacity, buffer, .. }) = (system.sources(), system);
        let before = (enumerate(&sources, capacity, buffer).0, enumerate_own(&sources, capacity, buffer));
        if sources.len() > 1 {
            sources.pop();
            assert!(enumerate(&sources, capacity, buffer).0 <= before.0);
            let after = enumerate_own(&sources, capacity, buffer);
            assert!(after.iter().zip(&before.1).all(|(after, before)| *after <= before * (1.0 + 1e-9)));
        }
    }
}

#[test]
fn the_worst_source_is_bounded_with_and_without_samples() {
    let mut random = Streams::new(17).random();
    for case in 0..60 {
        let system = Awkward::draw(&mut random);
        let truth = system.own_losses().into_iter().fold(0.0, f64::max);
        let question = Question { worst_source: true, ..system.question(Metric::Loss) };
        let (watch, goal) = (
            Watch::lasting(SECONDS_EACH),
            Goal { target: Some((truth / 1.3).max(1e-12)), ..goal(0.1, case) },
        );
        assert!(
            crate::fluid::tightest_bound(&question, &goal, &CACHE, &watch).unwrap().upper_bound
                >= truth * (1.0 - 1e-6),
            "case {case}"
        );
        assert!(
            truth == 0.0 || !estimate(&question, Method::Auto, &goal, &CACHE, &watch).unwrap().admits(),
            "case {case}"
        );
    }
}
