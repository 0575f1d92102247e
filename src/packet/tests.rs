//! A simulation may be 2.5 half-widths off, or 4.9 standard errors: a false-alarm rate of about 1e-6 each.

use super::*;
use crate::fluid::tables::Tables;
use crate::fluid::tests::{CACHE, assert_within, goal};
use crate::stats::Streams;
use crate::traffic::Packets;
use crate::watch::Watch;

/// Packets of 1000 bits.
pub fn poisson(rate: f64, seconds: f64, seed: u64) -> Packets {
    let mut random = Streams::new(seed).random();
    let times: Vec<f64> = std::iter::successors(Some(0.0), |time| Some(time + random.exponential() / rate))
        .take_while(|&time| time < seconds)
        .collect();
    Packets { sizes: vec![1000.0; times.len()], times, repeats_after: None }
}

fn loss(packets: &Packets, server: Server, method: LossMethod, relative_error: f64) -> PacketLoss {
    LossQuestion { packets, server, method, slot: None, pattern_length: None }
        .answer(&goal(relative_error, 1), &Watch::lasting(600.0))
        .unwrap()
}

const PAPER: Server = Server::Exponential { rate: 1000.0, places: 10 };

#[test]
fn the_methods_agree_on_the_papers_poisson_trace() {
    let packets = poisson(329.1, 2000.0, 1);
    let exact = loss(&packets, PAPER, LossMethod::Auto, 0.1);
    assert_eq!(exact.method, LossMethod::Exact);
    for method in [LossMethod::Direct, LossMethod::ModelLess] {
        let answer = loss(&packets, PAPER, method, 0.1);
        assert_within(answer.estimate, answer.interval, 0.1, exact.estimate.unwrap(), 0.0);
        assert!(answer.warnings.is_empty());
    }
}

#[test]
#[ignore = "long"]
fn over_many_traces_the_loss_is_that_of_mm1k() {
    let losses: Vec<f64> = (0..40)
        .map(|seed| loss(&poisson(329.1, 2000.0, seed), PAPER, LossMethod::Exact, 0.1).estimate.unwrap())
        .collect();
    let mean = losses.iter().sum::<f64>() / 40.0;
    let error = (losses.iter().map(|loss| (loss - mean).powi(2)).sum::<f64>() / 39.0 / 40.0).sqrt();
    let formula = 0.3291f64.powi(10) * (1.0 - 0.3291) / (1.0 - 0.3291f64.powi(11));
    assert!((mean - formula).abs() < 4.9 * error && error < 0.05 * formula, "{mean} {error}");
}

#[test]
fn long_pauses_and_large_queues_keep_their_digits() {
    // Of 1001 packets at once, one is lost. 800 services later, the same happens to a queue that still holds about 200.
    let times = [vec![0.0; 1001], vec![0.8; 1000]].concat();
    let packets = Packets { sizes: vec![1.0; 2001], times, repeats_after: None };
    let lost = 2001.0
        * loss(&packets, Server::Exponential { rate: 1000.0, places: 1000 }, LossMethod::Exact, 0.1)
            .estimate
            .unwrap();
    assert!((lost - 201.0).abs() < 1e-6, "{lost}");
}

#[test]
fn a_link_drops_the_packets_that_do_not_fit_and_short_patterns_are_reported() {
    let packets = Packets {
        times: vec![0.0, 0.0, 0.1, 0.5, 2.0],
        sizes: vec![60.0, 50.0, 50.0, 60.0, 100.0],
        repeats_after: None,
    };
    let answer = loss(&packets, Server::Link { capacity: 100.0, buffer: 100.0 }, LossMethod::Auto, 0.1);
    assert_eq!((answer.estimate, answer.diagnostics.bit_loss), (Some(0.4), Some(110.0 / 320.0)));
    let (packets, link) = (poisson(600.0, 200.0, 2), Server::Link { capacity: 1e6, buffer: 6000.0 });
    let modelless = loss(&packets, link, LossMethod::ModelLess, 0.05);
    // The method's own bias is allowed 15%, which is 2.5 times this doubt.
    let exact = loss(&packets, link, LossMethod::Exact, 0.1).estimate.unwrap();
    assert_within(modelless.estimate, modelless.interval, 0.05, exact, 0.06);
    let short = LossQuestion {
        packets: &packets,
        server: PAPER,
        method: LossMethod::ModelLess,
        slot: Some(0.002),
        pattern_length: Some(2),
    };
    assert!(
        short.answer(&goal(0.3, 1), &Watch::lasting(600.0)).unwrap().warnings[0].contains("may be biased")
    );
}

#[test]
fn frames_are_cut_at_the_mtu() {
    let packets = cut(&[0.0, 25.0, 10.0], 0.3, 10.0, Some(1000.0)).unwrap();
    assert_eq!((packets.sizes.as_slice(), packets.period()), (&[10.0, 10.0, 5.0, 10.0][..], 3.0 * 0.3));
    assert!(
        packets
            .times
            .iter()
            .zip([0.0, 0.01, 0.02, 0.3])
            .all(|(time, expected)| (time - expected).abs() < 1e-12)
    );
}

/// Erlang's tail of the M/D/1 wait, in service times.
fn md1_tail(load: f64, wait: f64) -> f64 {
    let term = |k: i32| {
        (load * (f64::from(k) - wait)).powi(k) / libm::tgamma(f64::from(k) + 1.0)
            * (load * (wait - f64::from(k))).exp()
    };
    1.0 - (1.0 - load) * (0..=wait as i32).map(term).sum::<f64>()
}

fn waiting(foreground: usize, buffer: f64, method: WaitingMethod) -> WaitingTime {
    let packets = poisson(10.0, 5000.0, 3);
    let streams = |count| vec![Stream { packets: &packets, id: 3, count }];
    let capacity = 50.0 * packets.mean_rate() / 0.5;
    let thresholds = [0.0, 0.5, 1.5, 3.5].map(|services| services * 1000.0 / capacity).into();
    let question = WaitingQuestion {
        foreground: streams(foreground),
        background: streams(50 - foreground),
        capacity,
        buffer,
        thresholds,
        quantiles: vec![0.4, 0.99],
        method,
    };
    question.answer(&goal(0.05, 4), &Tables::new(&CACHE), &Watch::lasting(600.0)).unwrap()
}

/// One finite trace stands for Poisson traffic to about 3%, and the hybrid is an approximation.
#[test]
fn both_methods_give_the_waits_of_md1() {
    for (method, bias) in [(WaitingMethod::PacketEvent, 0.03), (WaitingMethod::Hybrid, 0.2)] {
        let reply = waiting(3, f64::INFINITY, method);
        let service = reply.points[1].threshold / 0.5;
        for point in &reply.points {
            let truth = md1_tail(0.5, point.threshold / service);
            assert_within(point.estimate, point.interval, 0.05, truth, bias / 2.5);
        }
        assert_within(reply.mean.estimate, reply.mean.interval, 0.05, 0.5 * service, bias / 2.5);
        assert!((reply.jitter.unwrap() / service / (7.0f64 / 12.0).sqrt() - 1.0).abs() < bias + 0.02);
        assert!(
            reply.quantiles[0].wait == Some(0.0)
                && (md1_tail(0.5, reply.quantiles[1].wait.unwrap() / service) / 0.01 - 1.0).abs()
                    < bias + 0.1
        );
        assert!(reply.warnings.is_empty() && reply.drop_rate.estimate == Some(0.0));
    }
}

#[test]
fn a_buffer_of_one_packet_drops_by_erlangs_formula_and_a_large_foreground_is_reported() {
    let reply = waiting(3, 1000.0, WaitingMethod::PacketEvent);
    assert_within(reply.drop_rate.estimate, reply.drop_rate.interval, 0.05, 0.5 / 1.5, 0.004);
    assert!(waiting(10, f64::INFINITY, WaitingMethod::Hybrid).warnings[0].contains("25% of the background"));
}

#[test]
fn small_packets_are_not_dropped_behind_large_ones_and_the_hybrid_does_not_say_so() {
    let (voice, steady) = (
        cut(&[1600.0; 50], 0.02, 12_000.0, None).unwrap(),
        cut(&[12_000.0; 10], 0.1, 12_000.0, None).unwrap(),
    );
    let ask = |method| {
        let question = WaitingQuestion {
            foreground: vec![Stream { packets: &voice, id: 4, count: 1 }],
            background: vec![Stream { packets: &steady, id: 5, count: 66 }],
            capacity: 1e7,
            buffer: 60_000.0,
            thresholds: Vec::new(),
            quantiles: Vec::new(),
            method,
        };
        question.answer(&goal(0.2, 1), &Tables::new(&CACHE), &Watch::lasting(600.0)).unwrap()
    };
    let (auto, hybrid) = (ask(WaitingMethod::Auto), ask(WaitingMethod::Hybrid));
    assert!(auto.method == WaitingMethod::PacketEvent && auto.drop_rate.estimate.unwrap() < 3e-3, "{auto:?}");
    assert!(hybrid.drop_rate.estimate.is_none() && hybrid.warnings[0].contains("packet_event"));
    assert_eq!(waiting(3, f64::INFINITY, WaitingMethod::Auto).method, WaitingMethod::Hybrid);
}

/// A few large clumps among sparse packets, so that a handful of moments make all the loss.
#[test]
#[ignore = "long"]
fn losses_of_awkward_traces_cover_and_never_mislead() {
    let (mut random, mut record) =
        (Streams::new(6).random(), crate::fluid::tests::awkward::Record::default());
    for case in 0..100 {
        let mut packets = poisson(200.0, 5.0, case);
        for _ in 0..=random.below(3) {
            let (at, count) = (5.0 * random.uniform(), 6 + random.below(20));
            packets.times.extend((0..count).map(|packet| at + packet as f64 * 2e-4));
        }
        packets.times.sort_by(f64::total_cmp);
        packets.sizes = packets.times.iter().map(|_| [500.0, 12_000.0][random.below(2) as usize]).collect();
        for server in [PAPER, Server::Link { capacity: 5e6, buffer: 50_000.0 }] {
            let truth = loss(&packets, server, LossMethod::Exact, 0.1).estimate.unwrap();
            for method in [LossMethod::Direct, LossMethod::ModelLess] {
                let question =
                    LossQuestion { packets: &packets, server, method, slot: None, pattern_length: None };
                let Ok(answer) = question.answer(&goal(0.1, case), &Watch::lasting(0.3)) else { continue };
                record.check(
                    (answer.estimate, answer.interval),
                    answer.stopped,
                    !answer.warnings.is_empty(),
                    truth,
                    case,
                );
            }
        }
    }
    // `model_less` rightly warns of a clump that is longer than its patterns, which a quarter of the replies have.
    record.conclude(300, 0.7);
}
