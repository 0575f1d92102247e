//! Reads each media server's call as a visit, or as `None` if it just passes.
//!
//! Passwords and tokens are never read, and no error repeats any part of a call.

use std::borrow::Cow;

use axum::http::HeaderMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::error::{Code, Error, Result};
use crate::service::admission::model::{Asked, Event, Visit};

const MOST_PATH_BYTES: usize = 2048;
const MOST_FOLDERS: usize = 32;

/// What MediaMTX posts, or the commands that follow a reader. Other fields are ignored.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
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
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SrsCall {
    /// `on_play`, `renew` and `on_stop` count, and the others pass.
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
        ..Visit::new(event, &[server, &field("addr")?, &field("clientid")?], asked)
    }))
}

fn last<'a>(headers: &'a HeaderMap, name: &str) -> Option<Cow<'a, str>> {
    headers.get_all(name).iter().next_back().map(|value| String::from_utf8_lossy(value.as_bytes()))
}

/// `X-Real-IP`, and the last of `X-Forwarded-For`. A proxy passes on a viewer's headers unless it sets them, so either may be
/// false. Both are part of who it is, and a false one beside the true one is then only another viewer.
fn addresses(headers: &HeaderMap) -> [String; 2] {
    let nearest =
        last(headers, "x-forwarded-for").and_then(|list| Some(list.rsplit(',').next()?.trim().into()));
    [last(headers, "x-real-ip").map(Cow::into_owned), nearest].map(Option::unwrap_or_default)
}

/// What the player says of itself by CMCD (CTA-5004): its session, and whether it has run dry.
fn cmcd(query: &str, headers: &HeaderMap) -> (Option<String>, bool) {
    let in_headers = ["cmcd-session", "cmcd-status"].map(|name| last(headers, name).map(Cow::into_owned));
    let text = in_headers
        .into_iter()
        .chain([first(query.as_bytes(), "CMCD")])
        .flatten()
        .collect::<Vec<_>>()
        .join(",");
    let mut keys = text.split(',').map(str::trim);
    (keys.clone().find_map(|key| key.strip_prefix("sid=")).map(String::from), keys.any(|key| key == "bs"))
}

pub fn forwarded(headers: &HeaderMap) -> Result<Option<Visit>> {
    let uri = match (last(headers, "x-original-uri"), last(headers, "x-forwarded-uri")) {
        (Some(one), Some(other)) if one != other => {
            return Err(Error::new(Code::Forbidden, "X-Original-URI and X-Forwarded-Uri differ"));
        }
        (one, other) => one.or(other).ok_or_else(|| missing("X-Original-URI"))?,
    };
    let [real, nearest] = addresses(headers);
    if real.is_empty() && nearest.is_empty() {
        return Err(missing("X-Real-IP"));
    }
    let who = last(headers, "x-viewer").or_else(|| last(headers, "user-agent")).unwrap_or_default();
    let address = uri.split('#').next().unwrap_or("");
    let (path, query) = address.split_once('?').unwrap_or((address, ""));
    let asked = Asked::File(plain(&percent_decode_str(path).decode_utf8_lossy())?);
    let (mut visit, (session, has_stalled)) =
        (Visit::new(Event::Fetch, &[&real, &nearest, &who], asked), cmcd(query, headers));
    let client = Some(visit.viewer.join("\n"));
    visit.viewer.extend(session);
    Ok(Some(Visit { client, has_stalled, ..visit }))
}

/// Also returns what follows the session in the address that the viewer is sent to. It cannot leave the path or name a host.
pub fn play(path: &str, query: &str, headers: &HeaderMap) -> Result<(Visit, String)> {
    const KEPT: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    let path = plain(path)?;
    // The gate's own parameters hold its secret.
    let is_the_viewers = |pair: &&str| {
        !pair.is_empty()
            && ["secret", "server", "edge"].iter().all(|own| first(pair.as_bytes(), own).is_none())
    };
    let query = query.split('&').filter(is_the_viewers).collect::<Vec<_>>().join("&");
    let rest =
        format!("/{}{}{query}", utf8_percent_encode(&path, KEPT), if query.is_empty() { "" } else { "?" });
    let client = Some(addresses(headers).concat()).filter(|address| !address.is_empty());
    Ok((Visit { client, ..Visit::new(Event::Start, &[], Asked::File(path)) }, rest))
}

pub fn mediamtx(body: &[u8]) -> Result<Option<Visit>> {
    json::<MediaMtxCall>(body)?.visit()
}

pub fn srs(body: &[u8]) -> Result<Option<Visit>> {
    json::<SrsCall>(body)?.visit()
}

impl MediaMtxCall {
    pub fn visit(self) -> Result<Option<Visit>> {
        let Self { action, path, id, ip, protocol, user_agent } = self;
        let event = match action.as_str() {
            "read" | "playback" => Event::Start,
            "renew" => Event::Update,
            "unread" => Event::Stop,
            "publish" => return Ok(None),
            // To pass these would open the server's own API to anyone.
            _ => {
                return Err(Error::new(Code::Forbidden, "a gate answers for readers and publishers only")
                    .at("action"));
            }
        };
        let (asked, protocol) =
            (Asked::Stream(plain(&path.ok_or_else(|| missing("path"))?)?), protocol.unwrap_or_default());
        let Some(id) = id.filter(|id| !id.is_empty()) else {
            let ip = ip.filter(|_| event == Event::Start).ok_or_else(|| missing("id"))?;
            // WebRTC asks once without an id before it asks with one. HLS had none up to MediaMTX 1.17.
            return Ok((protocol != "webrtc")
                .then(|| Visit::new(Event::Fetch, &[&ip, &user_agent.unwrap_or_default()], asked)));
        };
        let pair = protocol.starts_with("rtsp").then(|| ip.iter().cloned().collect());
        Ok(Some(Visit {
            pair,
            client: ip,
            may_never_play: action != "playback",
            ..Visit::new(event, &[&id], asked)
        }))
    }
}

impl SrsCall {
    pub fn visit(self) -> Result<Option<Visit>> {
        let Self { action, server_id, service_id, client_id, vhost, app, stream } = self;
        let event = match action.as_str() {
            "on_play" => Event::Start,
            "renew" => Event::Update,
            "on_stop" => Event::Stop,
            _ => return Ok(None),
        };
        let path =
            format!("{}/{}", app.ok_or_else(|| missing("app"))?, stream.ok_or_else(|| missing("stream"))?);
        let client = client_id.ok_or_else(|| missing("client_id"))?.to_string();
        let [server, service, host] = [server_id, service_id, vhost].map(Option::unwrap_or_default);
        Ok(Some(Visit::new(event, &[&server, &service, &host, &client], Asked::Stream(plain(&path)?))))
    }
}
