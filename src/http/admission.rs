//! The routes of reservations and decisions.

use std::time::Instant;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

use super::extract::{Name, Query, limit};
use super::problem::{self, Problem};
use super::routing::{Routes, routes};
use super::{App, body};
use crate::error::{Code, Error, Result, quoted};
use crate::service::admission::model::{Admission, LoggedDecision, Reservation, ReservationRequest};
use crate::stats::Decision;
use crate::store::Selection;
use crate::units::Seconds;

#[derive(Serialize)]
struct Refusal {
    #[serde(flatten)]
    problem: Problem,
    #[serde(flatten)]
    admission: Admission,
}

#[cfg(feature = "openapi")]
impl utoipa::ToSchema for Refusal {}

/// A refusal shares its status with a spent key's `conflict`, which has no decision. So it is one object whose
/// decision is optional, which client generators also read better than a union.
#[cfg(feature = "openapi")]
impl utoipa::PartialSchema for Refusal {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        use utoipa::openapi::{RefOr, Schema};

        let mut schema = Problem::schema();
        if let (RefOr::T(Schema::Object(problem)), RefOr::T(Schema::Object(admission))) =
            (&mut schema, Admission::schema())
        {
            problem.properties.extend(admission.properties);
            problem.description = Some(
                "A problem document. With the code `refused`, it also has the decision's members.".into(),
            );
        }
        schema
    }
}

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
struct Renewal {
    /// From now. By default the one that the reservation was made with.
    ttl: Option<Seconds>,
}

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
struct ReservationPage {
    /// Only those of this link.
    link: Option<String>,
    /// Only those that hold this trace.
    trace: Option<String>,
    /// Only those with this label.
    label: Option<String>,
    /// The `next` of the page before.
    cursor: Option<String>,
    /// 100 by default.
    #[cfg_attr(feature = "openapi", param(minimum = 1, maximum = 1000))]
    limit: Option<u64>,
}

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
struct Labelled {
    label: String,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct Released {
    /// How many reservations had the label.
    released: usize,
}

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
struct DecisionPage {
    /// Only those of this link.
    link: Option<String>,
    /// Only refusals, with what links in shadow mode would have refused. With false, only the others.
    refused: Option<bool>,
    /// The `next` of the page before.
    cursor: Option<String>,
    /// 100 by default.
    #[cfg_attr(feature = "openapi", param(minimum = 1, maximum = 1000))]
    limit: Option<u64>,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct ReservationList {
    reservations: Vec<Reservation>,
    /// The cursor of the next page, if there may be one.
    next: Option<String>,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct DecisionList {
    decisions: Vec<LoggedDecision>,
    /// The cursor of the next page, if there may be one.
    next: Option<String>,
}

pub fn routes() -> Routes {
    routes! {
        post "/reservations" => reserve,
        get "/reservations" => list_reservations,
        delete "/reservations" => release_labelled,
        get "/reservations/{id}" => get_reservation,
        patch "/reservations/{id}" => renew,
        delete "/reservations/{id}" => release,
        get "/decisions" => list_decisions,
    }
}

/// Admit a call on all of its links, or refuse it
#[cfg_attr(feature = "openapi", utoipa::path(post, path = "/reservations", tag = "Admission", request_body = ReservationRequest,
    params(("Idempotency-Key" = Option<String>, Header,
        description = "For 24 hours, a repeat with this key gets the first outcome.")),
    responses(
        (status = 201, description = "It is admitted.", body = Admission),
        (status = 200, description = "A dry run's decision.", body = Admission),
        (status = 409, description = "It is refused, or its key's reservation is gone.", body = Refusal,
            content_type = "application/problem+json"),
    )))]
async fn reserve(State(service): App, headers: HeaderMap, body: Body) -> Result<Response> {
    let (started, request) = (Instant::now(), body::json::<ReservationRequest>(body).await?);
    let key = headers.get("idempotency-key").map(|key| key.as_bytes()).filter(|key| !key.is_empty());
    let is_dry_run = request.dry_run == Some(true);
    let admission = service.admission.admit(request, key, started).await?;
    if let Some(id) = &admission.id {
        return Ok((
            StatusCode::CREATED,
            [(header::LOCATION, format!("/reservations/{id}"))],
            Json(admission),
        )
            .into_response());
    }
    if is_dry_run {
        return Ok(Json(admission).into_response());
    }
    let reason = if admission.decision == Decision::Reject {
        "would pass its target"
    } else {
        "could not be shown to stay within its target"
    };
    let error =
        Error::new(Code::Refused, format!("with this call, the link {} {reason}", quoted(&admission.link)));
    Ok(problem::respond(error.code, Refusal { problem: error.into(), admission }))
}

/// List the reservations, oldest first
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/reservations", tag = "Admission", params(ReservationPage),
    responses((status = 200, description = "A page.", body = ReservationList))))]
async fn list_reservations(
    State(service): App,
    Query(page): Query<ReservationPage>,
) -> Result<Json<ReservationList>> {
    let limit = limit(page.limit)?;
    let texts = [&page.link, &page.trace, &page.label, &page.cursor];
    let [link, trace, label, after] = texts.map(|text| text.as_deref().unwrap_or(""));
    // An empty text matches nothing, so that an unset variable cannot select everything.
    let reservations = match texts.iter().any(|text| text.as_deref() == Some("")) {
        true => Vec::new(),
        false => service.admission.reservations(&Selection { link, trace, label }, after, limit).await?,
    };
    Ok(Json(ReservationList { next: reservations.get(limit - 1).map(|last| last.id.clone()), reservations }))
}

/// Release every reservation that has a label
#[cfg_attr(feature = "openapi", utoipa::path(delete, path = "/reservations", tag = "Admission", params(Labelled),
    responses((status = 200, description = "They are released.", body = Released))))]
async fn release_labelled(
    State(service): App,
    Query(Labelled { label }): Query<Labelled>,
) -> Result<Json<Released>> {
    Ok(Json(Released { released: service.admission.release_labelled(&label).await? }))
}

/// Get a reservation
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/reservations/{id}", tag = "Admission", params(("id" = String, Path)),
    responses((status = 200, description = "The reservation.", body = Reservation))))]
async fn get_reservation(State(service): App, Name(id): Name) -> Result<Json<Reservation>> {
    service.admission.reservation(&id).await.map(Json)
}

/// Renew a reservation that has not expired
#[cfg_attr(feature = "openapi", utoipa::path(patch, path = "/reservations/{id}", tag = "Admission", params(("id" = String, Path)),
    request_body = Option<Renewal>,
    responses((status = 200, description = "The reservation.", body = Reservation))))]
async fn renew(State(service): App, Name(id): Name, body: Body) -> Result<Json<Reservation>> {
    service.admission.renew(&id, body::json::<Renewal>(body).await?.ttl).await.map(Json)
}

/// Release a reservation
#[cfg_attr(feature = "openapi", utoipa::path(delete, path = "/reservations/{id}", tag = "Admission", params(("id" = String, Path)),
    responses((status = 204, description = "It is released, or was gone already."))))]
async fn release(State(service): App, Name(id): Name) -> Result<StatusCode> {
    service.admission.release(&id).await.map(|()| StatusCode::NO_CONTENT)
}

/// List the decisions, newest first
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/decisions", tag = "Admission", params(DecisionPage),
    responses((status = 200, description = "A page.", body = DecisionList))))]
async fn list_decisions(State(service): App, Query(page): Query<DecisionPage>) -> Result<Json<DecisionList>> {
    let before = page
        .cursor
        .map(|cursor| cursor.parse().map_err(|_| Error::invalid("cursor", "must be a page's next")))
        .transpose()?;
    let limit = limit(page.limit)?;
    let decisions = service.admission.decisions(page.link.as_deref(), page.refused, before, limit).await?;
    Ok(Json(DecisionList { next: decisions.get(limit - 1).map(|last| last.id.to_string()), decisions }))
}
