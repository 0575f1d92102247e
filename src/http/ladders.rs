//! The routes of ladders.

use std::sync::Arc;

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
use crate::requests::{Ladder, LadderRequest};

#[derive(Serialize, ToSchema)]
struct LadderList {
    #[schema(value_type = Vec<Ladder>)]
    ladders: Vec<Arc<Ladder>>,
}

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_ladders)).routes(routes!(put_ladder, get_ladder, delete_ladder))
}

/// List the ladders
#[utoipa::path(get, path = "/ladders", tag = "Gates",
    responses((status = 200, description = "The ladders.", body = LadderList)))]
async fn list_ladders(State(service): App) -> Result<Json<LadderList>> {
    Ok(Json(LadderList { ladders: service.admission.ladders().await? }))
}

/// Create a ladder from stored traces, or change it
#[utoipa::path(put, path = "/ladders/{name}", tag = "Gates", params(("name" = String, Path)), request_body = LadderRequest,
    responses((status = 201, description = "It is new.", body = Ladder),
        (status = 200, description = "It is changed.", body = Ladder)))]
async fn put_ladder(
    State(service): App,
    Name(name): Name,
    headers: HeaderMap,
    body: Body,
) -> Result<impl IntoResponse> {
    let (ladder, is_new) =
        service.admission.put_ladder(&name, body::json(body).await?, existing(&headers)).await?;
    Ok((if is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(ladder)))
}

/// Get a ladder
#[utoipa::path(get, path = "/ladders/{name}", tag = "Gates", params(("name" = String, Path)),
    responses((status = 200, description = "The ladder.", body = Ladder)))]
async fn get_ladder(State(service): App, Name(name): Name) -> Result<Json<Arc<Ladder>>> {
    service.admission.ladder(&name).await.map(Json)
}

/// Delete a ladder that no gate names and no viewer holds. Its traces stay
#[utoipa::path(delete, path = "/ladders/{name}", tag = "Gates", params(("name" = String, Path)),
    responses((status = 204, description = "It is deleted.")))]
async fn delete_ladder(State(service): App, Name(name): Name) -> Result<StatusCode> {
    service.admission.delete_ladder(&name).await.map(|()| StatusCode::NO_CONTENT)
}
