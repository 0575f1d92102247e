//! Reading JSON requests, and the fields that many of them share.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use serde::de::{self, DeserializeOwned, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use crate::error::{Code, Error, Result, require};
use crate::stats::Goal;
use crate::units::Seconds;

/// A tenth is precise enough to plan by, since 1% of the capacity often moves a risk by more.
const DEFAULT_RELATIVE_ERROR: f64 = 0.1;
const DEFAULT_CONFIDENCE: f64 = 0.95;
const DEFAULT_DEADLINE: f64 = 10.0;
const LONGEST_DEADLINE: f64 = 86_400.0;

/// An error names the field at fault.
pub fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(Error::new(Code::MalformedRequest, "the body must be a JSON object"));
    }
    let malformed = |error: serde_json::Error| {
        Error::new(Code::MalformedRequest, format!("the body is not valid JSON: {error}"))
    };
    let mut json = serde_json::Deserializer::from_slice(body);
    let request = serde_path_to_error::deserialize(&mut json).map_err(|error| {
        let (path, error) = (error.path().to_string(), error.into_inner());
        if !error.is_data() {
            return malformed(error);
        }
        let text = error.to_string();
        let message = shortened(text.rsplit_once(" at line ").map_or(&text, |(message, _)| message));
        let missing = message.strip_prefix("missing field `").map(|field| field.trim_end_matches('`'));
        let error = missing.map_or_else(
            || Error::new(Code::InvalidRequest, &*message),
            |field| Error::invalid(field, "is required"),
        );
        if path == "." { error } else { error.at(shortened(&path)) }
    })?;
    json.end().map_err(malformed).map(|()| request)
}

/// A message may quote a user's text of any length.
fn shortened(text: &str) -> String {
    text.chars().take(500).collect()
}

/// A list that is refused as soon as it passes its limit, before it can fill memory.
pub fn at_most<'de, D: Deserializer<'de>, T: Deserialize<'de>, const N: usize>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    struct Bounded<T>(usize, PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Bounded<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Vec<T>, A::Error> {
            let mut list = Vec::new();
            while let Some(item) = items.next_element()? {
                if list.len() == self.0 {
                    return Err(de::Error::custom(format!("may hold {} items at most", self.0)));
                }
                list.push(item);
            }
            Ok(list)
        }
    }

    deserializer.deserialize_seq(Bounded(N, PhantomData))
}

/// Tells a field that is null from one that is left out.
pub fn given<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// A whole number from 0 to 2^53 - 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(try_from = "f64")]
pub struct Whole(pub u64);

impl TryFrom<f64> for Whole {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        let whole = value.fract() == 0.0 && (0.0..(1u64 << 53) as f64).contains(&value);
        if whole { Ok(Self(value as u64)) } else { Err("must be a whole number from 0 to 2^53 - 1") }
    }
}

impl Whole {
    /// The value of an optional field, which must lie in `range`.
    pub fn within(
        value: Option<Self>,
        range: std::ops::RangeInclusive<usize>,
        field: &str,
    ) -> Result<Option<usize>> {
        let value = value.map(|Whole(value)| usize::try_from(value).unwrap_or(usize::MAX));
        let message = format_args!("must be from {} to {}", range.start(), range.end());
        require(value.is_none_or(|value| range.contains(&value)), field, message).map(|()| value)
    }
}

pub fn lasting(deadline: Option<Seconds>) -> Result<Duration> {
    let seconds = deadline.map_or(DEFAULT_DEADLINE, |Seconds(seconds)| seconds);
    require(seconds > 0.0 && seconds <= LONGEST_DEADLINE, "deadline", "must be above 0, and 24 h at most")?;
    Ok(Duration::from_secs_f64(seconds))
}

impl Goal {
    /// Checks a request's fields, and fills in the defaults.
    pub fn checked(
        relative_error: Option<f64>,
        confidence: Option<f64>,
        target: Option<f64>,
        seed: u64,
    ) -> Result<Self> {
        let (relative_error, confidence) =
            (relative_error.unwrap_or(DEFAULT_RELATIVE_ERROR), confidence.unwrap_or(DEFAULT_CONFIDENCE));
        require(
            relative_error > 0.0 && relative_error <= 1.0,
            "relative_error",
            "must be above 0 and at most 1, such as 0.1",
        )?;
        require(
            (0.5..=0.999_999_999).contains(&confidence),
            "confidence",
            "must be from 0.5 to 0.999999999, such as 0.95",
        )?;
        let probable = target.is_none_or(|target| (1e-290..1.0).contains(&target));
        require(probable, "target", "must be a probability from 1e-290 to below 1, such as 1e-6")?;
        Ok(Self { relative_error, confidence, target, negligible: 0.0, seed })
    }
}

/// Sorted, and each once.
pub fn rising(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// Declares a request with the fields of a simulation. `serde(flatten)` could not refuse unknown fields.
macro_rules! simulating {
    ($(#[$meta:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        #[derive(Debug, serde::Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        $(#[$meta])*
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($fields)*
            /// The interval's half-width over the estimate. 0.1 by default.
            #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, maximum = 1))]
            relative_error: Option<f64>,
            /// The level of the interval and of the bounds. 0.95 by default.
            #[cfg_attr(feature = "openapi", schema(minimum = 0.5, exclusive_maximum = 1))]
            confidence: Option<f64>,
            /// The time allowed, set-up and queueing included. 10 s by default.
            deadline: Option<crate::units::Seconds>,
            /// By default it is derived from the question.
            seed: Option<super::Whole>,
        }

        impl $name {
            fn goal(&self, target: Option<f64>, question: crate::stats::Fingerprint) -> crate::error::Result<crate::stats::Goal> {
                let seed = self.seed.map_or_else(|| question.seed(), |seed| seed.0);
                crate::stats::Goal::checked(self.relative_error, self.confidence, target, seed)
            }
        }
    };
}

pub(super) use simulating;
