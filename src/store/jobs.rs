//! The queue of jobs. A runner holds a job by a lease, and another takes it up when that ends.

use super::database::{Row, params};
use super::{Millis, Store};
use crate::error::Result;

pub struct JobRow {
    pub id: String,
    pub route: String,
    pub status: String,
    /// In thousandths.
    pub progress: i64,
    pub created: Millis,
    pub expires: Option<Millis>,
    pub outcome: Option<String>,
}

pub struct Claimed {
    pub id: String,
    pub route: String,
    /// This claim's number, from 1.
    pub claim: i64,
    pub request: Vec<u8>,
}

fn job(row: &Row) -> Result<JobRow> {
    let id = row.get(0)?;
    let route = row.get(1)?;
    let status = row.get(2)?;
    Ok(JobRow {
        id,
        route,
        status,
        progress: row.get(3)?,
        created: row.get(4)?,
        expires: row.get(5)?,
        outcome: row.get(6)?,
    })
}

macro_rules! claimable {
    () => {
        "SELECT id FROM jobs WHERE status = 'queued' OR (status = 'running' AND expires < $1) \
            ORDER BY created LIMIT 1"
    };
}

macro_rules! claim {
    ($locking:literal) => {
        concat!(
            "UPDATE jobs SET status = 'running', claims = claims + 1, expires = $2 WHERE id = (",
            claimable!(),
            $locking,
            ") RETURNING id, route, claims"
        )
    };
}

impl Store {
    /// Adds a job unless `most_queued` are waiting. Returns whether it did.
    pub async fn add_job(
        &self,
        id: &str,
        route: &str,
        request: &[u8],
        now: Millis,
        most_queued: i64,
    ) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let add = "INSERT INTO jobs (id, route, status, created) SELECT $1, $2, 'queued', $3 \
            WHERE (SELECT COUNT(*) FROM jobs WHERE status = 'queued') < $4 RETURNING id";
        if transaction.run(add, params![id, route, now, most_queued]).await?.is_empty() {
            return Ok(false);
        }
        transaction.run("INSERT INTO job_requests (job, data) VALUES ($1, $2)", params![id, request]).await?;
        transaction.commit().await.map(|()| true)
    }

    pub async fn job(&self, id: &str) -> Result<Option<JobRow>> {
        let sql = "SELECT id, route, status, progress, created, expires, outcome FROM jobs WHERE id = $1";
        self.read(sql, params![id]).await?.first().map(job).transpose()
    }

    /// Newest first, and without their outcomes.
    pub async fn jobs(&self, limit: i64) -> Result<Vec<JobRow>> {
        let sql = "SELECT id, route, status, progress, created, expires, CAST(NULL AS TEXT) FROM jobs \
            ORDER BY id DESC LIMIT $1";
        self.read(sql, params![limit]).await?.iter().map(job).collect()
    }

    pub async fn claim_job(&self, now: Millis, lease_ends: Millis) -> Result<Option<Claimed>> {
        if self.read(claimable!(), params![now]).await?.is_empty() {
            return Ok(None);
        }
        let sql = if self.is_postgres() { claim!(" FOR UPDATE SKIP LOCKED") } else { claim!("") };
        let Some(row) = self.write(sql, params![now, lease_ends]).await?.pop() else { return Ok(None) };
        let id: String = row.get(0)?;
        let Some(request) =
            self.read("SELECT data FROM job_requests WHERE job = $1", params![&id]).await?.pop()
        else {
            return Ok(None);
        };
        Ok(Some(Claimed { id, route: row.get(1)?, claim: row.get(2)?, request: request.get(0)? }))
    }

    /// Returns whether the job is still this runner's to finish.
    pub async fn extend_lease(&self, job: &Claimed, progress: i64, lease_ends: Millis) -> Result<bool> {
        let sql = "UPDATE jobs SET progress = $3, expires = $4 WHERE id = $1 AND claims = $2 \
            AND status = 'running' RETURNING id";
        Ok(!self.write(sql, params![&job.id, job.claim, progress, lease_ends]).await?.is_empty())
    }

    /// Hands a job back. That does not count against it, as a lapsed lease does.
    pub async fn requeue_job(&self, job: &Claimed) -> Result<()> {
        let sql = "UPDATE jobs SET status = 'queued', progress = 0, claims = claims - 1, expires = NULL \
            WHERE id = $1 AND claims = $2 AND status = 'running'";
        self.write(sql, params![&job.id, job.claim]).await.map(drop)
    }

    pub async fn finish_job(
        &self,
        job: &Claimed,
        status: &str,
        outcome: &str,
        expires: Millis,
    ) -> Result<()> {
        let sql = "UPDATE jobs SET status = $3, outcome = $4, expires = $5, progress = 1000 WHERE id = $1 \
            AND claims = $2 AND status = 'running'";
        self.write(sql, params![&job.id, job.claim, status, outcome, expires]).await.map(drop)
    }

    pub async fn cancel_job(&self, id: &str, expires: Millis) -> Result<()> {
        let sql = "UPDATE jobs SET status = 'cancelled', expires = $2 WHERE id = $1 \
            AND status IN ('queued', 'running')";
        self.write(sql, params![id, expires]).await.map(drop)
    }

    pub async fn forget_jobs(&self, now: Millis) -> Result<()> {
        let sql = "DELETE FROM jobs WHERE status IN ('succeeded', 'failed', 'cancelled') AND expires < $1";
        self.write(sql, params![now]).await.map(drop)
    }
}
