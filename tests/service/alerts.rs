//! A real Prometheus scrapes the service, with the alert rules of `deploy/` on shorter timers.

use std::collections::BTreeSet;
use std::net::TcpStream;

use serde_json::json;
use tempfile::TempDir;

use crate::gates::{fetch, prepare, rtmp};
use crate::media_servers::free_address;
use crate::support::client::Client;
use crate::support::eventually;
use crate::support::postgres::Postgres;
use crate::support::programs::Program;
use crate::support::server::Database;

#[test]
#[ignore = "needs Prometheus and PostgreSQL"]
fn each_fault_fires_its_alert() {
    let (database, folder, address) =
        (Database::Postgres(Postgres::new()), TempDir::new().unwrap(), free_address());
    let (server, Database::Postgres(postgres)) = (database.serve(&["--no-examples"]), &database) else {
        unreachable!()
    };
    let rules = include_str!("../../deploy/monitoring/alerts.yaml").replace("[5m]", "[5s]");
    let rules: String =
        rules.lines().filter(|line| !line.contains("for: ")).flat_map(|line| [line, "\n"]).collect();
    let settings = json!({"global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"}, "rule_files": ["alerts.yaml"],
        "scrape_configs": [{"job_name": "overbrim", "static_configs": [{"targets": [server.address]}]}]});
    std::fs::write(folder.path().join("alerts.yaml"), rules).unwrap();
    std::fs::write(folder.path().join("prometheus.yml"), settings.to_string()).unwrap();
    let flags = format!(
        "--config.file=prometheus.yml --storage.tsdb.path=data --web.listen-address={address} --log.level=error"
    );
    let _prometheus = Program::start(&format!("prometheus {flags}"), folder.path());
    eventually(|| TcpStream::connect(&address).ok());
    let firing = || -> Option<BTreeSet<String>> {
        let reply =
            serde_json::from_str::<serde_json::Value>(&Client::connect(&address).get("/api/v1/alerts").text)
                .ok()?;
        let alerts = reply["data"]["alerts"].as_array()?.iter();
        Some(
            alerts
                .filter_map(|alert| Some(alert["labels"]["alertname"].as_str()?.replace("Overbrim", "")))
                .collect(),
        )
    };
    let fires = |names: &[&str], fault: &mut dyn FnMut()| {
        eventually(|| {
            fault();
            firing().filter(|firing| names.iter().all(|name| firing.contains(*name)))
        })
    };

    let client = &mut server.client();
    prepare(client, json!({}));
    assert_eq!([1, 2].map(|id| rtmp(client, "play", id, "")), [200, 200]);
    let scraped = "/api/v1/query?query=overbrim_link_over_target";
    eventually(|| Client::connect(&address).get(scraped).text.contains("\"link\"").then_some(()));
    eventually(|| firing().filter(BTreeSet::is_empty));

    fires(&["LinkRefusing", "StreamWithoutTrace", "LinkCarriesMoreThanBooked"], &mut || {
        assert_eq!([rtmp(client, "play", 3, ""), fetch(&server, 3, "/other/1.ts")], [403, 403]);
        client.post("/links/up/measurements", &json!({"seconds": 1, "bits": 2500})).json(200);
    });
    client.send("PATCH", "/links/up", br#"{"capacity": 500}"#).json(200);
    fires(&["LinkOverTarget", "LinkNotMeasured"], &mut || {});
    postgres.crash();
    postgres.start_with("-c default_transaction_read_only=on");
    fires(&["DatabaseDown", "Overloaded"], &mut || {
        _ = rtmp(client, "play_done", 9, "") + client.get("/readyz").status
    });
    drop(server);
    fires(&["Down"], &mut || {});
}
