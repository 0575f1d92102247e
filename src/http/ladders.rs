//! The routes of ladders.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::IntoResponse;
use serde::Serialize;

use super::extract::{Name, existing};
use super::routing::{Routes, routes};
use super::{App, body};
use crate::error::Result;
#[cfg(feature = "openapi")]
use crate::ingest::{Listing, Options};
#[cfg(feature = "openapi")]
use crate::requests::LadderRequest;
use crate::requests::{Ladder, parse};
use crate::service::description::Description;

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct LadderList {
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Ladder>))]
    ladders: Vec<Arc<Ladder>>,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct StoredLadder {
    #[cfg_attr(feature = "openapi", schema(value_type = Ladder))]
    ladder: Arc<Ladder>,
    traces: Vec<Description>,
}

pub fn routes() -> Routes {
    routes! {
        get "/ladders" => list_ladders,
        put "/ladders/{name}" => put_ladder,
        get "/ladders/{name}" => get_ladder,
        delete "/ladders/{name}" => delete_ladder,
        put "/ladders/{name}/folder" => put_folder,
    }
}

/// List the ladders
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/ladders", tag = "Gates",
    responses((status = 200, description = "The ladders.", body = LadderList))))]
async fn list_ladders(State(service): App) -> Result<Json<LadderList>> {
    Ok(Json(LadderList { ladders: service.admission.ladders().await? }))
}

/// Create a ladder from stored traces, or change it
#[cfg_attr(feature = "openapi", utoipa::path(put, path = "/ladders/{name}", tag = "Gates", params(("name" = String, Path)), request_body = LadderRequest,
    responses((status = 201, description = "It is new.", body = Ladder),
        (status = 200, description = "It is changed.", body = Ladder))))]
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

/// Store each rendition of a master playlist or a manifest as a trace, with its audio, and their ladder
#[cfg_attr(feature = "openapi", utoipa::path(put, path = "/ladders/{name}/folder", tag = "Gates",
    params(("name" = String, Path), Options, ("replace" = Option<bool>, Query, description = "Replace what has these names.")),
    request_body = Listing, responses((status = 200, description = "They are stored.", body = StoredLadder))))]
async fn put_folder(
    State(service): App,
    Name(name): Name,
    uri: Uri,
    body: Body,
) -> Result<Json<StoredLadder>> {
    let (options, replace) = super::traces::upload_options(&uri)?;
    let listing = parse(&body::whole(body, body::MOST_COMPUTING_BYTES).await?.bytes)?;
    let (ladder, traces) = service.store_ladder(&name, listing, options, replace).await?;
    Ok(Json(StoredLadder { ladder, traces }))
}

/// Get a ladder
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/ladders/{name}", tag = "Gates", params(("name" = String, Path)),
    responses((status = 200, description = "The ladder.", body = Ladder))))]
async fn get_ladder(State(service): App, Name(name): Name) -> Result<Json<Arc<Ladder>>> {
    service.admission.ladder(&name).await.map(Json)
}

/// Delete a ladder that no gate names and no viewer holds. Its traces stay
#[cfg_attr(feature = "openapi", utoipa::path(delete, path = "/ladders/{name}", tag = "Gates", params(("name" = String, Path)),
    responses((status = 204, description = "It is deleted."))))]
async fn delete_ladder(State(service): App, Name(name): Name) -> Result<StatusCode> {
    service.admission.delete_ladder(&name).await.map(|()| StatusCode::NO_CONTENT)
}
