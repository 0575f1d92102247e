//! The use cases: the trace catalogue, computing, admission and jobs.

pub mod admission;
pub mod catalogue;
pub mod description;
mod folders;
pub mod jobs;
pub mod metrics;
pub mod pool;
mod preparation;
mod system;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use admission::{AdmissionControl, Judge};
use catalogue::Catalogue;
use pool::{Pool, Priority, Ticket};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::cache::Cache;
use crate::error::{Code, Error, Result, require};
use crate::fluid::tables::TableCache;
use crate::requests::{Context, Ladders, Task};
use crate::store::{Millis, Store};
use crate::watch::Signals;

/// In bytes, for names and labels. It fits a log line and an index entry.
const LONGEST_NAME: usize = 200;

/// The time in milliseconds since 1970.
type Clock = Arc<dyn Fn() -> Millis + Send + Sync>;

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
    store: Store,
    pub pool: Arc<Pool>,
    tables: Arc<TableCache>,
    catalogue: Arc<Catalogue>,
    pub admission: Arc<AdmissionControl>,
    jobs_kept: Duration,
    new_job: tokio::sync::Notify,
    new_trace: tokio::sync::Notify,
    pub metrics: metrics::Metrics,
    stopping: watch::Sender<bool>,
}

impl Service {
    pub fn new(store: Store, settings: Settings) -> Arc<Self> {
        let pool = Arc::new(Pool::new(settings.threads, settings.queue));
        let tables = Arc::new(Cache::with_peak(settings.cache_bytes, settings.peak_cache_bytes));
        let catalogue =
            Arc::new(Catalogue::new(store.clone(), settings.cache_bytes / 4, settings.peak_cache_bytes));
        let judge = Judge::new(Arc::clone(&pool), Arc::clone(&tables), Arc::clone(&catalogue));
        let admission = AdmissionControl::new(store.clone(), Arc::new(now), judge, settings.decisions_kept);
        Arc::new(Self {
            store,
            pool,
            tables,
            catalogue,
            metrics: metrics::Metrics::new(&admission),
            admission,
            jobs_kept: settings.jobs_kept,
            new_job: tokio::sync::Notify::new(),
            new_trace: tokio::sync::Notify::new(),
            stopping: watch::Sender::new(false),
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
                _ = tokio::join!(service.admission.run(), service.keep_tidy(), service.prepare_traces())
            };
            service.until_stopped(chores).await;
        });
        tasks
    }

    pub fn stop(&self) {
        self.stopping.send_replace(true);
    }

    pub async fn close(&self) {
        self.admission.close().await;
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
        let ladders = self.ladders(&task.ladders()).await?;
        let renditions =
            ladders.values().flat_map(|ladder| &ladder.renditions).map(|rendition| rendition.trace.as_str());
        let traces = self.traces(&task.traces().into_iter().chain(renditions).collect::<Vec<_>>()).await?;
        let tables = Arc::clone(&self.tables);
        crew.run(deadline, signals, move |watch| {
            task.run(&Context { traces: &traces, ladders: &ladders, cache: &tables, watch }, started)
        })
        .await
    }

    /// Those of `names` that exist. Whoever needs a missing one can say in which field it was named.
    async fn ladders(&self, names: &[&str]) -> Result<Ladders> {
        let mut ladders = Ladders::new();
        for &name in names {
            match self.admission.ladder(name).await {
                Err(error) if error.code == Code::NotFound => {}
                ladder => _ = ladders.insert(name.into(), ladder?),
            }
        }
        Ok(ladders)
    }

    async fn keep_tidy(&self) {
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            if self.tables.has_evicted() {
                _ = tokio::task::spawn_blocking(system::return_free_memory).await;
            }
            // A failure is logged where it happens, and the next round tries again.
            _ = self.store.forget_jobs(now()).await;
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
fn new_id(now: Millis) -> String {
    format!("{}{:020x}", id_at(now), rand::random::<u128>() >> 48)
}

/// What the ids of this time start with.
fn id_at(time: Millis) -> String {
    format!("{time:012x}")
}

/// No change under any of these locks can be left half done by a panic.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
