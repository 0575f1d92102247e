//! `overbrim watch`: runs beside a media server, and tells the service what its link carries and who is watching.

mod counters;
mod lists;
mod roll;

use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use clap::{ArgGroup, Args};
use counters::{Counter, Meter};
use lists::Server;
use roll::Roll;
use serde_json::json;
use ureq::http::Method;

use super::remote::{Address, escaped};
use crate::error::{Code, Error, Result, require};
use crate::present::text;
use crate::units::Seconds;

/// For the service, and for each page of a list.
const PATIENCE: Duration = Duration::from_secs(8);
const INTERVALS: std::ops::RangeInclusive<f64> = 0.05..=600.0;

#[derive(Args)]
#[command(group(ArgGroup::new("list").args(["mediamtx", "srs"]).requires("gate")),
    group(ArgGroup::new("work").args(["link", "gate"]).required(true).multiple(true)),
    after_help = "Examples:\n  overbrim watch uplink --interface eth0 --queue\n  \
        overbrim watch --gate edge --srs http://127.0.0.1:1985")]
pub struct Watch {
    /// The link to measure
    #[arg(requires = "interface")]
    link: Option<String>,
    /// The interface by which its traffic leaves
    #[arg(long, requires = "link")]
    interface: Option<String>,
    /// Read this queue of the interface, which also counts drops: root, or a handle or class of tc such as 1:10
    #[arg(long, requires = "interface", num_args = 0..=1, default_missing_value = "root")]
    queue: Option<String>,
    /// A counter of the other traffic alone: a handle or class of tc, another interface, or a file that holds a count of bytes
    #[arg(long, requires = "interface", value_name = "COUNTER")]
    other: Option<String>,
    /// The time between measurements
    #[arg(long, default_value = "1s")]
    interval: Seconds,
    /// The gate whose viewers to keep true
    #[arg(long, requires = "list", help_heading = "Lists of viewers")]
    gate: Option<String>,
    /// The address of MediaMTX's API, such as http://127.0.0.1:9997
    #[arg(long, value_name = "URL", help_heading = "Lists of viewers")]
    mediamtx: Option<String>,
    /// The address of SRS's API, such as http://127.0.0.1:1985
    #[arg(long, value_name = "URL", help_heading = "Lists of viewers")]
    srs: Option<String>,
    /// The gate's secret, where no token opens it
    #[arg(long, env = "OVERBRIM_GATE_SECRET", hide_env_values = true, help_heading = "Lists of viewers")]
    secret: Option<String>,
    /// This server's edge, where the gate has edges
    #[arg(long, requires = "gate", help_heading = "Lists of viewers")]
    edge: Option<String>,
    /// The time between lists. Keep it under a third of the gate's ttl
    #[arg(long, default_value = "5s", help_heading = "Lists of viewers")]
    list_interval: Seconds,
    #[command(flatten)]
    address: Address,
}

/// Something to do again and again. It returns a line on how things stand.
type Chore = Box<dyn FnMut() -> Result<String> + Send>;

impl Watch {
    /// It ends only if the settings are wrong.
    pub fn run(&self) -> Result<String> {
        let (failure, failed) = channel();
        for (chore, field, Seconds(interval)) in [
            (self.measuring()?, "--interval", self.interval),
            (self.listing(), "--list-interval", self.list_interval),
        ] {
            require(INTERVALS.contains(&interval), field, "must be from 50 ms to 10 min")?;
            let (Some(chore), failure) = (chore, failure.clone()) else { continue };
            std::thread::spawn(move || failure.send(repeat(chore, Duration::from_secs_f64(interval))));
        }
        drop(failure);
        Err(failed.recv().map_err(Error::internal)?)
    }

    fn measuring(&self) -> Result<Option<Chore>> {
        let Some((link, interface)) = self.link.clone().zip(self.interface.as_deref()) else {
            return Ok(None);
        };
        let all = match &self.queue {
            Some(handle) => Counter::Queue { interface: interface.into(), handle: handle.clone() },
            None => Counter::Interface(interface.into()),
        };
        let mut meter = Meter::new(all, self.other.as_deref().map(|name| Counter::named(name, interface)))?;
        let (remote, path) = (self.address.open(PATIENCE), format!("/links/{}/measurements", escaped(&link)));
        Ok(Some(Box::new(move || {
            let Some(measurement) = meter.measure()? else {
                return Ok("a counter was reset, so one measurement is left out".into());
            };
            let measured = remote.call(Method::POST, &path, &json!(measurement))?;
            Ok(match measured["alert"]["cause"].as_str() {
                Some(cause) => format!(
                    "the link {link} carries more than is booked, likely by {}",
                    cause.replace('_', " ")
                ),
                None => format!("the link {link} is measured"),
            })
        })))
    }

    fn listing(&self) -> Option<Chore> {
        let server = Server::at(self.mediamtx.as_deref(), self.srs.as_deref(), PATIENCE)?;
        let (remote, gate, mut roll) = (self.address.open(PATIENCE), self.gate.clone()?, Roll::default());
        let [secret, edge] = [&self.secret, &self.edge].map(|text| escaped(text.as_deref().unwrap_or("")));
        let path = format!("/gates/{}/viewers?secret={secret}&edge={edge}", escaped(&gate));
        Some(Box::new(move || {
            let (list, failure) = server.viewers();
            roll.note(list, failure.is_none());
            roll.report(server.stop_action(), |calls| {
                remote.call(Method::POST, &path, &json!({server.name(): calls})).map(drop)
            })?;
            Ok(match failure {
                Some(cause) => format!("the list of viewers is not whole, so nobody is released: {cause}"),
                None => format!("the gate {gate} follows the server's list of viewers"),
            })
        }))
    }
}

/// Prints a line whenever things change. Returns an error that shows wrong settings, if it comes before any success.
fn repeat(mut chore: Chore, interval: Duration) -> Error {
    let (mut last, mut has_worked, mut began) = (String::new(), false, Instant::now());
    loop {
        std::thread::sleep(interval.saturating_sub(began.elapsed()));
        began = Instant::now();
        let outcome = chore();
        has_worked |= outcome.is_ok();
        let line = match outcome {
            Err(error)
                if !has_worked
                    && [Code::Unauthorized, Code::Forbidden, Code::NotFound].contains(&error.code) =>
            {
                return error;
            }
            Err(error) => format!("warning: {error}. It is tried again"),
            Ok(line) => line,
        };
        if line != last {
            eprintln!("{}", text::plain(&line));
            last = line;
        }
    }
}
