//! What a link really carried, and how that stands to its bookings.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"seconds": 1, "bits": 8.1e7, "dropped_bits": 0}))))]
pub struct Measurement {
    /// The time that was measured, from 0.01 to 3,600.
    pub seconds: f64,
    /// What the link sent in that time, on the wire.
    #[cfg_attr(feature = "openapi", schema(minimum = 0))]
    pub bits: f64,
    /// What its queue dropped.
    #[cfg_attr(feature = "openapi", schema(minimum = 0))]
    pub dropped_bits: Option<f64>,
    /// The part of `bits` that a counter of its own shows to be other traffic.
    #[cfg_attr(feature = "openapi", schema(minimum = 0))]
    pub other_bits: Option<f64>,
}

/// The loads and `dropped` are means over the last few seconds. They are null once measurements have stopped.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Measured {
    /// What the link sent, over its capacity.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub load: Option<f64>,
    /// What its bookings and a fixed `other_traffic` come to, over its capacity.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub booked_load: Option<f64>,
    /// In bit/s. Null if the measurements count no drops.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub dropped: Option<f64>,
    /// The bit/s beyond the bookings and their own variation: the most of the last half minute that was measured.
    pub unexplained: f64,
    /// The seconds since the last measurement.
    pub age: f64,
    /// Given while a gap between measured and booked has lasted for half a minute.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub alert: Option<Alert>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Alert {
    pub cause: Cause,
    pub message: String,
}

/// The likely cause of a gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    NoTransport,
    UncountedViewers,
    OtherTraffic,
}
