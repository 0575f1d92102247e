//! A gate: which links its viewers cross, and which trace or ladder stands for each stream.

use serde::{Deserialize, Serialize};

use crate::requests::{at_most, given};
use crate::service::admission::rounds::Links;
use crate::units::Seconds;

/// Three of nginx-rtmp's updates.
const USUAL_TTL: f64 = 90.0;
/// A player uses its place within a second, so even a school behind one address seldom has this many unused.
const USUAL_UNUSED: u32 = 10;

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"links": ["uplink"], "streams": [{"match": "live/*", "trace": "synthetic-movie"}],
    "ttl": "90 s"}))))]
pub struct GateRequest {
    /// A viewer is admitted on all of these links, or on none. With `edges` they are optional, and every edge shares them.
    #[serde(default, deserialize_with = "at_most::<_, _, 64>")]
    #[cfg_attr(feature = "openapi", schema(max_items = 64))]
    links: Vec<String>,
    /// The servers among which `play` chooses.
    #[serde(default, deserialize_with = "at_most::<_, _, 256>")]
    #[cfg_attr(feature = "openapi", schema(max_items = 256))]
    edges: Vec<Edge>,
    /// The first that matches wins. Without one, the ladder or the trace that has the stream's name is used.
    #[serde(default, deserialize_with = "at_most::<_, _, 1000>")]
    #[cfg_attr(feature = "openapi", schema(max_items = 1000))]
    streams: Vec<RuleRequest>,
    /// A viewer is released after this long a silence. 90 s by default, and 1 s at least.
    ttl: Option<Seconds>,
    /// How many places one client may hold that it has not played yet. 10 by default.
    most_unused: Option<u32>,
    /// It opens the routes that this gate's servers call, and nothing else. Left out, it stays as it is, and null removes it.
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<String>, min_length = 16, max_length = 200))]
    secret: Option<Option<String>>,
}

/// Give `trace` or `ladder`.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
struct RuleRequest {
    /// A stream's path, such as `live/news`. `*` stands for any text.
    #[serde(rename = "match")]
    pattern: String,
    #[serde(default)]
    trace: String,
    ladder: Option<String>,
    /// A cheaper stream of the same application, for a viewer who does not fit. `*` stands for the name that was asked
    /// for. Only nginx-rtmp can redirect.
    fallback: Option<String>,
}

impl GateRequest {
    pub fn into_parts(self) -> (GateSettings, Option<Option<String>>) {
        let Self { links, edges, streams, ttl, most_unused, secret } = self;
        let rule =
            |RuleRequest { pattern, trace, ladder, fallback }| Rule { pattern, trace, ladder, fallback };
        let (ttl, most_unused) = (ttl.map_or(USUAL_TTL, |ttl| ttl.0), most_unused.unwrap_or(USUAL_UNUSED));
        (
            GateSettings { links, edges, streams: streams.into_iter().map(rule).collect(), ttl, most_unused },
            secret,
        )
    }
}

/// It is stored in this form.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct GateSettings {
    pub links: Vec<String>,
    #[serde(default)]
    pub edges: Vec<Edge>,
    pub streams: Vec<Rule>,
    /// In seconds.
    pub ttl: f64,
    #[serde(default = "usual_unused")]
    pub most_unused: u32,
}

fn usual_unused() -> u32 {
    USUAL_UNUSED
}

#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Rule {
    #[serde(rename = "match")]
    pub pattern: String,
    /// Empty where the rule has a ladder.
    pub trace: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ladder: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback: Option<String>,
}

/// One of several servers that have the same streams.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Edge {
    pub name: String,
    /// Where viewers reach it, such as `https://a.example`.
    pub url: String,
    /// The links that its viewers cross.
    #[serde(deserialize_with = "at_most::<_, _, 64>")]
    #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 64))]
    pub links: Vec<String>,
    /// It keeps its viewers, and gets no new ones.
    #[serde(default)]
    pub draining: bool,
}

/// The links that some of a gate's viewers cross: all of them, or those of one edge.
#[derive(Clone)]
pub struct Route {
    pub links: Links,
    pub edge: Option<Edge>,
}

impl Route {
    pub fn is_draining(&self) -> bool {
        self.edge.as_ref().is_some_and(|edge| edge.draining)
    }
}

#[derive(Clone, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Gate {
    pub name: String,
    #[serde(flatten)]
    pub settings: GateSettings,
    pub has_secret: bool,
    #[serde(skip)]
    pub secret_hash: String,
    /// Of its viewers' reservations.
    #[serde(skip)]
    pub label: String,
    #[serde(skip)]
    pub routes: Vec<Route>,
    /// The links of all of them.
    #[serde(skip)]
    pub lane: Links,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct GateStatus {
    #[serde(flatten)]
    pub gate: Gate,
    pub activity: Activity,
}

/// The counts of calls are those of about the last hour.
#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Activity {
    /// How many have a place now, and where.
    pub viewers: i64,
    pub places: Vec<Whereabouts>,
    pub admitted: i64,
    /// For lack of room.
    pub refused: i64,
    /// For a stream that has no trace. They pass uncounted if every link is in shadow mode.
    pub no_trace: i64,
    /// Of a client that held `most_unused` places already.
    pub too_many_unused: i64,
    /// For a higher rendition that did not fit.
    pub held_down: i64,
}

#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Whereabouts {
    /// Null where the gate has none with the viewers' links.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub edge: Option<String>,
    pub trace: String,
    pub viewers: i64,
}

/// What a gate counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tally {
    Admitted,
    Refused,
    NoTrace,
    TooManyUnused,
    HeldDown,
}

impl Tally {
    pub fn name(self) -> &'static str {
        ["admitted", "refused", "no_trace", "too_many_unused", "held_down"][self as usize]
    }
}
