//! Awkward systems of lines, ON-OFF groups, channels, clocks and ports, with small and zero buffers.

use super::awkward::{Record, doubts};
use super::fed::{Senders, fed_by_a_port, fed_by_frames};
use super::senders::sent;
use super::*;
use crate::fluid::Conditions;
use crate::stats::{Interval, Random, Streams};

const SYSTEMS: u64 = 160;
const RUNS: usize = 3000;
/// A reference that is less sure than this judges no interval.
const MOST_DOUBT: f64 = 0.08;
const SECONDS_EACH: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    Lines,
    OnOffGroups,
    Channels,
    Clocks,
    Ports,
}

#[derive(Debug)]
struct Drawn {
    family: Family,
    mix: Vec<Senders>,
    clock: Option<usize>,
    link: [f64; 2],
    port: Option<f64>,
}

fn one_of<T: Copy>(choices: &[T], random: &mut Random) -> T {
    choices[random.below(choices.len() as u64) as usize]
}

impl Drawn {
    fn new(family: Family, random: &mut Random) -> Self {
        let interval = one_of(&[2, 3], random);
        let period = interval * one_of(&[1, 2, 3], random);
        let senders = |random: &mut Random| {
            let key = one_of(&[3, 10, 200], random);
            let size = |frame| (random.below(4) * if frame % interval == 0 { key } else { 1 }) as u32;
            let mut trace: Vec<u32> = (0..period).map(size).collect();
            trace[0] += 1;
            if family == Family::OnOffGroups {
                trace[1..].fill(0);
            }
            let mean = f64::from(trace.iter().sum::<u32>()) / period as f64;
            let lines = [1.3, 4.0, 30.0, 1e4, f64::INFINITY].map(|times| Some(times * mean));
            let spread = Some(one_of(&[0.0, 0.02, 0.7, 2.5, 20.3], random));
            let (line, spread) = match family {
                Family::Lines | Family::Ports => {
                    (one_of(&lines, random), one_of(&[None, None, spread], random))
                }
                Family::OnOffGroups => (one_of(&lines[..4], random), spread),
                Family::Channels => (one_of(&[None, one_of(&lines, random)], random), spread),
                Family::Clocks => {
                    (one_of(&[None, one_of(&lines, random)], random), one_of(&[None, spread], random))
                }
            };
            let has_channel = matches!(family, Family::Channels | Family::Clocks) && spread.is_some();
            let channel = one_of(&[Some(0), Some(0), Some(1), None], random).filter(|_| has_channel);
            Senders { trace, count: 1 + random.below(3) as usize, line, spread, channel }
        };
        let mix: Vec<Senders> = (0..2 + random.below(2)).map(|_| senders(random)).collect();
        let total = |each: &Senders| each.count as f64 * f64::from(each.trace.iter().sum::<u32>());
        let mean = mix.iter().map(total).sum::<f64>() / period as f64;
        let link =
            [mean * one_of(&[1.05, 1.4, 2.1], random), mean * one_of(&[0.0, 0.0, 0.01, 0.2, 0.9], random)];
        let port = (family == Family::Ports).then(|| link[0] * one_of(&[1.1, 2.0, 10.0], random));
        Self { family, mix, clock: (family == Family::Clocks).then_some(interval), link, port }
    }

    /// Overflow and loss, each with its relative error.
    fn truths(&self) -> [(f64, f64); 2] {
        match self.port {
            Some(port) => fed_by_a_port(&self.mix, port, self.link, RUNS),
            None => fed_by_frames(&self.mix, self.clock, self.link, RUNS),
        }
    }

    fn question(&self, metric: Metric) -> Question {
        let class = |Senders { trace, count, line, spread, channel }: &Senders| {
            let class = match line.filter(|_| self.family == Family::OnOffGroups) {
                Some(peak) => on_off(peak, f64::from(trace[0]) / peak, trace.len() as f64, *count),
                None => sent(trace, 1.0, *count, *line, None),
            };
            let (channel, key_clock) =
                (channel.map(|number| number.to_string().into()), self.clock.map(|frames| frames as f64));
            Class { spread: *spread, channel, key_clock, ..class }
        };
        let question = question(self.mix.iter().map(class).collect(), self.link[0], self.link[1], metric);
        free(Question { conditions: Conditions { port_rate: self.port, ..question.conditions }, ..question })
    }
}

/// An interval is widened by the reference's own error, in quadrature. A bound is allowed 2.5 times that error, which
/// is a false-alarm rate under 1e-6 each. With the truth at 1.25 times the target, at most 1 in 100 may be admitted: at a
/// true rate of 1 in 1,000, that has a false-alarm rate of about 1e-3.
fn assert_covered(family: Family) {
    let (mut random, mut record) = (Streams::new(30 + family as u64).random(), Record::default());
    let mut admitted = 0;
    for case in 0..SYSTEMS {
        let drawn = Drawn::new(family, &mut random);
        for (metric, (truth, doubt)) in [Metric::Overflow, Metric::Loss].into_iter().zip(drawn.truths()) {
            let (question, goal) = (drawn.question(metric), goal(0.1, case));
            let watch = || Watch::lasting(SECONDS_EACH);
            let bound = crate::fluid::tightest_bound(&question, &goal, &CACHE, &watch()).unwrap().upper_bound;
            assert!(
                bound >= truth * (1.0 - 2.5 * doubt) - 1e-7,
                "case {case}: {bound} {truth} {metric:?} {drawn:?}"
            );
            if doubt <= MOST_DOUBT {
                let answer = estimate(&question, Method::Auto, &goal, &CACHE, &watch()).unwrap();
                let middle = answer.estimate.unwrap_or(answer.interval.low);
                let reach = |end: f64| (end - middle).hypot(doubt * truth);
                let (low, high) = (middle - reach(answer.interval.low), middle + reach(answer.interval.high));
                let found = (answer.estimate, Interval { low, high, ..answer.interval });
                record.check(found, answer.stopped, doubts(&answer.warnings), truth, case);
                let too_low = Goal { target: Some(truth / 1.25), ..goal };
                admitted += usize::from(
                    estimate(&question, Method::Auto, &too_low, &CACHE, &watch()).unwrap().admits(),
                );
            }
        }
    }
    record.conclude(200, 0.98);
    assert!(admitted <= 2, "{admitted} were admitted");
}

#[test]
#[ignore = "long"]
fn lines_are_covered() {
    assert_covered(Family::Lines);
}

#[test]
#[ignore = "long"]
fn on_off_groups_are_covered() {
    assert_covered(Family::OnOffGroups);
}

#[test]
#[ignore = "long"]
fn channels_are_covered() {
    assert_covered(Family::Channels);
}

#[test]
#[ignore = "long"]
fn clocks_are_covered() {
    assert_covered(Family::Clocks);
}

#[test]
#[ignore = "long"]
fn ports_are_covered() {
    assert_covered(Family::Ports);
}

/// A link lets a stream go with no decision. So whatever target it met before, it must meet after: the bound from before
/// must hold for the mix that is left. The reference is allowed 2.5 times its error.
#[test]
#[ignore = "long"]
fn no_release_takes_a_link_over_its_target() {
    let mut random = Streams::new(35).random();
    for case in 0..120 {
        let family = [Family::Lines, Family::OnOffGroups, Family::Channels, Family::Clocks][case % 4];
        let mut drawn = Drawn::new(family, &mut random);
        let (goal, watch) = (goal(0.1, 0), Watch::lasting(600.0));
        let met = |metric| {
            let question = Question { worst_source: metric == Metric::Loss, ..drawn.question(metric) };
            crate::fluid::tightest_bound(&question, &goal, &CACHE, &watch).unwrap().upper_bound
        };
        let targets = [Metric::Overflow, Metric::Loss].map(met);
        let leaving = random.below(drawn.mix.len() as u64) as usize;
        drawn.mix[leaving].count -= 1;
        for ((truth, doubt), target) in
            fed_by_frames(&drawn.mix, drawn.clock, drawn.link, 1000).into_iter().zip(targets)
        {
            assert!(truth * (1.0 - 2.5 * doubt) <= target + 1e-7, "case {case}: {truth} {target} {drawn:?}");
        }
    }
}
