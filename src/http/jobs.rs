//! The routes of jobs.

use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::App;
use super::extract::{Name, Query, limit};
use super::presentation::{Presentation, csv};
use super::problem::Problem;
use super::routing::{Routes, routes};
use crate::error::Result;
use crate::service::jobs::{Job, Status};

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(as = Job))]
pub struct JobReply {
    id: String,
    /// The route that it was sent to.
    route: String,
    status: Status,
    /// From 0 to 1.
    progress: f64,
    /// In seconds since 1970.
    created_at: f64,
    /// When a job that has ended will be forgotten.
    expires_at: Option<f64>,
    /// The route's own reply.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Object>))]
    result: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Problem>,
}

impl From<Job> for JobReply {
    fn from(Job { id, route, status, progress, created_at, expires_at, outcome }: Job) -> Self {
        let (result, error) = match outcome {
            Some(Err(error)) => (None, Some(error.into())),
            outcome => (outcome.and_then(Result::ok), None),
        };
        Self { id, route, status, progress, created_at, expires_at, result, error }
    }
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct JobList {
    jobs: Vec<JobReply>,
}

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
struct Page {
    /// 100 by default.
    #[cfg_attr(feature = "openapi", param(minimum = 1, maximum = 1000))]
    limit: Option<u64>,
}

pub fn routes() -> Routes {
    routes! {
        get "/jobs" => list_jobs,
        get "/jobs/{id}" => get_job,
        delete "/jobs/{id}" => cancel_job,
    }
}

/// List the newest jobs, without their results
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/jobs", tag = "Jobs", params(Page),
    responses((status = 200, description = "The jobs.", body = JobList))))]
async fn list_jobs(State(service): App, Query(page): Query<Page>) -> Result<Json<JobList>> {
    Ok(Json(JobList {
        jobs: service.jobs(limit(page.limit)?).await?.into_iter().map(JobReply::from).collect(),
    }))
}

/// Get a job's progress, and its result once it has one
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/jobs/{id}", tag = "Jobs", params(("id" = String, Path), Presentation),
    responses((status = 200, description = "The job.",
        content((JobReply = "application/json"), (String = "text/csv"))))))]
async fn get_job(
    State(service): App,
    Name(id): Name,
    Query(presentation): Query<Presentation>,
    headers: HeaderMap,
) -> Result<Response> {
    let job = service.job(&id).await?;
    Ok(match (presentation.wants_csv(&job.route, &headers)?, &job.outcome) {
        (true, Some(Ok(curve))) => csv(curve),
        _ => Json(JobReply::from(job)).into_response(),
    })
}

/// Cancel a job
#[cfg_attr(feature = "openapi", utoipa::path(delete, path = "/jobs/{id}", tag = "Jobs", params(("id" = String, Path)),
    responses((status = 200, description = "The job. One that had ended is unchanged.", body = JobReply))))]
async fn cancel_job(State(service): App, Name(id): Name) -> Result<Json<JobReply>> {
    Ok(Json(service.cancel_job(&id).await?.into()))
}
