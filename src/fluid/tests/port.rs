//! A link behind a port, and beside other traffic.

use super::fed::{Senders, fed_by_a_port, fed_by_frames};
use super::senders::sent;
use super::*;
use crate::fluid::network::{Flow, Hop, Network, NetworkMethod};
use crate::fluid::{Conditions, bound};
use crate::stats::Decision;

const FILM: [u32; 12] = [30, 2, 3, 9, 1, 2, 8, 3, 2, 7, 1, 4];
const CALM: [u32; 12] = [9, 5, 6, 4, 5, 7, 3, 5, 6, 4, 5, 1];

fn behind(port: f64, question: Question) -> Question {
    Question { conditions: Conditions { port_rate: Some(port), ..question.conditions }, ..question }
}

/// Overflow, loss and each trace's own loss, over every choice of whole phases. The port sends its oldest slot first.
fn enumerated(traces: &[[u32; 12]], port: f64, [capacity, buffer]: [f64; 2]) -> (f64, f64, Vec<f64>) {
    let choices = 12usize.pow(traces.len() as u32 - 1);
    let (mut above, mut lost) = (0, vec![0.0; traces.len()]);
    for choice in 0..choices {
        let (mut waiting, mut unbounded, mut bounded) = (std::collections::VecDeque::new(), 0.0_f64, 0.0_f64);
        for slot in 0..48 {
            let size = |(index, trace): (usize, &[u32; 12])| {
                f64::from(trace[(slot + choice / 12usize.pow(index as u32)) % 12])
            };
            waiting.push_back(traces.iter().enumerate().map(size).collect::<Vec<f64>>());
            let (mut leaving, mut room) = (vec![0.0; traces.len()], port);
            while let Some(oldest) = waiting.front_mut().filter(|_| room > 1e-9) {
                let share = (room / oldest.iter().sum::<f64>()).min(1.0);
                for (left, bits) in leaving.iter_mut().zip(oldest) {
                    (*left, room, *bits) =
                        (*left + share * *bits, room - share * *bits, (1.0 - share) * *bits);
                }
                if share == 1.0 {
                    waiting.pop_front();
                }
            }
            let net = port - room - capacity;
            let spilled = (bounded + net - buffer).max(0.0);
            (unbounded, bounded) = ((unbounded + net).max(0.0), (bounded + net).clamp(0.0, buffer));
            if slot >= 36 {
                above += usize::from(unbounded > buffer + 1e-6);
                lost.iter_mut().zip(leaving).for_each(|(lost, bits)| *lost += spilled * bits / (port - room));
            }
        }
    }
    let sent = |trace: &[u32; 12]| choices as f64 * f64::from(trace.iter().sum::<u32>());
    let own = lost.iter().zip(traces).map(|(lost, trace)| lost / sent(trace)).collect();
    (
        above as f64 / (12 * choices) as f64,
        lost.iter().sum::<f64>() / traces.iter().map(sent).sum::<f64>(),
        own,
    )
}

#[test]
fn a_port_agrees_with_enumeration() {
    let traces = [FILM, FILM, FILM, CALM, CALM];
    let classes = || vec![frames(&FILM, 1.0, 3), frames(&CALM, 1.0, 2)];
    for (port, link) in [(45.0, [36.0, 20.0]), (70.0, [55.0, 10.0]), (50.0, [44.0, 0.0])] {
        let (overflow, loss, own) = enumerated(&traces, port, link);
        assert!(loss < enumerated(&traces, 1e9, link).1, "the port must matter: {port}");
        for (metric, truth) in [(Metric::Overflow, overflow), (Metric::Loss, loss)] {
            let question = behind(port, question(classes(), link[0], link[1], metric));
            for method in [Method::Auto, Method::Mixture, Method::Direct] {
                let answer = ask(&question, method, goal(0.04, 1));
                assert_close(&answer, truth, 0.0);
                assert!(answer.upper_bound >= truth || !answer.proved, "{answer:?}");
            }
            let decide = |target: f64| {
                ask(&question, Method::Auto, Goal { target: Some(target), ..goal(0.05, 2) }).admits()
            };
            assert!(decide(1.6 * truth) && !decide(0.8 * truth), "{port} {metric:?}");
        }
        let worst = Question {
            worst_source: true,
            ..behind(port, question(classes(), link[0], link[1], Metric::Loss))
        };
        assert_close(&ask(&worst, Method::Auto, goal(0.04, 3)), own[0].max(own[4]), 0.0);
    }
}

/// The risk with no port is a thousand times this one.
#[test]
fn a_port_that_takes_away_nearly_all_the_risk_agrees_with_enumeration() {
    let (overflow, loss, _) = enumerated(&[FILM, FILM, FILM, CALM, CALM], 52.0, [40.0, 25.0]);
    for (metric, truth) in [(Metric::Overflow, overflow), (Metric::Loss, loss)] {
        let classes = vec![frames(&FILM, 1.0, 3), frames(&CALM, 1.0, 2)];
        let question = behind(52.0, question(classes, 40.0, 25.0, metric));
        assert_close(&ask(&question, Method::Auto, goal(0.1, 1)), truth, 0.0);
        let bound = bound(&question, &goal(0.1, 0), &CACHE, &Watch::lasting(600.0)).unwrap();
        assert!(bound.upper_bound >= truth, "{bound:?}");
    }
}

fn senders(trace: [u32; 12], count: usize, line: Option<f64>, spread: Option<f64>) -> Senders {
    Senders { trace: trace.into(), count, line, spread, channel: None }
}

fn classes(mix: &[Senders]) -> Vec<Class> {
    mix.iter().map(|each| sent(&each.trace, 1.0, each.count, each.line, each.spread)).collect()
}

#[test]
#[ignore = "long"]
fn a_port_agrees_with_two_queues_in_series() {
    let (at_once, live) = (Some(f64::INFINITY), Some(0.0));
    for (mix, port, link) in [
        (vec![senders(FILM, 12, at_once, None)], 180.0, [110.0, 55.0]),
        (vec![senders(FILM, 6, Some(200.0), None), senders(CALM, 4, None, None)], 120.0, [80.0, 30.0]),
        (vec![senders(FILM, 10, at_once, live)], 400.0, [150.0, 100.0]),
        (vec![senders(FILM, 5, at_once, live), senders(CALM, 8, at_once, live)], 200.0, [130.0, 60.0]),
        (vec![senders(FILM, 8, at_once, Some(0.5)); 3], 500.0, [350.0, 120.0]),
        (vec![senders(FILM, 8, at_once, None)], 200.0, [120.0, 0.0]),
    ] {
        let (truths, direct) = (fed_by_a_port(&mix, port, link, 6000), fed_by_frames(&mix, None, link, 500));
        assert!(truths[1].0 < 0.8 * direct[1].0, "the port must matter: {mix:?}");
        for (metric, (truth, doubt)) in [Metric::Overflow, Metric::Loss].into_iter().zip(truths) {
            let question = behind(port, free(question(classes(&mix), link[0], link[1], metric)));
            for method in [Method::Auto, Method::Mixture] {
                assert_close(&ask(&question, method, goal(0.06, 4)), truth, doubt + 1e-6);
            }
            let bound = bound(&question, &goal(0.1, 0), &CACHE, &Watch::lasting(600.0)).unwrap();
            assert!(bound.upper_bound >= truth * (1.0 - 2.5 * doubt - 1e-6), "{bound:?}");
        }
    }
}

#[test]
#[ignore = "long"]
fn a_network_link_has_a_port_and_other_traffic_too() {
    let mix = [senders(FILM, 6, Some(f64::INFINITY), None), senders(CALM, 4, None, None)];
    let (truth, doubt) = fed_by_a_port(&mix, 120.0, [80.0, 30.0], 6000)[1];
    let conditions = Conditions { port_rate: Some(120.0), other_traffic: 40.0, ..Conditions::default() };
    let network = Network {
        links: vec![Hop { name: String::new(), capacity: 120.0, buffer: Buffer::Time(0.25), conditions }],
        flows: classes(&mix)
            .into_iter()
            .map(|class| Flow { name: String::new(), class, route: vec![0] })
            .collect(),
        alignment: None,
    };
    let [alone, series] = [NetworkMethod::LinkByLink, NetworkMethod::Series]
        .map(|method| network.estimate(method, &goal(0.04, 5), &CACHE, &Watch::lasting(600.0)).unwrap());
    for link in [&alone.links[0].answer, &series.links[0].answer] {
        assert_within(link.estimate, link.interval, 0.04, truth, doubt);
    }
    // Each is within about 4%, so 15% is over five standard errors.
    for (one, other) in alone.flows.iter().zip(&series.flows) {
        assert!(
            (one.loss.estimate.unwrap() / other.loss.estimate.unwrap() - 1.0).abs() < 0.15,
            "{one:?} {other:?}"
        );
    }
}

#[test]
fn a_link_as_fast_as_its_port_leaves_the_wait_there() {
    let mix = classes(&[senders(FILM, 10, Some(f64::INFINITY), Some(0.0))]);
    let ask = |capacity: f64, port: f64, metric| {
        let question = Question { buffer: Buffer::Time(1.0), ..question(mix.clone(), capacity, 0.0, metric) };
        ask(&behind(port, question), Method::Auto, Goal { target: Some(1e-3), ..goal(0.1, 0) })
    };
    let at_the_link = ask(150.0, 100.0, Metric::Overflow);
    assert_eq!(at_the_link.estimate, Some(0.0));
    assert!(at_the_link.warnings[0].contains("the wait is at the port"));
    // A viewer waits at both, so the slower one decides.
    let slower = ask(100.0, 1e9, Metric::Delay).estimate.unwrap();
    assert!(slower > 0.1 && (ask(150.0, 100.0, Metric::Delay).estimate.unwrap() - slower).abs() < 1e-9);
    let overloaded = ask(150.0, 50.0, Metric::Overflow);
    assert_eq!((overloaded.estimate, overloaded.decision), (Some(1.0), Some(Decision::Reject)));
}
