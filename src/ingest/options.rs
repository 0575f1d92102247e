//! What a user can say about a file, and what a reader reports back.

use std::net::IpAddr;

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

use crate::traffic::{Channel, Holds, KeyClock, Kind, LineRate, Overhead, Sending, StartSpread, Transport};
use crate::units::{FrameRate, Seconds, Unit, share};

/// Each is needed only where the file does not say, or to override a guess.
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", into_params(parameter_in = Query))]
#[command(next_help_heading = "Reading files", about = None, long_about = None)]
pub struct Options {
    /// The unit of the sizes: `bit`, `byte`, `kB` and so on, or a rate such as `Mbit/s`.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(value_type = Option<String>))]
    pub unit: Option<Unit>,
    /// The time from one frame to the next, such as `40ms`.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(value_type = Option<String>))]
    pub slot: Option<Seconds>,
    /// In place of `slot`, such as `25` or `30000/1001`.
    #[arg(long, visible_alias = "fps")]
    #[cfg_attr(feature = "openapi", param(value_type = Option<String>))]
    pub frame_rate: Option<FrameRate>,
    /// The file's format.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub format: Option<Format>,
    /// Whether a table's rows are frames or packets.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub kind: Option<Kind>,
    /// The column of sizes: its number from 1, or its name.
    #[arg(long)]
    pub column: Option<String>,
    /// The column of times, or `none`.
    #[arg(long)]
    pub time_column: Option<String>,
    /// The unit of the times: `s`, `ms`, `us`, `ns`, or `d` for serial dates.
    #[arg(long)]
    pub time_unit: Option<String>,
    /// Whether times are stamps or gaps.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub times: Option<Times>,
    /// Whether values are sizes, rates, or readings of a counter.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub values: Option<Values>,
    /// What separates a table's columns.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark. The other one separates thousands.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub decimal: Option<Decimal>,
    /// How to read a date such as 01/02/2024.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub date_order: Option<DateOrder>,
    /// The text's encoding, such as `shift_jis`.
    #[arg(long)]
    pub encoding: Option<String>,
    /// What stands for a missing step in a series of rates.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub missing: Option<Missing>,
    /// One of several series, directions or interfaces: its number from 1, a part of its labels, or `sum`.
    #[arg(long)]
    pub series: Option<String>,
    /// The sheet of a workbook: its name, or its number from 1.
    #[arg(long)]
    pub sheet: Option<String>,
    /// The stream of a film to keep, by its index from 0, as ffprobe gives it.
    #[arg(long)]
    pub stream: Option<u32>,
    /// Whether a film's audio is counted with its video.
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub audio: Option<bool>,
    /// Whether any audio is counted where `audio` does not say.
    #[arg(skip)]
    #[serde(skip)]
    pub audio_by_default: bool,
    /// Keep only the packets of this IP address.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(value_type = Option<String>))]
    pub address: Option<IpAddr>,
    /// Keep only the packets of this TCP, UDP or SCTP port.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(maximum = 65535))]
    pub port: Option<u16>,
    /// Which end of a packet `address` and `port` must match.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub direction: Option<Direction>,
    /// Which bytes the file holds already, so that a transport adds none of them again. With `multiplex`, all of an
    /// MPEG-TS file is counted, null packets too.
    #[arg(long)]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub holds: Option<Holds>,
    /// How the frames travel. It adds the bytes of their container, their protocol and Ethernet.
    #[arg(long, help_heading = "How the streams are sent")]
    #[cfg_attr(feature = "openapi", param(inline))]
    pub transport: Option<Transport>,
    /// A further share of the bytes, such as `0.1`, for repair packets, resending or a tunnel.
    #[arg(long, help_heading = "How the streams are sent", value_parser = |text: &str| Overhead::try_from(share(text)?))]
    #[cfg_attr(feature = "openapi", param(value_type = Option<f64>))]
    pub overhead: Option<Overhead>,
    /// The rate at which each frame is sent, such as `1Gbit/s`, or `at_once` or `paced`.
    #[arg(long, help_heading = "How the streams are sent")]
    #[cfg_attr(feature = "openapi", param(value_type = Option<String>))]
    pub line_rate: Option<LineRate>,
    /// The time within which the streams start, such as `10min`, `0` for a live channel, or `independent`.
    #[arg(long, help_heading = "How the streams are sent")]
    #[cfg_attr(feature = "openapi", param(value_type = Option<String>))]
    pub spread: Option<StartSpread>,
    /// Whether the trace is a sample of the traffic, and not all of it.
    #[arg(long, help_heading = "How the streams are sent", num_args = 0..=1, require_equals = true,
        default_missing_value = "true")]
    pub sample: Option<bool>,
    /// The live channel of which it is a rendition, or `none`.
    #[arg(long, help_heading = "How the streams are sent")]
    #[cfg_attr(feature = "openapi", param(value_type = Option<String>))]
    pub channel: Option<Channel>,
    /// The time between key frames that encoders put on one clock, such as `2s`, or `none`.
    #[arg(long, help_heading = "How the streams are sent")]
    #[cfg_attr(feature = "openapi", param(value_type = Option<String>))]
    pub key_clock: Option<KeyClock>,
}

impl Options {
    pub fn counts_audio(&self) -> bool {
        self.audio.unwrap_or(self.audio_by_default)
    }

    pub fn sending(&self) -> Sending {
        Sending {
            line_rate: self.line_rate,
            spread: self.spread,
            sample: self.sample,
            channel: self.channel.clone(),
            key_clock: self.key_clock,
            transport: self.transport,
            overhead: self.overhead,
            holds: self.holds,
            audio_track: None,
        }
    }
}

macro_rules! choices {
    ($($name:ident { $($(#[$doc:meta])* $variant:ident),+ })+) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        #[serde(rename_all = "snake_case")]
        #[value(rename_all = "snake_case")]
        pub enum $name { $($(#[$doc])* $variant),+ }
    )+};
}

choices! {
    Format { Table, Ffprobe, Pcap, Pcapng, Prometheus, Iperf3, JsonArray, JsonTable, Xlsx, Mp4, Matroska, MpegTs, Hls, Dash }
    Times {
        Stamps,
        /// Each is the time since the row before.
        Gaps,
        /// Each is the time until the next row.
        GapsToNext
    }
    Values { Sizes, Rates, Counter }
    Delimiter { Comma, Semicolon, Tab, Pipe, Space, None }
    Decimal { Point, Comma }
    DateOrder { DayFirst, MonthFirst }
    Missing {
        /// The larger of the values on either side. The default.
        Fill,
        /// Nothing: the steps on either side are joined.
        Skip,
        Zero,
        Refuse
    }
    Direction { Either, From, To }
}

/// How a file was understood. A field that shares its name with an option is overridden by it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
pub struct ReadAs {
    /// Null for a built-in example.
    pub format: Option<Format>,
    /// The kind of table or ffprobe output.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layout: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compression: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delimiter: Option<Delimiter>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    /// The first line with data. Those before it are titles, notes or the header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_line: Option<usize>,
    /// The header's names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column: Option<usize>,
    pub unit: String,
    /// `request`, `header`, `cells` or `format`.
    pub unit_from: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Values>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_column: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_unit: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub times: Option<Times>,
    /// `request`, `note` or `times`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot_from: Option<String>,
    /// Which series, streams or flow were counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kept: Option<String>,
}
