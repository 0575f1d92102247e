//! `overbrim upload`: files, folders and ladders to a running service.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};
use ureq::SendBody;
use ureq::http::Method;

use super::Output;
use super::folders::{self, Item, unreadable};
use super::remote::{Address, Remote, escaped, reply, unreached};
use crate::error::{Code, Error, Result, quoted};
use crate::ingest::{self, Folder, Options, Parsed};
use crate::present::text;

/// The service stores the largest trace in a few seconds, and may first wait a minute for its database.
const ANSWERING: Duration = Duration::from_secs(180);
/// The service takes four uploads at once, and asks the others to come again.
const ATTEMPTS: usize = 5;
const PAUSE: Duration = Duration::from_secs(2);

#[derive(Args)]
#[command(after_help = "Examples:\n  overbrim upload film.mp4 --audio --transport rtmp --spread 0\n  \
    overbrim upload hls/film/master.m3u8 --transport hls_ts")]
pub struct Upload {
    /// Files, and folders to search. Each trace is named after its file. A master playlist or a manifest gives a ladder
    #[arg(required = true, value_name = "FILE_OR_FOLDER")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    address: Address,
    /// Replace traces of the same names that have other content
    #[arg(long)]
    replace: bool,
    /// Print what was stored, and what failed, as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: Options,
}

/// One run's progress, and what it has stored.
struct Run {
    remote: Remote,
    replace: bool,
    bar: ProgressBar,
    /// By its path, the name that a file of the run gets.
    names: HashMap<PathBuf, String>,
    /// The playlists that were stored as renditions.
    renditions: HashSet<PathBuf>,
    ladder_names: HashSet<String>,
    traces: Vec<Value>,
    ladders: Vec<Value>,
}

impl Upload {
    pub fn run(&self) -> Result<Output> {
        let mut items = folders::titles(&self.paths)?;
        let names = items.iter().map(|item| ingest::plain(&item.path)).zip(folders::names(&items)).collect();
        // A rendition is stored with its audio, which only its master playlist knows of.
        items.sort_by_key(|item| item.is_a_part);
        let size = |item: &Item| item.path.metadata().map_or(0, |file| file.len());
        let style = ProgressStyle::with_template("{bar:30} {bytes}/{total_bytes} {eta} {wide_msg}");
        let mut run = Run {
            remote: self.address.open(ANSWERING),
            replace: self.replace,
            bar: ProgressBar::new(items.iter().map(size).sum())
                .with_style(style.unwrap_or(ProgressStyle::default_bar())),
            names,
            renditions: HashSet::new(),
            ladder_names: HashSet::new(),
            traces: Vec::new(),
            ladders: Vec::new(),
        };
        let paths: Vec<&Path> = items.iter().map(|item| &*item.path).collect();
        let (mut failures, mut done) = (Vec::new(), 0);
        for (number, (item, options)) in
            (1..).zip(items.iter().zip(ingest::share_options(&self.options, &paths)))
        {
            let place = format!("[{number}/{}] {}", items.len(), text::plain(&item.path.to_string_lossy()));
            run.bar.set_message(place.clone());
            let (traces, ladders, outcome) = (run.traces.len(), run.ladders.len(), run.store(item, &options));
            done += size(item);
            run.bar.set_position(done);
            let stored = run.traces[traces..]
                .iter()
                .map(text::uploaded)
                .chain(run.ladders[ladders..].iter().map(text::ladder));
            stored.for_each(|line| run.bar.suspend(|| eprint!("{place}: {line}")));
            match outcome {
                Ok(()) => {}
                Err(error) if [Code::Unauthorized, Code::Forbidden, Code::Internal].contains(&error.code) => {
                    return Err(error);
                }
                Err(error) => {
                    run.bar.suspend(|| eprintln!("{place}: error: {}", text::plain(&error.to_string())));
                    failures.push(json!({"file": item.path.to_string_lossy(), "code": error.code, "detail": error.to_string()}));
                }
            }
        }
        run.bar.finish_and_clear();
        let summary = format!("{} of {} files are stored", items.len() - failures.len(), items.len());
        match (self.json, failures.is_empty()) {
            (false, true) => Ok((summary + "\n").into()),
            (false, false) => Err(Error::new(Code::InvalidTrace, summary)),
            (true, is_whole) => {
                let text =
                    text::json(&json!({"traces": run.traces, "ladders": run.ladders, "failures": failures}));
                Ok(Output { text, status: u8::from(!is_whole) })
            }
        }
    }
}

impl Run {
    fn store(&mut self, item: &Item, options: &Options) -> Result<()> {
        let (path, open) = (ingest::plain(&item.path), || {
            File::open(&item.path).map_err(|error| unreadable(&item.path, error))
        });
        let name = self.names[&path].clone();
        if !item.is_playlist {
            let file = || Ok(Box::new(self.bar.wrap_read(open()?)) as Box<dyn Read>);
            let stored = self.put(&name, options, file, || ingest::read(open().ok()?, options).err())?;
            self.traces.push(stored);
            return Ok(());
        }
        let folder = Folder::of(&item.path);
        if options.stream.is_none() && folders::is_master(&item.path) {
            let is_hls = self.put_ladder(&folder, &name, options)?;
            // A manifest's largest rendition also stands under the file's own name.
            if is_hls {
                return Ok(());
            }
        }
        if !self.renditions.contains(&path) {
            self.put_parsed(
                &name,
                &ingest::read_beside(Box::new(open()?), options, Some(&folder))?,
                options,
            )?;
        }
        Ok(())
    }

    /// Returns whether its renditions have playlists of their own. A manifest of one rendition is no ladder.
    fn put_ladder(&mut self, folder: &Folder, file_name: &str, options: &Options) -> Result<bool> {
        let rungs = ingest::read_ladder(folder, options)?;
        let is_hls = rungs.iter().any(|rung| rung.playlist.is_some());
        if !is_hls && rungs.len() == 1 {
            return Ok(false);
        }
        let title = Some(ingest::title(folder))
            .filter(|title| self.ladder_names.insert(title.clone()))
            .unwrap_or(file_name.into());
        let mut renditions = Vec::new();
        for rung in rungs {
            let own = rung.playlist.as_ref().and_then(|playlist| self.names.get(playlist)).cloned();
            let trace = own.unwrap_or_else(|| format!("{title}-{}", rung.name));
            self.put_parsed(&trace, &rung.parsed, options)?;
            self.renditions.extend(rung.playlist);
            renditions.push(json!({"name": rung.name, "trace": trace, "match": rung.pattern}));
        }
        let path = format!("/ladders/{}", escaped(&title));
        let stored = self.remote.call(Method::GET, &path, &Value::Null).unwrap_or_default();
        let is_own = |old: &Value| renditions.iter().any(|new| new["trace"] == old["trace"]);
        if !self.replace && !text::items(&stored["renditions"]).all(is_own) {
            return Err(Error::new(
                Code::Conflict,
                format!("the ladder {} has other renditions: give --replace", quoted(&title)),
            ));
        }
        self.ladders.push(self.remote.call(Method::PUT, &path, &json!({"renditions": renditions}))?);
        Ok(is_hls)
    }

    /// The service cannot see a playlist's segments, so it is read here and sent as a table.
    fn put_parsed(&mut self, name: &str, parsed: &Parsed, options: &Options) -> Result<()> {
        let table = || {
            Ok(Box::new(std::io::Cursor::new(ingest::export(&parsed.trace, &parsed.sending, 0..usize::MAX)))
                as _)
        };
        let mut stored = self.put(name, &options.sending(), table, || None)?;
        stored["warnings"] = parsed
            .warnings
            .iter()
            .map(|warning| json!(warning))
            .chain(text::items(&stored["warnings"]).cloned())
            .collect();
        self.traces.push(stored);
        Ok(())
    }

    /// Returns the stored trace's description. The service hangs up soon after it refuses a large file, and `fault` then
    /// finds the same reason here.
    fn put(
        &self,
        name: &str,
        options: &impl serde::Serialize,
        body: impl Fn() -> Result<Box<dyn Read>>,
        fault: impl Fn() -> Option<Error>,
    ) -> Result<Value> {
        let query = serde_urlencoded::to_string(options).map_err(Error::internal)?;
        let (path, start) =
            (format!("/traces/{}?replace={}&{query}", escaped(name), self.replace), self.bar.position());
        let mut attempts = 1..ATTEMPTS;
        loop {
            let response = match self.remote.upload(&path, SendBody::from_reader(&mut body()?)) {
                Err(error) if is_cut_off(&error) => return Err(fault().unwrap_or_else(|| unreached(error))),
                outcome => outcome.map_err(unreached)?,
            };
            match reply(response) {
                Err(error) if error.code == Code::Overloaded && attempts.next().is_some() => {
                    std::thread::sleep(PAUSE)
                }
                Err(error) if error.code == Code::Conflict => {
                    let message = format!(
                        "the trace {} has other content: give --replace, or rename the file",
                        quoted(name)
                    );
                    return Err(Error::new(error.code, message));
                }
                outcome => return outcome,
            }
            self.bar.set_position(start);
        }
    }
}

fn is_cut_off(error: &ureq::Error) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset};
    matches!(error, ureq::Error::Io(cause) if [BrokenPipe, ConnectionReset, ConnectionAborted].contains(&cause.kind()))
}
