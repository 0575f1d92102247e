//! A real PostgreSQL in a temporary folder. Its programs are on `PATH`, or in `POSTGRES_BIN`.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

/// PostgreSQL does not run as root.
const NOBODY: u32 = 65534;

pub struct Postgres {
    folder: TempDir,
    port: u16,
    as_nobody: bool,
}

impl Postgres {
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let as_nobody = folder.path().metadata().unwrap().uid() == 0;
        if as_nobody {
            chown(&folder, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let postgres = Self { folder, port, as_nobody };
        assert!(postgres.run(
            "initdb",
            &["--auth=trust", "--username=overbrim", "--encoding=UTF8", "--no-locale", "--no-sync"]
        ));
        postgres.start();
        postgres
    }

    /// The password is not checked. It is there to show that no log repeats it.
    pub fn url(&self) -> String {
        format!("postgres://overbrim:database-secret@127.0.0.1:{}/postgres", self.port)
    }

    pub fn start(&self) {
        self.start_with("");
    }

    pub fn start_with(&self, settings: &str) {
        let options = format!("-p {} -h 127.0.0.1 -k '' {settings}", self.port);
        assert!(self.run("pg_ctl", &["start", "--wait", "--log=log", "-o", &options]));
    }

    pub fn crash(&self) {
        self.run("pg_ctl", &["stop", "--mode=immediate"]);
    }

    fn run(&self, program: &str, arguments: &[&str]) -> bool {
        let mut command = Command::new(
            std::env::var_os("POSTGRES_BIN").map_or(PathBuf::new(), PathBuf::from).join(program),
        );
        if self.as_nobody {
            command.uid(NOBODY).gid(NOBODY);
        }
        let output = command.args(arguments).env("PGDATA", "data").current_dir(&self.folder).output();
        output.expect("PostgreSQL's programs are not on PATH or in POSTGRES_BIN").status.success()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.crash();
    }
}
