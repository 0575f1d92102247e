//! HLS playlists and DASH manifests, at one frame a segment. Nothing is ever fetched.

mod dash;
mod hls;

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub use hls::MASTER_PLAYLIST;
use percent_encoding::percent_decode_str;

use super::media::{Content, Track, keep};
use super::options::Format;
use super::reader::{Reader, bits};
use super::timing::{median, rounded};
use super::{Input, fault, whole};
use crate::error::{Error, Result, quoted};
use crate::traffic::Trace;
use crate::units::Seconds;

/// A day of segments of two seconds takes 3 MB.
const LARGEST_PLAYLIST: u64 = 16 << 20;
/// Segments are cut at key frames, which moves their ends a little.
const UNEVEN_SEGMENTS: f64 = 0.1;

/// The folder that a playlist lies in. Only the sizes of its files are looked at.
pub struct Folder {
    path: PathBuf,
    used: RefCell<HashSet<PathBuf>>,
}

impl Folder {
    pub fn of(playlist: &Path) -> Self {
        Self { path: playlist.parent().unwrap_or(Path::new("")).into(), used: RefCell::default() }
    }

    /// The files that the playlist named.
    pub fn used(self) -> HashSet<PathBuf> {
        self.used.into_inner()
    }
}

/// The bytes of the file at a relative address.
fn file_size(address: &str, folder: Option<&Folder>) -> Result<u64> {
    let Some(folder) = folder else {
        return Err(fault(
            "the segments are files of their own, whose sizes the playlist does not give: \
             run overbrim upload on the playlist, with its segments beside it",
        ));
    };
    let lacking = |why: &str| -> Error { fault(format!("the segment {} {why}", quoted(address))) };
    if address.contains("://") || address.starts_with('/') {
        return Err(lacking("is elsewhere, and nothing is fetched: save the segments beside the playlist"));
    }
    let name = percent_decode_str(address.split('?').next().unwrap_or(address)).decode_utf8_lossy();
    let path = folder.path.join(&*name);
    let size = path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
    folder.used.borrow_mut().insert(path);
    size.ok_or_else(|| lacking("is not beside the playlist"))
}

struct Segment {
    seconds: f64,
    bytes: u64,
}

/// One quality of the video, or one audio track.
struct Rendition {
    content: Content,
    segments: Vec<Segment>,
}

pub fn recognise(start: &str) -> Option<Format> {
    let start = start.trim_start();
    let is_manifest = start.starts_with('<') && (start.contains("<MPD") || start.contains(":MPD "));
    start.starts_with("#EXTM3U").then_some(Format::Hls).or(is_manifest.then_some(Format::Dash))
}

/// Whether a file that starts with these bytes is a playlist.
pub fn is_playlist(start: &[u8]) -> bool {
    recognise(String::from_utf8_lossy(start).trim_start_matches('\u{feff}')).is_some()
}

pub fn read(format: Format, input: Input, folder: Option<&Folder>, reader: &mut Reader) -> Result<Trace> {
    reader.counts_bytes(format)?;
    let text = whole(input, LARGEST_PLAYLIST, "a playlist")?;
    let renditions = if format == Format::Hls {
        vec![hls::read(&text, folder)?]
    } else {
        dash::read(&text, folder, reader)?
    };
    let tracks = (0..).zip(renditions).map(|(index, rendition)| track(index, rendition, reader));
    let trace = keep(tracks.collect::<Result<_>>()?, reader)?;
    if format == Format::Hls {
        reader.read_as.kept = Some("each segment whole, with any audio in it".into());
    }
    Ok(trace)
}

fn track(index: u32, Rendition { content, segments }: Rendition, reader: &mut Reader) -> Result<Track> {
    // The last segment holds what is left.
    let full = &segments[..segments.len().saturating_sub(1).max(1).min(segments.len())];
    let mean = full.iter().map(|segment| segment.seconds).sum::<f64>() / full.len() as f64;
    let usual = median(full.iter().map(|segment| segment.seconds).collect());
    let slot = usual.map(|usual| if (usual / mean - 1.0).abs() < 0.01 { usual } else { rounded(mean) });
    if content != Content::Audio
        && full.iter().any(|segment| (segment.seconds / mean - 1.0).abs() > UNEVEN_SEGMENTS)
    {
        reader.warn(format!(
            "the segments differ in length, and each was read as lasting their mean, {}",
            Seconds(mean)
        ));
    }
    let mut track = Track { index, content, slot, ..Track::default() };
    for (number, segment) in segments.iter().enumerate() {
        let size = bits(segment.bytes as f64, 8.0)
            .map_err(|problem| fault(format!("segment {}: {problem}", number + 1)))?;
        // A piece of audio joins the video segment that holds its middle.
        let place = number as f64 + if content == Content::Audio { 0.5 } else { 0.0 };
        track.rows.push(slot.map(|slot| place * slot), size)?;
    }
    Ok(track)
}
