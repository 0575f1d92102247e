//! The use cases: the trace catalogue, computing, admission and jobs.

pub mod admission;
pub mod catalogue;
pub mod description;
pub mod jobs;
pub mod metrics;
pub mod pool;
mod preparation;
mod system;

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use pool::{Pool, Priority, Ticket};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::cache::Cache;
use crate::error::{Error, Result, require};
use crate::fluid::tables::TableCache;
use crate::requests::{Context, Task};
use crate::store::{Millis, Store};
use crate::watch::Signals;

/// In bytes, for names and labels. It fits a log line and an index entry.
const LONGEST_NAME: usize = 200;
/// Longer than any client keeps retrying.
const KEYS_KEPT: Duration = Duration::from_secs(24 * 3600);
/// Some ten thousand verdicts.
const VERDICT_BYTES: usize = 8 << 20;

pub struct Settings {
    pub threads: usize,
    /// For tables. Traces get a quarter as much beside it.
    pub cache_bytes: usize,
    pub peak_cache_bytes: usize,
    /// How many requests of each kind may wait for the pool.
    pub queue: usize,
    pub decisions_kept: u32,
    pub jobs_kept: Duration,
}

pub struct Service {
    settings: Settings,
    store: Store,
    pub pool: Pool,
    tables: Arc<TableCache>,
    catalogue: catalogue::Catalogue,
    /// What is known of a mix on a link, by the fingerprint of both.
    verdicts: Cache<u128>,
    turns: admission::Turns,
    foresight: admission::Agenda,
    states: admission::States,
    history: admission::History,
    gates: admission::Gates,
    seats: admission::Seats,
    new_job: tokio::sync::Notify,
    new_trace: tokio::sync::Notify,
    pub metrics: metrics::Metrics,
    stopping: watch::Sender<bool>,
}

impl Service {
    pub fn new(store: Store, settings: Settings) -> Arc<Self> {
        Arc::new(Self {
            store,
            pool: Pool::new(settings.threads, settings.queue),
            tables: Arc::new(Cache::with_peak(settings.cache_bytes, settings.peak_cache_bytes)),
            catalogue: catalogue::Catalogue::new(settings.cache_bytes / 4, settings.peak_cache_bytes),
            verdicts: Cache::new(VERDICT_BYTES),
            turns: admission::Turns::default(),
            foresight: admission::Agenda::default(),
            states: admission::States::default(),
            history: admission::History::default(),
            gates: admission::Gates::default(),
            seats: admission::Seats::default(),
            new_job: tokio::sync::Notify::new(),
            new_trace: tokio::sync::Notify::new(),
            metrics: metrics::Metrics::new(),
            stopping: watch::Sender::new(false),
            settings,
        })
    }

    /// Starts the background work, which ends after [`Self::stop`].
    pub fn start(self: &Arc<Self>) -> JoinSet<()> {
        let mut tasks = JoinSet::new();
        for _ in 0..Priority::Job.crews() {
            tasks.spawn(Arc::clone(self).run_jobs());
        }
        let service = Arc::clone(self);
        tasks.spawn(async move {
            let chores = async {
                tokio::join!(
                    service.foresee(),
                    service.keep_tidy(),
                    service.prepare_traces(),
                    service.monitor_links(),
                    service.keep_history(),
                    service.follow_gates(),
                    service.keep_seats(),
                );
            };
            service.until_stopped(chores).await;
        });
        tasks
    }

    pub fn stop(&self) {
        self.stopping.send_replace(true);
    }

    pub async fn close(&self) {
        _ = self.write_renewals(true).await;
        _ = self.write_history().await;
        self.store.close().await;
    }

    async fn until_stopped(&self, work: impl Future<Output = ()>) {
        let mut stopping = self.stopping.subscribe();
        tokio::select! {
            () = work => {}
            _ = stopping.wait_for(|&stopping| stopping) => {}
        }
    }

    pub async fn ready(&self) -> Result<()> {
        self.store.ping().await
    }

    /// Answers a request that came at `started`. Dropping the future stops the work.
    pub async fn compute(
        &self,
        ticket: Ticket,
        task: Box<dyn Task>,
        started: Instant,
        signals: Arc<Signals>,
    ) -> Result<Value> {
        let deadline = started + task.time_allowed()?;
        let crew = ticket.crew(deadline).await?;
        let traces = self.traces(&task.traces()).await?;
        let tables = Arc::clone(&self.tables);
        crew.run(deadline, signals, move |watch| {
            task.run(&Context { traces: &traces, cache: &tables, watch }, started)
        })
        .await
    }

    async fn keep_tidy(&self) {
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            if self.tables.has_evicted() {
                _ = tokio::task::spawn_blocking(system::return_free_memory).await;
            }
            // A failure is logged where it happens, and the next round tries again.
            _ = async {
                self.release_expired().await?;
                self.store.forget(self.settings.decisions_kept.into(), now() - millis(KEYS_KEPT)).await?;
                self.store.forget_jobs(now()).await
            }
            .await;
        }
    }
}

fn now() -> Millis {
    millis(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

fn millis(duration: Duration) -> Millis {
    duration.as_millis() as Millis
}

fn seconds(time: Millis) -> f64 {
    time as f64 / 1000.0
}

/// It cannot be guessed, and sorts by the time of its making.
fn new_id() -> String {
    format!("{:012x}{:020x}", now(), rand::random::<u128>() >> 48)
}

/// Text that could be no name or id is never sent to the database, which may not be able to hold it.
fn is_name(name: &str) -> bool {
    (1..=LONGEST_NAME).contains(&name.len())
        && name != "."
        && name != ".."
        && !name.contains(|c: char| c.is_control() || "/\\".contains(c))
}

fn check_name(name: &str) -> Result<()> {
    require(is_name(name), "name", "must be 1 to 200 bytes of text, with no slash or control character")
}

fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::internal)
}

fn from_json<T: DeserializeOwned>(body: &str) -> Result<T> {
    serde_json::from_str(body).map_err(Error::internal)
}
