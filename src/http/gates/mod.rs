//! The routes that keep gates. `calls` has those that media servers call.

mod calls;
pub mod protocols;

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};

use super::extract::{Name, existing};
use super::routing::{Routes, routes};
use super::{App, body};
use crate::error::Result;
use crate::service::Service;
#[cfg(feature = "openapi")]
use crate::service::admission::model::GateRequest;
use crate::service::admission::model::{Gate, GateStatus};

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct GateList {
    gates: Vec<GateStatus>,
}

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"draining": true}))))]
struct EdgeChange {
    /// An edge that is draining keeps its viewers, and gets no new ones.
    draining: bool,
}

pub fn routes() -> Routes {
    let own = routes! {
        get "/gates" => list_gates,
        put "/gates/{name}" => put_gate,
        get "/gates/{name}" => get_gate,
        delete "/gates/{name}" => delete_gate,
        patch "/gates/{name}/edges/{edge}" => change_edge,
    };
    own.merge(calls::routes())
}

async fn status(service: &Service, gate: Arc<Gate>) -> Result<Json<Option<GateStatus>>> {
    Ok(Json(service.admission.statuses(vec![gate]).await?.pop()))
}

/// List the gates
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/gates", tag = "Gates",
    responses((status = 200, description = "The gates.", body = GateList))))]
async fn list_gates(State(service): App) -> Result<Json<GateList>> {
    Ok(Json(GateList { gates: service.admission.statuses(service.admission.gates().await?).await? }))
}

/// Create a gate for a media server, or change it. Its viewers keep their places
#[cfg_attr(feature = "openapi", utoipa::path(put, path = "/gates/{name}", tag = "Gates", params(("name" = String, Path)), request_body = GateRequest,
    responses((status = 201, description = "It is new.", body = GateStatus),
        (status = 200, description = "It is changed.", body = GateStatus))))]
async fn put_gate(
    State(service): App,
    Name(name): Name,
    headers: HeaderMap,
    body: Body,
) -> Result<impl IntoResponse> {
    let (gate, is_new) =
        service.admission.put_gate(&name, body::json(body).await?, existing(&headers)).await?;
    Ok((if is_new { StatusCode::CREATED } else { StatusCode::OK }, status(&service, gate).await?))
}

/// Get a gate
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/gates/{name}", tag = "Gates", params(("name" = String, Path)),
    responses((status = 200, description = "The gate.", body = GateStatus))))]
async fn get_gate(State(service): App, Name(name): Name) -> Result<impl IntoResponse> {
    status(&service, service.admission.gate(&name).await?).await
}

/// Drain an edge, or open it again
#[cfg_attr(feature = "openapi", utoipa::path(patch, path = "/gates/{name}/edges/{edge}", tag = "Gates",
    params(("name" = String, Path), ("edge" = String, Path)), request_body = EdgeChange,
    responses((status = 200, description = "The gate.", body = GateStatus))))]
async fn change_edge(
    State(service): App,
    Name(name): Name,
    Path((_, edge)): Path<(String, String)>,
    body: Body,
) -> Result<impl IntoResponse> {
    let EdgeChange { draining } = body::json(body).await?;
    status(&service, service.admission.drain(&name, &edge, draining).await?).await
}

/// Delete a gate. Its server's calls are then refused, also for viewers who are in
#[cfg_attr(feature = "openapi", utoipa::path(delete, path = "/gates/{name}", tag = "Gates", params(("name" = String, Path)),
    responses((status = 204, description = "It is deleted."))))]
async fn delete_gate(State(service): App, Name(name): Name) -> Result<StatusCode> {
    service.admission.delete_gate(&name).await.map(|()| StatusCode::NO_CONTENT)
}
