//! Each question's own flags, under the names of its request's fields.

use clap::Args;
use serde::Serialize;
use serde_json::Value;

use super::mix::Audience;
use super::shorthand;
use crate::planning::Axis;
use crate::units::share;

#[derive(Args, Serialize)]
pub struct Queue {
    /// Files, folders or master playlists, each with its count of viewers. FILE?unit=byte&slot=40ms:COUNT has options of its own
    #[arg(required = true, value_name = "FILE:COUNT")]
    sources: Vec<String>,
    #[command(flatten)]
    #[serde(skip)]
    pub audience: Audience,
    /// Such as 85M or 85Mbit/s
    #[arg(long)]
    capacity: Option<String>,
    /// Such as 9Mbit, or 40ms at the capacity
    #[arg(long, value_parser = shorthand::buffer)]
    buffer: Option<String>,
    /// In place of the buffer: the longest wait, such as 4s
    #[arg(long)]
    delay: Option<String>,
    #[arg(long, value_parser = ["overflow", "loss", "delay"])]
    metric: Option<String>,
    /// Under loss: that of the title that loses most, as a link judges [default: true for plan and stress]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    worst_source: Option<bool>,
    #[arg(long, value_parser = ["slotted", "free"])]
    alignment: Option<String>,
    /// The rate of the server's port, which all the streams leave by before they reach the link
    #[arg(long)]
    port_rate: Option<String>,
    /// What that port holds, as a size or a time at its rate [default: 0.5 s with a transport, else no limit]
    #[arg(long)]
    port_buffer: Option<String>,
    /// A constant rate beside the streams
    #[arg(long)]
    other_traffic: Option<String>,
    /// The highest mean load to admit, such as 90% [default: 94% over TCP]
    #[arg(long, value_parser = share)]
    max_load: Option<f64>,
    /// The probability to stay within, such as 1e-6, 0.01% or 99.99%
    #[arg(long, value_parser = shorthand::target)]
    target: Option<f64>,
}

#[derive(Args, Serialize)]
pub struct Estimate {
    #[command(flatten)]
    #[serde(flatten)]
    pub queue: Queue,
    /// Exit with the status 3 unless the risk is known to be within the target
    #[arg(long)]
    #[serde(skip)]
    pub fail_on_reject: bool,
    /// Use only what a bound with no samples proves
    #[arg(long)]
    bounds_only: bool,
}

#[derive(Args, Serialize)]
pub struct Plan {
    #[command(flatten)]
    #[serde(flatten)]
    pub queue: Queue,
    /// [default: what is left out]
    #[arg(long)]
    solve_for: Option<Axis>,
    /// The source whose count is solved for, from 0, or all for their total
    #[arg(long, value_parser = shorthand::varied)]
    vary: Option<Value>,
    /// Also write the plan as a page to send on
    #[arg(long, value_name = "FILE.html")]
    #[serde(skip)]
    pub report: Option<std::path::PathBuf>,
    /// Also show what the usual rules would choose, and their real risk
    #[arg(long)]
    rules_of_thumb: bool,
    /// Use only what a bound with no samples proves
    #[arg(long)]
    bounds_only: bool,
}

#[derive(Args, Serialize)]
pub struct Curve {
    #[command(flatten)]
    #[serde(flatten)]
    pub queue: Queue,
    #[arg(long)]
    sweep: Axis,
    /// The source whose count is swept, from 0, or all
    #[arg(long, value_parser = shorthand::varied)]
    vary: Option<Value>,
    /// [default: where the risk is about 1e-2]
    #[arg(long)]
    from: Option<String>,
    /// [default: where it is about 1e-10]
    #[arg(long)]
    to: Option<String>,
    /// [default: 15]
    #[arg(long)]
    points: Option<u32>,
    /// Use only what a bound with no samples proves
    #[arg(long)]
    bounds_only: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    #[serde(skip)]
    pub csv: bool,
}

#[derive(Args, Serialize)]
pub struct PacketLoss {
    /// A packet trace
    #[arg(value_name = "FILE")]
    trace: String,
    /// Packets a second, with exponential service times
    #[arg(long)]
    service_rate: Option<f64>,
    /// The packets that the queue holds, with the one in service
    #[arg(long)]
    places: Option<u64>,
    /// A link, in place of those two
    #[arg(long)]
    capacity: Option<String>,
    #[arg(long)]
    buffer: Option<String>,
    /// The slot of model_less, which otherwise chooses it
    #[arg(long)]
    #[serde(rename = "slot")]
    pattern_slot: Option<String>,
    /// The slots in its patterns, likewise
    #[arg(long)]
    pattern_length: Option<u32>,
}

#[derive(Args, Serialize)]
pub struct WaitingTime {
    /// The streams whose wait is measured. FILE?unit=byte&slot=40ms:COUNT has options of its own
    #[arg(long, required = true, value_name = "FILE:COUNT")]
    foreground: Vec<String>,
    #[arg(long, required = true, value_name = "FILE:COUNT")]
    background: Vec<String>,
    #[arg(long)]
    capacity: String,
    /// [default: unlimited]
    #[arg(long)]
    buffer: Option<String>,
    /// The waits at which to give the tail, such as 0.2ms,0.5ms
    #[arg(long, value_delimiter = ',')]
    thresholds: Vec<String>,
    /// The size at which frames are cut into packets [default: 1500B]
    #[arg(long)]
    mtu: Option<String>,
}

#[derive(Args, Serialize)]
pub struct Document {
    /// A file with the route's JSON request, or - for standard input
    request: String,
}

#[derive(Args, Serialize)]
pub struct Routed {
    /// Such as /estimate/network
    #[serde(skip)]
    pub route: String,
    /// A file with the route's JSON request, or - for standard input
    request: String,
}
