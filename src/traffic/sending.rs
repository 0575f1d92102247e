//! How streams are sent, as a user says it: with a source, or stored with a trace.

use std::borrow::Cow;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::openapi::schema::{SchemaType, Type};
use utoipa::openapi::{ObjectBuilder, RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use crate::units::{Rate, Seconds};

/// A field that is left out takes the trace's value, and without one means what the first release assumed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Sending {
    pub line_rate: Option<LineRate>,
    pub spread: Option<StartSpread>,
    /// Whether the trace is a sample of the traffic, and not all of it.
    pub sample: Option<bool>,
    // The stored text is compared, so a field that an earlier release lacked is left out unless it is set.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel: Option<Channel>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_clock: Option<KeyClock>,
}

impl Sending {
    /// Its own fields, and those of `stored` where it has none.
    pub fn or(&self, stored: &Self) -> Self {
        Self {
            line_rate: self.line_rate.or(stored.line_rate),
            spread: self.spread.or(stored.spread),
            sample: self.sample.or(stored.sample),
            channel: self.channel.as_ref().or(stored.channel.as_ref()).cloned(),
            key_clock: self.key_clock.or(stored.key_clock),
        }
    }

    /// In bit/s, unless frames are paced. Infinite for `at_once`.
    pub fn line_rate(&self) -> Option<f64> {
        self.line_rate?.0
    }

    /// In seconds, unless streams are independent.
    pub fn spread(&self) -> Option<f64> {
        self.spread.map_or_else(|| self.channel.as_ref()?.0.as_ref().map(|_| 0.0), |spread| spread.0)
    }

    /// Streams that are said to be independent follow no channel.
    pub fn channel(&self) -> Option<Arc<str>> {
        self.spread().and(self.channel.as_ref()?.0.clone())
    }

    /// In seconds.
    pub fn key_clock(&self) -> Option<f64> {
        self.key_clock?.0
    }

    pub fn is_sample(&self) -> bool {
        self.sample == Some(true)
    }
}

/// In bytes, as for any other name.
const LONGEST_CHANNEL: usize = 200;

/// Sources with the same name here are renditions of one live channel, and share its phase. With `none`, a source
/// follows no channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(try_from = "String", into = "String")]
#[schema(value_type = String)]
pub struct Channel(pub Option<Arc<str>>);

impl FromStr for Channel {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        if !(1..=LONGEST_CHANNEL).contains(&name.len()) || name.contains(char::is_control) {
            return Err(format!(
                "must be a name of 1 to {LONGEST_CHANNEL} bytes with no control character, or none"
            ));
        }
        Ok(Self((name != "none").then(|| name.into())))
    }
}

impl TryFrom<String> for Channel {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

impl From<Channel> for String {
    fn from(channel: Channel) -> Self {
        channel.0.as_deref().unwrap_or("none").into()
    }
}

/// A quantity, or a word that says there is none. The word lets a source override its trace. A second word may
/// stand for an infinite one.
macro_rules! quantity_or_word {
    ($name:ident, $quantity:ident, $word:literal $(or $endless:literal)?, $about:literal) => {
        #[doc = $about]
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name(pub Option<f64>);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text.trim() {
                    $word => Ok(Self(None)),
                    $($endless => Ok(Self(Some(f64::INFINITY))),)?
                    _ => text
                        .parse()
                        .map(|$quantity(value)| Self(Some(value)))
                        .map_err(|error| format!("{error}, or {}", [$word $(, $endless)?].join(" or "))),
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
                    $(Some(f64::INFINITY) => serializer.serialize_str($endless),)?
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
    "paced" or "at_once",
    "Each frame is sent at this rate from the start of its slot, such as \"1 Gbit/s\". \
     With `at_once`, it is handed over whole. With `paced`, it is spread over the slot."
);
quantity_or_word!(
    StartSpread,
    Seconds,
    "independent",
    "The streams start within this time of each other, such as \"10 min\". 0 is a live channel. \
     With `independent`, each starts anywhere."
);
quantity_or_word!(
    KeyClock,
    Seconds,
    "none",
    "The time between key frames, such as \"2 s\", of encoders that put them on one clock. All sources with the \
     same value send their key frames together. The trace starts on a key frame. With `none`, there is no such clock."
);
