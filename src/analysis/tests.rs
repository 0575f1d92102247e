use super::bandwidth::Question;
use super::occupancy::occupancy;
use crate::fluid::Metric;
use crate::fluid::papers::scales::Traffic;
use crate::fluid::tables::Tables;
use crate::fluid::tests::oracles::{bufferless_loss, periodic_cells};
use crate::fluid::tests::{CACHE, cells, frames, goal, question};
use crate::packet::tests::poisson;
use crate::traffic::Shape;
use crate::watch::Watch;

fn surface(source: Traffic, times: &[f64], spaces: &[f64]) -> Vec<Vec<f64>> {
    let question = Question {
        sources: vec![source],
        counts: vec![1.0],
        time_scales: Some(times.into()),
        space_scales: Some(spaces.into()),
        link: None,
    };
    question.answer(&Tables::new(&CACHE), &Watch::lasting(600.0)).unwrap().surface
}

#[test]
fn the_bandwidth_of_frames_is_their_definition() {
    let (sizes, spaces) = ([9.0, 1.0, 1.0, 4.0, 0.0], [1e-12, 0.1, 1.0, 30.0]);
    for (slots, row) in [1, 2, 5].into_iter().zip(surface(
        Traffic::Fluid(&Shape::frames(&sizes, 0.5)),
        &[0.5, 1.0, 2.5],
        &spaces,
    )) {
        for (space, found) in spaces.into_iter().zip(row) {
            let window = |start: usize| {
                (space * (0..slots).map(|step| sizes[(start + step) % 5]).sum::<f64>()).exp_m1()
            };
            let defined = ((0..5).map(window).sum::<f64>() / 5.0).ln_1p() / (space * 0.5 * slots as f64);
            assert!((found / defined - 1.0).abs() < 1e-3, "{slots} {space}: {found} {defined}");
        }
    }
}

/// The sampling error is under 0.3%, so 2% has a false-alarm rate below 1e-9.
#[test]
fn the_bandwidth_of_poisson_packets_is_its_formula() {
    let (packets, spaces) = (poisson(1000.0, 300.0, 1), [1e-5, 3e-4]);
    for row in surface(Traffic::Packets(&packets, 1), &[1e-4, 2e-3], &spaces) {
        for (space, found) in spaces.into_iter().zip(row) {
            assert!(
                (found * space / (1000.0 * (space * 1000.0).exp_m1()) - 1.0).abs() < 0.02,
                "{space}: {found}"
            );
        }
    }
}

#[test]
fn the_operating_point_of_a_bufferless_link_is_near_the_convolution() {
    let sizes = [20, 2, 2, 7, 2, 2, 7, 2, 3];
    let shape = frames(&sizes, 1.0, 1).shape;
    let question = Question {
        sources: vec![Traffic::Fluid(&shape)],
        counts: vec![100.0],
        time_scales: None,
        space_scales: None,
        link: Some((800.5, 0.0)),
    };
    let point =
        question.answer(&Tables::new(&CACHE), &Watch::lasting(600.0)).unwrap().operating_point.unwrap();
    let exact = (bufferless_loss(&sizes, 100, 800) - bufferless_loss(&sizes, 100, 801)) * 4700.0 / 9.0;
    assert!(
        point.time_scale == 1.0
            && (point.overflow / exact - 1.0).abs() < 0.1
            && point.effective_bandwidth < 800.0,
        "{point:?} {exact}"
    );
}

/// A replay may be 2.5 half-widths off: a false-alarm rate of 1e-6 each.
#[test]
fn the_replay_is_the_true_tail_and_the_approximation_follows_the_largest_term() {
    let link = question(vec![cells(100, 80)], 1.0, 0.0, Metric::Overflow);
    let reply = occupancy(
        &link,
        Some(vec![0.0, 3.0, 6.0]),
        4000,
        &goal(0.1, 1),
        &Tables::new(&CACHE),
        &Watch::lasting(600.0),
    )
    .unwrap();
    for point in &reply.points {
        let (replay, truth) = (point.replay.unwrap(), periodic_cells(80, 100, point.buffer as usize));
        assert!(
            (replay.estimate.unwrap() - truth).abs() < 1.25 * (replay.interval.high - replay.interval.low),
            "{point:?} {truth}"
        );
        assert!(
            point.largest_term < replay.estimate
                && (1.0..5.0).contains(&(point.many_sources / point.largest_term.unwrap())),
            "{point:?}"
        );
    }
    let own = occupancy(&link, None, 0, &goal(0.1, 1), &Tables::new(&CACHE), &Watch::lasting(600.0))
        .unwrap()
        .points;
    assert!(
        own[0].many_sources <= 1.0
            && own.is_sorted_by(|a, b| a.many_sources >= b.many_sources)
            && own[24].many_sources <= 1e-9
    );
}
