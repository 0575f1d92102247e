//! Plans against boundaries that are known exactly. A plan may be on the wrong side in 5% of seeds at most,
//! and with these margins does so in under 1e-3 of them.

use super::region::Survey;
use super::*;
use crate::error::{Code, Result};
use crate::fluid::tests::oracles::{bufferless_loss, periodic_cells};
use crate::fluid::tests::{CACHE, assert_within, cells, frames, goal, question};
use crate::fluid::{Metric, Question};
use crate::stats::{Goal, Streams};
use crate::traffic::Class;
use crate::watch::Watch;

const GROUP: [u32; 9] = [20, 2, 2, 7, 2, 2, 7, 2, 3];

fn family<'a>(question: Question, axis: Axis) -> Family<'a> {
    Family::new(question, axis, &CACHE)
}

fn solve(question: Question, axis: Axis, target: f64, seed: u64) -> Result<Plan> {
    plan(&family(question, axis), target, &goal(0.1, seed), &Watch::lasting(600.0))
}

#[test]
fn counts_and_buffers_of_periodic_cells() {
    for (seed, target) in (0..).zip([1e-3, 1e-6, 1e-9, 1e-15]) {
        let link = question(vec![cells(100, 80)], 1.0, 12.0, Metric::Overflow);
        let most = (0..100).rfind(|&sources| periodic_cells(sources, 100, 12) <= target).unwrap() as f64;
        let plan = solve(link.clone(), Axis::Count, target, seed).unwrap();
        assert!(
            (most - 1.0..=most).contains(&plan.value) && plan.evidence.upper_bound <= target,
            "{most} {plan:?}"
        );
        assert_eq!((plan.peak_rate_allocation, plan.mean_rate_allocation), (Some(1.0), Some(100.0)));
        // The queue is a whole number, so the risk falls in steps.
        let least = (0..80).find(|&buffer| periodic_cells(80, 100, buffer) <= target).unwrap() as f64;
        let value = solve(link, Axis::Buffer, target, seed).unwrap().value;
        assert!((least..=1.012 * least).contains(&value), "{least} {value}");
    }
}

/// A plan stands 0.8% to the safe side of where it found the target, and finds that with a standard error of up to 0.2% here.
#[test]
fn capacity_for_a_loss_ratio() {
    for (seed, capacity) in (0..).zip([600, 700, 950].repeat(4)) {
        let link = question(vec![frames(&GROUP, 1.0, 100)], 1.0, 0.0, Metric::Loss);
        let plan = solve(link, Axis::Capacity, bufferless_loss(&GROUP, 100, capacity), seed).unwrap();
        assert!(
            (1.0..=1.015).contains(&(plan.value / capacity as f64))
                && plan.peak_rate_allocation == Some(2000.0),
            "{plan:?}"
        );
    }
}

#[test]
fn ends_of_the_range() {
    let link =
        |capacity| question(vec![frames(&GROUP, 1.0, 100), cells(9, 3)], capacity, 10.0, Metric::Overflow);
    assert_eq!(solve(link(1200.0), Axis::Buffer, 1e-6, 1).unwrap().value, 0.0);
    assert_eq!(solve(link(2.0), Axis::Count, 1e-6, 1).unwrap().value, 0.0);
    for (capacity, axis, reason) in
        [(400.0, Axis::Buffer, "above the capacity"), (0.2, Axis::Count, "other sources alone")]
    {
        let error = solve(link(capacity), axis, 1e-6, 1).unwrap_err();
        assert!(error.code == Code::UnreachableTarget && error.message.contains(reason), "{error}");
    }
    let cache = &crate::fluid::tables::TableCache::new(1 << 20);
    let late = plan(
        &Family { cache, ..family(link(1.0), Axis::Capacity) },
        1e-6,
        &goal(0.1, 1),
        &Watch::lasting(0.0),
    )
    .unwrap();
    assert!(late.value == 2003.0 && late.warnings[0].contains("deadline"));
}

#[test]
fn a_curve_finds_its_own_range_and_follows_the_truth() {
    let link = family(question(vec![cells(100, 80)], 1.0, 8.0, Metric::Overflow), Axis::Count);
    let curve = curve(
        &link,
        Sweep::Range { from: None, to: None, points: 6 },
        &goal(0.05, 2),
        &Watch::lasting(600.0),
    )
    .unwrap();
    let truths: Vec<f64> =
        curve.points.iter().map(|point| periodic_cells(point.value as usize, 100, 8)).collect();
    assert!(truths[0] < 1e-8 && truths[5] > 1e-3, "{truths:?}");
    // 5.9 standard errors.
    assert!(
        curve
            .points
            .iter()
            .zip(truths)
            .all(|(point, truth)| (point.estimate.unwrap() / truth - 1.0).abs() < 0.15)
    );
}

#[test]
fn the_region_of_one_shape_twice_is_a_straight_line_just_inside_the_truth() {
    let question = question(vec![cells(100, 1), cells(100, 1)], 1.0, 12.0, Metric::Overflow);
    let region = Survey { question, target: 1e-6, points: 4, confirm: true, cache: &CACHE }
        .region(&goal(0.1, 3), &Watch::lasting(600.0))
        .unwrap();
    let most = (0..100).rfind(|&sources| periodic_cells(sources, 100, 12) <= 1e-6).unwrap();
    for point in &region.points {
        assert_eq!(point.first + point.second, region.points[0].second);
        assert!(
            (most - 1..=most).contains(&(point.first + point.confirmed.unwrap()))
                && point.second <= point.confirmed.unwrap() + 2,
            "{most} {point:?}"
        );
    }
    assert!(region.points[0].second + 8 >= most);
}

#[test]
fn ten_thousand_streams_come_within_half_a_percent_or_one_with_no_samples() {
    let slack = |plan: &Plan| if plan.evidence.samples == 0 { 0.01 } else { 0.005 };
    let (link, target) = crate::fluid::tests::many::ten_thousand_on_or_off();
    let capacity = solve(link.clone(), Axis::Capacity, target, 1).unwrap();
    assert!((1.0..=1.0 + slack(&capacity)).contains(&(capacity.value / link.capacity)), "{capacity:?}");
    let count = solve(link, Axis::Count, target, 2).unwrap();
    assert!(
        (1.0 - slack(&count)..=1.0).contains(&(count.value / 10_000.0))
            && count.evidence.upper_bound <= target,
        "{count:?}"
    );
}

#[test]
fn a_plan_with_no_time_for_samples_gives_what_the_bound_confirms() {
    let link = family(question(vec![cells(1000, 1)], 1.0, 40.0, Metric::Overflow), Axis::Count);
    let most = (0..1000).rfind(|&sources| periodic_cells(sources, 1000, 40) <= 1e-6).unwrap() as f64;
    let by_bound = search::by_bound(
        &link,
        bracket::Bracket::new(&link, 1e-6).unwrap(),
        &goal(0.1, 1),
        &Watch::lasting(600.0),
    )
    .unwrap();
    let late = plan(&link, 1e-6, &goal(0.1, 1), &Watch::lasting(0.0)).unwrap();
    assert!((0.9 * most..=most).contains(&late.value) && late.value == by_bound, "{most} {late:?}");
    assert!(late.evidence.admits() && late.warnings[0].contains("deadline"));
}

/// The rules' risks are asked for a relative error of 0.1.
#[track_caller]
fn assert_risk(rule: &rules::RuleOfThumb, truth: f64, doubt: f64) {
    let risk = rule.risk.as_ref().unwrap();
    assert_within(risk.estimate, risk.interval, 0.1, truth, doubt);
}

#[test]
fn rules_of_thumb_give_their_values_and_their_true_risks() {
    let link = question(vec![cells(100, 80)], 1.0, 12.0, Metric::Overflow);
    let found =
        rules::rules_of_thumb(&family(link, Axis::Count), 1e-6, &goal(0.1, 0), &Watch::lasting(600.0));
    // Every five minutes hold three whole periods, so the 95th percentile is the mean.
    assert_eq!(found.iter().map(|rule| rule.value).collect::<Vec<_>>(), [86.0, 100.0, 50.0, 1.0]);
    assert_eq!(
        found.iter().map(|rule| rule.meets_target.unwrap()).collect::<Vec<_>>(),
        [false, false, true, true]
    );
    for rule in &found[..3] {
        assert_risk(rule, periodic_cells(rule.value as usize, 100, 12), 0.0);
    }
}

#[test]
fn the_95th_percentile_is_that_of_the_links_five_minute_means() {
    let percentile = |spread| {
        // Each stream sends 1 or 3 bit/s for five minutes, so the link's means are 400 plus twice a binomial.
        let class = Class { spread, ..frames(&[300, 900], 300.0, 400) };
        let family = family(question(vec![class], 1.0, 0.0, Metric::Overflow), Axis::Capacity);
        rules::rules_of_thumb(&family, 1e-6, &goal(0.1, 0), &Watch::lasting(600.0)).swap_remove(1)
    };
    let independent = percentile(None);
    assert!((832.0..834.0).contains(&independent.value), "{independent:?}");
    // P(Binomial(400, 1/2) > 216)
    assert_risk(&independent, 0.0494, 0.01);
    assert_eq!(percentile(Some(0.0)).value, 1200.0);
}

#[test]
fn the_peak_rate_of_unpaced_frames_is_not_that_of_their_port_and_is_not_safe() {
    let class = crate::fluid::tests::senders::sent(&[10, 30], 1.0, 3, Some(100.0), None);
    let link = question(vec![class], 90.0, 0.0, Metric::Overflow);
    let plan = solve(link.clone(), Axis::Count, 1e-3, 0).unwrap();
    assert_eq!((plan.value, plan.peak_rate_allocation), (0.0, Some(3.0)));
    let family = family(link, Axis::Capacity);
    let rule = rules::rules_of_thumb(&family, 1e-6, &goal(0.1, 0), &Watch::lasting(600.0)).swap_remove(3);
    assert_eq!(rule.value, 90.0);
    // One port alone is faster than the link, so there is a queue whenever the link is busy.
    assert_risk(&rule, 60.0 / 90.0, 0.0);
}

#[test]
fn a_plan_by_bounds_alone_is_proved_and_a_link_by_bounds_admits_no_more() {
    let link = question(vec![cells(100, 80)], 1.0, 12.0, Metric::Overflow);
    let (family, watch) = (Family { bounds_only: true, ..family(link, Axis::Count) }, Watch::lasting(600.0));
    let plan = plan(&family, 1e-6, &goal(0.1, 1), &watch).unwrap();
    assert!(plan.evidence.proved && plan.evidence.samples == 0 && plan.value > 30.0, "{plan:?}");
    assert!(periodic_cells(plan.value as usize, 100, 12) <= plan.evidence.upper_bound);
    let goal = Goal { target: Some(1e-6), ..goal(0.1, 1) };
    let admits = |count: f64| family.bound(count, &goal, &watch).unwrap().admits();
    assert!(admits(plan.value) && !admits(plan.value + 1.0));
    let curve = curve(&family, Sweep::Values(vec![plan.value, 90.0]), &goal, &watch).unwrap();
    let verdicts: Vec<_> = curve.points.iter().map(|point| (point.estimate, point.meets_target)).collect();
    assert_eq!(verdicts, [(None, Some(true)), (None, Some(false))]);
}

/// Each plan is within 2% of its best, so that is all that a port may seem to cost. The loss with no buffer is known
/// exactly. If 1 plan in 500 were over its target, 2 of 30 would be so in 2e-3 of seeds.
#[test]
fn seeded_plans_meet_their_targets_and_a_port_makes_none_worse() {
    let (mut random, mut over) = (Streams::new(5).random(), 0);
    for seed in 0..30 {
        let trace: Vec<u32> =
            (0..2 + random.below(6)).map(|_| 10 * (1 + random.below(6).pow(2) as u32)).collect();
        let (count, target) = (8 + random.below(30) as usize, [1e-2, 1e-4, 1e-6][seed as usize % 3]);
        let mut link = question(vec![frames(&trace, 1.0, count)], 1.0, 0.0, Metric::Loss);
        let capacity = solve(link.clone(), Axis::Capacity, target, seed).unwrap().value;
        let loss = bufferless_loss(&trace, count, capacity.floor() as _);
        assert!(loss <= 1.5 * target, "{seed}: {loss} at {capacity}");
        over += usize::from(bufferless_loss(&trace, count, capacity.ceil() as _) > target);
        link.conditions.port_rate = Some(1.1 * capacity);
        let behind_a_port = solve(link, Axis::Capacity, target, seed).unwrap().value;
        assert!(behind_a_port <= 1.02 * capacity, "{seed}: {behind_a_port} for {capacity}");
    }
    assert!(over <= 1, "{over}");
}

/// Ten channels with a frame of 1 or 9 on a clock, and no buffer. All send 9 together 1 time in 2 × 3^10, and nine of them 20
/// times as often.
#[test]
fn a_plan_for_channels_on_a_clock_stops_under_their_peak() {
    let channel =
        |_| Class { spread: Some(0.0), key_clock: Some(2.0), ..frames(&[9, 1, 1, 0, 1, 0], 1.0, 1) };
    let link = question((0..10).map(channel).collect(), 1.0, 0.0, Metric::Overflow);
    let plan = solve(link, Axis::Capacity, 2e-5, 1).unwrap();
    assert!((82.0..84.0).contains(&plan.value), "{plan:?}");
}
