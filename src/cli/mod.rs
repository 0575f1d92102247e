//! The command line.

mod backup;
mod files;
mod logging;
mod print;
mod questions;
mod remote;
mod serve;
mod shorthand;
mod upload;
mod watch;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::Result;

/// If these streams share this link, how likely is its buffer to overflow?
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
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
    /// Measure a link, and keep a gate's count of viewers true, from beside a media server
    Watch(Box<watch::Watch>),
    #[command(flatten)]
    Question(Box<questions::Question>),
    /// Copy a SQLite database whole, also while a service uses it
    Backup(backup::Backup),
    /// Print the OpenAPI document
    Openapi,
}

/// Runs the `overbrim` program with the process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let output: Result<String> = match arguments.command.unwrap_or(Command::Serve(arguments.serve)) {
        Command::Serve(serve) => serve.run().map(|()| String::new()),
        Command::Inspect(inspect) => inspect.run(),
        Command::Upload(upload) => upload.run(),
        Command::Watch(watch) => watch.run(),
        Command::Question(question) => question.run(),
        Command::Backup(backup) => backup.run(),
        Command::Openapi => Ok(crate::http::yaml()),
    };
    let failure = match output.map(|text| std::io::stdout().write_all(text.as_bytes())) {
        Ok(Err(error)) if error.kind() != ErrorKind::BrokenPipe => {
            format!("the output cannot be written: {error}")
        }
        Ok(_) => return ExitCode::SUCCESS,
        Err(error) => error.to_string(),
    };
    eprintln!("error: {failure}");
    ExitCode::FAILURE
}
