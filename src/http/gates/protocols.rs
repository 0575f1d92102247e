//! Reads each media server's call as a visit, or as `None` if it just passes.
//!
//! Passwords and tokens are never read, and no error repeats any part of a call.

use axum::http::HeaderMap;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use crate::error::{Code, Error, Result};
use crate::service::admission::model::{Asked, Event, Visit};

const MOST_PATH_BYTES: usize = 2048;
const MOST_FOLDERS: usize = 32;

/// What MediaMTX posts, or the commands that follow a reader. Other fields are ignored.
#[derive(Deserialize, ToSchema)]
pub struct MediaMtxCall {
    /// `read`, `playback` or `publish`. The commands send `renew` and `unread`.
    action: String,
    path: Option<String>,
    id: Option<String>,
    ip: Option<String>,
    protocol: Option<String>,
    #[serde(rename = "userAgent")]
    user_agent: Option<String>,
}

/// What SRS posts. Other fields are ignored.
#[derive(Deserialize, ToSchema)]
pub struct SrsCall {
    /// `on_play` and `on_stop` count, and the others pass.
    action: String,
    server_id: Option<String>,
    service_id: Option<String>,
    /// Text, or a number before SRS 4.
    client_id: Option<Value>,
    vhost: Option<String>,
    app: Option<String>,
    stream: Option<String>,
}

fn missing(field: &str) -> Error {
    Error::new(Code::MalformedRequest, "is missing: see the server's configuration in docs/gates.md")
        .at(field)
}

fn json<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    serde_json::from_slice(body).map_err(|_| {
        Error::new(Code::MalformedRequest, "this is not the JSON that this server sends, with its action")
    })
}

/// Without empty and `.` names. A `..` could pass one stream off as a cheaper one.
fn plain(path: &str) -> Result<String> {
    let names: Vec<&str> = path.split('/').filter(|name| !["", "."].contains(name)).collect();
    if path.len() > MOST_PATH_BYTES || names.len() > MOST_FOLDERS || names.contains(&"..") {
        return Err(Error::new(
            Code::Forbidden,
            "a stream's path has at most 2048 bytes and 32 names, and no ..",
        ));
    }
    Ok(names.join("/"))
}

fn visit(event: Event, viewer: &[&str], asked: Asked) -> Visit {
    Visit {
        event,
        viewer: viewer.iter().map(|&part| part.into()).collect(),
        asked,
        pair: None,
        can_redirect: false,
    }
}

/// The first field of this name. A viewer's own arguments come after the server's.
pub fn first(form: &[u8], name: &str) -> Option<String> {
    form_urlencoded::parse(form).find(|(field, _)| field == name).map(|(_, value)| value.into_owned())
}

pub fn nginx_rtmp(server: &str, form: &[u8]) -> Result<Option<Visit>> {
    let field = |name: &str| first(form, name).ok_or_else(|| missing(name));
    let event = match field("call")?.as_str() {
        "play" => Event::Start,
        "update_play" => Event::Update,
        "play_done" | "done" => Event::Stop,
        _ => return Ok(None),
    };
    let asked = Asked::Stream(plain(&format!("{}/{}", field("app")?, field("name")?))?);
    // `clientid` repeats between servers and after a restart.
    Ok(Some(Visit {
        can_redirect: true,
        ..visit(event, &[server, &field("addr")?, &field("clientid")?], asked)
    }))
}

/// A proxy passes on a viewer's headers unless it sets them. So where two could say a thing, they must agree.
pub fn forwarded(headers: &HeaderMap) -> Result<Option<Visit>> {
    let last = |name: &str| {
        headers.get_all(name).iter().next_back().map(|value| String::from_utf8_lossy(value.as_bytes()))
    };
    let uri = match (last("x-original-uri"), last("x-forwarded-uri")) {
        (Some(one), Some(other)) if one != other => {
            return Err(Error::new(Code::Forbidden, "X-Original-URI and X-Forwarded-Uri differ"));
        }
        (one, other) => one.or(other).ok_or_else(|| missing("X-Original-URI"))?,
    };
    // Both addresses are part of who it is, so a false one beside the true one is only another viewer.
    let (real, through) = (last("x-real-ip"), last("x-forwarded-for"));
    let nearest = through.as_deref().and_then(|list| list.rsplit(',').next()).map(str::trim);
    real.as_deref().or(nearest).ok_or_else(|| missing("X-Real-IP"))?;
    let who = last("x-viewer").or_else(|| last("user-agent"));
    let path =
        percent_encoding::percent_decode_str(uri.split(['?', '#']).next().unwrap_or("")).decode_utf8_lossy();
    let viewer = [real.as_deref(), nearest, who.as_deref()].map(Option::unwrap_or_default);
    Ok(Some(visit(Event::Fetch, &viewer, Asked::File(plain(&path)?))))
}

pub fn mediamtx(body: &[u8]) -> Result<Option<Visit>> {
    let MediaMtxCall { action, path, id, ip, protocol, user_agent } = json(body)?;
    let event = match action.as_str() {
        "read" | "playback" => Event::Start,
        "renew" => Event::Update,
        "unread" => Event::Stop,
        "publish" => return Ok(None),
        // To pass these would open the server's own API to anyone.
        _ => {
            return Err(
                Error::new(Code::Forbidden, "a gate answers for readers and publishers only").at("action")
            );
        }
    };
    let asked = Asked::Stream(plain(&path.ok_or_else(|| missing("path"))?)?);
    let Some(id) = id.filter(|id| !id.is_empty()) else {
        let ip = ip.filter(|_| event == Event::Start).ok_or_else(|| missing("id"))?;
        return Ok(Some(visit(Event::Fetch, &[&ip, &user_agent.unwrap_or_default()], asked)));
    };
    let asks_twice = protocol.is_some_and(|protocol| protocol.starts_with("rtsp"));
    Ok(Some(Visit { pair: asks_twice.then(|| ip.into_iter().collect()), ..visit(event, &[&id], asked) }))
}

pub fn srs(body: &[u8]) -> Result<Option<Visit>> {
    let SrsCall { action, server_id, service_id, client_id, vhost, app, stream } = json(body)?;
    let event = match action.as_str() {
        "on_play" => Event::Start,
        "on_stop" => Event::Stop,
        _ => return Ok(None),
    };
    let path = format!("{}/{}", app.ok_or_else(|| missing("app"))?, stream.ok_or_else(|| missing("stream"))?);
    let client = client_id.ok_or_else(|| missing("client_id"))?.to_string();
    let [server, service, host] = [server_id, service_id, vhost].map(Option::unwrap_or_default);
    Ok(Some(visit(event, &[&server, &service, &host, &client], Asked::Stream(plain(&path)?))))
}
