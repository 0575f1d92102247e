//! How streams are sent, as a user says it: with a source, or stored with a trace.

use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{AudioTrack, Holds, Transport};
use crate::or_word::quantity_or_word;
use crate::units::{Rate, Seconds};

/// A field that is left out takes the trace's value, and without one means what the first release assumed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transport: Option<Transport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overhead: Option<Overhead>,
    /// Left out for a trace of an earlier release, which is taken to hold the least.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holds: Option<Holds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audio_track: Option<AudioTrack>,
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
            transport: self.transport.or(stored.transport),
            overhead: self.overhead.or(stored.overhead),
            holds: self.holds.or(stored.holds),
            audio_track: self.audio_track.or(stored.audio_track),
        }
    }

    /// As it was given: in bit/s, unless frames are paced. Infinite for `at_once`.
    pub fn line_rate(&self) -> Option<f64> {
        self.line_rate?.0
    }

    /// The same as it applies to a trace. No real sender paces its frames, and a step of monitoring data is no frame.
    pub fn line_rate_for(&self, holds: Holds) -> Option<f64> {
        let usual = (self.transport().is_some() && !holds.is_measured()).then_some(f64::INFINITY);
        self.line_rate.map_or(usual, |given| given.0).filter(|_| holds != Holds::Counter)
    }

    pub fn transport(&self) -> Option<Transport> {
        self.transport.filter(|&transport| transport != Transport::None)
    }

    pub fn overhead(&self) -> f64 {
        self.overhead.map_or(0.0, |overhead| overhead.0)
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

/// Three copies of every packet are 2.
const MOST_OVERHEAD: f64 = 10.0;

/// A further share of the bytes on the wire, such as 0.1, for repair packets, resending or a tunnel.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(try_from = "f64")]
#[cfg_attr(feature = "openapi", schema(value_type = f64))]
pub struct Overhead(f64);

impl TryFrom<f64> for Overhead {
    type Error = String;

    fn try_from(share: f64) -> Result<Self, String> {
        let is_fit = (0.0..=MOST_OVERHEAD).contains(&share);
        is_fit
            .then_some(Self(share.abs()))
            .ok_or_else(|| format!("must be a share from 0 to {MOST_OVERHEAD}, such as 0.1"))
    }
}

/// In bytes, as for any other name.
const LONGEST_CHANNEL: usize = 200;

/// Sources with the same name here are renditions of one live channel, and share its phase. With `none`, a source
/// follows no channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(try_from = "String", into = "String")]
#[cfg_attr(feature = "openapi", schema(value_type = String))]
pub struct Channel(pub Option<Arc<str>>);

impl Channel {
    /// Empty for none.
    pub fn name_of(channel: Option<&Self>) -> String {
        channel.and_then(|channel| channel.0.as_deref()).unwrap_or("").into()
    }

    pub fn named(name: &str) -> Option<Self> {
        (!name.is_empty()).then(|| Self(Some(name.into())))
    }
}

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
    "The time between key frames, such as \"2 s\", of encoders that put them on one clock. All such clocks follow \
     one time of day, so their key frames come together. The trace is turned to start on a key frame. With `none`, there is no such clock."
);
