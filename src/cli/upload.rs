//! `overbrim upload`: files and folders to a running service.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;
use ureq::SendBody;

use super::print;
use super::remote::{Address, Remote, escaped, reply, unreached};
use crate::error::{Code, Error, Result};
use crate::ingest::{self, Folder, Options};

/// A playlist says what it is within its first bytes.
const TELLING_BYTES: u64 = 4096;
/// The service stores the largest trace in a few seconds, and may first wait a minute for its database.
const ANSWERING: Duration = Duration::from_secs(180);
/// The service takes four uploads at once, and asks the others to come again.
const ATTEMPTS: usize = 5;
const PAUSE: Duration = Duration::from_secs(2);

#[derive(Args)]
pub struct Upload {
    /// Files, and folders to search. Each trace is named after its file
    #[arg(required = true, value_name = "FILE_OR_FOLDER")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    address: Address,
    /// Replace traces of the same names that have other content
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    options: Options,
}

struct Item {
    path: PathBuf,
    /// Its path from the folder that was given.
    within: PathBuf,
    /// Whether the user named the file itself.
    is_named: bool,
    /// The service cannot see a playlist's segments, so it is read here and sent as a table.
    playlist: Option<Result<ingest::Parsed>>,
}

impl Upload {
    pub fn run(&self) -> Result<String> {
        let items = self.items()?;
        let size = |item: &Item| item.path.metadata().map_or(0, |file| file.len());
        let style = ProgressStyle::with_template("{bar:30} {bytes}/{total_bytes} {eta} {wide_msg}");
        let bar = ProgressBar::new(items.iter().map(size).sum())
            .with_style(style.unwrap_or(ProgressStyle::default_bar()));
        let remote = self.address.open(ANSWERING);
        let mut failures = 0;
        let mut done = 0;
        for (number, (item, name)) in (1..).zip(items.iter().zip(names(&items))) {
            let place = format!("[{number}/{}] {}", items.len(), print::plain(&item.path.to_string_lossy()));
            bar.set_message(place.clone());
            let outcome = self.send(&remote, item, &name, &bar);
            done += size(item);
            bar.set_position(done);
            match outcome {
                Ok(reply) => bar.suspend(|| eprint!("{place}: {}", print::uploaded(&reply))),
                Err(error) if [Code::Unauthorized, Code::Forbidden, Code::Internal].contains(&error.code) => {
                    return Err(error);
                }
                Err(error) => {
                    failures += 1;
                    bar.suspend(|| eprintln!("{place}: error: {}", print::plain(&error.to_string())));
                }
            }
        }
        bar.finish_and_clear();
        let summary = format!("{} of {} files are stored", items.len() - failures, items.len());
        if failures == 0 { Ok(summary + "\n") } else { Err(Error::new(Code::InvalidTrace, summary)) }
    }

    /// In order of their paths, without the files that belong to a playlist.
    fn items(&self) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        for path in &self.paths {
            match path.is_dir() {
                true => search(path, Path::new(""), &mut items)?,
                false => {
                    items.push(Item::new(path.clone(), path.file_name().unwrap_or_default().into(), true))
                }
            }
        }
        let mut segments = HashSet::new();
        for item in items.iter_mut().filter(|item| is_playlist(&item.path)) {
            let folder = Folder::of(&item.path);
            let file = File::open(&item.path).map_err(|error| unreadable(&item.path, error));
            item.playlist =
                Some(file.and_then(|file| ingest::read_beside(Box::new(file), &self.options, Some(&folder))));
            segments.extend(folder.used());
        }
        let is_master = |item: &Item| matches!(&item.playlist, Some(Err(error)) if error.message.starts_with(ingest::MASTER_PLAYLIST));
        items.retain(|item| item.is_named || !(segments.contains(&item.path) || is_master(item)));
        if items.is_empty() {
            Err(Error::new(Code::NotFound, "the folder holds no file to upload"))
        } else {
            Ok(items)
        }
    }

    /// Returns the stored trace's description.
    fn send(&self, remote: &Remote, item: &Item, name: &str, bar: &ProgressBar) -> Result<Value> {
        let start = bar.position();
        let mut outcome = self.put(remote, item, name, bar);
        for _ in 1..ATTEMPTS {
            if !outcome.as_ref().is_err_and(|error| error.code == Code::Overloaded) {
                break;
            }
            std::thread::sleep(PAUSE);
            bar.set_position(start);
            outcome = self.put(remote, item, name, bar);
        }
        outcome
    }

    fn put(&self, remote: &Remote, item: &Item, name: &str, bar: &ProgressBar) -> Result<Value> {
        let (query, mut body): (_, Box<dyn Read>) = match &item.playlist {
            None => {
                let file = File::open(&item.path).map_err(|error| unreadable(&item.path, error))?;
                (serde_urlencoded::to_string(&self.options), Box::new(bar.wrap_read(file)))
            }
            Some(parsed) => {
                let ingest::Parsed { trace, sending, .. } = parsed.as_ref().map_err(Clone::clone)?;
                let table = ingest::export(trace, sending, 0..usize::MAX);
                (serde_urlencoded::to_string(self.options.sending()), Box::new(std::io::Cursor::new(table)))
            }
        };
        let path =
            format!("/traces/{}?replace={}&{}", escaped(name), self.replace, query.map_err(Error::internal)?);
        let response = match remote.upload(&path, SendBody::from_reader(&mut body)) {
            // The service hangs up soon after it refuses a large file. Reading it here gives the same reason.
            Err(error) if is_cut_off(&error) => {
                return Err(self.fault_of(item).unwrap_or_else(|| unreached(error)));
            }
            outcome => outcome.map_err(unreached)?,
        };
        let mut reply = reply(response).map_err(|error| match error.code {
            Code::Conflict => {
                Error::new(error.code, "its name has other content: give --replace, or rename the file")
            }
            _ => error,
        })?;
        if let Some(Ok(parsed)) = &item.playlist {
            reply["warnings"] = parsed.warnings.clone().into();
        }
        Ok(reply)
    }

    fn fault_of(&self, item: &Item) -> Option<Error> {
        ingest::read(File::open(&item.path).ok()?, &self.options).err()
    }
}

impl Item {
    fn new(path: PathBuf, within: PathBuf, is_named: bool) -> Self {
        Self { path, within, is_named, playlist: None }
    }
}

fn is_cut_off(error: &ureq::Error) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset};
    matches!(error, ureq::Error::Io(cause) if [BrokenPipe, ConnectionReset, ConnectionAborted].contains(&cause.kind()))
}

fn unreadable(path: &Path, error: std::io::Error) -> Error {
    Error::new(Code::NotFound, format!("{}: {error}", path.display()))
}

/// Hidden files are passed over, and so are links to folders, which may lead in a circle.
fn search(root: &Path, within: &Path, items: &mut Vec<Item>) -> Result<()> {
    let folder = root.join(within);
    let entries = std::fs::read_dir(&folder).and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let mut entries = entries.map_err(|error| unreadable(&folder, error))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let within = within.join(entry.file_name());
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            search(root, &within, items)?;
        } else if entry.path().is_file() {
            items.push(Item::new(entry.path(), within, false));
        }
    }
    Ok(())
}

fn is_playlist(path: &Path) -> bool {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(TELLING_BYTES).read_to_end(&mut start)).is_ok()
        && ingest::is_playlist(&start)
}

/// `news/low.m3u8` gives `news-low`. Files that would share a name keep their extensions.
fn names(items: &[Item]) -> Vec<String> {
    let joined = |path: &Path| path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("-");
    let short = |item: &Item| {
        let is_packed = item.within.extension().is_some_and(|extension| extension == "gz");
        joined(
            &(if is_packed { item.within.with_extension("") } else { item.within.clone() })
                .with_extension(""),
        )
    };
    let mut uses = HashMap::<String, usize>::new();
    items.iter().for_each(|item| *uses.entry(short(item)).or_default() += 1);
    items.iter().map(|item| if uses[&short(item)] > 1 { joined(&item.within) } else { short(item) }).collect()
}
