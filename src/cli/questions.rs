//! The commands that compute. Each builds its route's request, with files in place of stored traces.

use std::io::Read;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use clap::{Args, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use serde_json::{Value, json};

use super::assumptions::{self, Request};
use super::fields::{Curve, Document, Estimate, PacketLoss, Plan, Queue, Routed, WaitingTime};
use super::mix::{self, Library};
use super::{Output, files, shorthand};
use crate::cache::Cache;
use crate::error::{Error, Result, require};
use crate::ingest::Options;
use crate::present::{
    report::{AT_THE_TOP, Report},
    text,
};
use crate::requests::{self, Context, Task};
use crate::units::share;
use crate::watch::{Signals, Watch};

const CACHE_BYTES: usize = 1 << 30;
/// The exit status of `--fail-on-reject`. An error has 1, and a wrong flag 2.
const REJECTED: u8 = 3;
/// A report's chart runs between these multiples of the answer.
const REPORT_RANGE: [f64; 2] = [0.85, 1.15];
/// Its axis spans many powers of ten, so it cannot show a smaller error than this. The dashboard's chart has the same.
const REPORT_ERROR: f64 = 0.2;

#[derive(Subcommand)]
pub enum Question {
    /// How likely is this link's buffer to overflow?
    #[command(after_help = "Example:\n  overbrim estimate film.mp4:300 --transport ts_udp --capacity 1G")]
    Estimate(Asked<Estimate>),
    /// What capacity, buffer or count meets a target? It solves for what you leave out
    #[command(after_help = "Examples:\n  overbrim plan film.mp4 --transport hls_ts --capacity 1G\n  \
        overbrim plan channels --transport rtmp --spread 0 --viewers 5000 --shares popularity --report plan.html")]
    Plan(Asked<Plan>),
    /// How does the risk change with the capacity, the buffer or a count?
    #[command(after_help = "Example:\n  overbrim curve film.mp4:300 --transport rtp --sweep capacity --csv")]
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

/// A request that is ready to be answered.
struct Prepared {
    request: Request,
    library: Library,
    /// A line on each thing that the flags left out.
    assumed: Vec<String>,
}

impl Prepared {
    /// A link holds each title's own loss to the target, and should admit what was planned for it.
    fn like_a_link(mut self) -> Self {
        let has_titles = text::items(&self.request["sources"])
            .enumerate()
            .any(|(index, source)| index > 0 || source.get("ladder").is_some());
        if has_titles
            && self.request.get("metric").is_some_and(|metric| metric == "loss")
            && !self.request.contains_key("worst_source")
        {
            self.request.insert("worst_source".into(), true.into());
            self.assumed
                .push("--worst-source, so each title's own loss meets the target, as on a link".into());
        }
        self
    }
}

impl Question {
    pub fn run(&self) -> Result<Output> {
        let text = match self {
            Self::Estimate(asked) => return asked.estimate(),
            Self::Plan(asked) => asked.plan(),
            Self::Curve(asked) => {
                let prepared = asked.about_a_queue(&asked.fields.queue, Needs::Nothing)?;
                let reply = asked.compute("/curve", &prepared.request, &prepared.library)?;
                let is_csv = asked.fields.csv;
                Ok(asked.print(
                    &reply,
                    if is_csv { requests::curve_csv } else { text::curve },
                    &prepared.assumed,
                    is_csv,
                ))
            }
            Self::Stress(asked) => asked.answer(
                "/stress",
                asked.about_a_queue(&asked.fields, Needs::Target)?.like_a_link(),
                text::stress,
            ),
            Self::PacketLoss(asked) => asked.plainly("/estimate/packet-loss", text::packet_loss),
            Self::WaitingTime(asked) => asked.plainly("/estimate/waiting-time", text::waiting_time),
            Self::CellDelay(asked) => asked.plainly("/estimate/cell-delay", text::cell_delay),
            Self::Run(asked) => asked.plainly(&asked.fields.route, text::json),
        };
        text.map(Output::from)
    }
}

/// What a question about one queue needs beside its link.
#[derive(Clone, Copy, PartialEq)]
enum Needs {
    Nothing,
    Target,
    /// And something to solve for.
    Unknown,
}

impl Asked<Estimate> {
    fn estimate(&self) -> Result<Output> {
        let is_a_check = self.fields.fail_on_reject;
        let prepared =
            self.about_a_queue(&self.fields.queue, if is_a_check { Needs::Target } else { Needs::Nothing })?;
        require(
            !is_a_check || prepared.request.contains_key("target"),
            "--fail-on-reject",
            "needs --target",
        )?;
        let reply = self.compute("/estimate", &prepared.request, &prepared.library)?;
        let status = if is_a_check && reply["decision"] != "admit" { REJECTED } else { 0 };
        Ok(Output { text: self.print(&reply, text::estimate, &prepared.assumed, false), status })
    }
}

impl Asked<Plan> {
    fn plan(&self) -> Result<String> {
        let Prepared { mut request, library, assumed } =
            self.about_a_queue(&self.fields.queue, Needs::Unknown)?.like_a_link();
        if self.fields.report.is_some() && request["solve_for"] != "buffer" {
            request.insert("rules_of_thumb".into(), true.into());
        }
        let plan = self.compute("/plan", &request, &library)?;
        let text = self.print(&plan, text::plan, &assumed, false);
        let Some(path) = &self.fields.report else { return Ok(text) };
        let mut around = request.clone();
        around.remove("rules_of_thumb");
        around.entry("relative_error").or_insert(REPORT_ERROR.into());
        let ends = REPORT_RANGE.map(|share| share * text::number(&plan["value"]));
        let [from, to] =
            if plan["solve_for"] == "count" { [ends[0].floor(), ends[1].ceil() + 1.0] } else { ends };
        around.extend([("from".into(), from.into()), ("to".into(), to.into())]);
        let curve = self.compute("/curve", &around, &library).unwrap_or_else(|error| {
            eprintln!("warning: the report has no chart: {error}");
            Value::Null
        });
        let sending = shorthand::given(&self.options.sending())?;
        for source in request["sources"].as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut)
        {
            source.extend(sending.clone());
        }
        let page = Report { request: request.into(), plan, curve, assumed }.page();
        std::fs::write(path, page)
            .map_err(|error| Error::invalid("--report", format!("{}: {error}", path.display())))?;
        Ok(text)
    }
}

impl<Fields: Args + Serialize> Asked<Fields> {
    fn plainly(&self, route: &str, for_people: fn(&Value) -> String) -> Result<String> {
        let (mut request, mut library) = (shorthand::given(self)?, Library::default());
        self.read_sources(&mut request, &mut library, &self.options)?;
        if let Some(Value::String(path)) = request.remove("request") {
            let mut body = Vec::new();
            files::open(&path)?.take(1 << 30).read_to_end(&mut body)?;
            let flags = std::mem::replace(&mut request, requests::parse(&body)?);
            request.extend(flags);
        }
        let task = requests::task(route, json!(request).to_string().as_bytes())?;
        library.load(&task.traces(), &self.options, false)?;
        library.load(&task.ladders(), &Options { audio_by_default: true, ..self.options.clone() }, true)?;
        self.answer(route, Prepared { request, library, assumed: Vec::new() }, for_people)
    }

    /// Reads the files that the flags name, and puts sources in their place. Returns whether any has a count.
    fn read_sources(&self, request: &mut Request, library: &mut Library, options: &Options) -> Result<bool> {
        let (mtu, mut lists) = (request.remove("mtu").unwrap_or_default(), Vec::new());
        for field in ["sources", "foreground", "background"] {
            lists.extend(
                request
                    .get(field)
                    .and_then(Value::as_array)
                    .map(|list| mix::entries(list))
                    .transpose()?
                    .map(|list| (field, list)),
            );
        }
        let names: Vec<&str> =
            lists.iter().flat_map(|list| &list.1).map(|entry| entry.name.as_str()).collect();
        library.load(&names, options, request.contains_key("sources"))?;
        for (field, entries) in &lists {
            let sources = entries.iter().map(|entry| library.source(field, entry, options, &mtu));
            request.insert((*field).into(), sources.collect::<Result<_>>()?);
        }
        Ok(lists.iter().flat_map(|list| &list.1).any(|entry| entry.count.is_some()))
    }

    /// Fills in what the flags leave out. None of it changes a question that is whole.
    fn about_a_queue(&self, queue: &Queue, needs: Needs) -> Result<Prepared> {
        let (mut request, mut library, audience) =
            (shorthand::given(self)?, Library::default(), &queue.audience);
        let (is_open, given) = (
            needs == Needs::Unknown && !request.contains_key("solve_for"),
            text::items(&request["sources"]).count(),
        );
        let options = Options {
            audio_by_default: is_open || audience.is_given() || self.options.transport.is_some(),
            ..self.options.clone()
        };
        let has_counts = self.read_sources(&mut request, &mut library, &options)? || audience.has_total();
        if let Some(sources) = request["sources"].as_array_mut().filter(|_| audience.is_given()) {
            audience.deal(sources, &library)?;
        }
        let transport = self.options.transport.or_else(|| {
            library.traces.values().filter_map(|own| own.sending.transport).min_by_key(|&own| own as u8)
        });
        if is_open {
            let axis = assumptions::solve_for(&request, has_counts, transport.is_some())?;
            request.insert("solve_for".into(), axis.into());
        }
        let axis = request.get("solve_for").or(request.get("sweep"));
        let (is_a_count, sources) =
            (axis.is_some_and(|axis| axis == "count"), text::items(&request["sources"]).count());
        require(
            is_a_count || !audience.is_given() || audience.has_total() || sources == 1,
            "--shares",
            "needs --viewers",
        )?;
        let mut assumed = assumptions::suggest(&mut request, transport, needs != Needs::Nothing)?;
        if is_a_count
            && sources > 1
            && !request.contains_key("vary")
            && (is_open || audience.is_given() || sources > given)
        {
            request.insert("vary".into(), "all".into());
            assumed.push("--vary all, so the count is a total in the sources' proportions".into());
        }
        if options.audio.is_none() && library.traces.values().any(|own| own.sending.audio_track.is_some()) {
            assumed.push("--audio, so the audio is counted".into());
        }
        if text::items(&request["sources"])
            .any(|source| source.get("ladder").is_some() && source["shares"].is_null())
        {
            assumed.push(AT_THE_TOP.into());
        }
        if !assumed.is_empty() && library.traces.values().all(|own| own.sending.spread.is_none()) {
            assumed.push("viewers start at independent times: for a live channel, give --spread 0".into());
        }
        Ok(Prepared { request, library, assumed })
    }

    fn answer(&self, route: &str, prepared: Prepared, for_people: fn(&Value) -> String) -> Result<String> {
        Ok(self.print(
            &self.compute(route, &prepared.request, &prepared.library)?,
            for_people,
            &prepared.assumed,
            false,
        ))
    }

    fn compute(&self, route: &str, request: &Request, library: &Library) -> Result<Value> {
        let task = requests::task(route, json!(request).to_string().as_bytes())?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into()).build();
        with_progress(&*task, library, &pool.map_err(Error::internal)?)
    }

    /// Where the output is for a program, what was assumed goes to standard error.
    fn print(
        &self,
        reply: &Value,
        for_people: fn(&Value) -> String,
        assumed: &[String],
        is_data: bool,
    ) -> String {
        let assumed: String = assumed.iter().map(|line| format!("assumed: {line}\n")).collect();
        let text = if self.json { text::json(reply) } else { for_people(reply) };
        if self.json || is_data {
            eprint!("{assumed}");
            return text;
        }
        text + &assumed
    }
}

/// A run that lasts shows a bar, if standard error is a terminal.
fn with_progress(
    task: &dyn Task,
    Library { traces, ladders }: &Library,
    pool: &rayon::ThreadPool,
) -> Result<Value> {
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
            task.run(&Context { traces, ladders, cache: &Cache::new(CACHE_BYTES), watch: &watch }, started)
        })
    })
}
