//! How streams are sent, as a user says it: with a source, or stored with a trace.

use std::borrow::Cow;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::openapi::schema::{SchemaType, Type};
use utoipa::openapi::{ObjectBuilder, RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use crate::units::{Rate, Seconds};

/// A field that is left out takes the trace's value, and without one means what the first release assumed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Sending {
    pub line_rate: Option<LineRate>,
    pub spread: Option<StartSpread>,
    /// Whether the trace is a sample of the traffic, and not all of it.
    pub sample: Option<bool>,
}

impl Sending {
    /// Its own fields, and those of `stored` where it has none.
    pub fn or(self, stored: Self) -> Self {
        Self {
            line_rate: self.line_rate.or(stored.line_rate),
            spread: self.spread.or(stored.spread),
            sample: self.sample.or(stored.sample),
        }
    }

    /// In bit/s, unless frames are paced.
    pub fn line_rate(&self) -> Option<f64> {
        self.line_rate?.0
    }

    /// In seconds, unless streams are independent.
    pub fn spread(&self) -> Option<f64> {
        self.spread?.0
    }

    pub fn is_sample(&self) -> bool {
        self.sample == Some(true)
    }

    /// Equal for those that give the same risk.
    pub fn numbers(&self) -> [f64; 3] {
        [self.line_rate().unwrap_or(-1.0), self.spread().unwrap_or(-1.0), f64::from(self.is_sample())]
    }
}

/// A quantity, or a word that says there is none. The word lets a source override its trace.
macro_rules! quantity_or_word {
    ($name:ident, $quantity:ident, $word:literal, $about:literal) => {
        #[doc = $about]
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name(pub Option<f64>);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text.trim() {
                    $word => Ok(Self(None)),
                    _ => text
                        .parse()
                        .map(|$quantity(value)| Self(Some(value)))
                        .map_err(|error| format!("{error}, or {}", $word)),
                }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                NumberOrText::deserialize(deserializer)?.text().parse().map_err(de::Error::custom)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match self.0 {
                    Some(value) => serializer.serialize_f64(value),
                    None => serializer.serialize_str($word),
                }
            }
        }

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                let either = SchemaType::from_iter([Type::Number, Type::String]);
                ObjectBuilder::new().schema_type(either).description(Some($about)).into()
            }
        }

        impl ToSchema for $name {
            fn name() -> Cow<'static, str> {
                stringify!($name).into()
            }
        }
    };
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number, or text with a unit")]
enum NumberOrText {
    Number(f64),
    Text(String),
}

impl NumberOrText {
    fn text(self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => text,
        }
    }
}

quantity_or_word!(
    LineRate,
    Rate,
    "paced",
    "Each frame is sent at this rate from the start of its slot, such as \"1 Gbit/s\". \
     With `paced`, it is spread over the slot."
);
quantity_or_word!(
    StartSpread,
    Seconds,
    "independent",
    "The streams start within this time of each other, such as \"10 min\". 0 is a live channel. \
     With `independent`, each starts anywhere."
);
