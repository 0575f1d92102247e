//! Bad nights, on a clock that the test controls. Viewers come, renew and leave in every protocol, while calls are lost,
//! repeated and reordered, replicas are killed, and the database is away.
//!
//! Every trace is steady, so a link is within its target exactly while its viewers' rates add up to less than its capacity.

#[path = "../../../../tests/support/postgres.rs"]
#[allow(dead_code, reason = "the tests of the binary use the rest")]
mod postgres;
mod replicas;
mod viewers;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use replicas::{CAPACITIES, Replicas, TTL};
use tokio::task::JoinSet;
use viewers::{Call, Reply, Viewer};

use crate::store::Outage;

/// In seconds, which are the test's steps.
const NIGHT: u32 = 420;
/// Several times as many as fit.
const NEWCOMERS_A_SECOND: f64 = 0.8;
const LOST: f64 = 0.1;
const REPEATED: f64 = 0.1;

#[derive(Clone, Copy)]
enum Fault {
    OneReplicaKilled,
    BothKilled,
    Database(Outage),
}

/// When each begins, and how long it lasts: less and more than the ttl.
const FAULTS: [(u32, u32, Fault); 8] = [
    (40, 2, Fault::Database(Outage::Away)),
    (55, 10, Fault::OneReplicaKilled),
    (80, 2 * TTL, Fault::BothKilled),
    (175, TTL / 3, Fault::Database(Outage::Away)),
    (200, 5, Fault::Database(Outage::Mute)),
    (220, 2 * TTL, Fault::Database(Outage::Away)),
    (320, 1, Fault::BothKilled),
    (335, 2 * TTL, Fault::OneReplicaKilled),
];

/// What happened, to show that the night tried what it should.
#[derive(Debug, Default)]
struct Tally {
    admitted: u32,
    refused: u32,
    unanswered: u32,
    stepped_up: u32,
    held_down: u32,
    seconds_nearly_full: u32,
}

struct Night {
    replicas: Replicas,
    random: Xoshiro256PlusPlus,
    viewers: Vec<Viewer>,
    /// Copies of calls, each with the second in which it arrives.
    strays: Vec<(u32, Call)>,
    tally: Tally,
}

impl Night {
    async fn break_and_mend(&mut self, second: u32) {
        for (start, length, fault) in FAULTS {
            match fault {
                Fault::OneReplicaKilled if second == start => {
                    self.replicas.kill(self.random.random_range(0..2))
                }
                Fault::BothKilled if second == start => (0..2).for_each(|index| self.replicas.kill(index)),
                Fault::Database(outage) if second == start => self.replicas.fail(Some(outage)),
                _ if second == start + length => self.replicas.mend().await,
                _ => {}
            }
        }
    }

    /// All of one second's calls are made at once, so that rounds take many.
    async fn make_calls(&mut self, second: u32) {
        let mut calls = JoinSet::new();
        for (index, viewer) in self.viewers.iter_mut().enumerate() {
            let Some(call) = viewer.call(second, &mut self.random) else { continue };
            if self.random.random_bool(REPEATED) {
                self.strays.push((second + self.random.random_range(0..4), call.clone()));
            }
            // The promise holds for a viewer who is heard within each ttl, so no two calls in a row are lost.
            viewer.lost_a_call = !viewer.lost_a_call && self.random.random_bool(LOST);
            let replica = self.replicas.any(&mut self.random).filter(|_| !viewer.lost_a_call);
            calls.spawn(async move { Some((index, call.send(replica).await)) });
        }
        for (_, call) in self.strays.extract_if(.., |(arrives, _)| *arrives == second) {
            let replica = self.replicas.any(&mut self.random);
            calls.spawn(async move { (call.send(replica).await, None).1 });
        }
        for (index, reply) in calls.join_all().await.into_iter().flatten() {
            self.tally.unanswered += u32::from(reply == Reply::None);
            self.viewers[index].hear(reply, second, self.replicas.have_their_database(), &mut self.tally);
        }
        self.viewers.retain(|viewer| !viewer.has_left());
    }

    async fn live(&mut self, second: u32) {
        self.break_and_mend(second).await;
        if second < NIGHT && self.random.random_bool(NEWCOMERS_A_SECOND) {
            self.viewers.push(Viewer::new(second, &mut self.random));
        }
        self.make_calls(second).await;
        self.replicas.pass_a_second().await;
        for (link, capacity) in CAPACITIES.into_iter().enumerate() {
            let playing: u32 = self.viewers.iter().map(|viewer| viewer.rate_on(link)).sum();
            assert!(playing < capacity, "at {second} s, {playing} bit/s play on a link of {capacity}");
            self.tally.seconds_nearly_full += u32::from(link == 0 && 4 * playing > 3 * capacity);
        }
    }
}

/// The checks are certain, so there are no false alarms.
async fn a_bad_night(database: &str, seed: u64) {
    let (replicas, random) = (Replicas::new(database).await, Xoshiro256PlusPlus::seed_from_u64(seed));
    let mut night =
        Night { replicas, random, viewers: Vec::new(), strays: Vec::new(), tally: Tally::default() };
    let mut second = 0;
    while second < NIGHT || !night.viewers.is_empty() {
        night.live(second).await;
        second += 1;
    }
    for second in second..second + TTL + 6 {
        night.live(second).await;
    }
    assert_eq!(night.replicas.places().await, 0, "places are left");
    let Tally { admitted, refused, unanswered, stepped_up, held_down, seconds_nearly_full } = night.tally;
    let is_a_bad_night = admitted.min(refused).min(unanswered).min(seconds_nearly_full) > 30;
    assert!(is_a_bad_night && stepped_up.min(held_down) > 0, "{:?}", night.tally);
}

#[tokio::test]
async fn those_who_play_fit_and_stay_in_on_sqlite() {
    for seed in 0..2 {
        let folder = tempfile::TempDir::new().unwrap();
        a_bad_night(&format!("sqlite:{}", folder.path().join("night.db").display()), seed).await;
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn those_who_play_fit_and_stay_in_on_postgres() {
    for seed in 2..4 {
        a_bad_night(&postgres::Postgres::new().url(), seed).await;
    }
}
