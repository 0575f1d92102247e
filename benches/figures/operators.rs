//! Ten questions that operators ask: on demand and live, paced and in bursts. `baseline/README.md` defines them.

use serde_json::{Value, json};

use crate::baseline::Baseline;
use crate::senders::sizes;
use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::shared::{number, trace, upload_films, with};
use crate::{median, spread, table};

const TARGET: f64 = 1e-6;
/// The calls that come and go on a link, for a median.
const CALLS: usize = 15;

struct Question {
    name: &'static str,
    /// By title.
    counts: Vec<f64>,
    /// How it is sent, as options of an upload.
    sent: &'static str,
    buffer: &'static str,
    /// The capacity at which the risk is the target.
    limit: f64,
}

fn ten() -> [Question; 10] {
    let question = |name, titles: u32, streams: f64, sent, buffer, limit| {
        let shares: f64 = (1..=titles).map(|rank| 1.0 / f64::from(rank)).sum();
        let counts = (1..=titles).map(|rank| (streams / shares / f64::from(rank)).round().max(1.0)).collect();
        Question { name, counts, sent, buffer, limit }
    };
    [
        question("vod", 100, 3000.0, "line_rate=paced", "20 ms", 7.484e9),
        question("vod-loss", 100, 3000.0, "line_rate=paced", "20 ms", 7.414e9),
        question("vod-bursts", 100, 3000.0, "line_rate=10e9", "2 ms", 8.03e9),
        question("small", 20, 300.0, "line_rate=paced", "20 ms", 730.1e6),
        question("small-bursts", 20, 300.0, "line_rate=10e9", "5 ms", 1.049e9),
        question("forty", 40, 0.0, "line_rate=paced", "50 ms", 144.3e6),
        question("live", 40, 3000.0, "line_rate=paced&spread=0", "50 ms", 11.21e9),
        question("live-bursts", 40, 3000.0, "line_rate=1e9&spread=0", "50 ms", 11.52e9),
        question("live-spread", 10, 2000.0, "line_rate=paced&spread=2", "50 ms", 7.98e9),
        question("cameras", 8, 64.0, "line_rate=100e6", "20 ms", 191.3e6),
    ]
}

/// The file and the frame rate of each of 100 titles, which are cut and scaled from four films.
fn titles() -> Vec<(String, u32)> {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    upload_films(client);
    let football = trace("video/AsianCup_China_Uzbekistan_frame_trace_3");
    client.send("PUT", "/traces/football?unit=bit&frame_rate=25&kind=frames", &football).json(201);
    let films = ["jurassic", "silence", "star-wars", "football"].map(|name| sizes(client, name));
    let title = |title: usize| {
        let frames = films[title % 4].iter().cycle().skip(2930 * title).take(30_000 + 37 * title);
        let line = |size: &f64| format!("{}\n", (size * (2000 + 10 * title) as f64 / 1000.0).floor());
        (frames.map(line).collect(), if title.is_multiple_of(8) { 24 } else { [25, 25, 30, 25][title % 4] })
    };
    (0..100).map(title).collect()
}

impl Question {
    /// A new service that has its titles stored and prepared.
    fn serve(&self, titles: &[(String, u32)]) -> Server {
        let server = Server::new(&["--no-examples"]);
        for (title, (file, rate)) in titles[..self.counts.len()].iter().enumerate() {
            let path = format!("/traces/t{title}?unit=bit&frame_rate={rate}&{}", self.sent);
            server.client().put(&path, file).json(201);
        }
        server.wait_until_prepared();
        server
    }

    fn sources(&self) -> Value {
        let source =
            |(title, count): (usize, &f64)| json!({"trace": format!("t{title}"), "count": *count as u32});
        self.counts.iter().enumerate().map(source).collect()
    }

    /// With so many times the limit as its capacity.
    fn link(&self, times: f64) -> Value {
        let metric = if self.name.ends_with("loss") { "loss" } else { "overflow" };
        json!({"capacity": times * self.limit, "buffer": self.buffer, "metric": metric})
    }

    fn request(&self, more: Value) -> Value {
        with(&with(&self.link(1.0), json!({"sources": self.sources()})), more)
    }

    /// The share of the mean rate that is given up if the first title has `count` streams.
    fn given_up(&self, client: &mut Client, count: f64) -> f64 {
        let rate = |title| number(&client.get(&format!("/traces/t{title}")).json(200)["mean_rate"]);
        let rates: Vec<f64> = (0..self.counts.len()).map(rate).collect();
        (self.counts[0] - count) * rates[0] / rates.iter().zip(&self.counts).map(|(a, b)| a * b).sum::<f64>()
    }
}

/// The reply, and its time in units of T. A star marks one that its deadline cut short.
fn timed(client: &mut Client, route: &str, request: &Value, unit: f64) -> (Value, String) {
    let reply = client.post(route, request);
    let answer = reply.json(200);
    let mark = if answer["stopped"] == "deadline" { "*" } else { "" };
    (answer, format!("{:.3}{mark}", reply.seconds / unit))
}

/// The first estimate and the plan for a capacity each have a new service.
pub fn questions() {
    let (unit, titles) = (Baseline::unit(), titles());
    table(
        "Question | Estimate | First | Warm | Capacity plan | Over the limit | Count plan | Under the limit | Curve \
            | Stress | Peak memory",
    );
    for question in ten() {
        let server = question.serve(&titles);
        let client = &mut server.client();
        let (answer, first) = timed(client, "/estimate", &question.request(json!({})), unit);
        let again = |seed: usize| {
            let capacity = question.limit * (1.0 + 0.0004 * (spread(seed) - 0.5));
            client.post("/estimate", &question.request(json!({"seed": seed, "capacity": capacity}))).seconds
        };
        let warm = median((1..=3).map(again)) / unit;
        let memory = server.memory("VmHWM");

        let server = question.serve(&titles);
        let client = &mut server.client();
        let plan = |axis: &str| question.request(json!({"target": TARGET, "solve_for": axis}));
        let (capacity, for_capacity) = timed(client, "/plan", &plan("capacity"), unit);
        let (count, for_count) = timed(client, "/plan", &plan("count"), unit);
        let curve =
            timed(client, "/curve", &question.request(json!({"sweep": "capacity", "points": 20})), unit).1;
        let stress = timed(client, "/stress", &question.request(json!({"target": TARGET})), unit).1;
        println!(
            "| {} | {:.1e} | {first} | {warm:.3} | {for_capacity} | {:.1}% | {for_count} | {:.1}% | {curve} | {stress} \
                | {:.0} MB |",
            question.name,
            answer["estimate"].as_f64().unwrap_or(f64::NAN),
            100.0 * (number(&capacity["value"]) / question.limit - 1.0),
            100.0 * question.given_up(client, number(&count["value"])),
            memory.max(server.memory("VmHWM"))
        );
    }
}

/// The median seconds of an admission on a link that holds the whole mix but for a few streams. A stream leaves and
/// another comes, so that no mix repeats. `None` if the link refuses that mix.
fn churn(client: &mut Client, question: &Question, link: &str) -> Option<f64> {
    let call = |sources: Value| json!({"links": [link], "sources": sources});
    let one = |title: usize| call(json!([{"trace": format!("t{title}")}]));
    let mut titles: Vec<usize> = (0..question.counts.len().min(CALLS)).collect();
    let mut rest = question.sources();
    titles.iter().for_each(|&title| rest[title]["count"] = json!(question.counts[title] as u32 - 1));
    rest.as_array_mut()?.retain(|source| source["count"] != 0);
    client.post("/reservations", &call(rest)).header("location")?;
    let mut held = Vec::new();
    for &title in &titles {
        held.push(client.post("/reservations", &one(title)).header("location")?.to_string());
    }
    let mut seconds = Vec::new();
    // Two streams leave, and one of them comes back before the other.
    while let (Some(title), Some(path), Some(&other)) = (titles.pop(), held.pop(), titles.last()) {
        client.delete(&path);
        client.delete(&held.pop()?);
        seconds.push(client.post("/reservations", &one(title)).seconds);
        held.push(client.post("/reservations", &one(other)).header("location")?.to_string());
    }
    Some(median(seconds))
}

pub fn admission() {
    let (unit, titles) = (Baseline::unit(), titles());
    table("Question | 3% to spare | 1% short | A fifth free | With 3% to spare | Peak memory");
    for question in ten() {
        let server = question.serve(&titles);
        let client = &mut server.client();
        for (name, times) in [("spare", 1.03), ("short", 0.99), ("free", 1.25)] {
            client
                .put(&format!("/links/{name}"), with(&question.link(times), json!({"target": TARGET})))
                .json(201);
        }
        let [spare, short] = ["spare", "short"].map(|link| {
            let call = json!({"links": [link], "sources": question.sources(), "dry_run": true});
            client.post("/reservations", &call).json(200)["decision"].as_str().unwrap_or_default().to_string()
        });
        let [free, full] = ["free", "spare"].map(|link| {
            let shown = |seconds: f64| format!("{:.1} ms, T/{:.0}", 1e3 * seconds, unit / seconds);
            churn(client, &question, link).map_or("refused".into(), shown)
        });
        println!(
            "| {} | {spare} | {short} | {free} | {full} | {:.0} MB |",
            question.name,
            server.memory("VmHWM")
        );
    }
}
