//! The routes of traces.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll};

use axum::Json;
use axum::body::{Body, Bytes, HttpBody};
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::IntoResponse;
use hyper::body::Frame;
use serde::{Deserialize, Serialize};

use super::App;
use super::body::{self, Paced};
use super::extract::{Name, Query, existing, query};
use super::routing::{Routes, routes};
use crate::error::{Code, Error, Result};
use crate::ingest::{self, MAX_FILE_BYTES, Options};
use crate::requests::{Stored, Whole, given};
use crate::service::Service;
use crate::service::catalogue::Upload;
use crate::service::description::{Description, Series};
use crate::traffic::{Channel, Holds, KeyClock, LineRate, Overhead, Sending, StartSpread, Transport};

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct TraceList {
    traces: Vec<Description>,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct Inspection {
    #[serde(flatten)]
    description: Description,
    series: Series,
}

/// A field that is left out stays as it is, and null clears it.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"line_rate": "1 Gbit/s", "spread": 0}))))]
struct TraceChange {
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<LineRate>))]
    line_rate: Option<Option<LineRate>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<StartSpread>))]
    spread: Option<Option<StartSpread>>,
    /// Whether the trace is a sample of the traffic, and not all of it.
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<bool>))]
    sample: Option<Option<bool>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Channel>))]
    channel: Option<Option<Channel>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<KeyClock>))]
    key_clock: Option<Option<KeyClock>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Transport>))]
    transport: Option<Option<Transport>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Overhead>))]
    overhead: Option<Option<Overhead>>,
    holds: Option<Holds>,
}

/// The file itself, in any of the formats, and perhaps gzipped.
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(value_type = String, format = Binary))]
#[expect(dead_code, reason = "it only names a schema")]
struct TraceFile(Vec<u8>);

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
struct Resolution {
    /// The most points. 1000 by default.
    #[cfg_attr(feature = "openapi", param(minimum = 1, maximum = 100_000))]
    points: Option<u64>,
}

const POINTS: usize = 1000;

pub fn routes() -> Routes {
    routes! {
        get "/traces" => list_traces,
        put "/traces/{name}" => put_trace,
        get "/traces/{name}" => get_trace,
        patch "/traces/{name}" => change_trace,
        delete "/traces/{name}" => delete_trace,
        get "/traces/{name}/series" => get_series,
        get "/traces/{name}/export" => export_trace,
        post "/inspect" => inspect,
    }
}

async fn read(service: &Service, name: String, body: Body, options: Options) -> Result<Upload> {
    if body.size_hint().lower() > MAX_FILE_BYTES {
        return Err(Error::new(
            Code::TooLarge,
            format!("a file may have {} GiB at most: cut it", MAX_FILE_BYTES >> 30),
        ));
    }
    service.read_trace(name, Paced::new(body).into_reader(), options).await
}

/// List the traces
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/traces", tag = "Traces",
    responses((status = 200, description = "The traces.", body = TraceList))))]
async fn list_traces(State(service): App) -> Result<Json<TraceList>> {
    Ok(Json(TraceList { traces: service.descriptions().await? }))
}

/// How to read an upload, and whether it may replace other traffic.
pub fn upload_options(uri: &Uri) -> Result<(Options, bool)> {
    #[derive(Deserialize)]
    struct Replacing {
        #[serde(default)]
        replace: bool,
    }

    let text = uri.query().unwrap_or("");
    let others: Vec<&str> = text.split('&').filter(|pair| !pair.starts_with("replace=")).collect();
    let Replacing { replace } = query(text)?;
    Ok((query(&others.join("&"))?, replace))
}

/// Upload a trace
#[cfg_attr(feature = "openapi", utoipa::path(put, path = "/traces/{name}", tag = "Traces",
    params(("name" = String, Path), Options, ("replace" = Option<bool>, Query,
        description = "Replace other traffic of this name, also if it is in use. Its links then look again.")),
    request_body(content = TraceFile, content_type = "application/octet-stream"),
    responses((status = 201, description = "It is new.", body = Description),
        (status = 200, description = "The name had this content, or is replaced.", body = Description))))]
async fn put_trace(
    State(service): App,
    Name(name): Name,
    uri: Uri,
    headers: HeaderMap,
    body: Body,
) -> Result<impl IntoResponse> {
    if headers.contains_key(header::CONTENT_RANGE) {
        return Err(Error::new(Code::MalformedRequest, "an upload cannot be resumed: send the whole file")
            .at("Content-Range"));
    }
    let (options, replace) = upload_options(&uri)?;
    let upload = read(&service, name, body, options).await?;
    let (description, is_new) = service.store_trace(upload, existing(&headers), replace).await?;
    Ok((if is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(description)))
}

/// See how a file would be read, and store nothing
#[cfg_attr(feature = "openapi", utoipa::path(post, path = "/inspect", tag = "Traces", params(Options),
    request_body(content = TraceFile, content_type = "application/octet-stream"),
    responses((status = 200, description = "The trace, with its rate over time.", body = Inspection))))]
async fn inspect(
    State(service): App,
    Query(options): Query<Options>,
    body: Body,
) -> Result<Json<Inspection>> {
    let upload = read(&service, "file".into(), body, options).await?;
    let inspection = move || Inspection {
        series: Series::new(&upload.known.trace, POINTS),
        description: upload.description,
    };
    tokio::task::spawn_blocking(inspection).await.map(Json).map_err(Error::internal)
}

/// Get a trace's statistics, and how its file was read
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/traces/{name}", tag = "Traces", params(("name" = String, Path)),
    responses((status = 200, description = "The trace.", body = Description))))]
async fn get_trace(State(service): App, Name(name): Name) -> Result<Json<Description>> {
    service.description(&name).await.map(Json)
}

/// Say how a trace's streams are sent. It is the default for every use of it, and the links that hold it look again
#[cfg_attr(feature = "openapi", utoipa::path(patch, path = "/traces/{name}", tag = "Traces", params(("name" = String, Path)),
    request_body = TraceChange,
    responses((status = 200, description = "The trace.", body = Description))))]
async fn change_trace(State(service): App, Name(name): Name, body: Body) -> Result<Json<Description>> {
    let TraceChange { line_rate, spread, sample, channel, key_clock, transport, overhead, holds } =
        body::json(body).await?;
    let change = |stored: Sending| Sending {
        line_rate: line_rate.unwrap_or(stored.line_rate),
        spread: spread.unwrap_or(stored.spread),
        sample: sample.unwrap_or(stored.sample),
        channel: channel.clone().unwrap_or(stored.channel),
        key_clock: key_clock.unwrap_or(stored.key_clock),
        transport: transport.unwrap_or(stored.transport),
        overhead: overhead.unwrap_or(stored.overhead),
        holds: holds.or(stored.holds),
        audio_track: stored.audio_track,
    };
    service.change_sending(&name, change).await.map(Json)
}

/// Delete a trace that no reservation holds
#[cfg_attr(feature = "openapi", utoipa::path(delete, path = "/traces/{name}", tag = "Traces", params(("name" = String, Path)),
    responses((status = 204, description = "It is deleted."))))]
async fn delete_trace(State(service): App, Name(name): Name) -> Result<StatusCode> {
    service.delete_trace(&name).await.map(|()| StatusCode::NO_CONTENT)
}

/// Get a trace's rate over time, reduced for plotting, with its peaks kept
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/traces/{name}/series", tag = "Traces", params(("name" = String, Path), Resolution),
    responses((status = 200, description = "The series.", body = Series))))]
async fn get_series(
    State(service): App,
    Name(name): Name,
    Query(Resolution { points }): Query<Resolution>,
) -> Result<Json<Series>> {
    service
        .series(&name, Whole::within(points.map(Whole), 1..=100_000, "points")?.unwrap_or(POINTS))
        .await
        .map(Json)
}

/// Export a trace as a table that uploads to the same trace, with no options
#[cfg_attr(feature = "openapi", utoipa::path(get, path = "/traces/{name}/export", tag = "Traces", params(("name" = String, Path)),
    responses((status = 200, description = "The table.", body = String, content_type = "text/csv"))))]
async fn export_trace(State(service): App, Name(name): Name) -> Result<impl IntoResponse> {
    let export = Export { stored: service.stored_trace(&name).await?, row: 0 };
    Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], Body::new(export)))
}

/// Writes rows as the client takes them.
struct Export {
    stored: Stored,
    row: usize,
}

impl HttpBody for Export {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let rows = self.row..self.row + 2048;
        self.row = rows.end;
        let text = Some(ingest::export(&self.stored.known.trace, &self.stored.sending, rows))
            .filter(|text| !text.is_empty());
        Poll::Ready(text.map(|text| Ok(Frame::data(text.into()))))
    }
}
