//! An estimate may be 2.5 half-widths off, or 4.9 standard errors: a false-alarm rate of about 1e-6 each.

use serde_json::{Value, json};

use super::*;
use crate::fluid::tests::{assert_within, goal};
use crate::stats::TailPoint;
use crate::watch::Watch;

fn ask(
    stages: &Value,
    thresholds: &[f64],
    (method, indicator, measure): (CellMethod, Indicator, Measure),
    relative_error: f64,
    seed: u64,
) -> CellDelay {
    let stages: Vec<Stage> = serde_json::from_value(stages.clone()).unwrap();
    let question =
        CellQuestion { stages: &stages, thresholds: thresholds.into(), measure, method, indicator };
    question.answer(&goal(relative_error, seed), &Watch::lasting(600.0)).unwrap()
}

const AHEAD: (CellMethod, Indicator, Measure) = (CellMethod::Splitting, Indicator::WorkAhead, Measure::Delay);
const LABELLED: (CellMethod, Indicator, Measure) =
    (CellMethod::Splitting, Indicator::Labelled, Measure::Delay);
const DIRECT: (CellMethod, Indicator, Measure) = (CellMethod::Direct, Indicator::WorkAhead, Measure::Delay);

fn width(point: &TailPoint) -> f64 {
    point.interval.high - point.interval.low
}

#[track_caller]
fn assert_close(point: &TailPoint, relative_error: f64, truth: f64) {
    assert_within(point.estimate, point.interval, relative_error, truth, 0.0);
}

fn multiplexer() -> Value {
    json!([{"places": 64, "classes": [{"sources": 24, "load": 0.15, "burst": 3}]}])
}

/// The multiplexer's tails of delay and of occupancy, by iterating its Markov chain.
fn exact_multiplexer() -> [Vec<f64>; 2] {
    let binomial = |n: usize, p: f64| {
        (0..n).fold(vec![1.0], |row: Vec<f64>, _| {
            (0..=row.len())
                .map(|k| row.get(k).unwrap_or(&0.0) * (1.0 - p) + if k > 0 { row[k - 1] * p } else { 0.0 })
                .collect()
        })
    };
    let mut moves = [[0.0; 25]; 25];
    for (on, moves) in moves.iter_mut().enumerate() {
        for (stay, first) in binomial(on, 2.0 / 3.0).iter().enumerate() {
            binomial(24 - on, 0.15 / 3.0 / 23.85)
                .iter()
                .enumerate()
                .for_each(|(start, second)| moves[stay + start] += first * second);
        }
    }
    let (mut chances, mut delays) = ([[1.0 / 1625.0; 25]; 65], [0.0; 65]);
    for _ in 0..3000 {
        let before = std::mem::replace(&mut chances, [[0.0; 25]; 65]);
        delays = [0.0; 65];
        for (held, row) in before.iter().enumerate() {
            for active in 0..25 {
                let (left, chance) =
                    (held.saturating_sub(1), (0..25).map(|on| row[on] * moves[on][active]).sum::<f64>());
                chances[64.min(left + active)][active] += chance;
                (left + 1..=64.min(left + active)).for_each(|delay| delays[delay] += chance);
            }
        }
    }
    [delays, chances.map(|row| row.iter().sum())].map(|bins| {
        (0..65).map(|edge| bins[edge + 1..].iter().sum::<f64>() / bins.iter().sum::<f64>()).collect()
    })
}

#[test]
fn each_method_gives_a_common_tail_of_the_multiplexer() {
    let [delay, _] = exact_multiplexer();
    for way in [AHEAD, LABELLED, DIRECT] {
        assert_close(&ask(&multiplexer(), &[10.0], way, 0.15, 1).points[0], 0.15, delay[10]);
    }
}

#[test]
#[ignore = "long"]
fn the_multiplexer_gives_its_exact_tails() {
    let ([delay, occupancy], thresholds) = (exact_multiplexer(), [1.0, 10.0, 20.0, 40.0, 60.0]);
    assert!((delay[60] / 4.741343e-12 - 1.0).abs() < 1e-5);
    for way in [AHEAD, LABELLED] {
        let reply = ask(&multiplexer(), &thresholds, way, 0.15, 1);
        reply.points.iter().for_each(|point| assert_close(point, 0.15, delay[point.threshold as usize]));
        [0, 5, 30]
            .into_iter()
            .for_each(|cells| assert_close(&reply.occupancy[0][cells], 0.15, occupancy[cells]));
    }
    let by_occupancy = ask(&multiplexer(), &thresholds, (AHEAD.0, AHEAD.1, Measure::Occupancy), 0.15, 2);
    by_occupancy
        .points
        .iter()
        .for_each(|point| assert_close(point, 0.15, occupancy[point.threshold as usize]));
}

/// At a true coverage of 94%, fewer than 51 of 60 has a false-alarm rate of 0.3%.
#[test]
#[ignore = "long"]
fn intervals_cover_over_seeds() {
    let covers = |seed: &u64| {
        let interval = ask(&multiplexer(), &[60.0], AHEAD, 0.2, *seed).points[0].interval;
        (interval.low..=interval.high).contains(&4.741343e-12)
    };
    let covered = (0..60).filter(covers).count();
    println!("{covered} of 60 covered");
    assert!(covered >= 51);
}

#[test]
#[ignore = "long"]
fn switches_and_tandems_agree_with_direct_simulation() {
    let switch = json!([{"places": 200, "ports": 4, "classes": [
        {"sources": 8, "load": 0.3, "burst": 3, "weight": 0.6},
            {"sources": 8, "load": 0.2, "burst": 5, "weight": 0.4},
            {"sources": 8, "load": 0.2, "priority": 1}]}]);
    let background = json!({"sources": 7, "load": 0.4, "burst": 10});
    let tandem = |stages: usize| {
        let classes = |stage| {
            if stage == 0 {
                json!([{"sources": 1, "load": 0.1, "burst": 10}, background])
            } else {
                json!([background])
            }
        };
        Value::from_iter((0..stages).map(|stage| json!({"places": 500, "classes": classes(stage)})))
    };
    for (stages, threshold) in
        [(switch, 50.0), (tandem(1), 70.0), (tandem(2), 90.0), (tandem(5), 130.0), (tandem(10), 190.0)]
    {
        let direct = ask(&stages, &[threshold], DIRECT, 0.1, 3).points[0];
        for way in [AHEAD, LABELLED] {
            let split = ask(&stages, &[threshold], way, 0.1, 4).points[0];
            assert!(
                (split.estimate.unwrap() - direct.estimate.unwrap()).abs()
                    < 1.25 * width(&split).hypot(width(&direct)),
                "{split:?} {direct:?}"
            );
        }
    }
}

#[test]
fn priorities_and_weights_share_a_port_as_they_should() {
    // A lone Bernoulli source at the top never waits, in any number of stages.
    let below = json!({"sources": 5, "load": 0.5, "burst": 4});
    let top = json!([{"places": 900, "classes": [{"sources": 1, "load": 0.2, "priority": 1}, below]},
        {"places": 900, "classes": [below]}]);
    let stages: Vec<Stage> = serde_json::from_value(top).unwrap();
    let question = CellQuestion {
        stages: &stages,
        thresholds: vec![1.0, 2.0],
        measure: Measure::Delay,
        method: CellMethod::Direct,
        indicator: Indicator::WorkAhead,
    };
    let reply = question.answer(&goal(0.1, 5), &Watch::lasting(2.0)).unwrap();
    assert!(
        reply.points[0].estimate == Some(1.0)
            && reply.points[1].estimate.is_none()
            && !reply.points[1].reached
    );
    assert!(
        reply.points[1].interval.high > 0.0
            && reply.warnings.iter().any(|warning| warning.contains("not a probability of 0"))
    );

    let weighted = json!([{"places": 100_000,
        "classes": [{"sources": 1, "load": 1, "weight": 0.6}, {"sources": 1, "load": 1, "weight": 0.4}]}]);
    let model = model::Model::new(&serde_json::from_value::<Vec<Stage>>(weighted).unwrap()).unwrap();
    let (mut state, mut random) = (state::State::new(&model), crate::stats::Streams::new(1).random());
    let mut chance = state::Chance::new(&mut random, 0.0);
    (0..=5000).for_each(|_| state.step(&model, &mut chance, drop));
    assert_eq!([state.queues[0].served, state.queues[1].served], [3000, 2000]);
}

#[test]
fn a_threshold_beyond_the_memory_is_reported_and_not_chased() {
    let reply = ask(&multiplexer(), &[5.0, 64.0], AHEAD, 0.2, 6);
    assert!(reply.points[1].estimate.is_none() && reply.warnings[0].contains("never be reached"));
}

/// The tail of the delay behind one ON-OFF source of a higher priority, for four Bernoulli sources at a load of 0.5.
///
/// A cell that is at place n waits for n slots in which that source is off. So the chain on its state and the queue
/// gives the place, and counting its bursts over the next slots gives the delay.
fn exact_behind_bursts(load: f64, burst: f64, threshold: usize) -> f64 {
    let (stop, places) = (1.0 / burst, 12 * burst as usize + 60);
    let start = stop * load / (1.0 - load);
    let moves = [[1.0 - start, start], [stop, 1.0 - stop]];
    let arrivals = [1.0, 4.0, 6.0, 4.0, 1.0]
        .iter()
        .zip(0..)
        .map(|(ways, k)| ways * 0.125f64.powi(k) * 0.875f64.powi(4 - k));
    let arrivals: Vec<f64> = arrivals.collect();
    // By state and place: the chance of still waiting after so many slots.
    let mut waits = vec![vec![1.0; places + 1]; 2];
    (waits[0][0], waits[1][0]) = (0.0, 0.0);
    for _ in 0..threshold {
        let later = |on: usize, place: usize| moves[on][0] * waits[0][place] + moves[on][1] * waits[1][place];
        let row = |on: usize| {
            (0..=places).map(|place| if place == 0 { 0.0 } else { later(on, place + on - 1) }).collect()
        };
        waits = vec![row(0), row(1)];
    }
    let (mut chances, mut late) = (vec![vec![0.0; places + 1]; 2], 0.0);
    (chances[0][0], chances[1][0]) = (1.0 - load, load);
    for _ in 0..40 * burst as usize + 500 {
        let before = std::mem::replace(&mut chances, vec![vec![0.0; places + 1]; 2]);
        late = 0.0;
        for (on, next, held) in
            (0..4).flat_map(|pair| (0..=places).map(move |held| (pair / 2, pair % 2, held)))
        {
            let left = (held + on).saturating_sub(1);
            for (count, chance) in arrivals.iter().enumerate() {
                let (chance, end) = (chance * before[on][held] * moves[on][next], places.min(left + count));
                chances[next][end] += chance;
                late += chance * waits[next][left + 1..].iter().take(end - left).sum::<f64>();
            }
        }
    }
    late / 0.5
}

#[test]
#[ignore = "long"]
fn rare_bursts_of_another_class_are_met() {
    for (seed, (load, burst, threshold)) in
        (0..).zip([(1e-4, 300.0, 8), (1e-7, 100.0, 10), (1e-9, 20.0, 14), (1e-3, 5.0, 8)])
    {
        let stages = json!([{"places": 30_000, "classes": [
            {"sources": 4, "load": 0.5}, {"sources": 1, "load": load, "burst": burst, "priority": 1}]}]);
        let reply = ask(&stages, &[threshold as f64], AHEAD, 0.1, seed);
        assert_close(&reply.points[0], 0.1, exact_behind_bursts(load, burst, threshold));
    }
}
