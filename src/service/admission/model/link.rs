//! A link: its settings, and how it stands.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::call::Streams;
use super::measurement::Measured;
use crate::cache::Weigh;
use crate::error::Result;
use crate::fluid::{Alignment, Answer, Conditions, Metric};
use crate::or_word::quantity_or_word;
use crate::requests::given;
use crate::requests::one_queue::{level, missing_level};
use crate::stats::Goal;
use crate::units::{Buffer, Rate, Seconds};

/// Only a mix within about a tenth of the target is left undecided.
const RELATIVE_ERROR: f64 = 0.05;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    Enforce,
    /// Admits every call, and records what it would have refused.
    Shadow,
}

quantity_or_word!(
    OtherTraffic,
    Rate,
    "measured",
    "A constant rate that no reservation holds. With `measured`, it is what the link's measurements leave unexplained."
);

/// It is stored in this form.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"capacity": "100 Mbit/s", "buffer": "50 ms", "target": 1e-6}))))]
pub struct LinkSettings {
    pub capacity: Rate,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buffer: Option<Buffer>,
    /// In place of `buffer`, under the metric `delay`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub delay: Option<Seconds>,
    #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, exclusive_maximum = 1))]
    pub target: f64,
    #[serde(default)]
    pub metric: Metric,
    /// 0.95 by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(minimum = 0.5, exclusive_maximum = 1))]
    pub confidence: Option<f64>,
    #[serde(default)]
    pub mode: Mode,
    /// By default `slotted` while all streams have one slot length, and else `free`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alignment: Option<Alignment>,
    /// Its streams leave one server by a port of this rate, and then reach the link.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port_rate: Option<Rate>,
    /// What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
    /// and else has no limit. Under `loss` and `overflow`, what does not fit there counts too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port_buffer: Option<Buffer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub other_traffic: Option<OtherTraffic>,
    /// It also keeps the mean rate, other traffic included, within this share of the capacity. By default 0.94 while any
    /// stream is over TCP.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, maximum = 1))]
    pub max_load: Option<f64>,
    /// It admits only what a bound with no samples proves, which may be far fewer.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub bounds_only: bool,
}

impl LinkSettings {
    pub fn is_measured(&self) -> bool {
        self.other_traffic == Some(OtherTraffic(None))
    }

    /// Without any traffic that is measured.
    pub fn conditions(&self) -> Result<Conditions> {
        Conditions::checked(
            self.port_rate,
            self.port_buffer,
            self.other_traffic.and_then(|other| other.0).map(Rate),
            self.max_load,
            Some(self.capacity.0),
        )
    }

    pub fn level(&self) -> Result<Buffer> {
        // A link's buffer may stand for its delay, since both are one level of the queue.
        let buffer = self.buffer.filter(|_| self.delay.is_none());
        buffer.map_or_else(
            || level(self.metric, self.buffer, self.delay)?.ok_or_else(|| missing_level(self.metric)),
            Ok,
        )
    }

    pub fn goal(&self, seed: u64) -> Result<Goal> {
        Goal::checked(Some(RELATIVE_ERROR), self.confidence, Some(self.target), seed)
    }
}

/// A field that is left out stays as it is. Null gives an optional one its default.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"capacity": "200 Mbit/s"}))))]
pub struct LinkChange {
    capacity: Option<Rate>,
    /// It takes the place of a `delay`, and a `delay` of it.
    buffer: Option<Buffer>,
    delay: Option<Seconds>,
    target: Option<f64>,
    metric: Option<Metric>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<f64>))]
    confidence: Option<Option<f64>>,
    mode: Option<Mode>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Alignment>))]
    alignment: Option<Option<Alignment>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Rate>))]
    port_rate: Option<Option<Rate>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Buffer>))]
    port_buffer: Option<Option<Buffer>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<OtherTraffic>))]
    other_traffic: Option<Option<OtherTraffic>>,
    #[serde(default, deserialize_with = "given")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<f64>))]
    max_load: Option<Option<f64>>,
    bounds_only: Option<bool>,
}

impl LinkChange {
    pub fn applied_to(&self, old: LinkSettings) -> LinkSettings {
        let metric = self.metric.unwrap_or(old.metric);
        let (buffer, delay) = match (self.buffer, self.delay, old.delay) {
            // Under another metric, the old delay stands as a buffer of that time.
            (None, None, Some(Seconds(delay))) if metric != Metric::Delay => {
                (Some(Buffer::Time(delay)), None)
            }
            (None, None, _) => (old.buffer, old.delay),
            (buffer, delay, _) => (buffer, delay),
        };
        LinkSettings {
            capacity: self.capacity.unwrap_or(old.capacity),
            buffer,
            delay,
            target: self.target.unwrap_or(old.target),
            metric,
            confidence: self.confidence.unwrap_or(old.confidence),
            mode: self.mode.unwrap_or(old.mode),
            alignment: self.alignment.unwrap_or(old.alignment),
            port_rate: self.port_rate.unwrap_or(old.port_rate),
            port_buffer: self.port_buffer.unwrap_or(old.port_buffer),
            other_traffic: self.other_traffic.unwrap_or(old.other_traffic),
            max_load: self.max_load.unwrap_or(old.max_load),
            bounds_only: self.bounds_only.unwrap_or(old.bounds_only),
        }
    }
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Link {
    pub name: String,
    /// In bit/s.
    pub capacity: f64,
    /// In bits, however it was given.
    pub buffer: f64,
    /// The buffer in seconds at the capacity.
    pub delay: f64,
    pub target: f64,
    pub metric: Metric,
    pub confidence: f64,
    pub mode: Mode,
    pub alignment: Option<Alignment>,
    /// In bit/s.
    pub port_rate: Option<f64>,
    /// As it was given.
    pub port_buffer: Option<Buffer>,
    pub other_traffic: Option<OtherTraffic>,
    pub max_load: Option<f64>,
    pub bounds_only: bool,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkStatus {
    #[serde(flatten)]
    pub link: Link,
    /// What its reservations hold.
    pub sources: Vec<Streams>,
    #[serde(flatten)]
    pub survey: Survey,
    /// Null if no measurement has ever come.
    pub measured: Option<Measured>,
}

#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Survey {
    /// The mean rate over the capacity. This and the rest are null if the service was too busy to find them.
    pub load: Option<f64>,
    /// Its streams, over about the most that it would admit in the same proportions. Above 1 when it is over its target.
    pub fullness: Option<f64>,
    /// With the margin of each `sample`.
    pub risk: Option<Answer>,
    /// Whether the risk of the present mix is above the target. A link that is just under it may still refuse more.
    pub over_target: Option<bool>,
    pub headroom: Option<Headroom>,
    /// The bit/s that other traffic may use in all, with the present mix still within its target.
    pub other_traffic_allowed: Option<f64>,
    /// Those of `warnings` that say why a figure is null, by its name.
    pub unknown: BTreeMap<&'static str, String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Headroom {
    /// The bit/s beyond what the present mix needs. Negative when the link is over its target.
    pub capacity: f64,
    /// How many more streams of one trace would fit, for the four most used.
    pub streams: Vec<Streams>,
}

impl Weigh for Survey {
    fn bytes(&self) -> usize {
        2048
    }
}

impl Link {
    pub fn new(name: &str, settings: &LinkSettings) -> Result<Self> {
        let LinkSettings { capacity: Rate(capacity), target, metric, mode, alignment, .. } = *settings;
        let (buffer, confidence) = (settings.level()?.bits_at(capacity), settings.goal(0)?.confidence);
        Ok(Self {
            name: name.into(),
            capacity,
            buffer,
            delay: (buffer / capacity).min(f64::MAX),
            target,
            metric,
            confidence,
            mode,
            alignment,
            port_rate: settings.conditions()?.port_rate,
            port_buffer: settings.port_buffer,
            other_traffic: settings.other_traffic,
            max_load: settings.max_load,
            bounds_only: settings.bounds_only,
        })
    }
}
