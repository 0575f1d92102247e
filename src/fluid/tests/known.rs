//! Systems with a known answer, down to 1e-16.

use super::oracles::{bufferless_loss, enumerate, periodic_cells, stepped};
use super::*;

pub const GROUP: [u32; 9] = [20, 2, 2, 7, 2, 2, 7, 2, 3];
const TWISTING: [Method; 2] = [Method::Mixture, Method::ShiftedTwist];

pub fn unequal(metric: Metric) -> (Question, f64) {
    let (a, b) = (vec![9, 1, 1, 4, 0, 0, 2, 1], vec![0, 0, 7, 7, 1, 0]);
    let classes = vec![frames(&a, 1.0, 3), frames(&b, 1.0, 3)];
    let (overflow, loss) = enumerate(&[a.clone(), a.clone(), a, b.clone(), b.clone(), b], 22, 18);
    (question(classes, 22.0, 18.0, metric), if metric == Metric::Loss { loss } else { overflow })
}

/// Spikes that overflow within a slot or two, beside long bursts that take hundreds.
pub fn two_scales(capacity: f64, buffer: f64) -> Question {
    let spiky: Vec<u32> = (0..1200).map(|slot| if slot % 20 == 0 { 100 } else { 0 }).collect();
    let slow: Vec<u32> = (0..1200).map(|slot| if slot < 300 { 10 } else { 0 }).collect();
    question(vec![frames(&spiky, 1.0, 40), frames(&slow, 1.0, 60)], capacity, buffer, Metric::Overflow)
}

/// 25, 29.97 and 60 frames a second, and ON-OFF sources, with no common period in reach. About 1e-3.
pub fn mixed_rates() -> Question {
    let classes = vec![
        frames(&[9, 1, 0, 4, 1], 0.04, 4),
        frames(&[6, 0, 1, 1, 0, 2], 1.001 / 30.0, 4),
        frames(&[3, 0, 1, 0], 1.0 / 60.0, 3),
        on_off(200.0, 0.03, 0.1, 2),
    ];
    question(classes, 1060.0, 14.0, Metric::Overflow)
}

#[test]
#[ignore = "long"]
fn mixed_frame_rates_match_direct_simulation_at_one_in_a_thousand() {
    let direct = ask(&mixed_rates(), Method::Direct, goal(0.02, 8));
    assert!((5e-4..2e-3).contains(&direct.estimate.unwrap()));
    assert_close(&ask(&mixed_rates(), Method::Mixture, goal(0.01, 8)), direct.estimate.unwrap(), 0.02);
}

/// Table I of Paschalidis and Vassilaras.
pub fn table_one(sources: usize) -> Question {
    let n = sources as f64;
    question(vec![on_off(2500.0, 0.1, 1.0, sources)], 500.0 * n, 6.0 * n, Metric::Overflow)
}

#[test]
fn the_oracles_give_the_published_values() {
    let pairs = [
        (periodic_cells(80, 100, 30), 2.445225e-16),
        (periodic_cells(900, 1000, 80), 5.153379e-14),
        (unequal(Metric::Overflow).1, 1.871745e-3),
        (unequal(Metric::Loss).1, 3.743807e-4),
        (bufferless_loss(&GROUP, 100, 950), 6.278530e-13),
    ];
    pairs
        .iter()
        .for_each(|(ours, theirs)| assert!((ours / theirs - 1.0).abs() < 1e-6, "{ours:e} {theirs:e}"));
}

#[test]
fn periodic_cell_streams() {
    for (sources, period, buffer) in [(80, 100, 10), (80, 100, 20), (80, 100, 30), (900, 1000, 80)] {
        let question = question(vec![cells(period, sources)], 1.0, buffer as f64, Metric::Overflow);
        // A single twist needs hundreds of times more samples for the rarer two.
        for &method in &TWISTING[..if buffer <= 20 { 2 } else { 1 }] {
            assert_close(
                &ask(&question, method, goal(0.04, 1)),
                periodic_cells(sources, period, buffer),
                0.0,
            );
        }
    }
}

#[test]
fn traces_of_unequal_length() {
    for metric in [Metric::Overflow, Metric::Loss] {
        let (question, truth) = unequal(metric);
        for method in [Method::Mixture, Method::ShiftedTwist, Method::Direct] {
            assert_close(&ask(&question, method, goal(0.02, 2)), truth, 0.0);
        }
    }
}

#[test]
fn loss_with_no_buffer() {
    for capacity in [700, 800, 950] {
        let question = question(vec![frames(&GROUP, 1.0, 100)], capacity as f64, 0.0, Metric::Loss);
        for method in TWISTING {
            assert_close(&ask(&question, method, goal(0.02, 3)), bufferless_loss(&GROUP, 100, capacity), 0.0);
        }
    }
    let few = question(vec![frames(&GROUP, 1.0, 12)], 170.0, 0.0, Metric::Loss);
    assert_close(&ask(&few, Method::LoadSelection, goal(0.02, 3)), bufferless_loss(&GROUP, 12, 170), 0.0);
}

#[test]
fn the_mixture_sees_both_time_scales_and_the_single_twist_says_that_it_may_not() {
    for (capacity, buffer, truth, doubt) in
        [(520.0, 1000.5, 4.016e-7, 0.005), (530.0, 1100.5, 5.39e-8, 0.011)]
    {
        let question = two_scales(capacity, buffer);
        assert_close(&ask(&question, Method::Mixture, goal(0.03, 4)), truth, doubt);
        assert!(ask(&question, Method::ShiftedTwist, goal(0.3, 4)).warnings[0].contains("second time scale"));
    }
}

#[test]
fn on_off_sources_give_table_one_in_fewer_samples() {
    let rows = [
        (20, 3.52e-2, 2000),
        (40, 3.62e-3, 3000),
        (60, 4.2e-4, 5000),
        (80, 5.1e-5, 6000),
        (100, 6.37e-6, 8000),
        (120, 8.12e-7, 12_000),
    ];
    for (sources, truth, papers_samples) in rows {
        let [mixture, twist] = TWISTING.map(|method| ask(&table_one(sources), method, goal(0.05, 5)));
        assert_close(&mixture, truth, 0.01);
        assert_close(&twist, truth, 0.01);
        assert!(mixture.samples < papers_samples && twist.warnings.is_empty(), "{mixture:?} {twist:?}");
    }
}

#[test]
#[ignore = "long"]
fn mixed_frame_rates_match_a_finely_stepped_queue() {
    fn cumulative(sizes: &[u32], slot: f64) -> impl Fn(f64) -> f64 {
        move |time| {
            let (slots, total) = ((time / slot) as usize, f64::from(sizes.iter().sum::<u32>()));
            let whole = (slots / sizes.len()) as f64 * total
                + f64::from(sizes[..slots % sizes.len()].iter().sum::<u32>());
            whole + (time / slot).fract() * f64::from(sizes[slots % sizes.len()])
        }
    }
    let (a, b) = ([9, 1, 0, 4, 1], [6, 0, 1, 1, 0, 2]);
    let bursts = |time: f64| 200.0 * (0.03 * (time / 0.1).floor() + (time % 0.1).min(0.03));
    let (first, second) = (cumulative(&a, 0.04), cumulative(&b, 1.0 / 30.0));
    let sources: [&dyn Fn(f64) -> f64; 8] =
        [&first, &first, &first, &second, &second, &second, &bursts, &bursts];
    let classes = vec![frames(&a, 0.04, 3), frames(&b, 1.0 / 30.0, 3), on_off(200.0, 0.03, 0.1, 2)];
    for (capacity, buffer) in [(640.0, 14.0), (900.0, 0.0)] {
        let truths = stepped(&sources, 0.2, capacity, buffer, 6000);
        for (metric, (truth, doubt)) in [Metric::Overflow, Metric::Loss].into_iter().zip(truths) {
            let question = question(classes.clone(), capacity, buffer, metric);
            let methods = [Method::Mixture, Method::ShiftedTwist, Method::Direct, Method::LoadSelection];
            for &method in &methods[..if metric == Metric::Loss { 4 } else { 3 }] {
                assert_close(&ask(&question, method, goal(0.02, 6)), truth, doubt);
            }
        }
    }
}

#[test]
fn free_phases_on_one_frame_rate_match_direct_replay() {
    let trace: Vec<u32> = (0..60u32).map(|slot| if slot < 20 { 5 } else { 1 } + slot * slot % 7).collect();
    let question = free(question(vec![frames(&trace, 0.04, 10)], 1200.0, 80.0, Metric::Overflow));
    let direct = ask(&question, Method::Direct, goal(0.03, 7));
    assert_close(&ask(&question, Method::Mixture, goal(0.01, 7)), direct.estimate.unwrap(), 0.03);
}
