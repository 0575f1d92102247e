//! A call: what it asks for, and what it holds.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::requests::{Whole, at_most};
use crate::store::Holding;
use crate::units::Seconds;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"links": ["uplink"], "sources": [{"trace": "synthetic-movie", "count": 1}],
    "ttl": "1 h"})))]
pub struct ReservationRequest {
    /// The call is admitted on all of these links, or on none.
    #[serde(deserialize_with = "at_most::<_, _, 64>")]
    #[schema(min_items = 1, max_items = 64)]
    pub links: Vec<String>,
    #[serde(deserialize_with = "at_most::<_, _, 100>")]
    #[schema(min_items = 1, max_items = 100)]
    pub sources: Vec<Streams>,
    /// It is released after this long unless it is renewed. By default it never expires.
    pub ttl: Option<Seconds>,
    /// Any text of up to 200 bytes, by which it can be listed and released.
    pub label: Option<String>,
    /// Decide, but reserve and record nothing.
    pub dry_run: Option<bool>,
    /// A link that is not decided by then refuses. 10 s by default.
    #[serde(skip_serializing)]
    pub deadline: Option<Seconds>,
    /// The keys of the viewer that it is for, if it comes through a gate.
    #[serde(skip)]
    pub viewer: Vec<String>,
}

/// Streams of a stored trace.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Streams {
    pub trace: String,
    /// 1 by default.
    #[serde(default = "one")]
    pub count: Whole,
}

fn one() -> Whole {
    Whole(1)
}

impl Streams {
    pub fn new(trace: &str, count: i64) -> Self {
        Self { trace: trace.into(), count: Whole(count as u64) }
    }
}

impl From<&Holding> for Streams {
    fn from(holding: &Holding) -> Self {
        Self::new(&holding.trace, holding.streams)
    }
}

/// What was reserved. It is stored in this form.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Call {
    pub links: Vec<String>,
    pub sources: Vec<Streams>,
    /// The seconds that were first asked for.
    pub ttl: Option<f64>,
    #[serde(default)]
    pub label: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Reservation {
    pub id: String,
    #[serde(flatten)]
    pub call: Call,
    /// In seconds since 1970.
    pub created_at: f64,
    pub expires_at: Option<f64>,
}
