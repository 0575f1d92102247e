//! An operator's service: 500 links that hold 20,000 viewers.

use serde_json::json;

use crate::load::drive;
use crate::support::server::Server;
use crate::support::shared::scenarios;
use crate::support::together;
use crate::{median, table, warm};

const LINKS: usize = 500;
const VIEWERS: usize = 20_000;
const SECONDS: f64 = 4.0;

pub fn many_links() {
    let (server, [_, cac, ..]) = (Server::new(&["--no-examples"]), scenarios());
    let client = &mut server.client();
    cac.upload(client);
    let estimate = warm(client, "/estimate", &cac.request(json!({})), 101);
    for link in 0..LINKS {
        let settings = json!({"capacity": cac.capacity * (1.0 + 1e-4 * link as f64), "buffer": cac.buffer,
            "target": 1e-6});
        client.put(&format!("/links/l{link}"), settings).json(201);
        client
            .put(&format!("/gates/g{link}"), json!({"links": [format!("l{link}")], "ttl": "5 min"}))
            .json(201);
    }
    let fetch = |client: &mut crate::support::client::Client, index: usize| {
        let viewer = index % VIEWERS;
        client.set("X-Real-IP", &format!("10.0.{}.{}", viewer / 256, viewer % 256));
        client.set("X-Original-URI", &format!("/vod/{}/{index}.ts", cac.sources[viewer / LINKS % 16].0));
        client.get(&format!("/gates/g{}/auth", viewer % LINKS))
    };
    together(4, |worker| {
        let client = &mut server.client();
        // A viewer's second call shows that it plays, which is written. Only later ones are renewals.
        for viewer in (worker..VIEWERS).step_by(4) {
            (0..2).for_each(|_| _ = fetch(client, viewer).json(200));
        }
    });
    // The service has closed the first connection, which was idle meanwhile.
    let client = &mut server.client();
    let is_known = |link: &serde_json::Value| link["load"].as_f64().is_some_and(|load| load > 0.0);
    crate::support::eventually(|| {
        client.get("/links").json(200)["links"].as_array().unwrap().iter().all(is_known).then_some(())
    });
    let listing = median((0..41).map(|_| client.get("/links").seconds));
    let rate = |replies: Vec<(u16, f64)>| {
        assert!(replies.iter().all(|reply| reply.0 == 200));
        replies.len() as f64 / SECONDS
    };
    let health = rate(drive(&server, 8, None, SECONDS, |client, _| client.get("/healthz")));
    let renewals = rate(drive(&server, 8, None, SECONDS, fetch));
    table("With 500 links and 20,000 viewers | Measured | Beside | Ratio");
    println!(
        "| `GET /links` | {:.1} ms | A warm estimate on cac | {:.1}x |",
        1e3 * listing,
        listing / estimate
    );
    println!(
        "| Renewals through a gate | {renewals:.0} a second | `/healthz`, {health:.0} a second | {:.2} |",
        renewals / health
    );
}
