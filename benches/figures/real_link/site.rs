//! One operator's server, with Overbrim and a film on it, and the link to its viewers.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::cable::Cable;
use crate::support::eventually;
use crate::support::programs::{Program, blocks, command, nginx, output};
use crate::support::server::BINARY;
use crate::support::shared::number;

const RECIPES: &str = include_str!("../../../docs/guides/recipes.md");
const GATES: &str = include_str!("../../../docs/gates.md");
/// In seconds, as the guide has it.
const BUFFER: f64 = 0.05;

pub struct Site {
    pub cable: Cable,
    pub capacity: f64,
    folder: TempDir,
    _overbrim: Program,
}

/// A player, and each line that it has printed, with its time.
pub struct Viewer {
    program: Program,
    pub started: Instant,
    lines: Arc<Mutex<Vec<(Instant, String)>>>,
}

impl Viewer {
    pub fn lines(&self) -> Vec<(Instant, String)> {
        self.lines.lock().unwrap().clone()
    }
}

impl Site {
    pub fn new(film: &Path, capacity: f64) -> Self {
        let (cable, folder) = (Cable::new(capacity, BUFFER), TempDir::new().unwrap());
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
        std::fs::copy(film, folder.path().join("film.mp4")).unwrap();
        let overbrim =
            cable.server.start(&format!("{BINARY} serve --no-examples --log-level error"), folder.path());
        cable.server.wait_for_port(8080);
        Self { cable, capacity, folder, _overbrim: overbrim }
    }

    /// The guide's commands under a heading, for this link's capacity and another target.
    pub fn recipe(&self, heading: &str, target: f64) -> Vec<String> {
        let (capacity, target) = (format!("{} bit/s", self.capacity), target.to_string());
        let filled = |block: &str| {
            block.replace("1 Gbit/s", &capacity).replace("1e-6", &target).replace("1e-4", &target)
        };
        blocks(RECIPES, heading, "sh").into_iter().map(filled).collect()
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    fn script(&self, script: &str) -> Command {
        let path = format!("PATH={}:$PATH\n", Path::new(BINARY).parent().unwrap().display());
        self.cable.server.script(&(path + script), self.folder.path())
    }

    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        output(&mut self.script(script))
    }

    pub fn succeeds(&self, script: &str) -> bool {
        self.script(script).output().unwrap().status.success()
    }

    pub fn start(&self, line: &str) -> Program {
        self.cable.server.start(line, self.folder.path())
    }

    pub fn nginx(&self) -> Program {
        let nginx = self.start(&nginx(self.folder.path(), blocks(GATES, "nginx", "nginx")[0]));
        self.cable.server.wait_for_port(8000);
        nginx
    }

    pub fn get(&self, path: &str) -> Value {
        serde_json::from_str(&self.run(&format!("curl -sf 'localhost:8080{path}'"))).unwrap()
    }

    pub fn change_link(&self, change: &str) {
        self.run(&format!("curl -sf -X PATCH localhost:8080/links/studio -d '{change}'"));
    }

    pub fn booked_load(&self) -> f64 {
        number(&self.get("/links/studio")["load"])
    }

    pub fn start_viewer(&self, line: &str) -> Viewer {
        let mut child = command(&self.cable.viewers.line(line), self.folder.path())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (printed, lines) =
            (BufReader::new(child.stdout.take().unwrap()), Arc::<Mutex<Vec<_>>>::default());
        let kept = Arc::clone(&lines);
        std::thread::spawn(move || {
            printed
                .lines()
                .map_while(Result::ok)
                .for_each(|line| kept.lock().unwrap().push((Instant::now(), line)))
        });
        Viewer { program: Program(child), started: Instant::now(), lines }
    }

    /// Starts a player, and waits until the link holds more than `others` viewers. `None` if the player gives up first.
    pub fn let_in(&self, line: &str, others: usize) -> Option<Viewer> {
        let mut viewer = self.start_viewer(line);
        let is_in =
            || self.get("/reservations?limit=1000")["reservations"].as_array().unwrap().len() > others;
        eventually(|| if viewer.program.runs() { is_in().then_some(true) } else { Some(false) })
            .then_some(viewer)
    }
}
