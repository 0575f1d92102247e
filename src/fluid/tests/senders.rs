//! Streams in groups and frames on a line, against enumeration and against a queue that is fed frame by frame.

use super::fed::{Senders, fed_by_frames};
use super::*;
use crate::fluid::model::system::System;
use crate::fluid::samplers::mesh::Aim;
use crate::fluid::tables::Tables;
use crate::fluid::tightest_bound as bound;
use crate::stats::{self, Range};
use crate::stats::{Decision, Random, Streams};
use crate::traffic::{Holds, LineRate, Origin, Sending, Sent, StartSpread, Trace};

pub fn sent(sizes: &[u32], slot: f64, count: usize, line_rate: Option<f64>, spread: Option<f64>) -> Class {
    let sizes: Vec<f64> = sizes.iter().map(|&size| size.into()).collect();
    let sending = Sending {
        line_rate: Some(LineRate(line_rate)),
        spread: Some(StartSpread(spread)),
        ..Sending::default()
    };
    Sent::new(
        &Trace::Frames { sizes, slot },
        slot,
        Origin::Given,
        &Sending { holds: Some(Holds::Film), ..sending.clone() },
    )
    .unwrap()
    .class(count, &sending)
}

/// Overflow and loss over every phase and offset. Each group is its trace, its count and its spread in slots.
fn enumerate_groups(groups: &[(Vec<u32>, usize, usize)], capacity: i64, buffer: i64) -> (f64, f64) {
    let (period, mut patterns) = (groups[0].0.len(), vec![vec![0; groups[0].0.len()]]);
    let shifted = |trace: &[u32], by: usize| -> Vec<u32> {
        (0..period).map(|slot| trace[(slot + by) % period]).collect()
    };
    let plus = |a: &[u32], b: &[u32]| -> Vec<u32> { a.iter().zip(b).map(|(a, b)| a + b).collect() };
    for (index, (trace, count, spread)) in groups.iter().enumerate() {
        let mut own = vec![vec![0; period]];
        for _ in 0..*count {
            own = own
                .iter()
                .flat_map(|sum| (0..=*spread).map(|offset| plus(sum, &shifted(trace, offset))))
                .collect();
        }
        // The first group's phase only moves the origin of time.
        let moved: Vec<_> = (0..if index == 0 { 1 } else { period })
            .flat_map(|phase| own.iter().map(move |sum| shifted(sum, phase)))
            .collect();
        patterns = patterns.iter().flat_map(|sum| moved.iter().map(|more| plus(sum, more))).collect();
    }
    let add = |sums: (f64, f64), pattern: &Vec<u32>| {
        let (overflow, loss) = oracles::enumerate(std::slice::from_ref(pattern), capacity, buffer);
        (sums.0 + overflow / patterns.len() as f64, sums.1 + loss / patterns.len() as f64)
    };
    patterns.iter().fold((0.0, 0.0), add)
}

fn of_groups(groups: &[(Vec<u32>, usize, usize)], capacity: i64, buffer: i64, metric: Metric) -> Question {
    let class = |(trace, count, spread): &(Vec<u32>, usize, usize)| {
        sent(trace, 1.0, *count, None, Some(*spread as f64))
    };
    question(groups.iter().map(class).collect(), capacity as f64, buffer as f64, metric)
}

/// A group of three within two slots, beside two independent streams.
pub fn small_group() -> (Question, f64) {
    let trace = vec![9, 5, 1, 0, 0, 2, 0, 1];
    let groups = [(trace.clone(), 3, 2), (trace.clone(), 1, 0), (trace, 1, 0)];
    (of_groups(&groups, 14, 12, Metric::Overflow), enumerate_groups(&groups, 14, 12).0)
}

fn ceiling(question: &Question) -> f64 {
    bound(question, &goal(0.1, 0), &CACHE, &Watch::lasting(600.0)).unwrap().upper_bound
}

/// Under 400 comparisons: a false-alarm rate near 1e-3.
#[test]
fn groups_match_enumeration() {
    assert!((small_group().1 - 0.202_690_97).abs() < 1e-8);
    let mut random = Streams::new(21).random();
    for seed in 0..100 {
        let period = 5 + random.below(20) as usize;
        let group = |random: &mut Random| {
            let trace = (0..period).map(|_| (random.below(5).pow(3) / 6) as u32).collect();
            (trace, 1 + random.below(3) as usize, random.below(5) as usize)
        };
        let groups: Vec<_> = (0..=random.below(2)).map(|_| group(&mut random)).collect();
        let mean = of_groups(&groups, 1, 0, Metric::Loss).mean_rate();
        let (capacity, buffer) =
            ((mean * (0.9 + 1.5 * random.uniform())) as i64 + 1, random.below(12) as i64);
        let (overflow, loss) = enumerate_groups(&groups, capacity, buffer);
        for (metric, truth) in [(Metric::Overflow, overflow), (Metric::Loss, loss)] {
            let question = of_groups(&groups, capacity, buffer, metric);
            assert!(ceiling(&question) >= truth * (1.0 - 1e-9), "{groups:?} {capacity} {buffer}");
            for method in [Method::Auto, Method::Mixture].into_iter().filter(|_| truth > 0.0) {
                assert_close(&ask(&question, method, goal(0.05, seed)), truth, 0.0);
            }
        }
    }
}

const FILM: [u32; 12] = [20, 2, 2, 7, 2, 2, 9, 2, 3, 0, 5, 6];

#[test]
#[ignore = "long"]
fn lines_and_continuous_spreads_match_a_queue_fed_by_frames() {
    let cases = [
        (Some(1000.0), None, [110.0, 45.0]),
        (Some(60.0), None, [120.0, 20.0]),
        (Some(8.0), None, [85.0, 3.0]),
        (Some(200.0), Some(0.4), [220.0, 140.0]),
        (Some(200.0), Some(7.5), [130.0, 45.0]),
        (None, Some(0.7), [190.0, 20.0]),
        (None, Some(5.3), [115.5, 0.0]),
        (None, Some(17.0), [95.5, 8.0]),
    ];
    for (line, spread, link) in cases {
        let senders = Senders { trace: FILM.to_vec(), count: 12, line, spread, channel: None };
        let truths = fed_by_frames(&[senders], None, link, 12_000);
        for (metric, (truth, doubt)) in [Metric::Overflow, Metric::Loss].into_iter().zip(truths) {
            let question = free(question(vec![sent(&FILM, 1.0, 12, line, spread)], link[0], link[1], metric));
            assert!(ceiling(&question) > truth && doubt < 0.2, "{line:?} {spread:?} {truth} {doubt}");
            for method in [Method::Auto, Method::Direct] {
                let answer = ask(&question, method, goal(0.05, 1));
                assert!(
                    (answer.estimate.unwrap() / truth - 1.0).abs() < 2.5 * doubt.hypot(0.05),
                    "{answer:?}"
                );
            }
        }
    }
}

/// Cells that leave at once from continuous phases: the N*D/D/1 queue, whose tail Roberts and Virtamo give.
pub fn instant_cells() -> (Question, f64) {
    instant_cells_of(60, 100.0, 11.5)
}

fn instant_cells_of(count: usize, period: f64, buffer: f64) -> (Question, f64) {
    let sources = count as f64;
    let log_factorial = |n: f64| libm::lgamma(n + 1.0);
    let term = |arrivals: f64| {
        let (share, others) = ((arrivals - buffer) / period, sources - arrivals);
        let ways = log_factorial(sources) - log_factorial(arrivals) - log_factorial(others);
        (ways + arrivals * share.ln() + others * (-share).ln_1p()).exp() * (period - sources + buffer)
            / (period - arrivals + buffer)
    };
    let truth = (buffer.ceil() as usize..=count).map(|arrivals| term(arrivals as f64)).sum();
    (question(vec![sent(&[1], period, count, Some(1e4), None)], 1.0, buffer, Metric::Overflow), truth)
}

/// So many frames come that the cells do not end at their times. Each mesh is sampled far more precisely than it was laid out
/// for, and is allowed three standard errors beside its quarter: a false-alarm rate of 0.3% each.
#[test]
#[ignore = "long"]
fn the_mesh_errs_by_under_a_quarter_of_the_error_asked_for() {
    const PRECISION: f64 = 0.005;
    let (tables, watch) = (Tables::new(&CACHE), Watch::lasting(600.0));
    for (buffer, error) in [(45.5, 0.25), (45.5, 0.1), (30.2, 0.1), (20.7, 0.1), (45.5, 0.03), (20.7, 0.01)] {
        let (question, truth) = instant_cells_of(600, 640.0, buffer);
        let system = System::new(&question).unwrap();
        let aim = Aim::new(&system, error, &tables, &watch).unwrap();
        let run = stats::run(&aim.sampler(true, Range::WEIGHTED), &goal(PRECISION, 1), &watch);
        let off = run.readings[0].estimate.unwrap() / truth - 1.0;
        println!("{off:.4} at {error}");
        assert!(off.abs() < 0.25 * error + 1.5 * PRECISION, "{off} at {error}");
    }
}

/// Four groups of 25 within ten slots. Each stream sends 1 for 20 slots of 200, so with no buffer a group's rate at
/// each of its phases is binomial.
pub fn rare_groups() -> (Question, f64) {
    let mut group = vec![0.0; 26];
    for phase in 0..200 {
        let on = (phase..phase + 11).filter(|slot| slot % 200 < 20).count() as f64 / 11.0;
        let mut chances = vec![1.0 / 200.0];
        for _ in 0..25 {
            chances = (0..=chances.len())
                .map(|k| {
                    chances.get(k).unwrap_or(&0.0) * (1.0 - on)
                        + if k > 0 { chances[k - 1] * on } else { 0.0 }
                })
                .collect();
        }
        group.iter_mut().zip(chances).for_each(|(sum, chance)| *sum += chance);
    }
    let add = |sum: Vec<f64>, _| {
        (0..sum.len() + 25)
            .map(|k| (0..=k.min(25)).map(|own| group[own] * sum.get(k - own).unwrap_or(&0.0)).sum())
            .collect()
    };
    let loss = (0..4)
        .fold(vec![1.0], add)
        .iter()
        .zip(0..)
        .map(|(chance, rate)| chance * f64::from(rate - 90).max(0.0) / 10.0)
        .sum();
    let trace: Vec<u32> = (0..200).map(|slot| u32::from(slot < 20)).collect();
    (question(vec![sent(&trace, 1.0, 25, None, Some(10.0)); 4], 90.0, 0.0, Metric::Loss), loss)
}

#[test]
fn rare_events_are_reached_and_confirmed() {
    for (question, truth) in [instant_cells(), rare_groups()] {
        assert!(truth < 1e-4 && ceiling(&question) > truth);
        assert_close(&ask(&question, Method::Auto, goal(0.04, 1)), truth, 0.0);
        let decide =
            |target: f64| ask(&question, Method::Auto, Goal { target: Some(target), ..goal(0.02, 2) });
        assert!(
            decide(3.0 * truth).admits() && decide(truth / 3.0).decision == Some(Decision::Reject),
            "{:?}",
            decide(3.0 * truth)
        );
    }
}

#[test]
fn the_ceiling_holds_for_many_wide_groups() {
    let scenes: Vec<u32> =
        (0..2000u32).map(|slot| 2 + slot / 40 * (slot / 40) % 7 + 6 * u32::from(slot % 12 == 0)).collect();
    for (line, capacity) in [(None, 9500.0), (Some(500.0), 9600.0)] {
        let question = question(
            vec![sent(&scenes, 1.0, 100, line, Some(700.0)); 20],
            capacity,
            2000.0,
            Metric::Overflow,
        );
        let answer = ask(&question, Method::Auto, goal(0.2, 1));
        assert!(answer.upper_bound < 1e-3 && answer.upper_bound < ceiling(&question), "{answer:?}");
    }
}

#[test]
fn the_papers_methods_refuse_by_name() {
    for (class, field) in [
        (sent(&FILM, 1.0, 9, Some(99.0), None), "line_rate"),
        (sent(&FILM, 1.0, 9, None, Some(0.0)), "spread"),
    ] {
        let question = question(vec![class], 80.0, 9.0, Metric::Loss);
        for method in [Method::ShiftedTwist, Method::LoadSelection] {
            let refusal =
                estimate(&question, method, &goal(0.1, 1), &CACHE, &Watch::lasting(9.0)).unwrap_err();
            assert!(refusal.message.contains(field));
        }
    }
}

/// A table with a case for each tick of these clocks' common cycle would not fit in memory.
#[test]
fn clocks_of_many_intervals_need_no_long_cycle() {
    let class = |interval: usize| {
        let trace: Vec<u32> =
            (0..2 * interval).map(|frame| 1 + 9 * u32::from(frame % interval == interval - 1)).collect();
        Class { key_clock: Some(interval as f64), ..frames(&trace, 1.0, 1) }
    };
    let link = question([2, 3, 5, 7, 11, 13, 17, 19, 23, 29].map(class).to_vec(), 50.0, 0.0, Metric::Loss);
    // The intervals are primes, so the key frames are independent. It takes five of them to overflow.
    let mut chances = vec![1.0];
    for key in link.classes.iter().filter_map(|class| class.key_clock).map(f64::recip) {
        let chance = |keys: usize| chances.get(keys).copied().unwrap_or(0.0);
        chances = (0..=chances.len())
            .map(|keys| (1.0 - key) * chance(keys) + key * chance(keys.wrapping_sub(1)))
            .collect();
    }
    let lost: f64 =
        chances.iter().zip(0..).map(|(chance, keys)| chance * f64::from(9 * keys - 40).max(0.0)).sum();
    assert_close(&ask(&link, Method::Auto, goal(0.1, 1)), lost / link.mean_rate(), 0.0);
}
