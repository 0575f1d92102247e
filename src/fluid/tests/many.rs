//! Windows and the ceiling: at 10,000 streams, and on small systems that can be enumerated.

use super::known::{mixed_rates, table_one, two_scales};
use super::oracles::{enumerate, periodic_cells};
use super::*;
use crate::fluid::bound;
use crate::stats::{Random, Stopped, Streams};

pub fn ten_thousand_cells() -> (Question, f64) {
    (question(vec![cells(12_000, 10_000)], 1.0, 35.0, Metric::Overflow), periodic_cells(10_000, 12_000, 35))
}

/// Each stream sends for half of a long period. With no buffer, the loss is that of a binomial count.
pub fn ten_thousand_on_or_off() -> (Question, f64) {
    let log_factorial = |n: f64| libm::lgamma(n + 1.0);
    let chance =
        |on: f64| (log_factorial(1e4) - log_factorial(on) - log_factorial(1e4 - on) - 1e4 * 2f64.ln()).exp();
    let loss: f64 = (5201..6000).map(|on| f64::from(on - 5200) * chance(on.into()) / 5000.0).sum();
    let trace: Vec<u32> = (0..200).map(|slot| u32::from(slot < 100)).collect();
    (question(vec![frames(&trace, 1.0, 10_000)], 5200.0, 0.0, Metric::Loss), loss)
}

fn by_mesh(question: &Question, goal: Goal) -> Asked {
    MESH_ONLY.set(true);
    let answer = ask(question, Method::Mixture, goal);
    MESH_ONLY.set(false);
    answer
}

fn ceiling(question: &Question) -> f64 {
    bound(question, &goal(0.1, 0), &CACHE, &Watch::lasting(600.0)).unwrap().upper_bound
}

/// Two to four sources of up to 60 slots, in runs of equal frames, so that long windows matter too.
fn small_system(random: &mut Random) -> (Vec<Vec<u32>>, i64, i64) {
    let period = [6, 12, 24, 60][random.below(4) as usize];
    let trace = |random: &mut Random| {
        let (run, top) = (1 + random.below(period / 2) as usize, 2 + random.below(9));
        let levels: Vec<u32> = (0..period).map(|_| (random.below(top).pow(2) / top) as u32).collect();
        (0..period as usize).map(|slot| levels[slot / run] + random.below(2) as u32).collect::<Vec<u32>>()
    };
    let traces: Vec<_> =
        (0..if period > 24 { 3 } else { 2 + random.below(3) }).map(|_| trace(random)).collect();
    let mean = traces.iter().flatten().sum::<u32>().div_ceil(period as u32);
    (traces, i64::from(mean) + 1 + random.below(3) as i64, random.below(period) as i64)
}

/// 600 comparisons: a false-alarm rate near 1e-3. The ceiling has none.
#[test]
#[ignore = "long"]
fn small_systems_match_enumeration_and_stay_under_the_ceiling() {
    let (mut random, mut informative) = (Streams::new(11).random(), 0);
    for seed in 0..300 {
        let (traces, capacity, buffer) = small_system(&mut random);
        let (overflow, loss) = enumerate(&traces, capacity, buffer);
        for (metric, truth) in [(Metric::Overflow, overflow), (Metric::Loss, loss)] {
            let classes = traces.iter().map(|trace| frames(trace, 1.0, 1)).collect();
            let question = question(classes, capacity as f64, buffer as f64, metric);
            assert!(ceiling(&question) >= truth * (1.0 - 1e-9), "{traces:?} {capacity} {buffer} {metric:?}");
            if truth > 0.0 {
                informative += usize::from(ceiling(&question) < 1.0);
                assert_close(&by_mesh(&question, goal(0.05, seed)), truth, 0.0);
            }
        }
    }
    assert!(informative > 100, "{informative}");
}

#[test]
fn the_ceiling_holds_for_cell_streams() {
    for sources in [100, 1000, 10_000, 100_000] {
        let buffer = (sources as f64).sqrt() as usize;
        let period = sources + 6 * buffer;
        let ceiling = ceiling(&question(vec![cells(period, sources)], 1.0, buffer as f64, Metric::Overflow));
        assert!(
            (1.0..1000.0).contains(&(ceiling / periodic_cells(sources, period, buffer))),
            "{sources}: {ceiling}"
        );
    }
}

/// The spare capacity and the buffer grow as the root of the count, which keeps the risk and its time scale.
#[test]
fn the_ceiling_does_not_loosen_with_the_count() {
    let ratios = [1e3, 1e4, 1e5].map(|count: f64| {
        let link = question(
            vec![frames(&scenes(), 1.0, count as usize)],
            4.51 * count + 7.0 * count.sqrt(),
            20.0 * count.sqrt(),
            Metric::Overflow,
        );
        ceiling(&link) / ask(&link, Method::Auto, goal(0.1, 1)).estimate.unwrap()
    });
    assert!(
        ratios[0] > ratios[1] && ratios[1] > ratios[2] && (1.0..100.0).contains(&ratios[1]),
        "{ratios:?}"
    );
}

/// Ten scenes, with a key frame in every twelve. Its mean is 4.51.
fn scenes() -> Vec<u32> {
    (0..400u32).map(|slot| 2 + slot / 40 * 7 % 5 + 6 * u32::from(slot % 12 == 0)).collect()
}

#[test]
#[ignore = "long"]
fn continuous_time_matches_the_envelopes() {
    let films = |capacity, buffer| {
        let scenes = scenes();
        question(
            vec![frames(&scenes, 0.04, 60), frames(&scenes[..333], 1.0 / 30.0, 40)],
            capacity,
            buffer,
            Metric::Overflow,
        )
    };
    for question in [
        mixed_rates(),
        table_one(120),
        films(14_500.0, 300.0),
        films(15_500.0, 0.0),
        free(two_scales(520.0, 1000.5)),
    ] {
        for metric in [Metric::Overflow, Metric::Loss] {
            let question = Question { metric, ..question.clone() };
            let reference = ask(&question, Method::Mixture, goal(0.04, 1));
            assert_close(&by_mesh(&question, goal(0.04, 2)), reference.estimate.unwrap(), 0.04);
            assert!(ceiling(&question) > reference.interval.high);
        }
    }
}

#[test]
fn direct_simulation_takes_many_streams_too() {
    let common = question(vec![cells(2400, 2000)], 1.0, 6.0, Metric::Overflow);
    assert_close(&ask(&common, Method::Direct, goal(0.1, 1)), periodic_cells(2000, 2400, 6), 0.0);
}

/// The end of an interval is under 0.7 times the truth, and over the target, in under 1e-4 of the seeds.
#[test]
fn samples_lower_the_bound_past_the_ceiling() {
    let cells =
        (question(vec![cells(2400, 2000)], 1.0, 30.0, Metric::Overflow), periodic_cells(2000, 2400, 30));
    for (question, truth) in [cells, ten_thousand_on_or_off()] {
        let answer = ask(&question, Method::Auto, Goal { target: Some(4.0 * truth), ..goal(0.04, 3) });
        assert!(ceiling(&question) > 4.0 * truth && answer.admits() && !answer.proved, "{answer:?}");
        assert!(
            answer.upper_bound > answer.estimate.unwrap() && answer.upper_bound > 0.7 * truth,
            "{answer:?}"
        );
        assert_eq!(answer.stopped, Stopped::Decision);
    }
}
