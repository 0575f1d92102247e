//! Crowds at a gate, beside the rate at which the same service answers `/healthz`.

use std::time::Instant;

use serde_json::{Value, json};

use crate::load::drive;
use crate::support::client::{Client, Reply};
use crate::support::postgres::Postgres;
use crate::support::server::{Database, Server};
use crate::support::shared::{number, trace};
use crate::support::together;
use crate::table;

const TITLES: usize = 100;
const VIEWERS: usize = 20_000;
const CONNECTIONS: usize = 256;
const EDGES: usize = 10;
const SECONDS: f64 = 6.0;

/// Makes so many calls, over all the replicas. Returns their statuses and their rate.
fn crowd(
    replicas: &[Server],
    count: usize,
    call: impl Fn(&mut Client, usize) -> Reply + Sync,
) -> (Vec<u16>, f64) {
    let runs = together(CONNECTIONS, |connection| {
        let (client, start) = (&mut replicas[connection % replicas.len()].client(), Instant::now());
        let statuses: Vec<u16> =
            (connection..count).step_by(CONNECTIONS).map(|index| call(client, index).status).collect();
        (statuses, start, Instant::now())
    });
    let seconds = runs.iter().map(|run| run.2).max().unwrap() - runs.iter().map(|run| run.1).min().unwrap();
    (runs.into_iter().flat_map(|run| run.0).collect(), count as f64 / seconds.as_secs_f64())
}

fn rtmp(client: &mut Client, gate: &str, call: &str, viewer: usize, titles: usize) -> Reply {
    let form = format!("app=vod&name=t{}&addr=192.0.2.1&clientid={viewer}&call={call}", viewer % titles);
    client.send("POST", &format!("/gates/{gate}/nginx-rtmp"), form.as_bytes())
}

fn passed(statuses: &[u16]) -> usize {
    statuses.iter().filter(|&&status| status < 400).count()
}

fn guard(client: &mut Client, name: &str, capacity: f64) {
    client
        .put(&format!("/links/{name}"), json!({"capacity": capacity, "buffer": "50 ms", "target": 1e-6}))
        .json(201);
    client.put(&format!("/gates/{name}"), json!({"links": [name], "ttl": "10 min"})).json(201);
}

fn held(client: &mut Client, gate: &str) -> Value {
    client.get(&format!("/gates/{gate}")).json(200)["activity"]["viewers"].clone()
}

pub fn crowds() {
    table("Database | Crowd | Passed | Places then | Calls a second | Of `/healthz`'s rate");
    on("SQLite", &Database::sqlite(), 1);
    on("PostgreSQL, 2 replicas", &Database::Postgres(Postgres::new()), 2);
}

fn on(name: &str, database: &Database, replicas: usize) {
    let replicas: Vec<Server> = (0..replicas).map(|_| database.serve(&["--no-examples"])).collect();
    let (client, film) =
        (&mut replicas[0].client(), String::from_utf8(trace("slots/jurassic-frames.txt")).unwrap());
    // Each title is another 20 minutes of one film.
    let upload = |index: usize| {
        let piece = film.lines().skip(590 * index).take(30_000).collect::<Vec<_>>().join("\n");
        number(&client.put(&format!("/traces/t{index}?unit=bit&slot=40ms"), piece).json(201)["mean_rate"])
    };
    let mean = (0..TITLES).map(upload).sum::<f64>() / TITLES as f64;
    guard(client, "wide", 1.25 * mean * VIEWERS as f64);
    std::thread::sleep(std::time::Duration::from_secs(6));
    replicas.iter().for_each(Server::wait_until_prepared);
    let health = crowd(&replicas, 5 * VIEWERS, |client, _| client.get("/healthz")).1;
    let row = |client: &mut Client, what: &str, gate: &str, (statuses, rate): (Vec<u16>, f64)| {
        println!(
            "| {name} | {what} | {} | {} | {rate:.0} | 1/{:.1} |",
            passed(&statuses),
            held(client, gate),
            health / rate
        );
    };
    for (what, call) in [("20,000 starts that fit", "play"), ("Their stops", "play_done")] {
        row(
            client,
            what,
            "wide",
            crowd(&replicas, VIEWERS, |client, viewer| rtmp(client, "wide", call, viewer, TITLES)),
        );
    }

    // One by one, so that nothing of a crowd decides how many fit.
    ["calm", "narrow"].iter().for_each(|link| guard(client, link, 600.0 * mean));
    let fitting = (0..).take_while(|&viewer| rtmp(client, "calm", "play", viewer, 1).status == 200).count();
    let what = format!("3,000 starts, where {fitting} fit one by one");
    row(
        client,
        &what,
        "narrow",
        crowd(&replicas, 3000, |client, viewer| rtmp(client, "narrow", "play", viewer, 1)),
    );

    let edge = |index: usize| {
        let name = format!("e{index}");
        guard(client, &name, 25.0 * mean * (index + 2) as f64);
        json!({"name": name, "url": format!("http://{name}.example"), "links": [name]})
    };
    let edges: Vec<Value> = (0..EDGES).map(edge).collect();
    client.put("/gates/edges", json!({"edges": edges})).json(201);
    let plain = crowd(&replicas, 1000, |client, viewer| rtmp(client, "wide", "play", viewer, 10));
    row(client, "1,000 starts on one link", "wide", plain);
    let played = crowd(&replicas, 1000, |client, viewer| {
        client.get(&format!("/gates/edges/play/t{}/index.m3u8", viewer % 10))
    });
    let states: Vec<Value> =
        (0..EDGES).map(|index| client.get(&format!("/links/e{index}")).json(200)).collect();
    let over = states.iter().filter(|link| link["over_target"] != false).count();
    row(
        client,
        &format!("1,000 at `play` for ten unequal edges, of which {over} are then over target"),
        "edges",
        played,
    );

    let mut goodput = |first: usize, connections: usize| {
        client.delete("/reservations?label=gate:wide").json(200);
        let start = Instant::now();
        let replies = drive(&replicas[0], connections, None, SECONDS, |client, index| {
            // Each viewer's stop follows its start, so that the link never fills.
            let call = ["play", "play_done"][index / connections % 2];
            rtmp(
                client,
                "wide",
                call,
                first + index / connections / 2 * connections + index % connections,
                TITLES,
            )
        });
        replies.iter().filter(|reply| reply.0 == 200).count() as f64 / start.elapsed().as_secs_f64()
    };
    let [peak, overloaded] = [goodput(1 << 24, CONNECTIONS), goodput(1 << 25, 10 * CONNECTIONS)];
    println!(
        "| {name} | Starts and stops on ten times the connections | | | {overloaded:.0} | {:.0}% of the rate on 256 |",
        100.0 * overloaded / peak
    );
}
