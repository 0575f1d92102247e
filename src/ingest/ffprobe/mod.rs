//! ffprobe's packets or frames. Each of its writers ends in a list of [`Entry`].

mod csv;
mod keyed;

use std::collections::BTreeMap;

use super::media::{self, Content, Track};
use super::options::Format;
use super::reader::{Reader, bits, check_count};
use super::text::Lines;
use super::xml::{self, Step};
use super::{Input, buffered, fault, timing};
use crate::error::{Result, quoted};
use crate::traffic::Trace;
use crate::units::{Bits, Seconds};

/// The lines in which a writer must show itself. A banner takes a few dozen.
const TELLING_LINES: usize = 400;

#[derive(Clone, Copy)]
pub enum Writer {
    /// `default`, `compact`, `flat` and `ini`.
    Keyed,
    Csv,
    Xml,
}

impl Writer {
    pub fn of(start: &str) -> Option<Self> {
        let lines =
            || start.split(['\n', '\r']).take(TELLING_LINES).map(str::trim).filter(|line| !line.is_empty());
        if start.trim_start().starts_with('<') {
            return start.contains("<ffprobe").then_some(Self::Xml);
        }
        if lines().any(keyed::tells) {
            return Some(Self::Keyed);
        }
        // A table with a header is better read by it.
        let is_csv = match lines().next() {
            Some(first) if is_log(first) => lines().any(csv::tells),
            first => first.is_some_and(csv::tells),
        };
        is_csv.then_some(Self::Csv)
    }
}

/// Whether a line starts ffprobe's banner or is one of its complaints, which `2>&1` mixes in.
fn is_log(line: &str) -> bool {
    line.starts_with("ffprobe version")
        || line.starts_with("Input #")
        || (line.starts_with('[') && line.contains(" @ "))
}

/// One packet or frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    bytes: Option<f64>,
    shown: Option<f64>,
    decoded: Option<f64>,
    duration: Option<f32>,
    stream: Option<u32>,
    content: Option<Content>,
    is_frame: bool,
}

impl Entry {
    /// Takes note of a field. The error is a phrase about its value.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let time = || seconds(value);
        match key {
            "size" | "pkt_size" => {
                let size =
                    bytes(value).ok_or_else(|| format!("the size {} is not a number", quoted(value)))?;
                self.bytes = Some(bits(size, 8.0)? / 8.0);
                self.is_frame |= key == "pkt_size";
            }
            "pts_time" | "pkt_pts_time" | "best_effort_timestamp_time" => {
                self.shown = self.shown.or_else(time)
            }
            "dts_time" | "pkt_dts_time" => self.decoded = time(),
            "duration_time" | "pkt_duration_time" => self.duration = time().map(|time| time as f32),
            "stream_index" => self.stream = value.parse().ok(),
            "codec_type" | "media_type" => self.content = Some(content(value)),
            "type" => self.is_frame = value == "frame",
            _ => {}
        }
        Ok(())
    }
}

fn content(media_type: &str) -> Content {
    match media_type {
        "video" => Content::Video,
        "audio" => Content::Audio,
        _ => Content::Other,
    }
}

/// A size, also as `-unit`, `-prefix` and `-pretty` print it.
fn bytes(value: &str) -> Option<f64> {
    let with_unit = || format!("{}byte", value.trim_end_matches("byte")).parse().ok();
    value.parse().ok().or_else(|| with_unit().map(|Bits(bits)| (bits / 8.0).round()))
}

/// A time in seconds, also as `-sexagesimal` and `-unit` print it. `None` for `N/A`.
pub fn seconds(value: &str) -> Option<f64> {
    let (sign, value) = value.strip_prefix('-').map_or((1.0, value), |rest| (-1.0, rest));
    let plain = value.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?));
    let time = plain.or_else(|| value.parse().ok().map(|Seconds(time)| time))?;
    (time.abs() < 1e15).then_some(sign * time)
}

pub fn read(writer: Writer, input: Input, reader: &mut Reader) -> Result<Trace> {
    match writer {
        Writer::Keyed => finish(keyed::entries(Lines::new(input), reader)?, "text", reader),
        Writer::Csv => finish(csv::entries(Lines::new(input), reader)?, "csv", reader),
        Writer::Xml => finish(xml_entries(input)?, "xml", reader),
    }
}

fn xml_entries(input: Input) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    xml::walk(buffered(input), |step| match step {
        Step::Open(element) if ["packet", "frame"].contains(&element.name.as_str()) => {
            let mut entry = Entry { is_frame: element.name == "frame", ..Entry::default() };
            let outcome = element.attributes.iter().try_for_each(|(key, value)| entry.set(key, value));
            outcome.map_err(|problem| fault(format!("entry {}: {problem}", entries.len() + 1)))?;
            entries.push(entry);
            check_count(entries.len())
        }
        _ => Ok(()),
    })?;
    Ok(entries)
}

/// Takes the packets if there are any, since those are what is sent.
pub fn finish(mut entries: Vec<Entry>, layout: &str, reader: &mut Reader) -> Result<Trace> {
    reader.counts_bytes(Format::Ffprobe)?;
    reader.read_as.layout = Some(layout.into());
    let are_frames = entries.iter().all(|entry| entry.is_frame);
    entries.retain(|entry| entry.is_frame == are_frames);
    let is_marked = entries.iter().any(|entry| entry.stream.is_some() || entry.content.is_some());
    if reader.options.stream.is_some() && entries.iter().all(|entry| entry.stream.is_none()) {
        return Err(fault("no entry has a stream_index: add it to -show_entries").at("stream"));
    }
    let tracks = tracks(&entries, are_frames)?;
    let is_uneven = !is_marked && tracks.first().is_some_and(|track| timing::is_uneven(&track.rows.times));
    let trace = media::keep(tracks, reader)?;
    if !is_marked {
        reader.read_as.kept = None;
    }
    if is_uneven && trace.slot().is_some() {
        reader.warn("the times are uneven: if audio is mixed in, run ffprobe with -select_streams v:0");
    }
    if are_frames {
        reader.warn(
            "these are decoded frames, which come in the order of showing, and in VP9 and AV1 lack the hidden ones: \
             for what is sent, give the film itself, or run ffprobe with -show_packets",
        );
    }
    Ok(trace)
}

fn tracks(entries: &[Entry], are_frames: bool) -> Result<Vec<Track>> {
    let count = |time: fn(&Entry) -> Option<f64>| {
        entries.iter().filter(|entry| entry.content != Some(Content::Audio)).filter_map(time).count()
    };
    // Frames come in the order of showing, with the decoding times of other frames.
    let by_decoding = count(|entry| entry.decoded) >= count(|entry| entry.shown) + usize::from(are_frames);
    let mut tracks = BTreeMap::<u32, (Track, Vec<f64>)>::new();
    for (number, entry) in (1..).zip(entries) {
        let content = entry.content.unwrap_or_default();
        let index = entry.stream.unwrap_or(entry.content.map_or(0, |content| content as u32));
        if tracks.len() > media::MOST_TRACKS {
            return Err(fault(format!("the file has more than {} streams", media::MOST_TRACKS)));
        }
        let bytes = match entry.bytes {
            None if entry.content.is_some_and(|content| content != Content::Video) => continue,
            bytes => bytes.ok_or_else(|| {
                fault(format!("entry {number} has no size: add size or pkt_size to -show_entries"))
            })?,
        };
        let (track, durations) =
            tracks.entry(index).or_insert_with(|| (Track { index, content, ..Track::default() }, Vec::new()));
        let time = if by_decoding { entry.decoded } else { entry.shown };
        track.rows.push(Some(time.unwrap_or(f64::NAN)), 8.0 * bytes)?;
        durations.extend(entry.duration.filter(|_| time.is_none() || durations.is_empty()).map(f64::from));
    }
    let timed = |(mut track, durations): (Track, Vec<f64>)| {
        // Raw streams have no times, but their durations give the frame rate.
        if track.rows.times.iter().filter(|time| time.is_finite()).count() < 2 {
            track.slot = timing::median(durations).and_then(timing::standard_slot);
        }
        track
    };
    Ok(tracks.into_values().map(timed).collect())
}
