//! Every rendition of a master playlist or a manifest, each as a trace with its audio.

use std::path::PathBuf;

use super::{Folder, Rendition, recognise, renditions, trace};
use crate::error::{Result, require};
use crate::ingest::media::Content;
use crate::ingest::options::Format;
use crate::ingest::reader::Reader;
use crate::ingest::{Options, Parsed, fault};

/// As a ladder may have.
const MOST_RUNGS: usize = 64;
/// These say nothing of the title, so its folder names it.
const COMMON_NAMES: [&str; 7] = ["master", "index", "playlist", "manifest", "main", "stream", "all"];

pub struct Rung {
    pub name: String,
    /// The ends of its segments' paths, with `*` for what differs. `None` if no pattern tells them from the others'.
    pub pattern: Option<String>,
    /// Its own playlist, if it has one.
    pub playlist: Option<PathBuf>,
    pub parsed: Parsed,
}

/// Whether a file is a master playlist or a manifest.
pub fn is_ladder(text: &str) -> bool {
    recognise(text).is_some_and(|format| format == Format::Dash || super::hls::is_master(text))
}

/// `film` for `film.m3u8`, and for `film/master.m3u8`.
pub fn title(folder: &Folder) -> String {
    let stem = folder.playlist.file_stem().unwrap_or_default().to_string_lossy();
    let whole = std::path::absolute(&folder.playlist).unwrap_or_default();
    let above = whole.parent().and_then(|above| above.file_name()).filter(|_| COMMON_NAMES.contains(&&*stem));
    above.map_or(stem.clone(), |above| above.to_string_lossy()).into()
}

/// In the order of the playlist. Audio is counted unless the options say otherwise.
pub fn read_ladder(folder: &Folder, options: &Options) -> Result<Vec<Rung>> {
    require(
        options.stream.is_none(),
        "stream",
        "does not apply to a ladder, which has every rendition: leave it out",
    )?;
    let text = folder.text(&folder.playlist)?;
    let format = recognise(&text).ok_or_else(|| fault("this is no HLS playlist or DASH manifest"))?;
    let mut first = Reader::new(options)?;
    let all = renditions(format, &text, Some(folder), &mut first)?;
    let videos = (0..).zip(&all).filter(|(_, own)| own.content == Content::Video && !own.segments.is_empty());
    if !(1..=MOST_RUNGS).contains(&videos.clone().count()) {
        return Err(fault(format!("a ladder has 1 to {MOST_RUNGS} renditions of video")));
    }
    let mut rungs: Vec<Rung> = Vec::new();
    for (index, own) in videos {
        let options = Options { stream: Some(index), audio_by_default: true, ..options.clone() };
        let mut reader = Reader::new(&options)?;
        reader.counts_bytes(format)?;
        first.warnings().iter().for_each(|warning| reader.warn(warning));
        let trace = trace(&all, &mut reader)?;
        let mut name = own.name.replace(|c: char| c == '/' || c == '\\' || c.is_control(), "-");
        name.truncate(name.floor_char_boundary(64));
        while name.trim_matches(['.', ' ']).is_empty() || rungs.iter().any(|rung| rung.name == name) {
            name += &format!("-{index}");
        }
        let pattern = pattern(own, &all);
        if pattern.is_none() && all.len() > 1 {
            reader.warn("no pattern tells its segments from the others': give the rendition a match before a gate uses it");
        }
        rungs.push(Rung { name, pattern, playlist: own.playlist.clone(), parsed: reader.finish(trace)? });
    }
    Ok(rungs)
}

/// What all of a rendition's segments start and end with. Digits beside the `*` are left out as far as no other rendition's
/// segments then match, since a live stream's numbers go on.
fn pattern(own: &Rendition, all: &[Rendition]) -> Option<String> {
    let paths =
        || own.segments.iter().filter(|segment| segment.bytes.is_some()).map(|segment| &*segment.path);
    let first = paths().next()?;
    let (mut start, mut end) = (first, first);
    for path in paths() {
        start = &start[..start
            .floor_char_boundary(start.bytes().zip(path.bytes()).take_while(|(a, b)| a == b).count())];
        let shared = end.bytes().rev().zip(path.bytes().rev()).take_while(|(a, b)| a == b).count();
        end = &end[end.ceil_char_boundary(end.len() - shared)..];
    }
    let is_digit = |c: char| c.is_ascii_digit();
    let end = if start == first { "" } else { end.trim_start_matches(is_digit) };
    let others = || all.iter().filter(|other| !std::ptr::eq(*other, own)).flat_map(|other| &other.segments);
    let mut starts = (start.trim_end_matches(is_digit).len()..=start.len()).map(|length| &start[..length]);
    let start = starts
        .find(|start| !others().any(|other| other.path.starts_with(start) && other.path.ends_with(end)))?;
    Some(format!("{start}*{end}")).filter(|pattern| pattern.len() <= 200)
}
