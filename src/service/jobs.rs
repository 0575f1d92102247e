//! Requests that are answered in the background, by whichever replica is free.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::pool::{Priority, overloaded};
use super::{Service, from_json, is_name, millis, new_id, now, seconds, to_json};
use crate::error::{Code, Error, Result};
use crate::requests::{self, Task, no_such_trace};
use crate::store::{Claimed, JobRow};
use crate::watch::Signals;

const MOST_QUEUED: i64 = 1000;
/// A running job reports this often, which is also how soon it sees a cancellation.
const HEARTBEAT: Duration = Duration::from_millis(400);
/// A dozen missed heartbeats mean that its replica is gone.
const LEASE: Duration = Duration::from_secs(5);
/// How soon a job that another replica queued is taken up.
const POLL: Duration = Duration::from_secs(1);
/// A job whose runners keep vanishing may be what kills them.
const MOST_CLAIMS: i64 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", schema(as = JobStatus))]
pub enum Status {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

#[derive(Debug)]
pub struct Job {
    pub id: String,
    pub route: String,
    pub status: Status,
    pub progress: f64,
    pub created_at: f64,
    pub expires_at: Option<f64>,
    pub outcome: Option<Result<Value>>,
}

impl TryFrom<JobRow> for Job {
    type Error = Error;

    fn try_from(row: JobRow) -> Result<Self> {
        let status = serde_json::from_value(row.status.into()).map_err(Error::internal)?;
        let outcome = |body: String| {
            if status == Status::Failed { from_json(&body).map(Err) } else { from_json(&body).map(Ok) }
        };
        Ok(Self {
            id: row.id,
            route: row.route,
            status,
            progress: row.progress as f64 / 1000.0,
            created_at: seconds(row.created),
            expires_at: row.expires.filter(|_| status != Status::Running).map(seconds),
            outcome: row.outcome.map(outcome).transpose()?,
        })
    }
}

impl Service {
    /// `task` is what `body` parses to.
    pub async fn submit(&self, route: &str, body: &[u8], task: &dyn Task) -> Result<Job> {
        task.time_allowed()?;
        let names = task.traces();
        let stored = self.versions(&names).await?;
        if let Some(name) = names.iter().find(|name| !stored.iter().any(|(stored, _)| stored == *name)) {
            return Err(no_such_trace(name).at("trace"));
        }
        let id = new_id(now());
        if !self.store.add_job(&id, route, body, now(), MOST_QUEUED).await? {
            return Err(overloaded());
        }
        self.new_job.notify_one();
        self.job(&id).await
    }

    pub async fn job(&self, id: &str) -> Result<Job> {
        let row = if is_name(id) { self.store.job(id).await? } else { None };
        row.ok_or_else(|| Error::new(Code::NotFound, "there is no such job: its result may have expired"))?
            .try_into()
    }

    pub async fn jobs(&self, limit: usize) -> Result<Vec<Job>> {
        self.store.jobs(limit as i64).await?.into_iter().map(Job::try_from).collect()
    }

    /// A job that has ended stays as it is.
    pub async fn cancel_job(&self, id: &str) -> Result<Job> {
        self.store.cancel_job(&self.job(id).await?.id, now() + millis(self.jobs_kept)).await?;
        self.job(id).await
    }

    pub(super) async fn run_jobs(self: Arc<Self>) {
        while !*self.stopping.borrow() {
            match self.store.claim_job(now(), now() + millis(LEASE)).await {
                // If the outcome cannot be stored, the lease lapses and the job runs again.
                Ok(Some(job)) => _ = self.run_job(&job).await,
                _ => {
                    self.until_stopped(async {
                        _ = tokio::time::timeout(POLL, self.new_job.notified()).await
                    })
                    .await
                }
            }
        }
    }

    async fn run_job(&self, job: &Claimed) -> Result<()> {
        let signals = Arc::<Signals>::default();
        let work = async {
            if job.claim > MOST_CLAIMS {
                return Err(Error::internal(format!(
                    "the service stopped {MOST_CLAIMS} times while it ran this job"
                )));
            }
            let task = requests::task(&job.route, &job.request)?;
            self.compute(self.pool.ticket(Priority::Job)?, task, Instant::now(), Arc::clone(&signals)).await
        };
        let hold = async {
            loop {
                tokio::time::sleep(HEARTBEAT).await;
                let progress = (1000.0 * signals.progress()) as i64;
                if let Ok(false) =
                    self.store.extend_lease(job, progress.min(999), now() + millis(LEASE)).await
                {
                    break;
                }
            }
        };
        let outcome = tokio::select! {
            outcome = work => outcome,
            () = self.until_stopped(hold) => Err(overloaded()),
        };
        let (status, outcome) = match outcome {
            Ok(reply) => ("succeeded", to_json(&reply)?),
            Err(error) if matches!(error.code, Code::Overloaded | Code::DatabaseUnavailable) => {
                return self.store.requeue_job(job).await;
            }
            Err(error) => ("failed", to_json(&error)?),
        };
        self.metrics.count_job(status);
        self.store.finish_job(job, status, &outcome, now() + millis(self.jobs_kept)).await
    }
}
