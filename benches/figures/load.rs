//! The service under load, from a generator on the same machine.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::support::client::{Client, Reply};
use crate::support::server::Server;
use crate::support::shared::{Scenario, scenarios, trace, with};
use crate::support::together;
use crate::{fresh, quantile, spread, table};

const SECONDS: f64 = 8.0;

/// Each connection sends `rate / connections` requests a second, or as many as it can without a rate.
pub fn drive(
    server: &Server,
    connections: usize,
    rate: Option<f64>,
    seconds: f64,
    send: impl Fn(&mut Client, usize) -> Reply + Sync,
) -> Vec<(u16, f64)> {
    let replies = together(connections, |connection| {
        let (client, start, mut replies) = (&mut server.client(), Instant::now(), Vec::new());
        loop {
            let index = connection + connections * replies.len();
            let due = Duration::from_secs_f64(rate.map_or(0.0, |rate| index as f64 / rate));
            std::thread::sleep(due.saturating_sub(start.elapsed()));
            if start.elapsed().as_secs_f64() > seconds {
                return replies;
            }
            let reply = send(client, index);
            replies.push((reply.status, reply.seconds));
        }
    });
    replies.concat()
}

/// Returns the answers a second, and their 99th percentile.
fn report(name: &str, replies: &[(u16, f64)]) -> (f64, f64) {
    assert!(replies.iter().all(|reply| [200, 201, 409, 503].contains(&reply.0)));
    let served = || replies.iter().filter(|reply| reply.0 != 503).map(|reply| 1e3 * reply.1);
    let [offered, answered] = [replies.len(), served().count()].map(|count| count as f64 / SECONDS);
    let [median, tail] = [0.5, 0.99].map(|share| quantile(served(), share));
    println!("| {name} | {offered:.0} | {answered:.0} | {median:.1} ms | {tail:.1} ms |");
    (answered, tail)
}

/// Admits a call and releases it. With `anew` it has three streams, and so is seldom foreseen.
fn admit(client: &mut Client, cac: &Scenario, link: &str, index: usize, anew: bool) -> Reply {
    let movie = |index: usize| json!({"trace": cac.sources[index % 16].0});
    let sources =
        if anew { vec![movie(index), movie(index / 16), movie(index / 256)] } else { vec![movie(index)] };
    let reply = client.post("/reservations", &json!({"links": [link], "sources": sources}));
    if let Some(path) = reply.header("location") {
        client.delete(path);
    }
    reply
}

pub fn load() {
    let (server, [_, cac, ..]) = (Server::new(&["--no-examples"]), scenarios());
    let client = &mut server.client();
    cac.upload(client);
    let request = cac.request(json!({}));
    let bodies: Vec<String> =
        (0..1000).map(|index| with(&fresh(&request, index), json!({"deadline": 10})).to_string()).collect();
    let estimate =
        |client: &mut Client, index: usize| client.send("POST", "/estimate", bodies[index % 1000].as_bytes());
    drive(&server, 2, None, 1.0, estimate);
    table("Load | Requests a second | Answers a second | p50 | p99");
    report("Estimates, 1 connection", &drive(&server, 1, None, SECONDS, estimate));
    let (peak, _) = report("Estimates, 8 connections", &drive(&server, 8, None, SECONDS, estimate));
    let runs = together(2, |side| match side {
        0 => drive(&server, 400, Some(10.0 * peak), SECONDS, estimate),
        _ => drive(&server, 1, Some(20.0), SECONDS, |client, _| client.get("/healthz")),
    });
    let (goodput, _) = report("Estimates, at 10x that rate", &runs[0]);
    report("`/healthz` meanwhile", &runs[1]);
    let memory = server.memory("VmHWM");

    // Each link has its own capacity, and so its own verdicts. All hold nearly as much as they can.
    for link in 0..10 {
        let settings = json!({"capacity": cac.capacity * (1.055 + 1e-5 * f64::from(link)),
            "buffer": cac.buffer, "target": 1e-6});
        client.put(&format!("/links/l{link}"), settings).json(201);
        client
            .post("/reservations", &json!({"links": [format!("l{link}")], "sources": request["sources"]}))
            .json(201);
    }
    report(
        "Admissions, foreseen",
        &drive(&server, 1, None, SECONDS, |client, index| admit(client, &cac, "l0", index, false)),
    );
    report(
        "The same, on 8 links at once",
        &drive(&server, 8, None, SECONDS, |client, index| {
            admit(client, &cac, &format!("l{}", index % 8), index / 8, false)
        }),
    );
    let simulated = |link: &str| {
        drive(&server, 1, Some(60.0), SECONDS, |client, index| {
            admit(client, &cac, link, (4096.0 * spread(index)) as usize, true)
        })
    };
    let (_, idle) = report("Admissions of new mixes, 60 a second", &simulated("l8"));
    let endless = with(&request, json!({"relative_error": 1e-9, "deadline": 2.0 * SECONDS}));
    (0..2).for_each(|_| {
        _ = server.client().with("Prefer", "respond-async").post("/estimate", &endless).json(202)
    });
    let (_, busy) = report("The same, beside two long jobs", &simulated("l9"));
    println!(
        "\nOverload keeps {:.0}% of the peak goodput, in {memory:.0} MB. Jobs raise admission p99 {:.1}x.",
        100.0 * goodput / peak,
        busy / idle
    );
}

/// Five minutes of estimates, uploads and admissions, over traces whose tables are many times the cache.
pub fn soak() {
    const TRACES: usize = 48;
    let server = Server::new(&[
        "--no-examples",
        "--cache",
        "64MB",
        "--cache-peak",
        "64MB",
        "--keep-decisions",
        "1000",
    ]);
    let film = String::from_utf8(trace("slots/jurassic-frames.txt")).unwrap();
    let piece = |index: usize| film.lines().skip(index % 60_000).take(20_000).collect::<Vec<_>>().join("\n");
    let client = &mut server.client();
    (0..TRACES).for_each(|index| {
        _ = client.put(&format!("/traces/t{index}?unit=bit&slot=1s"), piece(1237 * index)).json(201)
    });
    client.put("/links/l", json!({"capacity": 2.2e6, "buffer": 1e6, "target": 1e-6})).json(201);
    let mixed = |client: &mut Client, index: usize| {
        let sources: Value = json!([{"trace": format!("t{}", (TRACES as f64 * spread(index)) as usize),
            "count": 45 + index % 7}]);
        match index % 10 {
            0 => {
                client.put(&format!("/traces/new{index}?unit=bit&slot=1s"), piece(index));
                client.delete(&format!("/traces/new{index}"))
            }
            1 | 2 => {
                client.post("/reservations", &json!({"links": ["l"], "sources": sources, "ttl": "20 ms"}))
            }
            _ => client.post(
                "/estimate",
                &fresh(&json!({"sources": sources, "capacity": 2.2e6, "buffer": 1e6}), index),
            ),
        }
    };
    table("Minute | Requests | Resident memory");
    for minute in 1..=5 {
        let replies = drive(&server, 3, None, 60.0, mixed);
        assert!(replies.iter().all(|reply| reply.0 < 300 || reply.0 == 409));
        println!("| {minute} | {} | {:.0} MB |", replies.len(), server.memory("VmRSS"));
    }
}
