//! The commands that compute. Each builds its route's request, with files in place of stored traces.

use std::io::Read;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use clap::{Args, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use serde_json::{Value, json};

use super::{files, print, shorthand};
use crate::cache::Cache;
use crate::error::{Error, Result};
use crate::ingest::{Options, SLOT_UNUSED};
use crate::planning::Axis;
use crate::requests::{self, Context, Stored, Task, Traces};
use crate::traffic::{Kind, Known};
use crate::units::share;
use crate::watch::{Signals, Watch};

const CACHE_BYTES: usize = 1 << 30;

#[derive(Subcommand)]
pub enum Question {
    /// How likely is this link's buffer to overflow?
    Estimate(Asked<Queue>),
    /// What capacity, buffer or count meets a target?
    Plan(Asked<Plan>),
    /// How does the risk change with the capacity, the buffer or a count?
    Curve(Asked<Curve>),
    /// What if frames are not paced, viewers or key frames are in step, or the traces are samples?
    Stress(Asked<Queue>),
    /// What share of a packet trace does a queue lose?
    PacketLoss(Asked<PacketLoss>),
    /// How long do foreground packets wait behind background traffic?
    WaitingTime(Asked<WaitingTime>),
    /// How likely is a long delay through slotted queues?
    CellDelay(Asked<Document>),
    /// Answer a JSON request for any computing route, whose trace names are files
    Run(Asked<Routed>),
}

#[derive(Args, Serialize)]
pub struct Asked<Fields: Args> {
    #[command(flatten)]
    #[serde(flatten)]
    fields: Fields,
    /// The method, as the route names it
    #[arg(long)]
    method: Option<String>,
    /// The interval's half-width over the estimate [default: 0.1]
    #[arg(long, value_parser = share)]
    relative_error: Option<f64>,
    /// The level of the interval and of the bounds [default: 0.95]
    #[arg(long, value_parser = share)]
    confidence: Option<f64>,
    /// The time allowed [default: 10s]
    #[arg(long)]
    deadline: Option<String>,
    /// [default: derived from the question]
    #[arg(long)]
    seed: Option<u64>,
    /// Print the route's JSON reply
    #[arg(long)]
    #[serde(skip)]
    json: bool,
    /// [default: the processors]
    #[arg(long, env = "OVERBRIM_THREADS")]
    #[serde(skip)]
    threads: Option<u16>,
    #[command(flatten)]
    #[serde(skip)]
    options: Options,
}

#[derive(Args, Serialize)]
pub struct Queue {
    /// Trace files, each with its count of streams. FILE?unit=byte&slot=40ms:COUNT has options of its own
    #[arg(required = true, value_name = "FILE:COUNT")]
    sources: Vec<String>,
    /// Such as 85M or 85Mbit/s
    #[arg(long)]
    capacity: Option<String>,
    /// Such as 9Mbit, or 40ms at the capacity
    #[arg(long)]
    buffer: Option<String>,
    /// In place of the buffer, with --metric delay
    #[arg(long)]
    delay: Option<String>,
    #[arg(long, value_parser = ["overflow", "loss", "delay"])]
    metric: Option<String>,
    #[arg(long, value_parser = ["slotted", "free"])]
    alignment: Option<String>,
    /// The rate of the server's port, which all the streams leave by before they reach the link
    #[arg(long)]
    port_rate: Option<String>,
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
pub struct Plan {
    #[command(flatten)]
    #[serde(flatten)]
    queue: Queue,
    #[arg(long)]
    solve_for: Axis,
    /// The source whose count is solved for, from 0
    #[arg(long)]
    vary: Option<u32>,
    /// Also show what the usual rules would choose, and their real risk
    #[arg(long)]
    rules_of_thumb: bool,
}

#[derive(Args, Serialize)]
pub struct Curve {
    #[command(flatten)]
    #[serde(flatten)]
    queue: Queue,
    #[arg(long)]
    sweep: Axis,
    /// The source whose count is swept, from 0
    #[arg(long)]
    vary: Option<u32>,
    /// [default: where the risk is about 1e-2]
    #[arg(long)]
    from: Option<String>,
    /// [default: where it is about 1e-10]
    #[arg(long)]
    to: Option<String>,
    /// [default: 15]
    #[arg(long)]
    points: Option<u32>,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    #[serde(skip)]
    csv: bool,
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
    route: String,
    /// A file with the route's JSON request, or - for standard input
    request: String,
}

impl Question {
    pub fn run(&self) -> Result<String> {
        match self {
            Self::Estimate(asked) => asked.answer("/estimate", print::estimate),
            Self::Plan(asked) => asked.answer("/plan", print::plan),
            Self::Curve(asked) => {
                asked.answer("/curve", if asked.fields.csv { requests::curve_csv } else { print::curve })
            }
            Self::Stress(asked) => asked.answer("/stress", print::stress),
            Self::PacketLoss(asked) => asked.answer("/estimate/packet-loss", print::packet_loss),
            Self::WaitingTime(asked) => asked.answer("/estimate/waiting-time", print::waiting_time),
            Self::CellDelay(asked) => asked.answer("/estimate/cell-delay", print::cell_delay),
            Self::Run(asked) => asked.answer(&asked.fields.route, print::json),
        }
    }
}

impl<Fields: Args + Serialize> Asked<Fields> {
    fn answer(&self, route: &str, for_people: fn(&Value) -> String) -> Result<String> {
        let mut traces = Traces::new();
        let task = requests::task(route, self.request(&mut traces)?.to_string().as_bytes())?;
        for name in task.traces() {
            self.load(name, &mut traces)?;
        }
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0).into())
            .build()
            .map_err(Error::internal)?;
        let reply = with_progress(&*task, &traces, &pool)?;
        Ok(if self.json { print::json(&reply) } else { for_people(&reply) })
    }

    /// The flags that were given, over the request file if there is one.
    fn request(&self, traces: &mut Traces) -> Result<Value> {
        let Value::Object(mut flags) = json!(self) else {
            return Err(Error::internal("the flags are no object"));
        };
        flags.retain(|_, value| !value.is_null());
        let mtu = flags.remove("mtu");
        for field in ["sources", "foreground", "background"] {
            for source in flags.get_mut(field).and_then(Value::as_array_mut).into_iter().flatten() {
                let (name, count) = files::with_count(source.as_str().unwrap_or(""));
                let (kind, slot) = self.load(name, traces)?;
                *source = match (field, kind) {
                    ("sources", Kind::Packets) => json!({"trace": name, "count": count, "slot": slot}),
                    ("sources", _) | (_, Kind::Packets) => json!({"trace": name, "count": count}),
                    _ => json!({"trace": name, "count": count, "mtu": mtu}),
                };
            }
        }
        let Some(Value::String(path)) = flags.remove("request") else { return Ok(flags.into()) };
        let mut body = Vec::new();
        files::open(&path)?.take(1 << 30).read_to_end(&mut body)?;
        let mut request: serde_json::Map<String, Value> = requests::parse(&body)?;
        request.extend(flags);
        Ok(request.into())
    }

    /// Returns the trace's kind, and the slot that was given for it.
    fn load(&self, name: &str, traces: &mut Traces) -> Result<(Kind, Option<f64>)> {
        let (path, options) = files::with_options(name, &self.options)?;
        if !traces.contains_key(name) {
            let parsed = files::read(path, &options)?;
            // Here the slot does go to the source.
            parsed
                .warnings
                .iter()
                .filter(|warning| *warning != SLOT_UNUSED)
                .for_each(|warning| eprintln!("warning: {path}: {warning}"));
            // A file's own options replace the flags for reading it, but not those for sending it.
            let sending = options.sending().or(&self.options.sending()).or(&parsed.sending);
            traces.insert(name.into(), Stored { known: Arc::new(Known::new(parsed.trace)), sending });
        }
        Ok((traces[name].known.trace.kind(), options.slot.map(|slot| slot.0)))
    }
}

/// A run that lasts shows a bar, if standard error is a terminal.
fn with_progress(task: &dyn Task, traces: &Traces, pool: &rayon::ThreadPool) -> Result<Value> {
    let (started, signals, (running, ended)) = (Instant::now(), Arc::<Signals>::default(), channel::<()>());
    let watch = Watch::new(started + task.time_allowed()?, Arc::clone(&signals));
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{bar:40} {percent}% {elapsed}")
                .unwrap_or(ProgressStyle::default_bar());
            let bar = ProgressBar::new(1000).with_style(style);
            while ended.recv_timeout(Duration::from_millis(300)) == Err(RecvTimeoutError::Timeout) {
                bar.set_position((1000.0 * signals.progress()) as u64);
            }
            bar.finish_and_clear();
        });
        let _running = running;
        pool.install(|| {
            task.run(
                &Context {
                    traces,
                    ladders: &Default::default(),
                    cache: &Cache::new(CACHE_BYTES),
                    watch: &watch,
                },
                started,
            )
        })
    })
}
