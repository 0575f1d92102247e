//! `overbrim link` and `overbrim gate`: a running service's links and gates.

use std::time::Duration;

use clap::{Args, Subcommand};
use serde::Serialize;
use serde_json::{Value, json};
use ureq::http::Method;

use super::remote::{Address, Remote, escaped};
use super::{assumptions, shorthand};
use crate::error::{Code, Error, Result};
use crate::present::{operation, text};
use crate::traffic::Transport;
use crate::units::share;

/// A link's state takes a few seconds at most.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Args)]
pub struct Settings<Action: Subcommand> {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    address: Address,
    /// Print the service's JSON reply
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
pub enum Link {
    /// List the links, with their load and whom they have refused
    List,
    /// Show one link
    Show { name: String },
    /// Create a link, or change the settings that are given
    #[command(after_help = "Example:\n  overbrim link set uplink --capacity 1G --transport hls_ts")]
    Set(Box<LinkSettings>),
    /// Delete a link that nothing uses
    Delete { name: String },
}

#[derive(Args, Serialize)]
pub struct LinkSettings {
    #[serde(skip)]
    name: String,
    /// Such as 1G
    #[arg(long)]
    capacity: Option<String>,
    /// For a new link: suggests the metric, the buffer or delay, and the target
    #[arg(long)]
    #[serde(skip)]
    transport: Option<Transport>,
    #[arg(long, value_parser = ["overflow", "loss", "delay"])]
    metric: Option<String>,
    /// Such as 9Mbit, or 40ms at the capacity
    #[arg(long, value_parser = shorthand::buffer)]
    buffer: Option<String>,
    /// In place of the buffer: the longest wait
    #[arg(long)]
    delay: Option<String>,
    /// The probability to stay within, such as 1e-6
    #[arg(long, value_parser = shorthand::target)]
    target: Option<f64>,
    /// The rate of the server's port
    #[arg(long)]
    port_rate: Option<String>,
    /// What that port holds, as a size or a time at its rate [default: 0.5 s with a transport, else no limit]
    #[arg(long)]
    port_buffer: Option<String>,
    /// A rate, or measured
    #[arg(long)]
    other_traffic: Option<String>,
    /// The highest mean load to admit, such as 90%
    #[arg(long, value_parser = share)]
    max_load: Option<f64>,
    /// Admit only what a bound with no samples proves
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    bounds_only: Option<bool>,
    /// In shadow mode it admits all, and logs whom it would have refused
    #[arg(long, value_parser = ["enforce", "shadow"])]
    mode: Option<String>,
}

#[derive(Subcommand)]
pub enum Gate {
    /// List the gates, with their viewers
    List,
    /// Show one gate, and who is where
    Show { name: String },
    /// Create a gate, or change the settings that are given
    #[command(after_help = "Example:\n  overbrim gate set edge --link uplink --trace 'live/*=film'")]
    Set(Box<GateSettings>),
    /// Send no new viewers to an edge
    Drain {
        name: String,
        edge: String,
        /// Send them there again
        #[arg(long)]
        undo: bool,
    },
    /// Delete a gate. Its places run out by themselves
    Delete { name: String },
}

#[derive(Args)]
pub struct GateSettings {
    name: String,
    /// A link that all its viewers cross. Give each list whole, as it replaces the old one
    #[arg(long = "link", value_name = "LINK")]
    links: Vec<String>,
    /// A server, with its own links
    #[arg(long = "edge", value_name = "NAME=URL,LINK")]
    edges: Vec<String>,
    /// A rule that gives streams a ladder. These come before those for traces
    #[arg(long = "ladder", value_name = "PATTERN=LADDER")]
    ladders: Vec<String>,
    /// A rule that gives streams a trace. Without rules, a stream is matched by its name
    #[arg(long = "trace", value_name = "PATTERN=TRACE")]
    traces: Vec<String>,
    /// A viewer is released after this long a silence [default: 90s]
    #[arg(long)]
    ttl: Option<String>,
    /// It opens the gate to its media servers
    #[arg(long, env = "OVERBRIM_GATE_SECRET", hide_env_values = true)]
    secret: Option<String>,
}

fn get(remote: &Remote, path: &str) -> Result<Value> {
    remote.call(Method::GET, path, &Value::Null)
}

/// Null if there is none.
fn existing(remote: &Remote, path: &str) -> Result<Value> {
    get(remote, path).or_else(|error| if error.code == Code::NotFound { Ok(Value::Null) } else { Err(error) })
}

impl<Action: Subcommand> Settings<Action> {
    fn print(&self, reply: &Value, for_people: fn(&Value) -> String) -> String {
        if self.json { text::json(reply) } else { for_people(reply) }
    }
}

impl Settings<Link> {
    pub fn run(&self) -> Result<String> {
        let (remote, path) = (self.address.open(PATIENCE), |name: &str| format!("/links/{}", escaped(name)));
        let name = match &self.action {
            Link::List => return Ok(self.print(&get(&remote, "/links")?, operation::links)),
            Link::Delete { name } => {
                return remote.call(Method::DELETE, &path(name), &Value::Null).map(|_| String::new());
            }
            Link::Show { name } => name,
            Link::Set(settings) => {
                let mut request = shorthand::given(settings)?;
                let is_new = existing(&remote, &path(&settings.name))?.is_null();
                if is_new {
                    let assumed = assumptions::suggest(&mut request, settings.transport, true)?;
                    assumed.iter().for_each(|line| eprintln!("assumed: {line}"));
                }
                remote.call(
                    if is_new { Method::PUT } else { Method::PATCH },
                    &path(&settings.name),
                    &request.into(),
                )?;
                &settings.name
            }
        };
        let mut link = get(&remote, &path(name))?;
        link["refusals"] = get(&remote, &(path(name) + "/refusals"))?;
        Ok(self.print(&link, operation::link))
    }
}

impl Settings<Gate> {
    pub fn run(&self) -> Result<String> {
        let (remote, path) = (self.address.open(PATIENCE), |name: &str| format!("/gates/{}", escaped(name)));
        let name = match &self.action {
            Gate::List => return Ok(self.print(&get(&remote, "/gates")?, operation::gates)),
            Gate::Delete { name } => {
                return remote.call(Method::DELETE, &path(name), &Value::Null).map(|_| String::new());
            }
            Gate::Show { name } => name,
            Gate::Drain { name, edge, undo } => {
                remote.call(
                    Method::PATCH,
                    &format!("{}/edges/{}", path(name), escaped(edge)),
                    &json!({"draining": !undo}),
                )?;
                name
            }
            Gate::Set(settings) => {
                let request = settings.over(&existing(&remote, &path(&settings.name))?)?;
                remote.call(Method::PUT, &path(&settings.name), &request)?;
                &settings.name
            }
        };
        Ok(self.print(&get(&remote, &path(name))?, operation::gate))
    }
}

impl GateSettings {
    /// The request that changes `old` by these.
    fn over(&self, old: &Value) -> Result<Value> {
        let rule = |kind: &str, text: &String| {
            let (pattern, name) = text
                .rsplit_once('=')
                .ok_or_else(|| Error::invalid(format!("--{kind}"), "must be PATTERN=NAME"))?;
            Ok(json!({"match": pattern, kind: name}))
        };
        let edge = |text: &String| {
            let (name, rest) =
                text.split_once('=').ok_or_else(|| Error::invalid("--edge", "must be NAME=URL,LINK"))?;
            let mut parts = rest.split(',');
            let draining =
                text::items(&old["edges"]).any(|own| own["name"] == name && own["draining"] == true);
            Ok(
                json!({"name": name, "url": parts.next(), "links": parts.collect::<Vec<_>>(), "draining": draining}),
            )
        };
        let rules = self
            .ladders
            .iter()
            .map(|text| rule("ladder", text))
            .chain(self.traces.iter().map(|text| rule("trace", text)));
        let mut request = shorthand::given(
            &json!({"links": self.links, "edges": self.edges.iter().map(edge).collect::<Result<Value>>()?,
            "streams": rules.collect::<Result<Value>>()?, "ttl": self.ttl, "secret": self.secret}),
        )?;
        request.retain(|_, value| *value != json!([]));
        for field in ["links", "edges", "streams", "ttl", "most_unused"]
            .into_iter()
            .filter(|field| !old[field].is_null())
        {
            request.entry(field).or_insert_with(|| old[field].clone());
        }
        Ok(request.into())
    }
}
