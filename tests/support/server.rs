//! The service as a process of its own, on a free loopback port.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread::JoinHandle;

use serde_json::Value;
use tempfile::TempDir;

use super::client::Client;
use super::postgres::Postgres;

pub const BINARY: &str = env!("CARGO_BIN_EXE_overbrim");

/// A new, empty database, which lasts as long as this does.
pub enum Database {
    Sqlite(TempDir),
    Postgres(Postgres),
}

impl Database {
    pub fn sqlite() -> Self {
        Self::Sqlite(TempDir::new().unwrap())
    }

    pub fn url(&self) -> String {
        match self {
            Self::Sqlite(folder) => format!("sqlite:{}", folder.path().join("test.db").display()),
            Self::Postgres(postgres) => postgres.url(),
        }
    }

    pub fn serve(&self, flags: &[&str]) -> Server {
        Server::start(Command::new(BINARY), &self.url(), flags)
    }
}

pub struct Server {
    child: Child,
    pub address: String,
    log: Option<JoinHandle<String>>,
    _own: Option<Database>,
}

impl Server {
    /// With a database of its own.
    pub fn new(flags: &[&str]) -> Self {
        let database = Database::sqlite();
        let mut server = database.serve(flags);
        server._own = Some(database);
        server
    }

    pub fn start(mut command: Command, database: &str, flags: &[&str]) -> Self {
        command.env("OVERBRIM_LISTEN", "127.0.0.1:0").args(["serve", "--database", database]).args(flags);
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let url = lines.find_map(|line| {
            serde_json::from_str::<Value>(&line).expect(&line)["url"].as_str().map(String::from)
        });
        let address = url.expect("the service did not start").replace("http://", "");
        let keep = |log: String, line: String| if log.len() < 1 << 20 { log + &line + "\n" } else { log };
        Self {
            child,
            address,
            log: Some(std::thread::spawn(move || lines.fold(String::new(), keep))),
            _own: None,
        }
    }

    pub fn client(&self) -> Client {
        Client::connect(&self.address)
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Asks it to stop, and returns its log once it has done so cleanly.
    pub fn stop(mut self) -> String {
        self.signal("TERM");
        assert!(self.child.wait().unwrap().success());
        self.log.take().unwrap().join().unwrap()
    }

    /// `None` until the service has something to say of it.
    pub fn metric_if_any(&self, name: &str) -> Option<f64> {
        let metrics = self.client().get("/metrics").text;
        metrics.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
    }

    #[track_caller]
    pub fn metric(&self, name: &str) -> f64 {
        self.metric_if_any(name).expect(name)
    }

    /// Waits until idle time has built what admission needs of every trace.
    pub fn wait_until_prepared(&self) {
        while self.metric("overbrim_unprepared_traces") > 0.0 {
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
    }

    /// In MB: `VmRSS` is the resident memory, and `VmHWM` its peak.
    pub fn memory(&self, field: &str) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with(field)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
    }
}

impl Drop for Server {
    /// As `kill -9`.
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
