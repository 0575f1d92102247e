//! The product as its users meet it: the binary, over HTTP and on the command line.
//!
//! The ignored tests are long, wait in real time, or need PostgreSQL, nginx or the public traces. `.ci/run` runs them.
#![cfg(unix)]

mod access;
mod admission;
mod alerts;
mod cases;
mod channels;
mod command_line;
mod compatibility;
mod computing;
mod crowds;
mod durability;
mod file_cases;
mod films;
mod gates;
mod jobs;
mod ladders;
mod limits;
mod manual;
mod measurements;
mod media_servers;
mod mixes;
mod operation;
mod real_traces;
mod releases;
mod senders;
mod standing;
#[path = "../support/mod.rs"]
mod support;
mod traces;
mod wire;
mod wire_bytes;

use serde_json::{Value, json};
use support::client::Client;

/// Runs each behaviour on both databases. An attribute before its name is for the run on SQLite.
macro_rules! on_both_databases {
    ($($(#[$on_sqlite:meta])? $behaviour:ident),+) => {
        mod sqlite {
            $(#[test]
            $(#[$on_sqlite])?
            fn $behaviour() {
                super::$behaviour(&crate::support::server::Database::sqlite());
            })+
        }

        mod postgres {
            $(#[test]
            #[ignore = "needs PostgreSQL"]
            fn $behaviour() {
                super::$behaviour(&crate::support::server::Database::Postgres(crate::support::postgres::Postgres::new()));
            })+
        }
    };
}
use on_both_databases;

/// Stores `cell`, which sends one bit in every 100 slots: the N*D/D/1 queue, whose answers are known.
fn add_cell_trace(client: &mut Client) {
    client.put("/traces/cell?unit=bit&slot=1s", format!("1\n{}", "0\n".repeat(99))).json(201);
}

fn movies() -> Value {
    json!({"sources": [{"trace": "synthetic-movie", "count": 40}], "capacity": "115 Mbit/s", "buffer": "50 ms"})
}

/// It runs until it is stopped.
fn endless() -> Value {
    support::shared::with(&movies(), json!({"relative_error": 1e-9, "deadline": "10 min"}))
}
