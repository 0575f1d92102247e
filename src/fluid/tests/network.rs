//! Networks, against a simulation in which queues do reshape the flows.

use super::awkward::spike;
use super::*;
use crate::fluid::network::{Flow, Hop, Network, NetworkLoss, NetworkMethod};
use crate::stats::{Stopped, Streams};

const BURSTY: [u32; 12] = [20, 2, 2, 7, 2, 2, 7, 2, 3, 0, 0, 1];
const SMOOTH: [u32; 12] = [6, 6, 5, 5, 4, 4, 3, 3, 3, 3, 3, 3];

/// Flows 0 and 1 cross links 0 and 1, and meet flow 2 on link 2.
const FLOWS: [(&[u32; 12], usize); 3] = [(&BURSTY, 12), (&BURSTY, 8), (&SMOOTH, 10)];

fn estimate(links: [(f64, f64); 3], routes: [&[usize]; 3]) -> crate::error::Result<NetworkLoss> {
    let link = |(index, (capacity, buffer)): (usize, (f64, f64))| Hop {
        name: index.to_string(),
        capacity,
        buffer: Buffer::Size(buffer),
        conditions: Default::default(),
    };
    let flow = |((trace, count), route): ((&[u32; 12], usize), &[usize])| Flow {
        name: String::new(),
        class: frames(trace, 1.0, count),
        route: route.into(),
    };
    let network = Network {
        links: links.into_iter().enumerate().map(link).collect(),
        flows: FLOWS.into_iter().zip(routes).map(flow).collect(),
        alignment: None,
    };
    network.estimate(NetworkMethod::LinkByLink, &goal(0.02, 1), &CACHE, &Watch::lasting(600.0))
}

/// The share of each flow that each link loses. A queue loses and serves its flows in proportion.
fn simulate(links: [(f64, f64); 3], runs: usize) -> [[f64; 3]; 3] {
    let (mut random, mut lost) = (Streams::new(9).random(), [[0.0; 3]; 3]);
    for _ in 0..runs {
        let mut arrivals = [[0.0; 3]; 12];
        for (flow, (trace, count)) in FLOWS.iter().enumerate() {
            for phase in (0..*count).map(|_| random.below(12) as usize) {
                (0..12).for_each(|slot| arrivals[slot][flow] += f64::from(trace[(slot + phase) % 12]));
            }
        }
        let mut queues = [[0.0; 3]; 3];
        for (slot, sent) in arrivals.iter().cycle().take(36).enumerate() {
            let mut pass = |link: usize, offered: [f64; 3]| -> [f64; 3] {
                let ((capacity, buffer), queue) = (links[link], &mut queues[link]);
                let (coming, all) = (offered.iter().sum::<f64>(), offered.iter().chain(&*queue).sum::<f64>());
                let excess = (all - capacity - buffer).max(0.0);
                std::array::from_fn(|flow| {
                    let dropped = excess * offered[flow] / coming.max(1e-9);
                    lost[link][flow] +=
                        if slot >= 24 { dropped / (48 * FLOWS[flow].1 * runs) as f64 } else { 0.0 };
                    let held = queue[flow] + offered[flow] - dropped;
                    queue[flow] = held * (1.0 - capacity / (all - excess)).max(0.0);
                    held - queue[flow]
                })
            };
            let (first, second) = (pass(0, [sent[0], 0.0, 0.0])[0], pass(1, [0.0, sent[1], 0.0])[1]);
            pass(2, [first, second, sent[2]]);
        }
    }
    lost
}

fn totals(lost: [[f64; 3]; 3]) -> ([f64; 3], f64) {
    let flows = [0, 1, 2].map(|flow| lost.iter().map(|link| link[flow]).sum::<f64>());
    (flows, (12.0 * flows[0] + 8.0 * flows[1] + 10.0 * flows[2]) / 30.0)
}

/// Both sides are good to about 1% (one standard error), so 6% has a false-alarm rate under 1e-4.
#[test]
fn flows_that_are_not_reshaped_bear_their_own_share_of_the_loss() {
    let links = [(1e3, 0.0), (1e3, 0.0), (170.0, 15.0)];
    let (reply, (flows, total)) =
        (estimate(links, [&[0, 2], &[1, 2], &[2]]).unwrap(), totals(simulate(links, 300_000)));
    assert!(flows[0] > 1.5 * flows[2] && reply.bottleneck.as_deref() == Some("2"));
    for (ours, simulated) in
        reply.flows.iter().map(|flow| flow.loss).chain([reply.total]).zip(flows.into_iter().chain([total]))
    {
        assert!((ours.estimate.unwrap() / simulated - 1.0).abs() < 0.06, "{ours:?} {simulated}");
    }
}

#[test]
fn link_by_link_is_too_high_behind_queues_that_smooth() {
    let links = [(85.0, 30.0), (65.0, 25.0), (170.0, 15.0)];
    let (reply, lost) = (estimate(links, [&[0, 2], &[1, 2], &[2]]).unwrap(), simulate(links, 1_000_000));
    let core = (12.0 * lost[2][0] + 8.0 * lost[2][1] + 10.0 * lost[2][2]) / 30.0;
    let simulated = [lost[0][0], lost[1][1], core, totals(lost).1];
    let ours: Vec<f64> =
        reply.links.iter().map(|link| link.answer.estimate).chain([reply.total.estimate]).flatten().collect();
    println!("by link and in all: estimated {ours:.6?}, simulated {simulated:.6?}");
    assert!((0..2).all(|link| (ours[link] / simulated[link] - 1.0).abs() < 0.06));
    assert!(ours[2] > simulated[2] && ours[3] > simulated[3] && ours[3] < 5.0 * simulated[3]);
}

#[test]
fn a_link_with_few_classes_may_follow_one_with_many() {
    let reply = estimate([(200.0, 15.0), (130.0, 10.0), (90.0, 10.0)], [&[0, 1], &[0, 2], &[0]]).unwrap();
    let alone = ask(
        &question(vec![frames(&BURSTY, 1.0, 8)], 90.0, 10.0, Metric::Loss),
        Method::Mixture,
        goal(0.01, 2),
    );
    // Its interval allows for the earlier queue. The two estimates have 1.1% as their standard error, so this is 4.5 of that.
    let ratio = reply.links[2].answer.estimate.unwrap() / alone.estimate.unwrap();
    assert!((ratio - 1.0).abs() < 0.05, "{ratio}");
}

#[test]
fn a_loop_is_refused() {
    for routes in [[&[0, 1][..], &[1, 2], &[2, 0]], [&[0, 0], &[1], &[2]]] {
        assert!(estimate([(1e3, 0.0); 3], routes).unwrap_err().message.contains("loop"));
    }
}

fn network(links: &[(f64, f64)], flows: Vec<(Class, &[usize])>, alignment: Option<Alignment>) -> Network {
    let link = |&(capacity, buffer): &(f64, f64)| Hop {
        name: String::new(),
        capacity,
        buffer: Buffer::Size(buffer),
        conditions: Default::default(),
    };
    let flow = |(class, route): (Class, &[usize])| Flow { name: String::new(), class, route: route.into() };
    Network {
        links: links.iter().map(link).collect(),
        flows: flows.into_iter().map(flow).collect(),
        alignment,
    }
}

fn solve(network: &Network, method: NetworkMethod, relative_error: f64) -> NetworkLoss {
    network.estimate(method, &goal(relative_error, 1), &CACHE, &Watch::lasting(600.0)).unwrap()
}

#[test]
fn an_exact_link_still_gives_each_flow_its_own_loss() {
    let flows = vec![(frames(&[10], 1.0, 1), &[0][..]), (frames(&spike(100, 0, 60), 1.0, 1), &[0])];
    let reply = solve(&network(&[(40.0, 1.0)], flows, None), NetworkMethod::Auto, 0.1);
    // One slot brings 70, and the 29 that are lost are shared 10 to 60.
    for (flow, truth) in reply.flows.iter().zip([29.0 / 70.0 / 100.0, 29.0 / 70.0]) {
        assert!(
            (flow.loss.upper_bound / truth - 1.0).abs() < 1e-9 && reply.stopped == Stopped::Exact,
            "{reply:?}"
        );
    }
}

#[test]
fn a_queue_can_make_a_smooth_flow_bursty() {
    let flows = vec![(frames(&[10], 1.0, 1), &[0, 1][..]), (frames(&spike(20, 0, 1000), 1.0, 1), &[0])];
    let network = network(&[(100.0, 1000.0), (20.0, 10.0)], flows, Some(Alignment::Free));
    // The burst leaves 910 bits, which drain at 90 bit/s. The smooth flow's bits of that time leave at 100 bit/s.
    let truth = (80.0 * (10.0 * 910.0 / 90.0) / 100.0 - 10.0) / 200.0;
    for method in [NetworkMethod::Auto, NetworkMethod::Series] {
        let reply = solve(&network, method, 0.1);
        assert!((reply.flows[0].loss.estimate.unwrap() / truth - 1.0).abs() < 1e-6, "{reply:?}");
        assert!(reply.flows[0].loss.upper_bound >= truth && reply.stopped == Stopped::Precision);
    }
    let alone = solve(&network, NetworkMethod::LinkByLink, 0.1);
    assert!(
        alone.flows[0].loss.interval.high >= truth
            && alone.stopped != Stopped::Exact
            && !alone.warnings.is_empty()
    );
}

/// Each flow's loss in a line of queues that hold their traffic in order, in steps of a tenth of a slot.
fn stepped_line(links: &[(f64, f64)], flows: &[(Vec<u32>, usize, &[usize])], runs: usize) -> Vec<f64> {
    const STEPS: usize = 10;
    let (mut random, mut lost) = (Streams::new(5).random(), vec![0.0; flows.len()]);
    for _ in 0..runs {
        let phases: Vec<Vec<usize>> =
            flows.iter().map(|flow| (0..flow.1).map(|_| random.below(12) as usize).collect()).collect();
        let mut queues = vec![std::collections::VecDeque::<[f64; 3]>::new(); links.len()];
        for step in 0..36 * STEPS {
            let sent = |flow: usize| {
                phases[flow]
                    .iter()
                    .map(|phase| f64::from(flows[flow].0[(phase + step / STEPS) % 12]))
                    .sum::<f64>()
            };
            let mut moving = [0, 1, 2].map(|flow| sent(flow) / STEPS as f64);
            for (link, (&(capacity, buffer), queue)) in links.iter().zip(&mut queues).enumerate() {
                let coming = [0, 1, 2].map(|flow| {
                    if flows[flow].2.contains(&link) { std::mem::take(&mut moving[flow]) } else { 0.0 }
                });
                let (total, mut service) = (coming.iter().sum::<f64>(), capacity / STEPS as f64);
                let kept = ((buffer + service - queue.iter().flatten().sum::<f64>()) / total).min(1.0);
                queue.push_back(coming.map(|bits| bits * kept));
                (0..3)
                    .filter(|_| step >= 24 * STEPS)
                    .for_each(|flow| lost[flow] += coming[flow] * (1.0 - kept));
                while let Some(first) = queue.pop_front() {
                    let size = first.iter().sum::<f64>();
                    let share = (service / size).min(1.0);
                    (0..3).for_each(|flow| moving[flow] += share * first[flow]);
                    service -= size;
                    if service < 0.0 {
                        queue.push_front(first.map(|bits| bits * (1.0 - share)));
                        break;
                    }
                }
            }
        }
    }
    let sent =
        |flow: &(Vec<u32>, usize, &[usize])| f64::from(flow.0.iter().sum::<u32>()) * (flow.1 * runs) as f64;
    lost.iter().zip(flows).map(|(lost, flow)| lost / sent(flow)).collect()
}

/// Both sides are good to about 1%, and the steps cost up to 2%. So 8% has a false-alarm rate under 1e-4.
#[test]
#[ignore = "long"]
fn queues_in_series_match_a_stepped_simulation() {
    let flows =
        [(BURSTY.to_vec(), 6, &[0, 1][..]), (SMOOTH.to_vec(), 5, &[0, 1, 2]), (BURSTY.to_vec(), 3, &[1, 2])];
    let links = [(56.0, 40.0), (66.0, 12.0), (42.0, 4.0)];
    let network = network(
        &links,
        flows.iter().map(|(trace, count, route)| (frames(trace, 1.0, *count), *route)).collect(),
        None,
    );
    let truths = stepped_line(&links, &flows, 12_000);
    for method in [NetworkMethod::Auto, NetworkMethod::Series] {
        let reply = solve(&network, method, 0.03);
        for (flow, truth) in reply.flows.iter().zip(&truths) {
            assert!(
                (flow.loss.estimate.unwrap() / truth - 1.0).abs() < 0.08 && flow.loss.upper_bound > *truth,
                "{truths:?} {reply:?}"
            );
        }
    }
}

#[test]
fn a_large_buffer_behind_a_short_queue_keeps_a_useful_bound() {
    let flows = vec![(frames(&BURSTY, 1.0, 60), &[0, 1][..]), (frames(&BURSTY, 1.0, 60), &[1])];
    let reply = solve(&network(&[(330.0, 30.0), (760.0, 300.0)], flows, None), NetworkMethod::Auto, 0.1);
    let later = &reply.links[1].answer;
    assert!(
        later.upper_bound < 1e-3 && later.upper_bound > later.estimate.unwrap() && !later.warnings.is_empty(),
        "{later:?}"
    );
}
