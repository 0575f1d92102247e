//! A call: what it asks for, and what it holds.

use serde::{Deserialize, Serialize};

use crate::requests::{Whole, at_most};
use crate::store::Holding;
use crate::traffic::Channel;
use crate::units::Seconds;

#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"links": ["uplink"], "sources": [{"trace": "synthetic-movie", "count": 1}],
    "ttl": "1 h"}))))]
pub struct ReservationRequest {
    /// The call is admitted on all of these links, or on none.
    #[serde(default, deserialize_with = "at_most::<_, _, 64>")]
    #[cfg_attr(feature = "openapi", schema(max_items = 64))]
    pub links: Vec<String>,
    /// In place of `links`: several such lists, of which it takes the emptiest that admits it.
    #[serde(default, deserialize_with = "at_most::<_, _, 256>")]
    #[cfg_attr(feature = "openapi", schema(max_items = 256))]
    pub any_of: Vec<Vec<String>>,
    #[serde(deserialize_with = "at_most::<_, _, 100>")]
    #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 100))]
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
}

/// Streams of a stored trace.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Streams {
    pub trace: String,
    /// 1 by default.
    #[serde(default = "one")]
    pub count: Whole,
    /// The live channel that they show. Streams of one trace are in step only within a channel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<Channel>,
}

fn one() -> Whole {
    Whole(1)
}

impl Streams {
    /// An empty `channel` stands for the trace's own.
    pub fn on(trace: &str, channel: &str, count: i64) -> Self {
        Self { trace: trace.into(), count: Whole(count as u64), channel: Channel::named(channel) }
    }

    pub fn channel_name(&self) -> String {
        Channel::name_of(self.channel.as_ref())
    }
}

impl From<&Holding> for Streams {
    fn from(holding: &Holding) -> Self {
        Self::on(&holding.trace, &holding.channel, holding.streams)
    }
}

/// What was reserved. It is stored in this form.
#[derive(Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Call {
    pub links: Vec<String>,
    pub sources: Vec<Streams>,
    /// The seconds that were first asked for.
    pub ttl: Option<f64>,
    #[serde(default)]
    pub label: Option<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Reservation {
    pub id: String,
    #[serde(flatten)]
    pub call: Call,
    /// In seconds since 1970.
    pub created_at: f64,
    pub expires_at: Option<f64>,
}
