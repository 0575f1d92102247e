//! A question about waiting times, and its answer.

use serde::{Deserialize, Serialize};

use super::stream::Stream;
use crate::stats::{Interval, Stopped, TailPoint};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum WaitingMethod {
    /// `hybrid`, or `packet_event` where the foreground is large or the buffer can fill.
    #[default]
    Auto,
    /// Simulates the foreground, behind virtual packets drawn from the large-deviations occupancy.
    Hybrid,
    /// Simulates every packet.
    PacketEvent,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct WaitingTime {
    /// P(wait > threshold), in seconds, over the foreground packets that are not dropped.
    pub points: Vec<TailPoint>,
    pub quantiles: Vec<Quantile>,
    /// In seconds.
    pub mean: Figure,
    /// The standard deviation of the wait, in seconds.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub jitter: Option<f64>,
    /// The share of the foreground packets that are dropped. `hybrid` has no estimate if the buffer can fill.
    pub drop_rate: Figure,
    pub method: WaitingMethod,
    pub load: f64,
    /// The foreground's mean rate over the background's.
    pub foreground_share: f64,
    pub stopped: Stopped,
    /// Independent replications, and the foreground packets in them.
    pub samples: u64,
    pub packets: u64,
    pub seed: u64,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Figure {
    #[cfg_attr(feature = "openapi", schema(required))]
    pub estimate: Option<f64>,
    pub interval: Interval,
}

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Quantile {
    pub probability: f64,
    /// In seconds. Null where too few packets were simulated to tell.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub wait: Option<f64>,
}

pub struct WaitingQuestion<'a> {
    pub foreground: Vec<Stream<'a>>,
    pub background: Vec<Stream<'a>>,
    pub capacity: f64,
    /// In bits, and infinite if there is no limit.
    pub buffer: f64,
    /// In seconds, rising. These must be precise, and without them the mean.
    pub thresholds: Vec<f64>,
    pub quantiles: Vec<f64>,
    pub method: WaitingMethod,
}
