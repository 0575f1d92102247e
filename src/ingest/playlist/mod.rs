//! HLS playlists and DASH manifests. Each segment is spread over its own length. Nothing is ever fetched.

mod dash;
mod folder;
mod hls;
mod ladder;

use std::path::{Path, PathBuf};

use folder::Origin;
pub use folder::{Folder, Listing, plain};
pub use ladder::{Rung, is_ladder, read_ladder, title};

use super::media::{Content, Track, select};
use super::options::Format;
use super::reader::{Reader, Rows, bits};
use super::uneven::{self, Piece};
use super::{Input, counted, fault, timing, too_large, whole};
use crate::error::Result;
use crate::traffic::{Kind, Trace};
use crate::units::{Seconds, check_slot};

/// A day of segments of two seconds takes 3 MB.
const LARGEST_PLAYLIST: u64 = 16 << 20;
/// Over all renditions: ten of them for two days, at two seconds a segment.
const MOST_SEGMENTS: usize = 1_000_000;
/// Audio whose length differs from the video's by more than this share draws a warning.
const OTHER_LENGTH: f64 = 0.1;

#[derive(Clone)]
struct Segment {
    seconds: f64,
    /// `None` for a gap.
    bytes: Option<u64>,
    /// The end of the path by which a player asks for it.
    path: String,
}

/// One quality of the video, or one audio track.
#[derive(Clone)]
struct Rendition {
    content: Content,
    name: String,
    /// Where the playlist says which audio goes with which video, they share this.
    group: Option<String>,
    playlist: Option<PathBuf>,
    segments: Vec<Segment>,
}

impl Rendition {
    fn new(content: Content, name: &str) -> Self {
        Self { content, name: name.into(), group: None, playlist: None, segments: Vec::new() }
    }

    fn pieces(&self) -> Result<Vec<Piece>> {
        let piece = |(number, Segment { seconds, bytes, .. }): (usize, &Segment)| {
            let bits = bits(bytes.unwrap_or(0) as f64, 8.0)
                .map_err(|problem| fault(format!("segment {number}: {problem}")))?;
            Ok(Piece { seconds: *seconds, bits })
        };
        let pieces: Vec<Piece> = (1..).zip(&self.segments).map(piece).collect::<Result<_>>()?;
        if !uneven::duration(&pieces).is_normal() {
            return Err(fault("the playlist gives its segments no length"));
        }
        Ok(uneven::without_slivers(&pieces))
    }
}

fn check_segments(count: usize) -> Result<()> {
    if count <= MOST_SEGMENTS {
        return Ok(());
    }
    Err(too_large(format!("a playlist or a manifest has at most {MOST_SEGMENTS} segments")))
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
    let all = renditions(format, &String::from_utf8_lossy(&text), folder, reader)?;
    trace(&all, reader)
}

fn renditions(
    format: Format,
    text: &str,
    folder: Option<&Folder>,
    reader: &mut Reader,
) -> Result<Vec<Rendition>> {
    let origin = Origin { folder, playlist: folder.map_or(Path::new(""), |folder| &folder.playlist) };
    if format == Format::Hls { hls::read(text, origin) } else { dash::read(text.as_bytes(), origin, reader) }
}

/// The rendition that the options choose, with its audio if they ask for it.
fn trace(all: &[Rendition], reader: &mut Reader) -> Result<Trace> {
    let track = |(index, own): (u32, &Rendition)| {
        let first_of_group =
            own.group.as_ref().and_then(|_| all.iter().position(|other| other.group == own.group));
        let unlisted = own.segments.iter().map(|segment| 8.0 * segment.bytes.unwrap_or(0) as f64).sum();
        let programmes = first_of_group.map(|first| first as u16).into_iter().collect();
        Track { index, content: own.content, unlisted, programmes, ..Track::default() }
    };
    let is_hls = reader.read_as.format == Some(Format::Hls);
    let (main, audio) = select((0..).zip(all).map(track).collect(), is_hls, reader)?;
    let own = &all[main.index as usize];
    if let gaps @ 1.. = own.segments.iter().filter(|segment| segment.bytes.is_none()).count() {
        reader.warn(format!(
            "nothing is sent in {} of the playlist, which lowers its mean rate",
            counted(gaps, "gap")
        ));
    }
    let pieces = own.pieces()?;
    let is_by_segment = reader.slot.is_some() || reader.options.kind == Some(Kind::Packets);
    let (mut sizes, slot) = match is_by_segment {
        true => (pieces.iter().map(|piece| piece.bits).collect(), f64::NAN),
        false => uneven::evenly(&pieces),
    };
    if let Some(audio) = audio {
        let sound = all[audio.index as usize].pieces()?;
        let [own, other] = [&pieces, &sound].map(|pieces| uneven::duration(pieces));
        if (other / own - 1.0).abs() > OTHER_LENGTH {
            reader.warn(format!(
                "the audio lasts {}, and was spread over the video's {}",
                Seconds(other),
                Seconds(own)
            ));
        }
        uneven::spread(&sound, sizes.len()).iter().zip(&mut sizes).for_each(|(bits, size)| *size += bits);
    }
    if is_by_segment {
        let starts =
            pieces.iter().scan(0.0, |time, piece| Some(std::mem::replace(time, *time + piece.seconds)));
        let rows = Rows { times: starts.collect(), values: sizes };
        return if reader.options.kind == Some(Kind::Packets) {
            timing::packets(rows, reader)
        } else {
            timing::frames(rows, None, reader)
        };
    }
    if sizes.len() != pieces.len() && reader.options.sending().line_rate().is_some() {
        reader.warn("the segments differ in length and were cut into slots, so line_rate sends a slot at once, and not a segment");
    }
    reader.read_as.slot_from = Some("note".into());
    Ok(Trace::Frames { sizes, slot: check_slot(slot, "slot")? })
}
