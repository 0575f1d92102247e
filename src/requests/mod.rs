//! The requests that compute something. The HTTP routes, the jobs and the command line all go through these.

pub mod analysis;
pub mod cell;
mod fields;
mod ladder;
pub mod network;
pub mod one_queue;
pub mod packet;
mod source;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

pub use fields::{Whole, at_most, given, lasting, parse};
pub use ladder::{Ladder, LadderRequest, Rendition, no_such_ladder};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
pub use source::sent;

use crate::error::{Code, Error, Result, quoted};
use crate::fluid::tables::{TableCache, Tables};
use crate::traffic::{Known, Sending};
use crate::units::Seconds;
use crate::watch::Watch;

/// A trace, and how it is sent unless a source says otherwise.
#[derive(Clone)]
pub struct Stored {
    pub known: Arc<Known>,
    pub sending: Sending,
}

pub type Traces = HashMap<String, Stored>;
pub type Ladders = HashMap<String, Arc<Ladder>>;

/// What a request is answered with.
pub struct Context<'a> {
    pub traces: &'a Traces,
    pub ladders: &'a Ladders,
    pub cache: &'a TableCache,
    pub watch: &'a Watch,
}

impl Context<'_> {
    fn trace(&self, name: &str) -> Result<&Stored> {
        self.traces.get(name).ok_or_else(|| no_such_trace(name).at("trace"))
    }

    fn tables(&self) -> Tables<'_> {
        Tables::new(self.cache)
    }
}

pub fn no_such_trace(name: &str) -> Error {
    Error::new(
        Code::NotFound,
        format!("there is no trace {}: upload it with PUT /traces/{{name}}", quoted(name)),
    )
}

pub trait Request: DeserializeOwned + Send + Sync + 'static {
    const ROUTE: &'static str;
    type Reply: Serialize;

    /// The names of the stored traces that it needs.
    fn traces(&self) -> Vec<&str>;

    /// Likewise of ladders, whose traces it needs too.
    fn ladders(&self) -> Vec<&str> {
        Vec::new()
    }

    fn deadline(&self) -> Option<Seconds>;

    fn answer(&self, context: &Context) -> Result<Self::Reply>;
}

/// A reply with the time that it took.
#[derive(Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Timed<T> {
    #[serde(flatten)]
    reply: T,
    /// In seconds, queueing and set-up included.
    elapsed: f64,
}

/// A [`Request`] of any route.
pub trait Task: Send + Sync {
    fn traces(&self) -> Vec<&str>;

    fn ladders(&self) -> Vec<&str>;

    fn time_allowed(&self) -> Result<Duration>;

    fn run(&self, context: &Context, started: std::time::Instant) -> Result<Value>;
}

impl<R: Request> Task for R {
    fn traces(&self) -> Vec<&str> {
        Request::traces(self)
    }

    fn ladders(&self) -> Vec<&str> {
        Request::ladders(self)
    }

    fn time_allowed(&self) -> Result<Duration> {
        lasting(self.deadline())
    }

    fn run(&self, context: &Context, started: std::time::Instant) -> Result<Value> {
        let reply = self.answer(context)?;
        serde_json::to_value(Timed { reply, elapsed: started.elapsed().as_secs_f64() })
            .map_err(Error::internal)
    }
}

type Parser = fn(&[u8]) -> Result<Box<dyn Task>>;

const fn route<R: Request>() -> (&'static str, Parser) {
    (R::ROUTE, |body| Ok(Box::new(parse::<R>(body)?)))
}

const ROUTES: [(&str, Parser); 11] = [
    route::<one_queue::EstimateRequest>(),
    route::<one_queue::PlanRequest>(),
    route::<one_queue::CurveRequest>(),
    route::<one_queue::StressRequest>(),
    route::<network::NetworkRequest>(),
    route::<packet::PacketLossRequest>(),
    route::<packet::WaitingTimeRequest>(),
    route::<cell::CellDelayRequest>(),
    route::<analysis::BandwidthRequest>(),
    route::<analysis::OccupancyRequest>(),
    route::<analysis::RegionRequest>(),
];

pub fn task(route: &str, body: &[u8]) -> Result<Box<dyn Task>> {
    let unknown =
        || Error::invalid("route", format!("must be one of {}", ROUTES.map(|route| route.0).join(", ")));
    ROUTES.iter().find(|known| known.0 == route).ok_or_else(unknown)?.1(body)
}

/// A curve's reply as CSV. It holds numbers and fixed words only, so nothing needs quoting.
pub fn curve_csv(curve: &Value) -> String {
    let columns = ["/value", "/estimate", "/interval/low", "/interval/high", "/upper_bound", "/stopped"];
    let cell = |value: Option<&Value>| {
        value
            .filter(|value| !value.is_null())
            .map_or(String::new(), |value| value.to_string().replace('"', ""))
    };
    let row = |point: &Value| columns.map(|column| cell(point.pointer(column))).join(",") + "\r\n";
    let rows: String = curve["points"].as_array().into_iter().flatten().map(row).collect();
    format!("{},estimate,low,high,upper_bound,stopped\r\n{rows}", cell(curve.get("sweep")))
}
