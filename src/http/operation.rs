//! The routes for probes, metrics and the API's own description.

use std::sync::LazyLock;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::Serialize;

use super::routing::{Routes, routes};
use super::{App, Scope};
use crate::error::Result;

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct Health {
    status: &'static str,
    version: &'static str,
}

const HEALTHY: Health = Health { status: "ok", version: env!("CARGO_PKG_VERSION") };

pub fn routes() -> Routes {
    routes! {
        get "/healthz" => healthz,
        get "/readyz" => readyz,
        get "/rights" => rights,
        get "/metrics" => metrics,
        get "/openapi.yaml" => openapi,
    }
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct Rights {
    /// `read`, `admit` or `admin`. Without tokens, it is `admin`.
    scope: &'static str,
}

/// What may this caller do?
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/rights", tag = "Operation",
    responses((status = 200, description = "Its token's scope.", body = Rights))))]
async fn rights(Extension(scope): Extension<Scope>) -> Json<Rights> {
    Json(Rights { scope: scope.name() })
}

/// Is the process alive?
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/healthz", tag = "Operation",
    responses((status = 200, description = "It is.", body = Health))))]
async fn healthz() -> Json<Health> {
    Json(HEALTHY)
}

/// Does its database answer?
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/readyz", tag = "Operation",
    responses((status = 200, description = "It does.", body = Health))))]
async fn readyz(State(service): App) -> Result<Json<Health>> {
    service.ready().await.map(|()| Json(HEALTHY))
}

/// Get the metrics for Prometheus
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/metrics", tag = "Operation",
    responses((status = 200, description = "The metrics.", body = String,
        content_type = "application/openmetrics-text"))))]
async fn metrics(State(service): App) -> impl IntoResponse {
    (
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        service.exposition().await,
    )
}

/// Get this document
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/openapi.yaml", tag = "Operation",
    responses((status = 200, description = "The document.", content_type = "application/yaml"))))]
async fn openapi() -> impl IntoResponse {
    static YAML: LazyLock<String> = LazyLock::new(super::yaml);
    ([(header::CONTENT_TYPE, "application/yaml")], YAML.as_str())
}
