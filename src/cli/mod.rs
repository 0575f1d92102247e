//! The command line.

mod assumptions;
mod backup;
mod fields;
mod files;
mod folders;
mod logging;
mod mix;
mod questions;
mod remote;
mod serve;
mod settings;
mod shorthand;
mod upload;
mod watch;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::Result;

/// If these streams share this link, how likely is its buffer to overflow?
#[derive(Parser)]
#[command(
    version,
    args_conflicts_with_subcommands = true,
    disable_help_subcommand = true,
    after_help = "Examples:\n  overbrim plan film.mp4 --transport hls_ts --capacity 1G\n  overbrim serve\n  \
        overbrim upload films --audio --transport rtmp"
)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten, next_help_heading = "Without a command, it serves")]
    serve: serve::Serve,
}

#[derive(Subcommand)]
enum Command {
    /// Run the HTTP service and its dashboard
    Serve(serve::Serve),
    /// Show how a trace file is read
    Inspect(files::Inspect),
    /// Send files, or all those of a folder, to a running service
    Upload(upload::Upload),
    /// List, show, set or delete a running service's links
    Link(settings::Settings<settings::Link>),
    /// List, show, set, drain or delete its gates
    Gate(settings::Settings<settings::Gate>),
    /// Measure a link, and keep a gate's count of viewers true, from beside a media server
    Watch(Box<watch::Watch>),
    #[command(flatten)]
    Question(Box<questions::Question>),
    /// Copy a SQLite database whole, also while a service uses it
    Backup(backup::Backup),
    /// Print the OpenAPI document
    Openapi,
    /// Print completions for a shell
    #[command(after_help = "Example:\n  source <(overbrim completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// What a command prints, and its exit status.
struct Output {
    text: String,
    status: u8,
}

impl From<String> for Output {
    fn from(text: String) -> Self {
        Self { text, status: 0 }
    }
}

impl Command {
    fn run(self) -> Result<Output> {
        let text = match self {
            Self::Serve(serve) => serve.run().map(|()| String::new()),
            Self::Inspect(inspect) => inspect.run(),
            Self::Upload(upload) => return upload.run(),
            Self::Link(link) => link.run(),
            Self::Gate(gate) => gate.run(),
            Self::Watch(watch) => watch.run(),
            Self::Question(question) => return question.run(),
            Self::Backup(backup) => backup.run(),
            Self::Openapi => Ok(crate::http::yaml()),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "overbrim", &mut script);
                Ok(String::from_utf8_lossy(&script).into())
            }
        };
        text.map(Output::from)
    }
}

/// Runs the `overbrim` program with the process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let output = arguments.command.unwrap_or(Command::Serve(arguments.serve)).run();
    let failure =
        match output.map(|Output { text, status }| (std::io::stdout().write_all(text.as_bytes()), status)) {
            Ok((Err(error), _)) if error.kind() != ErrorKind::BrokenPipe => {
                format!("the output cannot be written: {error}")
            }
            Ok((_, status)) => return status.into(),
            Err(error) => error.to_string(),
        };
    eprintln!("error: {failure}");
    ExitCode::FAILURE
}
