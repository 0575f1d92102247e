//! A gate: which links its viewers cross, and which trace stands for each stream.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::requests::{at_most, given};
use crate::units::Seconds;

/// Three of nginx-rtmp's updates.
const USUAL_TTL: f64 = 90.0;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"links": ["uplink"], "streams": [{"match": "live/*", "trace": "synthetic-movie"}],
    "ttl": "90 s"})))]
pub struct GateRequest {
    /// A viewer is admitted on all of these links, or on none.
    #[serde(deserialize_with = "at_most::<_, _, 64>")]
    #[schema(min_items = 1, max_items = 64)]
    links: Vec<String>,
    /// The first that matches wins. Without one, the trace that has the stream's name is used.
    #[serde(default, deserialize_with = "at_most::<_, _, 1000>")]
    #[schema(max_items = 1000)]
    streams: Vec<Rule>,
    /// A viewer is released after this long a silence. 90 s by default, and 1 s at least.
    ttl: Option<Seconds>,
    /// It opens this gate's four routes and nothing else. Left out, it stays as it is, and null removes it.
    #[serde(default, deserialize_with = "given")]
    #[schema(value_type = Option<String>, min_length = 16, max_length = 200)]
    secret: Option<Option<String>>,
}

impl GateRequest {
    pub fn into_parts(self) -> (GateSettings, Option<Option<String>>) {
        let Self { links, streams, ttl, secret } = self;
        (GateSettings { links, streams, ttl: ttl.map_or(USUAL_TTL, |ttl| ttl.0) }, secret)
    }
}

/// It is stored in this form.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct GateSettings {
    pub links: Vec<String>,
    pub streams: Vec<Rule>,
    /// In seconds.
    pub ttl: f64,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// A stream's path, such as `live/news`. `*` stands for any text.
    #[serde(rename = "match")]
    pub pattern: String,
    pub trace: String,
    /// A cheaper stream of the same application, for a viewer who does not fit. `*` stands for the name that was asked
    /// for. Only nginx-rtmp can redirect.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback: Option<String>,
}

#[derive(Clone, Serialize, ToSchema)]
pub struct Gate {
    pub name: String,
    #[serde(flatten)]
    pub settings: GateSettings,
    pub has_secret: bool,
    #[serde(skip)]
    pub secret_hash: String,
}

/// One call of a media server, in any protocol.
pub struct Visit {
    pub event: Event,
    /// What the server says of who it is. A viewer can at most choose parts that come beside its own address.
    pub viewer: Vec<String>,
    pub asked: Asked,
    /// For a protocol that asks twice with two ids: what the two calls have in common.
    pub pair: Option<Vec<String>>,
    pub can_redirect: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// A viewer begins to play.
    Start,
    /// A viewer asks for a file, which may be its first.
    Fetch,
    /// A viewer is still playing.
    Update,
    Stop,
}

/// A path with no slash at either end.
pub enum Asked {
    Stream(String),
    /// A playlist or a segment.
    File(String),
}

pub enum Passage {
    In,
    /// In, on the stream of this name.
    Redirected(String),
}
