//! The routes of links.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};

use super::extract::{Name, Query, existing};
use super::routing::{Routes, routes};
use super::{App, body};
use crate::error::Result;
use crate::service::admission::model::{HistoryStep, LinkStatus, LinkSummary, Measured, Refusals};
#[cfg(feature = "openapi")]
use crate::service::admission::model::{LinkChange, LinkSettings, Measurement};

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct LinkList {
    links: Vec<LinkSummary>,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct LinkHistory {
    history: Vec<HistoryStep>,
}

/// Other parameters are ignored, as the first release ignored all.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
struct LinkFilter {
    /// Only the links that are known to be over their target, or within it.
    over_target: Option<bool>,
}

pub fn routes() -> Routes {
    routes! {
        get "/links" => list_links,
        put "/links/{name}" => put_link,
        get "/links/{name}" => get_link,
        patch "/links/{name}" => change_link,
        delete "/links/{name}" => delete_link,
        get "/links/{name}/history" => get_history,
        get "/links/{name}/refusals" => get_refusals,
        post "/links/{name}/measurements" => measure,
    }
}

/// List the links, each with its load, risk and state
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/links", tag = "Admission", params(LinkFilter),
    responses((status = 200, description = "The links.", body = LinkList))))]
async fn list_links(
    State(service): App,
    Query(LinkFilter { over_target }): Query<LinkFilter>,
) -> Result<Json<LinkList>> {
    let mut links = service.admission.links().await?;
    links.retain(|link| over_target.is_none() || link.state.over_target == over_target);
    Ok(Json(LinkList { links }))
}

/// Create a link, or change it. It keeps its reservations
#[cfg_attr(feature = "openapi", utoipa::path(put, path = "/links/{name}", tag = "Admission", params(("name" = String, Path)),
    request_body = LinkSettings,
    responses((status = 201, description = "It is new.", body = LinkStatus),
        (status = 200, description = "It is changed.", body = LinkStatus))))]
async fn put_link(
    State(service): App,
    Name(name): Name,
    headers: HeaderMap,
    body: Body,
) -> Result<impl IntoResponse> {
    let is_new = service.admission.put_link(&name, &body::json(body).await?, existing(&headers)).await?;
    Ok((
        if is_new { StatusCode::CREATED } else { StatusCode::OK },
        Json(service.admission.link_status(&name).await?),
    ))
}

/// Get a link with its streams, its risk and its headroom
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/links/{name}", tag = "Admission", params(("name" = String, Path)),
    responses((status = 200, description = "The link.", body = LinkStatus))))]
async fn get_link(State(service): App, Name(name): Name) -> Result<Json<LinkStatus>> {
    service.admission.link_status(&name).await.map(Json)
}

/// Delete a link that no reservation holds and no gate names
#[cfg_attr(feature = "openapi", utoipa::path(delete, path = "/links/{name}", tag = "Admission", params(("name" = String, Path)),
    responses((status = 204, description = "It is deleted."))))]
async fn delete_link(State(service): App, Name(name): Name) -> Result<StatusCode> {
    service.admission.delete_link(&name).await.map(|()| StatusCode::NO_CONTENT)
}

/// Change some of a link's settings, and keep the others
#[cfg_attr(feature = "openapi", utoipa::path(patch, path = "/links/{name}", tag = "Admission", params(("name" = String, Path)),
    request_body = LinkChange, responses((status = 200, description = "The link.", body = LinkStatus))))]
async fn change_link(State(service): App, Name(name): Name, body: Body) -> Result<Json<LinkStatus>> {
    service.admission.change_link(&name, &body::json(body).await?).await?;
    service.admission.link_status(&name).await.map(Json)
}

/// Get a link's load and refusals over the last 48 hours, oldest first
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/links/{name}/history", tag = "Admission", params(("name" = String, Path)),
    responses((status = 200, description = "The history.", body = LinkHistory))))]
async fn get_history(State(service): App, Name(name): Name) -> Result<Json<LinkHistory>> {
    Ok(Json(LinkHistory { history: service.admission.link_history(&name).await? }))
}

/// Get whom a link has refused in the last hour, why, and the capacity that would have served them
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/links/{name}/refusals", tag = "Admission", params(("name" = String, Path)),
    responses((status = 200, description = "The refusals.", body = Refusals))))]
async fn get_refusals(State(service): App, Name(name): Name) -> Result<Json<Refusals>> {
    service.admission.refusals(&name).await.map(Json)
}

/// Report what a link has carried since the last report, as `overbrim watch` does
#[cfg_attr(feature = "openapi", utoipa::path(post, path = "/links/{name}/measurements", tag = "Admission", params(("name" = String, Path)),
    request_body = Measurement,
    responses((status = 200, description = "How that stands to its bookings.", body = Measured))))]
async fn measure(State(service): App, Name(name): Name, body: Body) -> Result<Json<Measured>> {
    service.admission.measure(&name, body::json(body).await?).await.map(Json)
}
