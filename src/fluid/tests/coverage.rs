//! The intervals and the guarantee, over many seeds.

use super::known::{GROUP, mixed_rates, table_one, two_scales, unequal};
use super::many::{ten_thousand_cells, ten_thousand_on_or_off};
use super::oracles::{bufferless_loss, periodic_cells};
use super::*;

static MIXED_RATES: LazyLock<f64> =
    LazyLock::new(|| ask(&mixed_rates(), Method::Direct, goal(0.01, 0)).estimate.unwrap());

fn cases() -> Vec<(Question, f64)> {
    let cells = |buffer: usize| {
        (
            question(vec![cells(100, 80)], 1.0, buffer as f64, Metric::Overflow),
            periodic_cells(80, 100, buffer),
        )
    };
    let bufferless = question(vec![frames(&GROUP, 1.0, 100)], 950.0, 0.0, Metric::Loss);
    vec![
        cells(10),
        cells(30),
        unequal(Metric::Overflow),
        unequal(Metric::Loss),
        (bufferless, bufferless_loss(&GROUP, 100, 950)),
        (two_scales(520.0, 1000.5), 4.016e-7),
        (table_one(40), 3.62e-3),
        (table_one(120), 8.12e-7),
        (mixed_rates(), *MIXED_RATES),
        senders::small_group(),
        senders::rare_groups(),
        senders::instant_cells(),
    ]
}

/// At a true coverage of 95%, fewer than 180 of 200 has a false-alarm rate of 0.1% a case. The bound
/// fails far less often than it may: at 1%, more than 10 of 200 has a rate of 1e-5.
fn assert_covering(cases: &[(Question, f64)]) {
    for (index, &(ref question, truth)) in cases.iter().enumerate() {
        let answers: Vec<Asked> = (0..200).map(|seed| ask(question, Method::Auto, goal(0.1, seed))).collect();
        let covered = answers
            .iter()
            .filter(|answer| (answer.interval.low..=answer.interval.high).contains(&truth))
            .count();
        let too_low = answers.iter().filter(|answer| answer.upper_bound < truth).count();
        println!(
            "case {index}: {covered} of 200 covered, {too_low} bounds too low, {} samples",
            answers[0].samples
        );
        assert!(covered >= 180 && too_low <= 10, "case {index}: {covered} covered, {too_low} too low");
    }
}

fn assert_seldom_admitted(cases: &[(Question, f64)]) {
    for (index, &(ref question, truth)) in cases.iter().enumerate() {
        let goal = |seed| Goal { target: Some(truth / 1.05), ..goal(0.1, seed) };
        let admitted = (0..200).filter(|&seed| ask(question, Method::Auto, goal(seed)).admits()).count();
        println!("case {index}: {admitted} of 200 admitted");
        assert!(admitted <= 10, "case {index}: {admitted} admitted");
    }
}

#[test]
#[ignore = "long"]
fn intervals_cover_and_upper_bounds_hold() {
    assert_covering(&cases());
}

#[test]
#[ignore = "long"]
fn a_link_just_over_its_target_is_seldom_admitted() {
    assert_seldom_admitted(&cases());
}

#[test]
#[ignore = "long"]
fn the_same_holds_for_ten_thousand_streams() {
    let cases = [ten_thousand_cells(), ten_thousand_on_or_off()];
    assert_covering(&cases);
    assert_seldom_admitted(&cases);
}
