//! Structured logs on standard error, through a thread of their own.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use clap::ValueEnum;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// Past this many waiting lines, new ones are dropped: a log that nobody reads must not stop the service.
const BACKLOG: usize = 8192;
/// Lines are gathered for this long, so that a request does not pay for waking the writer.
const GATHERING: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum LogFormat {
    /// Text on a terminal, and else JSON
    Auto,
    Json,
    Text,
}

#[derive(Clone)]
struct Queue(SyncSender<Vec<u8>>);

impl Write for Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        _ = self.0.try_send(line.into());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Dropping it gives the last lines time to be written.
pub struct Logging;

impl Drop for Logging {
    fn drop(&mut self) {
        std::thread::sleep(3 * GATHERING);
    }
}

pub fn start(format: LogFormat, level: Level) -> Logging {
    let (sender, lines) = sync_channel::<Vec<u8>>(BACKLOG);
    std::thread::spawn(move || {
        while let Ok(first) = lines.recv() {
            _ = io::stderr().write_all(
                &[first].into_iter().chain(lines.try_iter().take(BACKLOG)).collect::<Vec<_>>().concat(),
            );
            std::thread::sleep(GATHERING);
        }
    });
    let (queue, on_terminal) = (Queue(sender), io::stderr().is_terminal());
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(move || queue.clone())
        .with_target(false)
        .with_ansi(on_terminal);
    let as_text = format == LogFormat::Text || (format == LogFormat::Auto && on_terminal);
    let layer = if as_text { layer.boxed() } else { layer.json().flatten_event(true).boxed() };
    // Other crates stay silent: the database driver would log parts of its URL.
    tracing_subscriber::registry().with(layer).with(Targets::new().with_target("overbrim", level)).init();
    Logging
}
