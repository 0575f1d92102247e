//! An operator's link: thousands of streams, and hundreds of titles.

use std::time::Instant;

use serde_json::{Value, json};

use crate::baseline::Baseline;
use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::shared::{Scenario, large_scenarios, number, titles, upload_films, with};
use crate::{median, quantile, spread, table, warm};

pub fn large_links() {
    let unit = Baseline::unit();
    table("Scenario | Estimate | Known | Bound over it | First answer | Cold | Warm | Peak memory");
    let thousand_titles = Scenario {
        name: "1,000 titles",
        sources: titles(1000, 10),
        capacity: 268e6,
        buffer: 335e6,
        overflow: f64::NAN,
    };
    for scenario in large_scenarios().into_iter().chain([thousand_titles]) {
        let server = Server::new(&["--no-examples"]);
        let (client, start) = (&mut server.client(), Instant::now());
        scenario.upload(client);
        let request = scenario.request(json!({"deadline": 120}));
        let first = client.post("/estimate", &request);
        let (answer, cold) = (first.json(200), start.elapsed().as_secs_f64());
        server.wait_until_prepared();
        let warm = warm(client, "/estimate", &request, 12);
        let estimate = number(&answer["estimate"]);
        let share = |seconds: f64| format!("{:.0} ms, T/{:.1}", 1e3 * seconds, unit / seconds);
        println!(
            "| {} | {estimate:.2e} | {:.2e} | {:.0}x | {:.2} s | {} | {} | {:.0} MB |",
            scenario.name,
            scenario.overflow,
            number(&answer["upper_bound"]) / estimate,
            first.seconds,
            share(cold),
            share(warm),
            server.memory("VmHWM")
        );
    }
}

fn films(counts: [(&str, u32); 2]) -> Value {
    json!({"sources": counts.map(|(trace, count)| json!({"trace": trace, "count": count})), "buffer": "50 ms"})
}

/// Mixed frame rates and loss beside slotted overflow, each at the capacity for an overflow near 1e-6.
pub fn kinds_of_question() {
    let unit = Baseline::unit();
    let serve = || {
        let server = Server::new(&["--no-examples"]);
        upload_films(&mut server.client());
        server.wait_until_prepared();
        server
    };
    let server = serve();
    let client = &mut server.client();
    let plan = json!({"target": 1e-6, "solve_for": "capacity"});
    table("Streams | Slotted overflow | Mixed frame rates | Loss | Loss at mixed rates");
    for (each, repeats) in [(50, 60), (5000, 9)] {
        let [slotted, mixed] = ["silence", "star-wars"].map(|other| {
            let request = films([("jurassic", each), (other, each)]);
            let capacity = client.post("/plan", &with(&request, plan.clone())).json(200)["value"].clone();
            let times = ["overflow", "loss"]
                .map(|metric| with(&request, json!({"capacity": capacity, "metric": metric})));
            times.map(|request| warm(client, "/estimate", &request, repeats))
        });
        let [mixed, loss, both] = [mixed[0], slotted[1], mixed[1]].map(|time| time / slotted[0]);
        println!("| {} | {:.1} ms | {mixed:.1}x | {loss:.1}x | {both:.1}x |", 2 * each, 1e3 * slotted[0]);
    }
    table("40 Jurassic Park and 10 Star Wars | First | Warm");
    let link = films([("jurassic", 40), ("star-wars", 10)]);
    for (name, route, more) in [
        ("A plan for the capacity", "/plan", plan),
        ("The buffer curve", "/curve", json!({"capacity": 65e6, "sweep": "buffer"})),
    ] {
        let (server, request) = (serve(), with(&link, more));
        let client = &mut server.client();
        let times = [client.post(route, &request).seconds, warm(client, route, &request, 6)];
        let [first, warm] = times.map(|seconds| format!("{:.0} ms, T/{:.1}", 1e3 * seconds, unit / seconds));
        println!("| {name} | {first} | {warm} |");
    }
}

/// The capacity at which `request` has the risk `target`, by the secant of precise estimates.
fn true_capacity(client: &mut Client, request: &Value, target: f64, above: f64) -> f64 {
    let mut gap = |capacity: f64| {
        let request = with(request, json!({"capacity": capacity, "relative_error": 0.05, "deadline": 120}));
        (number(&client.post("/estimate", &request).json(200)["estimate"]) / target).ln()
    };
    let below = 0.996 * above;
    let (high, low) = (gap(above), gap(below));
    below + (above - below) * low / (low - high)
}

/// Calls come and go on a full link of 300 titles, so that no mix repeats.
pub fn admission() {
    let (server, [_, ten_thousand, _, catalogue]) = (Server::new(&["--no-examples"]), large_scenarios());
    let client = &mut server.client();
    catalogue.upload(client);
    ten_thousand.upload(client);
    server.wait_until_prepared();
    table("Plan for 10,000 streams | Time | Over the true limit");
    for (metric, target) in [("overflow", 1e-6), ("loss", 1e-8)] {
        let request = ten_thousand.request(json!({"metric": metric}));
        let plan = client.post("/plan", &with(&request, json!({"target": target, "solve_for": "capacity"})));
        let value = number(&plan.json(200)["value"]);
        let waste = value / true_capacity(client, &request, target, value) - 1.0;
        println!("| {metric} | {:.0} ms | {:.2}% |", 1e3 * plan.seconds, 100.0 * waste);
    }
    table(
        "Link | Streams | Over the true limit | Release | Admission | Median over a release | p99 over a release \
            | Refused",
    );
    for (metric, capacity, target) in
        [("overflow", 273e6, 1e-6), ("overflow", 455e6, 1e-6), ("loss", 273e6, 1e-8)]
    {
        let link = json!({"capacity": capacity, "buffer": 1.25 * capacity, "metric": metric});
        let name = format!("{metric}-{capacity}");
        client.put(&format!("/links/{name}"), with(&link, json!({"target": target}))).json(201);
        let (admissions, releases, refused) = churn(client, &name);
        let sources = client.get(&format!("/links/{name}")).json(200)["sources"].clone();
        let streams: f64 = sources.as_array().unwrap().iter().map(|source| number(&source["count"])).sum();
        let waste = capacity
            / true_capacity(client, &with(&link, json!({"sources": sources})), target, capacity)
            - 1.0;
        let (release, usual, slow) =
            (median(releases), median(admissions.clone()), quantile(admissions, 0.99));
        println!(
            "| {metric} | {streams} | {:.2}% | {:.2} ms | {:.2} ms | {:.1}x | {:.1}x | {:.0}% |",
            100.0 * waste,
            1e3 * release,
            1e3 * usual,
            usual / release,
            slow / release,
            100.0 * refused
        );
    }
}

/// Fills the link call by call. Then each refusal is followed by a release. Returns the times of the admissions and
/// of the releases, and the share that was refused. It leaves the link full.
fn churn(client: &mut Client, link: &str) -> (Vec<f64>, Vec<f64>, f64) {
    const CALLS: usize = 3000;
    let (mut held, mut admissions, mut releases) = (Vec::new(), Vec::new(), Vec::new());
    for index in 0.. {
        let title = format!("title-{}", (300.0 * spread(index)) as usize);
        let reply = client.post("/reservations", &json!({"links": [link], "sources": [{"trace": title}]}));
        admissions.extend((!releases.is_empty()).then_some(reply.seconds));
        match reply.header("location") {
            Some(path) => held.push(path.to_string()),
            None if admissions.len() >= CALLS => break,
            None => {
                assert_eq!(reply.problem(409), "refused");
                let leaving = held.swap_remove(index * 7919 % held.len());
                releases.push(client.delete(&leaving).seconds);
            }
        }
    }
    let refused = releases.len() as f64 / admissions.len() as f64;
    (admissions, releases, refused)
}
