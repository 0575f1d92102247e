use std::process::Command;

use serde_json::json;

use crate::movies;
use crate::support::server::{BINARY, Server};

#[test]
fn each_scope_includes_the_ones_below_and_no_token_is_logged() {
    let tokens = [
        "",
        "secret-of-nobody-at-all",
        "secret-of-the-reader",
        "secret-of-the-admitter",
        "secret-of-the-admin",
    ];
    let server = Server::new(&[
        "--read-token",
        tokens[2],
        "--admit-token",
        tokens[3],
        "--admin-token",
        tokens[4],
        "--log-level",
        "debug",
    ]);
    let statuses = tokens.map(|token| {
        let mut client = server.client().with("Authorization", &format!("Bearer {token}"));
        let replies = [
            client.get("/healthz"),
            client.get("/"),
            client.get("/metrics"),
            client.post("/estimate", &movies()),
        ];
        (
            replies.map(|reply| reply.status),
            client.delete("/reservations/x").status,
            client.delete("/traces/synthetic-lan").status,
        )
    });
    let (shut, open) = ([200, 200, 401, 401], [200; 4]);
    assert_eq!(
        statuses,
        [(shut, 401, 401), (shut, 401, 401), (open, 403, 403), (open, 204, 403), (open, 204, 204)]
    );
    let log = server.stop();
    assert!(
        log.contains(r#""route":"/traces/{name}""#) && log.contains("stopped") && !log.contains("secret"),
        "{log}"
    );
}

#[test]
fn without_tokens_a_foreign_page_is_kept_out() {
    let server =
        Server::new(&["--cors-origin", "https://noc.example.org", "--allowed-host", "overbrim.example.org"]);
    let status =
        |name: &str, value: &str| server.client().with(name, value).post("/estimate", &movies()).status;
    let foreign = [
        ("Origin", "https://other.example"),
        ("Origin", "null"),
        ("Origin", "http://127.0.0.1:1"),
        ("Host", "other.example:8080"),
        ("Sec-Fetch-Site", "cross-site"),
    ];
    assert_eq!(foreign.map(|(name, value)| status(name, value)), [403; 5]);
    let own = format!("http://{}", server.address);
    let welcome = [
        ("Origin", &*own),
        ("Host", "localhost:8080"),
        ("Host", "[::1]:8080"),
        ("Host", "overbrim.example.org"),
    ];
    assert_eq!(welcome.map(|(name, value)| status(name, value)), [200; 4]);
    let mut operator = server
        .client()
        .with("Origin", "https://noc.example.org")
        .with("Access-Control-Request-Method", "POST");
    for reply in [
        operator.send("OPTIONS", "/estimate", b""),
        operator.post("/estimate", &movies()),
        operator.post("/estimate", &json!({})),
    ] {
        assert_eq!(reply.header("access-control-allow-origin"), Some("https://noc.example.org"));
    }
}

#[test]
fn it_will_not_listen_beyond_loopback_unguarded() {
    let output = Command::new(BINARY)
        .args(["serve", "--listen", "0.0.0.0:0", "--database", "sqlite::memory:"])
        .output()
        .unwrap();
    assert!(
        !output.status.success() && String::from_utf8_lossy(&output.stderr).contains("--allow-anonymous")
    );
}
