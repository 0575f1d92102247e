//! HLS media playlists (RFC 8216).

use m3u8_rs::{MediaSegment, Playlist};

use super::{Folder, Rendition, Segment, file_size};
use crate::error::{Result, quoted};
use crate::ingest::fault;
use crate::ingest::media::Content;

pub const MASTER_PLAYLIST: &str = "this master playlist only lists others";

pub fn read(text: &[u8], folder: Option<&Folder>) -> Result<Rendition> {
    // The parser wants each line to end, and no line to be indented.
    let text = String::from_utf8_lossy(text);
    let lines = || text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let tidy: String = lines().flat_map(|line| [line, "\n"]).collect();
    let playlist = match m3u8_rs::parse_playlist_res(tidy.as_bytes()) {
        Ok(Playlist::MediaPlaylist(playlist)) => playlist,
        Ok(Playlist::MasterPlaylist(master)) => {
            let largest = master.variants.iter().max_by_key(|variant| variant.bandwidth);
            let example =
                largest.map_or(String::new(), |variant| format!(", such as {}", quoted(&variant.uri)));
            return Err(fault(format!("{MASTER_PLAYLIST}: give one of them{example}")));
        }
        Err(_) => return Err(fault("the playlist is damaged")),
    };
    if playlist.i_frames_only {
        return Err(fault("this playlist has key frames only, for seeking: give the one that is played"));
    }
    // The parser passes over a tag that it cannot read.
    let tags = |name: &str| lines().filter(|line| line.starts_with(name)).count();
    let ranged = playlist.segments.iter().filter(|segment| segment.byte_range.is_some()).count();
    if tags("#EXTINF") != playlist.segments.len() || tags("#EXT-X-BYTERANGE") != ranged {
        return Err(fault(
            "the playlist is damaged or cut short: not every segment has its length and its address",
        ));
    }
    let segment = |(number, segment): (usize, &MediaSegment)| {
        // The header, and a file that is cut by ranges, are noted as the playlist's own.
        for address in segment
            .map
            .iter()
            .map(|header| &header.uri)
            .chain(segment.byte_range.as_ref().map(|_| &segment.uri))
        {
            _ = file_size(address, folder);
        }
        let bytes = segment
            .byte_range
            .as_ref()
            .map_or_else(|| file_size(&segment.uri, folder), |range| Ok(range.length))?;
        // By way of its shortest digits, which are those of the file.
        let seconds = segment.duration.to_string().parse().ok().filter(|seconds: &f64| seconds.is_normal());
        Ok(Segment {
            seconds: seconds.ok_or_else(|| fault(format!("segment {number} has no length")))?,
            bytes,
        })
    };
    Ok(Rendition {
        content: Content::Video,
        segments: (1..).zip(&playlist.segments).map(segment).collect::<Result<_>>()?,
    })
}
