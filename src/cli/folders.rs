//! The titles among files and folders: films, tables, playlists and ladders, without the segments that belong to them.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::{Code, Error, Result};
use crate::ingest::{self, Folder, Options};

/// A playlist says what it is within its first bytes.
const TELLING_BYTES: u64 = 4096;

pub struct Item {
    pub path: PathBuf,
    /// Its path from the folder that was given.
    within: PathBuf,
    /// Whether the user named the file itself.
    pub is_named: bool,
    pub is_playlist: bool,
    /// Whether it is a playlist that a master playlist among the items lists.
    pub is_a_part: bool,
}

pub fn unreadable(path: &Path, error: std::io::Error) -> Error {
    Error::new(Code::NotFound, format!("{}: {error}", path.display()))
}

fn is_playlist(path: &Path) -> bool {
    let mut start = Vec::new();
    path.is_file()
        && File::open(path).and_then(|file| file.take(TELLING_BYTES).read_to_end(&mut start)).is_ok()
        && ingest::is_playlist(&start)
}

/// Whether it is a master playlist or a manifest.
pub fn is_master(path: &Path) -> bool {
    is_playlist(path) && Folder::of(path).text(path).is_ok_and(|text| ingest::is_ladder(&text))
}

impl Item {
    fn new(path: PathBuf, within: PathBuf, is_named: bool) -> Self {
        Self { is_playlist: is_playlist(&path), is_a_part: false, path, within, is_named }
    }
}

/// In order of their paths.
pub fn titles(paths: &[PathBuf]) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    for path in paths {
        match path.is_dir() {
            true => search(path, Path::new(""), &mut items)?,
            false => items.push(Item::new(path.clone(), path.file_name().unwrap_or_default().into(), true)),
        }
    }
    let mut used = HashSet::new();
    for item in items.iter().filter(|item| item.is_playlist) {
        let (folder, file) =
            (Folder::of(&item.path), File::open(&item.path).map_err(|error| unreadable(&item.path, error))?);
        // Its faults are told when it is read for its trace.
        _ = ingest::read_beside(Box::new(file), &Options::default(), Some(&folder));
        used.extend(folder.used());
    }
    items
        .iter_mut()
        .for_each(|item| item.is_a_part = !item.is_named && used.contains(&ingest::plain(&item.path)));
    items.retain(|item| item.is_playlist || !item.is_a_part);
    if items.is_empty() {
        Err(Error::new(Code::NotFound, "the folder holds no file to read"))
    } else {
        Ok(items)
    }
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

/// `news/low.m3u8` gives `news-low`. Files that would share a name keep their extensions.
pub fn names(items: &[Item]) -> Vec<String> {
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
