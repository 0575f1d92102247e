//! Two replicas of admission control on one database, with no service around them.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use rand::{Rng, RngExt};
use serde_json::{from_value, json};

use crate::cache::Cache;
use crate::ingest::Options;
use crate::service::admission::{AdmissionControl, Judge};
use crate::service::catalogue::Catalogue;
use crate::service::pool::Pool;
use crate::service::{Service, Settings};
use crate::store::{Existing, Outage, Selection, Store};

/// In seconds.
pub const TTL: u32 = 30;
/// In bit/s: the links `a` and `b`, and the ladder's renditions.
pub const CAPACITIES: [u32; 2] = [20_500, 9_500];
pub const RENDITIONS: [(&str, u32); 3] = [("low", 1000), ("mid", 2000), ("high", 4000)];
const MEMORY: usize = 1 << 24;

pub struct Replicas {
    database: String,
    clock: Arc<AtomicI64>,
    running: [Option<Arc<AdmissionControl>>; 2],
}

async fn add_traces(database: &str) {
    let settings = Settings {
        threads: 1,
        cache_bytes: MEMORY,
        peak_cache_bytes: MEMORY,
        queue: 8,
        decisions_kept: 0,
        jobs_kept: Duration::ZERO,
    };
    let service = Service::new(Store::open(database).await.unwrap(), settings);
    for (name, rate) in RENDITIONS {
        let options: Options = from_value(json!({"unit": "bit", "slot": "1s"})).unwrap();
        let file = std::io::Cursor::new(format!("{rate}\n{rate}\n"));
        let upload = service.read_trace(name.into(), file, options).await.unwrap();
        service.store_trace(upload, Existing::Refuse, false).await.unwrap();
    }
}

impl Replicas {
    /// The gate `plain` is on the link `a`. The gate `web` has a ladder, and an edge on each link.
    pub async fn new(database: &str) -> Self {
        add_traces(database).await;
        let clock = Arc::new(AtomicI64::new(crate::service::now()));
        let mut replicas = Self { database: database.into(), clock, running: [None, None] };
        replicas.mend().await;
        let control = replicas.running[0].as_ref().unwrap();
        for (name, capacity) in ["a", "b"].into_iter().zip(CAPACITIES) {
            let link = from_value(json!({"capacity": capacity, "buffer": 1, "target": 1e-6})).unwrap();
            control.put_link(name, &link, Existing::Refuse).await.unwrap();
        }
        let renditions = RENDITIONS.map(|(name, _)| json!({"name": name, "trace": name}));
        let ladder = from_value(json!({"renditions": renditions})).unwrap();
        control.put_ladder("film", ladder, Existing::Refuse).await.unwrap();
        let edges =
            ["a", "b"].map(|name| json!({"name": name, "url": format!("http://{name}"), "links": [name]}));
        for (name, gate) in [
            ("plain", json!({"links": ["a"], "streams": [{"match": "live/*", "trace": "low"}], "ttl": TTL})),
            ("web", json!({"edges": edges, "streams": [{"match": "hls/*", "ladder": "film"}], "ttl": TTL})),
        ] {
            control.put_gate(name, from_value(gate).unwrap(), Existing::Refuse).await.unwrap();
        }
        replicas.pass_a_second().await;
        replicas
    }

    async fn start(&self) -> Arc<AdmissionControl> {
        let (store, time) = (Store::open(&self.database).await.unwrap(), Arc::clone(&self.clock));
        let catalogue = Arc::new(Catalogue::new(store.clone(), MEMORY, MEMORY));
        let judge = Judge::new(Arc::new(Pool::new(1, 128)), Arc::new(Cache::new(MEMORY)), catalogue);
        AdmissionControl::new(store, Arc::new(move || time.load(Ordering::Relaxed)), judge, 1000)
    }

    /// All that it holds in memory is lost.
    pub fn kill(&mut self, index: usize) {
        self.running[index] = None;
    }

    pub fn fail(&self, outage: Option<Outage>) {
        self.running.iter().flatten().for_each(|control| *control.store.outage.lock().unwrap() = outage);
    }

    pub fn have_their_database(&self) -> bool {
        self.running.iter().flatten().all(|control| control.store.outage.lock().unwrap().is_none())
    }

    pub async fn mend(&mut self) {
        self.fail(None);
        for index in 0..2 {
            if self.running[index].is_none() {
                self.running[index] = Some(self.start().await);
            }
        }
    }

    /// As a load balancer chooses.
    pub fn any(&self, random: &mut impl Rng) -> Option<Arc<AdmissionControl>> {
        let first = random.random_range(0..2);
        self.running[first].clone().or_else(|| self.running[1 - first].clone())
    }

    /// Does each replica's background work, which may fail as it would in service.
    pub async fn pass_a_second(&self) {
        self.clock.fetch_add(1000, Ordering::Relaxed);
        for control in self.running.iter().flatten() {
            _ = (control.follow_gates().await, control.tick().await, control.tidy().await);
            control.queue.idle().await;
        }
    }

    pub async fn places(&self) -> usize {
        let store = &self.running[0].as_ref().unwrap().store;
        store.reservations(&Selection { link: "", trace: "", label: "" }, "", 1000).await.unwrap().len()
    }
}
