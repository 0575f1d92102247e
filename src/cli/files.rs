//! Trace files on the command line, and `overbrim inspect`.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use clap::Args;

use crate::error::{Code, Error, Result};
use crate::ingest::{self, Folder, Options, Parsed};
use crate::present::text;
use crate::service::catalogue::example;
use crate::service::description::Description;

#[derive(Args)]
pub struct Inspect {
    /// The file, or - for standard input
    file: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print the trace as a plain table, which reads back equal
    #[arg(long, conflicts_with = "json")]
    export: bool,
    #[command(flatten)]
    options: Options,
}

impl Inspect {
    pub fn run(&self) -> Result<String> {
        let parsed = read(&self.file, &self.options)?;
        if self.export {
            return Ok(ingest::export(&parsed.trace, &parsed.sending, 0..usize::MAX));
        }
        let description =
            serde_json::to_value(Description::new(&self.file, &parsed)).map_err(Error::internal)?;
        Ok(if self.json { text::json(&description) } else { text::trace(&description) })
    }
}

/// A file, or standard input for `-`.
pub fn open(path: &str) -> Result<Box<dyn Read>> {
    let unopened = |cause: &dyn std::fmt::Display| Error::new(Code::NotFound, format!("{path}: {cause}"));
    match path {
        "-" => Ok(Box::new(std::io::stdin())),
        _ if Path::new(path).is_dir() => Err(unopened(&"is a folder: give a file, or use overbrim upload")),
        _ => Ok(Box::new(File::open(path).map_err(|error| unopened(&error))?)),
    }
}

/// An example's name stands for it, unless a file has that name.
pub fn read(path: &str, options: &Options) -> Result<Parsed> {
    if !Path::new(path).exists()
        && let Some(parsed) = example(path)
    {
        return Ok(Parsed { sending: options.sending().or(&parsed.sending), ..parsed });
    }
    ingest::read_beside(open(path)?, options, Some(&Folder::of(Path::new(path))))
        .map_err(|error| about(path, error))
}

/// A reader's error, with its file and its flag.
pub fn about(path: &str, error: Error) -> Error {
    let flag = error.field.map_or(String::new(), |field| format!(" (--{})", field.replace('_', "-")));
    Error::new(error.code, format!("{path}: {}{flag}", error.message))
}

/// Parts `FILE?unit=byte&slot=40ms` into the file and its options, which replace the `shared` ones.
pub fn with_options<'a>(name: &'a str, shared: &Options) -> Result<(&'a str, Options)> {
    match name.rsplit_once('?').filter(|_| !Path::new(name).exists()) {
        Some((path, query)) => Ok((
            path,
            serde_urlencoded::from_str(query).map_err(|error| Error::invalid(name, error.to_string()))?,
        )),
        None => Ok((name, shared.clone())),
    }
}

/// Parts `FILE:COUNT`.
pub fn with_count(source: &str) -> (&str, Option<u64>) {
    let counted = source.rsplit_once(':').and_then(|(name, count)| Some((name, Some(count.parse().ok()?))));
    counted.filter(|_| !Path::new(source).exists()).unwrap_or((source, None))
}
