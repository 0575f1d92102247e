//! The files around a playlist: on disk, or as a browser has listed them. Only other playlists are ever opened.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::path::{Component, Path, PathBuf};

use percent_encoding::percent_decode_str;
use serde::Deserialize;

use super::LARGEST_PLAYLIST;
use crate::error::{Error, Result, quoted};
use crate::ingest::{fault, whole};

/// So many of the playlists near one are tried as its master.
const MOST_NEIGHBOURS: usize = 64;
/// So many of an absolute address's last names are looked for.
const MOST_NAMES: usize = 8;
/// So many bytes of the end of a path are kept, which is more than a pattern may have.
const LONGEST_PATH: usize = 256;

/// A folder, by the paths within it.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"playlist": "film.m3u8", "sizes": {"1.ts": 250000},
    "texts": {"film.m3u8": "#EXTM3U\n#EXTINF:2,\n1.ts\n"}}))))]
pub struct Listing {
    /// The master playlist or the manifest.
    pub playlist: String,
    /// The text of that, and of each playlist that it names.
    pub texts: BTreeMap<String, String>,
    /// The bytes of each segment.
    #[serde(default)]
    pub sizes: BTreeMap<String, u64>,
}

pub struct Folder {
    /// The playlist that was given.
    pub playlist: PathBuf,
    listing: Option<Listing>,
    used: RefCell<HashSet<PathBuf>>,
}

/// Without `.`, and without a `..` that follows a name.
pub fn plain(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            part => plain.push(part),
        }
    }
    plain
}

pub fn is_absolute(address: &str) -> bool {
    address.starts_with('/') || address.split('?').next().is_some_and(|path| path.contains("://"))
}

/// An address without its query, as a file would be named.
pub fn file_name(address: &str) -> String {
    percent_decode_str(address.split(['?', '#']).next().unwrap_or(address)).decode_utf8_lossy().into()
}

impl Folder {
    pub fn of(playlist: &Path) -> Self {
        Self { playlist: plain(playlist), listing: None, used: RefCell::default() }
    }

    pub fn listed(listing: Listing) -> Self {
        Self { playlist: plain(listing.playlist.as_ref()), listing: Some(listing), used: RefCell::default() }
    }

    /// The segments and the other playlists that were named.
    pub fn used(self) -> HashSet<PathBuf> {
        self.used.into_inner()
    }

    fn size_of(&self, path: &Path) -> Option<u64> {
        let Some(Listing { texts, sizes, .. }) = &self.listing else {
            return path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        };
        let path = path.to_str()?;
        sizes.get(path).copied().or_else(|| Some(texts.get(path)?.len() as u64))
    }

    /// The file at an address in the playlist `from`, and its size. Nothing is fetched, so an absolute address is looked for
    /// here by its last names, the most of them first.
    pub fn find(&self, from: &Path, address: &str) -> Result<(PathBuf, u64)> {
        let (name, beside) = (file_name(address), from.parent().unwrap_or(Path::new("")));
        let look = |name: &str| {
            Some(plain(&beside.join(name))).and_then(|path| Some((path.clone(), self.size_of(&path)?)))
        };
        let lacking = |why: &str| -> Error { fault(format!("the file {} {why}", quoted(address))) };
        if !is_absolute(address) {
            return look(&name).ok_or_else(|| lacking("is not beside the playlist"));
        }
        let ends: Vec<&str> =
            name.rmatch_indices('/').take(MOST_NAMES).map(|(at, _)| &name[at + 1..]).collect();
        let found = ends.into_iter().rev().filter(|end| !end.starts_with('/')).find_map(look);
        found.ok_or_else(|| {
            lacking("is elsewhere, and nothing is fetched: save it beside the playlist, under its own name")
        })
    }

    /// As [`Self::find`], and notes that the file belongs to the playlist.
    pub fn take(&self, from: &Path, address: &str) -> Result<(PathBuf, u64)> {
        self.find(from, address).inspect(|(path, _)| _ = self.used.borrow_mut().insert(path.clone()))
    }

    pub fn text(&self, path: &Path) -> Result<String> {
        let unread =
            |cause: &dyn std::fmt::Display| fault(format!("{}: {cause}", quoted(&path.to_string_lossy())));
        let text = match &self.listing {
            Some(listing) => path
                .to_str()
                .and_then(|path| listing.texts.get(path))
                .cloned()
                .ok_or_else(|| unread(&"its text is missing"))?,
            None => String::from_utf8_lossy(&whole(
                File::open(path).map_err(|error| unread(&error))?,
                LARGEST_PLAYLIST,
                "a playlist",
            )?)
            .into(),
        };
        Ok(text.trim_start_matches('\u{feff}').into())
    }

    /// The other playlists on disk that lie beside the one that was given, or in the folder above.
    pub fn neighbours(&self) -> Vec<PathBuf> {
        let own = Path::new(".").join(self.playlist.parent().unwrap_or(Path::new("")));
        let folders = [own.clone(), own.join("..")].into_iter().filter(|_| self.listing.is_none());
        let files = folders
            .flat_map(|folder| folder.read_dir().into_iter().flatten().flatten())
            .map(|file| plain(&file.path()));
        let is_other = |path: &PathBuf| {
            path.extension().is_some_and(|kind| kind == "m3u8") && *path != self.playlist && path.is_file()
        };
        files.filter(is_other).take(MOST_NEIGHBOURS).collect()
    }
}

/// A playlist's place, from which its addresses lead.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub folder: Option<&'a Folder>,
    pub playlist: &'a Path,
}

impl Origin<'_> {
    /// The bytes of a segment.
    pub fn size(&self, address: &str) -> Result<u64> {
        let folder = self.folder.ok_or_else(|| {
            fault(
                "the segments are files of their own, whose sizes the playlist does not give: \
                 run overbrim upload on the playlist with its segments beside it, or drop its whole folder on the dashboard",
            )
        })?;
        folder.take(self.playlist, address).map(|(_, size)| size)
    }

    /// The end of the path by which a player asks for an address.
    pub fn requested(&self, address: &str) -> String {
        let name = file_name(address);
        let top = self.folder.and_then(|folder| folder.playlist.parent()).unwrap_or(Path::new(""));
        let own = self.playlist.parent().and_then(|own| own.strip_prefix(top).ok()).unwrap_or(Path::new(""));
        let path = match name.split_once("://") {
            Some((_, rest)) => rest.split_once('/').unwrap_or_default().1.into(),
            None => plain(&own.join(&name)).to_string_lossy().into_owned(),
        };
        let path = path.trim_start_matches("../").trim_start_matches('/');
        path[path.ceil_char_boundary(path.len().saturating_sub(LONGEST_PATH))..].into()
    }
}
