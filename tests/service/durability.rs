use std::process::Command;

use serde_json::json;

use crate::admission::{call, held, link, prepare};
use crate::support::postgres::Postgres;
use crate::support::server::{BINARY, Database, Server};
use crate::support::shared::with;
use crate::support::{eventually, together};

crate::on_both_databases!(nothing_acknowledged_is_lost_to_a_kill);

fn nothing_acknowledged_is_lost_to_a_kill(database: &Database) {
    let server = database.serve(&[]);
    prepare(&mut server.client());
    server.client().put("/links/a", with(&link(), json!({"capacity": 1e6}))).json(200);
    let acknowledged = together(5, |worker| {
        let (mut client, mut paths) = (server.client(), Vec::new());
        loop {
            let trace = format!("/traces/t{worker}-{}", paths.len());
            let reply = match worker % 2 {
                0 => client.try_send("POST", "/reservations", call(&["a"], 1).to_string().as_bytes()),
                _ => client.try_send(
                    "PUT",
                    &format!("{trace}?unit=bit&slot=1s"),
                    "7\n9\n".repeat(500).as_bytes(),
                ),
            };
            let Ok(reply) = reply else { return paths };
            reply.json(201);
            paths.push(reply.header("location").map_or(format!("{trace}/series"), String::from));
            if worker == 0 && paths.len() == 25 {
                server.signal("KILL");
            }
        }
    });
    let server = database.serve(&[]);
    let client = &mut server.client();
    acknowledged.concat().iter().for_each(|path| _ = client.get(path).json(200));
    assert!(held(client, "a") >= acknowledged.iter().step_by(2).map(Vec::len).sum());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn admissions_fail_closed_while_the_database_is_down_and_recover() {
    let postgres = Postgres::new();
    let server = Server::start(Command::new(BINARY), &postgres.url(), &["--log-level", "debug"]);
    let client = &mut server.client();
    prepare(client);
    client.post("/reservations", &call(&["a"], 1)).json(201);
    postgres.crash();
    let refusal = client.post("/reservations", &call(&["a"], 1));
    assert_eq!(
        (refusal.problem(503).as_str(), refusal.header("retry-after")),
        ("database_unavailable", Some("1"))
    );
    assert_eq!([client.get("/healthz").status, client.get("/readyz").status], [200, 503]);
    postgres.start();
    eventually(|| (client.post("/reservations", &call(&["a"], 1)).status == 201).then_some(()));
    assert_eq!(held(client, "a"), 2);
    assert!(!server.stop().contains("database-secret"));
}

/// A limit on the size of files stands in for a full disk.
#[test]
fn a_full_disk_is_a_clear_error_and_loses_nothing() {
    let (database, mut limited) = (Database::sqlite(), Command::new("sh"));
    limited.args(["-c", r#"trap '' XFSZ; ulimit -f 4000; exec "$0" "$@""#, BINARY]);
    let server = Server::start(limited, &database.url(), &["--no-examples"]);
    let client = &mut server.client();
    let mut upload =
        |index: usize| client.put(&format!("/traces/t{index}?unit=bit&slot=1s"), "7\n9\n".repeat(20_000));
    let (stored, refusal) =
        (0..100).map(|index| (index, upload(index))).find(|(_, reply)| reply.status != 201).unwrap();
    assert!(stored > 0 && refusal.problem(507) == "storage_full");
    client
        .post("/estimate", &json!({"sources": [{"trace": "t0", "count": 3}], "capacity": 25, "buffer": 1}))
        .json(200);
    drop(server);
    let server = database.serve(&["--no-examples"]);
    let client = &mut server.client();
    assert_eq!(client.get("/traces").json(200)["traces"].as_array().unwrap().len(), stored);
    (0..stored).for_each(|index| {
        assert!(client.get(&format!("/traces/t{index}/export")).text.ends_with(&"7\n9\n".repeat(20_000)))
    });
}
