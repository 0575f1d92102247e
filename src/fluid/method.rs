//! The ways to estimate, by the names that a request gives them.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// `mixture`, unless the answer needs no samples.
    #[default]
    Auto,
    /// Importance sampling from a mixture over time scales.
    Mixture,
    /// Paschalidis and Vassilaras: one twist, for one time scale.
    ShiftedTwist,
    /// Heegaard, Helvik and Andreassen: starting frames chosen by load. For `loss` only.
    LoadSelection,
    /// Uniform phases.
    Direct,
}
