//! Networks, against a simulation in which queues do reshape the flows.

use super::*;
use crate::fluid::network::{Flow, Link, Network, NetworkLoss};
use crate::stats::Streams;

const BURSTY: [u32; 12] = [20, 2, 2, 7, 2, 2, 7, 2, 3, 0, 0, 1];
const SMOOTH: [u32; 12] = [6, 6, 5, 5, 4, 4, 3, 3, 3, 3, 3, 3];

/// Flows 0 and 1 cross links 0 and 1, and meet flow 2 on link 2.
const FLOWS: [(&[u32; 12], usize); 3] = [(&BURSTY, 12), (&BURSTY, 8), (&SMOOTH, 10)];

fn estimate(links: [(f64, f64); 3], routes: [&[usize]; 3]) -> crate::error::Result<NetworkLoss> {
    let link = |(index, (capacity, buffer)): (usize, (f64, f64))| Link {
        name: index.to_string(),
        capacity,
        buffer: Buffer::Size(buffer),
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
    network.estimate(&goal(0.02, 1), &CACHE, &Watch::lasting(600.0))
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
fn reshaping_makes_the_sum_too_high_at_the_later_link_only() {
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
    assert_close(&reply.links[2].answer, alone.estimate.unwrap(), 0.01);
}

#[test]
fn a_loop_is_refused() {
    for routes in [[&[0, 1][..], &[1, 2], &[2, 0]], [&[0, 0], &[1], &[2]]] {
        assert!(estimate([(1e3, 0.0); 3], routes).unwrap_err().message.contains("loop"));
    }
}
