//! What each release stores. Later ones must open it, so the dumps are never edited.

use serde_json::json;
use sqlx::{ConnectOptions, Connection};

use crate::admission::held;
use crate::support::postgres::Postgres;
use crate::support::server::Database;

/// Its dump from SQLite, its last migration, and what it must hold.
type Release = (&'static str, i64, fn(&Database));

const RELEASES: [Release; 3] = [
    (include_str!("../data/released-0.1.sql"), 1, holds_all_of_the_first_release),
    (include_str!("../data/released-2.sql"), 6, holds_all_of_the_second_release),
    (include_str!("../data/released-3.sql"), 9, holds_all_of_the_third_release),
];

/// In the order of their references. Triggers fill `loads`.
const TABLES: [&str; 17] = [
    "traces",
    "trace_parts",
    "links",
    "reservations",
    "holdings",
    "idempotency_keys",
    "mixes",
    "decisions",
    "jobs",
    "job_requests",
    "link_history",
    "gates",
    "viewers",
    "gate_history",
    "ladders",
    "secrets",
    "gauges",
];

#[test]
fn a_database_of_each_release_opens_whole() {
    for (dump, _, check) in RELEASES {
        let database = Database::sqlite();
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let options: sqlx::sqlite::SqliteConnectOptions = database.url().parse().unwrap();
            let mut connection = options.create_if_missing(true).connect().await.unwrap();
            sqlx::raw_sql(dump).execute(&mut connection).await.unwrap();
        });
        check(&database);
    }
}

/// The same rows, in the tables of that release's migrations.
#[test]
#[ignore = "needs PostgreSQL"]
fn a_postgres_database_of_each_release_opens_whole() {
    for (dump, last, check) in RELEASES {
        let database = Database::Postgres(Postgres::new());
        let rows_of =
            |table| dump.lines().filter(move |line| line.starts_with(&format!("INSERT INTO \"{table}\"")));
        let rows = TABLES.into_iter().flat_map(rows_of).collect::<String>().replace(",X'", ",'\\x");
        let rows = rows.replace("\"decisions\" VALUES(", "decisions OVERRIDING SYSTEM VALUE VALUES(");
        let rows = rows + "ALTER TABLE decisions ALTER id RESTART WITH 100;";
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let mut connection = sqlx::PgConnection::connect(&database.url()).await.unwrap();
            let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("migrations/postgres");
            sqlx::migrate::Migrator::new(folder).await.unwrap().run_to(last, &mut connection).await.unwrap();
            sqlx::raw_sql(sqlx::AssertSqlSafe(rows)).execute(&mut connection).await.unwrap();
        });
        check(&database);
    }
}

fn holds_all_of_the_first_release(database: &Database) {
    let server = database.serve(&["--no-examples"]);
    let client = &mut server.client();
    assert_eq!(client.get("/decisions?refused=true").json(200)["decisions"], json!([]));
    assert_eq!(client.put("/traces/frames?unit=bit&slot=40ms", "9\n1\n1\n4\n").status, 200);
    assert!(client.get("/traces/packets/export").text.ends_with("0,800\n0.25,12000\n1.5,512\n"));
    assert_eq!(held(client, "uplink"), 3);
    assert_eq!(client.get("/reservations").json(200)["reservations"][0]["links"][0], "uplink");
    assert_eq!(client.get("/decisions").json(200)["decisions"][0]["replay"]["capacity"], 1000.0);
    assert_eq!(client.get("/jobs").json(200)["jobs"][0]["status"], "succeeded");
}

fn holds_all_of_the_second_release(database: &Database) {
    let server = database.serve(&["--no-examples"]);
    let client = &mut server.client();
    let live = client.get("/traces/live").json(200);
    assert!(live["line_rate"] == 1e4 && live["spread"] == 0.0 && live["sample"] == false, "{live}");
    assert_eq!(client.put("/traces/live?unit=bit&slot=40ms", "9\n1\n1\n4\n").status, 200);
    assert_eq!(held(client, "uplink"), 3);
    assert_eq!(client.get("/reservations?label=call").json(200)["reservations"][0]["links"][0], "uplink");
    assert_eq!(client.get("/decisions?refused=true").json(200)["decisions"][0]["decision"], "reject");
    assert_eq!(client.get("/gates/edge").json(200)["streams"][0]["trace"], "live");
    assert_eq!(client.get("/jobs").json(200)["jobs"][0]["status"], "succeeded");
    let call = json!({"links": ["uplink"], "sources": [{"trace": "live"}], "dry_run": true});
    assert_eq!(client.post("/reservations", &call).json(200)["decision"], "admit");
}

fn holds_all_of_the_third_release(database: &Database) {
    let server = database.serve(&["--no-examples"]);
    let client = &mut server.client();
    let live = client.get("/traces/live").json(200);
    assert!(live["channel"] == "news" && live["key_clock"] == 0.16 && live["transport"] == "rtp", "{live}");
    let link = client.get("/links/uplink").json(200);
    assert!(link["port_rate"] == 1e7 && link["other_traffic"] == 1e3 && link["max_load"] == 0.9, "{link}");
    assert_eq!(held(client, "uplink"), 3);
    assert_eq!(client.get("/ladders/film").json(200)["renditions"][1]["trace"], "high");
    assert_eq!(client.get("/gates/web").json(200)["edges"][0]["url"], "https://a.example");
    assert_eq!(client.get("/reservations?label=gate:web").json(200)["reservations"][0]["links"][0], "a");
    assert_eq!(client.get("/decisions?refused=true").json(200)["decisions"][0]["decision"], "reject");
    assert_eq!(client.get("/jobs").json(200)["jobs"][0]["status"], "succeeded");
    // This session was signed with the stored key, and its viewer has the stored place.
    let mut viewer = server.client().with("X-Real-IP", "192.0.2.1").with(
        "X-Original-URI",
        "/v/2cfa697ba1923fc6b455cf5ad45f9d4a09087187b167101e90f99d14/hls/film/high/2.ts",
    );
    assert_eq!((viewer.get("/gates/web/auth").status, held(client, "a")), (200, 1));
}
