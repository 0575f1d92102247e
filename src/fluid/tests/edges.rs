//! Edge cases, decisions and reproducibility.

use super::known::{GROUP, two_scales};
use super::oracles::{enumerate, periodic_cells};
use super::*;
use crate::stats::{Decision, Stopped};

#[track_caller]
fn assert_exact(question: &Question, truth: f64) -> Asked {
    let answer = ask(question, Method::Auto, goal(0.1, 1));
    assert_eq!(answer.stopped, Stopped::Exact);
    assert!((answer.estimate.unwrap() - truth).abs() <= 1e-12 * truth, "{answer:?}");
    answer
}

#[test]
fn impossible_overflow_is_exactly_zero() {
    let overflow = |classes, capacity, buffer| question(classes, capacity, buffer, Metric::Overflow);
    assert_exact(&overflow(vec![frames(&GROUP, 1.0, 10)], 200.0, 0.0), 0.0);
    assert_exact(&overflow(vec![frames(&GROUP, 1.0, 10)], 100.0, 100.0), 0.0);
    assert_exact(&overflow(vec![frames(&GROUP, 0.04, 10)], 2500.0, 100.0), 0.0);
    assert_exact(&overflow(vec![cells(100, 80)], 1.0, 79.0), 0.0);
    assert_exact(&overflow(vec![on_off(10.0, 0.1, 1.0, 10)], 50.0, 5.0), 0.0);
    assert_exact(&overflow(vec![frames(&[0, 0], 1.0, 5), frames(&[3, 3], 1.0, 2)], 6.0, 0.0), 0.0);
    assert_exact(&overflow(vec![frames(&GROUP, 1.0, 0)], 1.0, 0.0), 0.0);
}

#[test]
fn one_bit_less_makes_it_possible() {
    let answer = ask(
        &question(vec![frames(&GROUP, 1.0, 10)], 100.0, 99.0, Metric::Overflow),
        Method::Auto,
        goal(0.05, 1),
    );
    assert_close(&answer, 9f64.powi(-10), 0.0);
}

#[test]
fn overload_is_certain_overflow_and_an_estimated_loss() {
    let overloaded = |metric| question(vec![frames(&[9, 0, 0, 3], 1.0, 3)], 8.0, 4.0, metric);
    assert!(assert_exact(&overloaded(Metric::Overflow), 1.0).warnings[0].contains("above the capacity"));
    let (_, loss) = enumerate(&vec![vec![9, 0, 0, 3]; 3], 8, 4);
    assert_close(&ask(&overloaded(Metric::Loss), Method::Auto, goal(0.01, 1)), loss, 0.0);
    // Repeating the trace changes nothing but makes it too long to replay.
    let long = question(vec![frames(&[9, 0, 0, 3].repeat(20_000), 1.0, 3)], 8.0, 4.0, Metric::Loss);
    assert_close(&ask(&long, Method::Auto, goal(0.01, 1)), loss, 0.0);
    assert_exact(&question(vec![frames(&[5], 1.0, 2)], 8.0, 100.0, Metric::Loss), 0.2);
}

#[test]
fn a_link_at_capacity_still_has_a_bounded_queue() {
    let full = question(vec![cells(100, 100)], 1.0, 15.0, Metric::Overflow);
    assert_close(&ask(&full, Method::Auto, goal(0.03, 1)), periodic_cells(100, 100, 15), 0.0);
}

#[test]
fn one_source_is_exact() {
    assert_exact(&question(vec![frames(&[9, 1, 1, 1], 1.0, 1)], 4.0, 1.0, Metric::Overflow), 0.5);
    assert_exact(&question(vec![frames(&[9, 1, 1, 1], 1.0, 1)], 4.0, 1.0, Metric::Loss), 4.0 / 12.0);
    assert_exact(&question(vec![on_off(10.0, 0.2, 1.0, 1)], 5.0, 0.5, Metric::Overflow), 0.2);
}

#[test]
fn a_hundred_thousand_sources() {
    let log_chance = |on: f64| {
        libm::lgamma(1e5 + 1.0) - libm::lgamma(on + 1.0) - libm::lgamma(1e5 - on + 1.0) - 1e5 * 2f64.ln()
    };
    let truth: f64 = (51_001..53_000).map(|on| log_chance(on.into()).exp()).sum();
    let question = question(vec![frames(&[1, 0], 1.0, 100_000)], 50_900.0, 100.0, Metric::Overflow);
    assert_close(&ask(&question, Method::Auto, goal(0.1, 1)), truth, 0.0);
}

#[test]
fn long_traces_of_unrelated_lengths_need_no_common_period() {
    let (a, b) = (vec![9, 1, 1, 4, 0, 0, 2], vec![0, 0, 7, 7, 1]);
    let (truth, _) = enumerate(&[a.clone(), a.clone(), b.clone(), b.clone()], 14, 12);
    let classes = vec![frames(&a.repeat(1009), 1.0, 2), frames(&b.repeat(1013), 1.0, 2)];
    for method in [Method::Mixture, Method::ShiftedTwist, Method::Direct] {
        assert_close(
            &ask(&question(classes.clone(), 14.0, 12.0, Metric::Overflow), method, goal(0.05, 1)),
            truth,
            0.0,
        );
    }
}

#[test]
fn decisions_climb_from_bounds_to_samples() {
    let question = question(vec![cells(100, 80)], 1.0, 20.0, Metric::Overflow);
    let decide = |target| ask(&question, Method::Auto, Goal { target: Some(target), ..goal(0.1, 1) });
    let truth = periodic_cells(80, 100, 20);
    assert!(decide(1e-3).admits() && decide(1e-3).estimate.is_none());
    assert!(decide(2.0 * truth).admits() && decide(2.0 * truth).samples > 0);
    assert_eq!(decide(0.5 * truth).decision, Some(Decision::Reject));
    assert_eq!(
        (decide(truth).decision, decide(truth).stopped),
        (Some(Decision::Undecided), Stopped::Precision)
    );
}

#[test]
fn an_event_that_no_sample_hit_keeps_an_interval() {
    let rare = question(vec![cells(100, 80)], 1.0, 30.0, Metric::Overflow);
    for seconds in [0.0, 0.2] {
        let answer =
            estimate(&rare, Method::Direct, &goal(0.1, 1), &CACHE, &Watch::lasting(seconds)).unwrap();
        assert_eq!(answer.stopped, Stopped::Deadline);
        assert!(answer.interval.low == 0.0 && answer.interval.high > periodic_cells(80, 100, 30));
    }
}

#[test]
fn numbers_do_not_depend_on_threads_cache_or_order() {
    let mut question = two_scales(520.0, 1000.5);
    let numbers = |question: &Question, threads, cache_bytes| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let run = || {
            estimate(
                question,
                Method::Auto,
                &goal(0.1, 9),
                &TableCache::new(cache_bytes),
                &Watch::lasting(600.0),
            )
        };
        let answer = pool.install(run).unwrap();
        (answer.estimate, answer.interval, answer.upper_bound, answer.samples)
    };
    let first = numbers(&question, 1, 1 << 28);
    question.classes.reverse();
    assert_eq!(first, numbers(&question, 5, 0));
}
