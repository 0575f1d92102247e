//! HLS playlists (RFC 8216). A master playlist lists the renditions, each of which has a playlist of segments.

use std::path::{Path, PathBuf};

use super::folder::{Origin, file_name};
use super::{Rendition, Segment, check_segments};
use crate::error::{Error, Result, quoted};
use crate::ingest::media::Content;
use crate::ingest::{counted, fault};

/// Far above any ladder with all its languages.
const MOST_PLAYLISTS: usize = 256;

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty())
}

/// The value of one name in a list such as `A=1,B="x,y"`.
fn attribute<'a>(list: &'a str, name: &str) -> Option<&'a str> {
    let mut is_quoted = false;
    let ends_one = |c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    };
    list.split(ends_one)
        .find_map(|pair| Some(pair.trim().strip_prefix(name)?.strip_prefix('=')?.trim_matches('"')))
}

pub fn is_master(text: &str) -> bool {
    lines(text).any(|line| line.starts_with("#EXT-X-STREAM-INF"))
}

/// The address of each rendition's playlist, with its attributes. One that is listed with several kinds of audio comes once,
/// with the largest.
fn variants(master: &str) -> Vec<(&str, &str)> {
    let (mut variants, mut attributes) = (Vec::<(&str, &str)>::new(), None);
    for line in lines(master) {
        attributes = line.strip_prefix("#EXT-X-STREAM-INF:").or(attributes);
        let Some(own) = attributes.take_if(|_| !line.starts_with('#') && variants.len() <= MOST_PLAYLISTS)
        else {
            continue;
        };
        match variants.iter_mut().find(|known| known.0 == line) {
            Some(known) if bandwidth(own) > bandwidth(known.1) => known.1 = own,
            Some(_) => {}
            None => variants.push((line, own)),
        }
    }
    variants
}

fn bandwidth(attributes: &str) -> u64 {
    attribute(attributes, "BANDWIDTH").and_then(|text| text.parse().ok()).unwrap_or(0)
}

/// Each audio playlist's address, and its group.
fn audio(master: &str) -> impl Iterator<Item = (&str, &str)> {
    let media = lines(master).filter_map(|line| line.strip_prefix("#EXT-X-MEDIA:"));
    let sounds = media.filter(|list| attribute(list, "TYPE") == Some("AUDIO"));
    sounds.filter_map(|list| attribute(list, "URI").zip(attribute(list, "GROUP-ID")))
}

/// Each rendition, and then each audio playlist.
pub fn read(text: &str, origin: Origin) -> Result<Vec<Rendition>> {
    if !is_master(text) {
        let own = Rendition {
            segments: segments(text, origin)?,
            ..Rendition::new(Content::Video, &stem(origin.playlist))
        };
        return Ok([own].into_iter().chain(audio_beside(origin)?).collect());
    }
    let mut variants = variants(text);
    // ffmpeg also lists each audio playlist as a rendition, which no player of video chooses.
    if variants.iter().any(|variant| audio(text).all(|sound| sound.0 != variant.0)) {
        variants.retain(|variant| audio(text).all(|sound| sound.0 != variant.0));
    }
    let largest = variants.iter().max_by_key(|variant| bandwidth(variant.1)).ok_or_else(damaged)?;
    if origin.folder.is_none() {
        let sound =
            if audio(text).next().is_some() { ", but its audio is in a playlist of its own" } else { "" };
        return Err(fault(format!(
            "this master playlist only lists others: run overbrim upload on it, or drop its whole folder on the dashboard. \
             You can also give one of them, such as {}{sound}",
            quoted(largest.0)
        )));
    }
    let videos = variants
        .iter()
        .map(|&(address, list)| (Content::Video, address, attribute(list, "AUDIO").unwrap_or("")));
    listed(videos.chain(audio(text).map(|(address, group)| (Content::Audio, address, group))), origin)
}

fn listed<'a>(
    all: impl Iterator<Item = (Content, &'a str, &'a str)>,
    master: Origin,
) -> Result<Vec<Rendition>> {
    let (mut renditions, mut count) = (Vec::new(), 0);
    for ((content, address, group), folder) in all.zip(master.folder.into_iter().cycle()) {
        if renditions.len() == MOST_PLAYLISTS {
            return Err(fault(format!("a master playlist names at most {MOST_PLAYLISTS} others")));
        }
        let playlist = folder.take(master.playlist, address)?.0;
        let within =
            |error: Error| Error { message: format!("in {}, {}", quoted(address), error.message), ..error };
        let segments =
            segments(&folder.text(&playlist)?, Origin { playlist: &playlist, ..master }).map_err(within)?;
        count += segments.len();
        check_segments(count)?;
        // A rendition with a folder of its own is known by that.
        let name = PathBuf::from(file_name(address));
        let name = name
            .parent()
            .and_then(Path::file_name)
            .map_or_else(|| stem(&name), |folder| folder.to_string_lossy().into());
        renditions.push(Rendition {
            segments,
            group: Some(group.into()),
            playlist: Some(playlist),
            ..Rendition::new(content, &name)
        });
    }
    Ok(renditions)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// The audio playlists that a master playlist nearby gives to this one.
fn audio_beside(own: Origin) -> Result<Vec<Rendition>> {
    let Some(folder) = own.folder else { return Ok(Vec::new()) };
    for playlist in folder.neighbours() {
        let text = folder.text(&playlist).unwrap_or_default();
        let is_own =
            |address: &str| folder.find(&playlist, address).is_ok_and(|found| found.0 == own.playlist);
        if let Some((_, list)) = variants(&text).into_iter().find(|variant| is_own(variant.0)) {
            let sounds = audio(&text).filter(|sound| Some(sound.1) == attribute(list, "AUDIO"));
            let sounds = sounds.map(|(address, group)| (Content::Audio, address, group));
            return listed(sounds, Origin { playlist: &playlist, ..own });
        }
    }
    Ok(Vec::new())
}

fn damaged() -> Error {
    fault("the playlist is damaged or cut short: not every segment has its length and its address")
}

fn segments(text: &str, origin: Origin) -> Result<Vec<Segment>> {
    let length = |value: &str| {
        value.split([',', ' ']).next()?.parse::<f64>().ok().filter(|seconds| seconds.abs() < 1e9)
    };
    let lengths = || lines(text).filter_map(|line| line.strip_prefix("#EXTINF:"));
    if lengths().next().is_some()
        && lengths().all(|value| length(value.trim()).is_some_and(|seconds| seconds <= 0.0))
    {
        let channels = counted(lengths().count(), "channel");
        return Err(fault(format!(
            "this is a list of {channels}, and has no segments: record one, with ffmpeg -i URL -c copy channel.ts"
        )));
    }
    let (mut segments, mut seconds, mut range, mut is_gap) = (Vec::new(), None, None, false);
    for line in lines(text) {
        let (tag, value) = line.split_once(':').map_or((line, ""), |(tag, value)| (tag, value.trim()));
        match tag {
            "#EXTINF" if seconds.is_some() => return Err(damaged()),
            "#EXTINF" => seconds = Some(length(value).filter(|&seconds| seconds >= 0.0).ok_or_else(damaged)?),
            "#EXT-X-BYTERANGE" => {
                range =
                    Some(value.split('@').next().and_then(|bytes| bytes.parse().ok()).ok_or_else(damaged)?)
            }
            "#EXT-X-GAP" => is_gap = true,
            // The header is noted as the playlist's own file.
            "#EXT-X-MAP" => _ = attribute(value, "URI").map(|address| origin.size(address)),
            "#EXT-X-I-FRAMES-ONLY" => {
                return Err(fault(
                    "this playlist has key frames only, for seeking: give the one that is played",
                ));
            }
            _ if line.starts_with('#') => {}
            _ => {
                let (seconds, size) = (seconds.take().ok_or_else(damaged)?, origin.size(line));
                let bytes = range.take().map_or(size, Ok);
                let bytes = if std::mem::take(&mut is_gap) { None } else { Some(bytes?) };
                segments.push(Segment { seconds, bytes, path: origin.requested(line) });
            }
        }
    }
    if seconds.is_some() || range.is_some() { Err(damaged()) } else { Ok(segments) }
}
