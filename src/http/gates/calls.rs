//! The routes that media servers call.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::{FromRequestParts, Path, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

use super::protocols::{self, MediaMtxCall, SrsCall};
use crate::error::{Code, Error, Result, require};
use crate::http::App;
use crate::http::access::{Clearance, bearer};
use crate::http::body::{self, MOST_OTHER_BYTES};
use crate::http::extract::Name;
use crate::http::routing::{Routes, routes};
use crate::service::Service;
use crate::service::admission::model::{Event, Gate, Passage, Visit};

#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
struct Caller {
    /// The gate's secret. It may also be the bearer token.
    secret: Option<String>,
    /// A name for the media server, where several nginx-rtmp servers share the gate.
    server: Option<String>,
    /// The edge that calls, where the gate has edges.
    edge: Option<String>,
}

/// A gate that the caller may use.
struct Opened {
    gate: Arc<Gate>,
    server: String,
    edge: String,
}

/// What a server's list of its viewers has shown, as the calls that would have said so.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
struct Roll {
    /// With the action `renew` or `unread`.
    mediamtx: Option<Vec<MediaMtxCall>>,
    /// With the action `renew` or `on_stop`.
    srs: Option<Vec<SrsCall>>,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct SrsReply {
    /// Always 0.
    code: u8,
}

impl FromRequestParts<Arc<Service>> for Opened {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, service: &Arc<Service>) -> Result<Self> {
        let Name(name) = Name::from_request_parts(parts, service).await?;
        let field = |name| protocols::first(parts.uri.query().unwrap_or("").as_bytes(), name);
        let Caller { secret, server, edge } =
            Caller { secret: field("secret"), server: field("server"), edge: field("edge") };
        let Clearance { outcome, by_token } =
            parts.extensions.remove().ok_or_else(|| Error::internal("access was not checked"))?;
        let gate = match service.admission.known_gate(&name).await {
            // Only those who may ask learn which gates there are.
            Err(error) if error.code == Code::NotFound => return outcome.and(Err(error)),
            gate => gate?,
        };
        let has_secret =
            secret.as_deref().into_iter().chain(bearer(&parts.headers)).any(|secret| gate.opens_to(secret));
        if !has_secret && gate.has_secret && !(by_token && outcome.is_ok()) {
            return Err(Error::new(
                Code::Unauthorized,
                "send this gate's secret, as ?secret= or as the bearer token",
            ));
        }
        if !has_secret {
            outcome?;
        }
        Ok(Self { gate, server: server.unwrap_or_default(), edge: edge.unwrap_or_default() })
    }
}

impl Opened {
    async fn answer(&self, service: &Service, visit: Option<Visit>) -> Result<Response> {
        let Some(visit) = visit else { return Ok(StatusCode::OK.into_response()) };
        match service.admission.visit(&self.gate, &Visit { edge: self.edge.clone(), ..visit }).await? {
            Passage::In => Ok(StatusCode::OK.into_response()),
            Passage::Redirected(stream) => {
                let unfit = |_| Error::new(Code::Forbidden, "this stream's name cannot stand in a redirect");
                Ok((StatusCode::FOUND, [(header::LOCATION, HeaderValue::try_from(stream).map_err(unfit)?)])
                    .into_response())
            }
        }
    }
}

pub fn routes() -> Routes {
    routes! {
        post "/gates/{name}/nginx-rtmp" => nginx_rtmp,
        get "/gates/{name}/auth" => auth,
        post "/gates/{name}/mediamtx" => mediamtx,
        post "/gates/{name}/srs" => srs,
        get "/gates/{name}/play/{*path}" => play,
        post "/gates/{name}/viewers" => viewers,
    }
}

/// Answer nginx-rtmp's `on_play`, `on_update` and `on_play_done`
#[cfg_attr(feature = "openapi", utoipa::path(post, path = "/gates/{name}/nginx-rtmp", tag = "Gates", params(("name" = String, Path), Caller),
    request_body(content = Object, content_type = "application/x-www-form-urlencoded"),
    responses((status = 200, description = "It passes. A refusal is 403."),
        (status = 302, description = "It passes to the stream at `Location`."))))]
async fn nginx_rtmp(State(service): App, opened: Opened, body: Body) -> Result<Response> {
    let visit = protocols::nginx_rtmp(&opened.server, &body::whole(body, MOST_OTHER_BYTES).await?.bytes)?;
    opened.answer(&service, visit).await
}

/// Answer nginx's `auth_request`, or another proxy's forward authentication, for a playlist or a segment
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/gates/{name}/auth", tag = "Gates",
    params(("name" = String, Path), Caller,
        ("X-Original-URI" = Option<String>, Header, description = "What the viewer asked for. Or `X-Forwarded-Uri`."),
        ("X-Real-IP" = Option<String>, Header, description = "Its address. Or the last of `X-Forwarded-For`."),
        ("X-Viewer" = Option<String>, Header, description = "Tells viewers of one address apart. \
            By default `User-Agent`.")),
    responses((status = 200, description = "It passes. A refusal is 403."))))]
async fn auth(State(service): App, opened: Opened, headers: HeaderMap) -> Result<Response> {
    let mut response = opened.answer(&service, protocols::forwarded(&headers)?).await?;
    // nginx then keeps the answer only for when Overbrim is away, and asks again for every file.
    response.headers_mut().insert("x-accel-expires", HeaderValue::from_static("@1"));
    Ok(response)
}

/// Book a viewer on the emptiest edge that admits it, and send it there with a session
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/gates/{name}/play/{*path}", tag = "Gates",
    params(("name" = String, Path), ("path" = String, Path, description = "The playlist's path on an edge. It may have slashes."), Caller,
        ("X-Real-IP" = Option<String>, Header, description = "The viewer's address. Or the last of `X-Forwarded-For`.")),
    responses((status = 307, description = "It is booked, and plays at `Location`. A refusal is 403."))))]
async fn play(
    State(service): App,
    opened: Opened,
    Path((_, path)): Path<(String, String)>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response> {
    let (visit, rest) = protocols::play(&path, uri.query().unwrap_or(""), &headers)?;
    let location = service.admission.play(&opened.gate, &visit).await? + &rest;
    let headers = [(header::LOCATION, location), (header::CACHE_CONTROL, "no-store".into())];
    Ok((StatusCode::TEMPORARY_REDIRECT, headers).into_response())
}

/// Renew and release many viewers at once, as `overbrim watch` does from a server's list
#[cfg_attr(feature = "openapi", utoipa::path(post, path = "/gates/{name}/viewers", tag = "Gates", params(("name" = String, Path), Caller),
    request_body = Roll, responses((status = 204, description = "They are noted."))))]
async fn viewers(State(service): App, opened: Opened, body: Body) -> Result<StatusCode> {
    let Roll { mediamtx, srs } = body::json(body).await?;
    let is_of_mediamtx = mediamtx.is_some();
    let calls = mediamtx
        .into_iter()
        .flatten()
        .map(MediaMtxCall::visit)
        .chain(srs.into_iter().flatten().map(SrsCall::visit));
    let mut visits = Vec::new();
    for call in calls {
        // A viewer whose path is refused was never let in, and must not spoil the list.
        let Some(visit) =
            call.or_else(|error| if error.code == Code::Forbidden { Ok(None) } else { Err(error) })?
        else {
            continue;
        };
        require(
            matches!(visit.event, Event::Update | Event::Stop),
            "action",
            "a list only renews and releases",
        )?;
        visits.push(Visit { edge: opened.edge.clone(), ..visit });
    }
    service.admission.visit_all(&opened.gate, visits, is_of_mediamtx).await.map(|()| StatusCode::NO_CONTENT)
}

/// Answer MediaMTX's HTTP authentication, and the commands that follow a reader
#[cfg_attr(feature = "openapi", utoipa::path(post, path = "/gates/{name}/mediamtx", tag = "Gates", params(("name" = String, Path), Caller),
    request_body = MediaMtxCall, responses((status = 200, description = "It passes. A refusal is 403."))))]
async fn mediamtx(State(service): App, opened: Opened, body: Body) -> Result<Response> {
    let visit = protocols::mediamtx(&body::whole(body, MOST_OTHER_BYTES).await?.bytes)?;
    opened.answer(&service, visit).await
}

/// Answer SRS's `on_play` and `on_stop`
#[cfg_attr(feature = "openapi", utoipa::path(post, path = "/gates/{name}/srs", tag = "Gates", params(("name" = String, Path), Caller),
    request_body = SrsCall, responses((status = 200, description = "It passes. A refusal is 403.", body = SrsReply))))]
async fn srs(State(service): App, opened: Opened, body: Body) -> Result<Json<SrsReply>> {
    let visit = protocols::srs(&body::whole(body, MOST_OTHER_BYTES).await?.bytes)?;
    opened.answer(&service, visit).await.map(|_| Json(SrsReply { code: 0 }))
}
