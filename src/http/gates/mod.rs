//! The routes that keep gates. `calls` has those that media servers call.

mod calls;
mod protocols;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{Name, existing};
use super::{App, Routes, body};
use crate::error::Result;
use crate::service::admission::model::{Gate, GateRequest};

#[derive(Serialize, ToSchema)]
struct GateList {
    gates: Vec<Gate>,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_gates))
        .routes(routes!(put_gate, get_gate, delete_gate))
        .merge(calls::routes())
}

/// List the gates
#[utoipa::path(get, path = "/gates", tag = "Gates",
    responses((status = 200, description = "The gates.", body = GateList)))]
async fn list_gates(State(service): App) -> Result<Json<GateList>> {
    Ok(Json(GateList { gates: service.gates().await? }))
}

/// Create a gate for a media server, or change it. Its viewers keep their places
#[utoipa::path(put, path = "/gates/{name}", tag = "Gates", params(("name" = String, Path)), request_body = GateRequest,
    responses((status = 201, description = "It is new.", body = Gate),
        (status = 200, description = "It is changed.", body = Gate)))]
async fn put_gate(
    State(service): App,
    Name(name): Name,
    headers: HeaderMap,
    body: Body,
) -> Result<impl IntoResponse> {
    let (gate, is_new) = service.put_gate(&name, body::json(body).await?, existing(&headers)).await?;
    Ok((if is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(gate)))
}

/// Get a gate
#[utoipa::path(get, path = "/gates/{name}", tag = "Gates", params(("name" = String, Path)),
    responses((status = 200, description = "The gate.", body = Gate)))]
async fn get_gate(State(service): App, Name(name): Name) -> Result<impl IntoResponse> {
    service.gate(&name).await.map(Json)
}

/// Delete a gate. Its server's calls are then refused, also for viewers who are in
#[utoipa::path(delete, path = "/gates/{name}", tag = "Gates", params(("name" = String, Path)),
    responses((status = 204, description = "It is deleted.")))]
async fn delete_gate(State(service): App, Name(name): Name) -> Result<StatusCode> {
    service.delete_gate(&name).await.map(|()| StatusCode::NO_CONTENT)
}
