use std::process::Command;

use serde_json::json;
use sqlx::{Connection, Executor, PgConnection};
use tempfile::TempDir;

use crate::admission::{call, held, link, prepare};
use crate::support::postgres::Postgres;
use crate::support::server::{BINARY, Database, Server};
use crate::support::shared::{number, with};
use crate::support::{eventually, together};

crate::on_both_databases!(
    the_list_and_the_metrics_show_the_link_in_trouble,
    labels_find_and_release_their_calls,
    a_trace_in_use_is_replaced_and_its_links_look_again
);

fn the_list_and_the_metrics_show_the_link_in_trouble(database: &Database) {
    let (server, other) = (database.serve(&[]), database.serve(&[]));
    let client = &mut server.client();
    prepare(client);
    client.put("/links/b%22", with(&link(), json!({"mode": "shadow", "confidence": 0.99}))).json(201);
    client.post("/reservations", &call(&["a", "b\""], 70)).json(201);
    client.post("/reservations", &call(&["a"], 25)).json(409);
    let changed = client.send("PATCH", "/links/b%22", br#"{"buffer": 3}"#).json(200);
    assert!(changed["mode"] == "shadow" && changed["confidence"] == 0.99 && changed["capacity"] == 1.0);
    assert_eq!(client.send("PATCH", "/links/a", br#"{"target": 2}"#).problem(422), "invalid_request target");

    // The other replica was told nothing.
    eventually(|| {
        other.metric_if_any(r#"overbrim_link_over_target{link="b\""}"#).filter(|&is_over| is_over == 1.0)
    });
    let over = other.client().get("/links?over_target=true").json(200)["links"].clone();
    assert!(over.as_array().unwrap().len() == 1 && over[0]["name"] == "b\"" && over[0]["streams"] == 70);
    assert!(
        (number(&over[0]["load"]) - 0.7).abs() < 1e-9 && number(&over[0]["risk"]["upper_bound"]) > 5.7e-4
    );
    assert!(
        number(&over[0]["fullness"]) > 1.0 && number(&client.get("/links/a").json(200)["fullness"]) <= 1.0
    );
    assert_eq!(server.metric(r#"overbrim_link_refusals_total{link="a"}"#), 1.0);
    let history = eventually(|| {
        let steps = client.get("/links/a/history").json(200)["history"].as_array().unwrap().clone();
        steps.iter().any(|step| step["load"] == 0.7).then_some(steps)
    });
    assert_eq!(
        ["admitted", "refused"].map(|count| history.iter().map(|step| number(&step[count])).sum::<f64>()),
        [1.0, 1.0]
    );
}

fn labels_find_and_release_their_calls(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client);
    for (label, count, status) in
        [("edge/1", 1, 201), ("edge/1", 2, 201), ("edge/2", 4, 201), ("edge/2", 90, 409)]
    {
        client.post("/reservations", &with(&call(&["a"], count), json!({"label": label}))).json(status);
    }
    let count = |query: &str| {
        server.client().get(&format!("/reservations?{query}")).json(200)["reservations"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!(
        ["label=edge/1", "trace=cell", "trace=other", "link=a&label=edge/2", "label="].map(count),
        [2, 3, 0, 1, 0]
    );
    let refusals = client.get("/decisions?refused=true").json(200)["decisions"].clone();
    assert!(refusals.as_array().unwrap().len() == 1 && refusals[0]["label"] == "edge/2");
    assert_eq!(
        [client.delete("/reservations").status, client.delete("/reservations?label=").status],
        [422, 422]
    );
    assert_eq!(client.delete("/reservations?label=edge/1").json(200)["released"], 2);
    assert_eq!(held(client, "a"), 4);
}

fn a_trace_in_use_is_replaced_and_its_links_look_again(database: &Database) {
    let server = database.serve(&[]);
    let client = &mut server.client();
    prepare(client);
    client.post("/reservations", &call(&["a"], 60)).json(201);
    assert!(client.delete("/traces/cell").json(409)["detail"].as_str().unwrap().contains("\"a\""));
    let heavier = format!("2\n{}", "0\n".repeat(99));
    client.put("/traces/cell?unit=bit&slot=1s", &heavier).json(409);
    client.put("/traces/cell?unit=bit&replace=true&slot=1s", &heavier).json(200);
    assert!(client.get("/traces/cell/export").text.ends_with(&heavier));
    assert_eq!(
        (held(client, "a"), client.get("/links/a").json(200)["over_target"].clone()),
        (60, true.into())
    );
}

#[test]
fn a_backup_has_the_latest_reservations() {
    let (database, folder) = (Database::sqlite(), TempDir::new().unwrap());
    let server = database.serve(&[]);
    prepare(&mut server.client());
    server.client().post("/reservations", &call(&["a"], 7)).json(201);
    let file = folder.path().join("copy.db");
    let back_up = || {
        Command::new(BINARY)
            .args(["backup", "--database", &database.url()])
            .arg(&file)
            .output()
            .unwrap()
            .status
            .success()
    };
    assert_eq!([back_up(), back_up()], [true, false]);
    let restored = Server::start(Command::new(BINARY), &format!("sqlite://{}?mode=rwc", file.display()), &[]);
    assert_eq!(held(&mut restored.client(), "a"), 7);
}

#[test]
fn headers_mean_what_their_specifications_say() {
    let server = Server::new(&[]);
    prepare(&mut server.client());
    let with_header = |name, value| server.client().with(name, value);
    let curve =
        json!({"sources": [{"trace": "cell", "count": 50}], "capacity": 1, "sweep": "buffer", "values": [3]});
    let kind = |accept| {
        with_header("Accept", accept).post("/curve", &curve).header("content-type").unwrap().to_string()
    };
    assert!(
        kind("application/json, text/csv;q=0").contains("json")
            && kind("text/csv, */*;q=0.1").contains("csv")
    );
    assert_eq!(
        with_header("Content-Range", "bytes 2-3/4").put("/traces/x?unit=bit&slot=1s", "1\n").status,
        400
    );
    assert_eq!(
        with_header("If-None-Match", "*").put("/links/a", link()).problem(412),
        "precondition_failed If-None-Match"
    );
    let ids = ["k1", "\"k1\""].map(|key| {
        with_header("Idempotency-Key", key).post("/reservations", &call(&["a"], 1)).json(201)["id"].clone()
    });
    assert_eq!(ids[0], ids[1]);

    let guarded = Server::new(&["--admin-token", "an-admin-token-for-tests"]);
    let mut waiting = guarded.client().with("Expect", "100-continue");
    waiting.write("PUT", "/traces/x", 3 << 20, b"").unwrap();
    assert_eq!(waiting.read().unwrap().status, 401);
}

/// A session of its own, in which `sql` has run.
fn session(runtime: &tokio::runtime::Runtime, postgres: &Postgres, sql: &'static str) -> PgConnection {
    runtime.block_on(async {
        let mut connection = PgConnection::connect(&postgres.url()).await.unwrap();
        connection.execute(sql).await.unwrap();
        connection
    })
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_held_row_lock_stops_only_its_own_link() {
    let (postgres, runtime) = (Postgres::new(), tokio::runtime::Runtime::new().unwrap());
    let server = Server::start(Command::new(BINARY), &postgres.url(), &[]);
    let client = &mut server.client();
    prepare(client);
    client.put("/links/b", link()).json(201);
    let holder = session(&runtime, &postgres, "BEGIN; UPDATE links SET version = version WHERE name = 'a'");
    for _ in 0..20 {
        let (mut abandoned, body) = (server.client(), call(&["a"], 1).to_string());
        abandoned.write("POST", "/reservations", body.len(), body.as_bytes()).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    assert_eq!(client.post("/reservations", &call(&["a"], 1)).problem(503), "overloaded");
    assert_eq!(
        [client.get("/readyz").status, client.post("/reservations", &call(&["b"], 1)).status],
        [200, 201]
    );
    runtime.block_on(holder.close()).unwrap();
    client.post("/reservations", &call(&["a"], 1)).json(201);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_strict_or_read_only_postgres_is_understood() {
    let (postgres, runtime) = (Postgres::new(), tokio::runtime::Runtime::new().unwrap());
    let _strict = session(
        &runtime,
        &postgres,
        "ALTER DATABASE postgres SET default_transaction_isolation = 'repeatable read'",
    );
    let replicas = [(); 2].map(|()| Server::start(Command::new(BINARY), &postgres.url(), &[]));
    prepare(&mut replicas[0].client());
    let patient = with(&call(&["a"], 1), json!({"deadline": 120}));
    assert_eq!(
        together(40, |index| replicas[index % 2].client().post("/reservations", &patient).status),
        [201; 40]
    );

    let _read_only =
        session(&runtime, &postgres, "ALTER DATABASE postgres SET default_transaction_read_only = on");
    postgres.crash();
    postgres.start();
    eventually(|| replicas[0].client().get("/readyz").text.contains("read-only").then_some(()));
}
