//! ffprobe's packets or frames with their keys: its default text and its compact form. Its JSON and CSV
//! end in the same [`Entry`].

use std::collections::BTreeMap;

use super::options::Format;
use super::reader::{Reader, Rows, bits, check_count};
use super::text::Lines;
use super::{fault, fault_on, timing};
use crate::error::{Result, quoted};
use crate::traffic::{Kind, Trace};

/// One packet or frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    pub bytes: Option<f64>,
    pub shown: Option<f64>,
    pub decoded: Option<f64>,
    pub duration: Option<f32>,
    pub stream: Option<u32>,
    pub is_video: Option<bool>,
    pub is_frame: bool,
}

impl Entry {
    /// Takes note of a field. The error is a phrase about its value.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let time = || seconds(value);
        match key {
            "size" | "pkt_size" => {
                let size = value
                    .trim_end_matches(" byte")
                    .parse()
                    .map_err(|_| format!("the size {} is not a number", quoted(value)))?;
                self.bytes = Some(bits(size, 8.0)? / 8.0);
            }
            "pts_time" | "pkt_pts_time" | "best_effort_timestamp_time" => {
                self.shown = self.shown.or_else(time)
            }
            "dts_time" | "pkt_dts_time" => self.decoded = time(),
            "duration_time" | "pkt_duration_time" => self.duration = time().map(|time| time as f32),
            "stream_index" => self.stream = value.parse().ok(),
            "codec_type" | "media_type" => self.is_video = Some(value == "video"),
            "type" => self.is_frame = value == "frame",
            _ => {}
        }
        Ok(())
    }
}

/// A time in seconds, or as `-sexagesimal` prints it. `None` for `N/A`.
pub fn seconds(value: &str) -> Option<f64> {
    let mut parts = value.trim_end_matches(" s").split(':');
    parts
        .try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?))
        .filter(|time| time.abs() < 1e15)
}

fn is_compact(line: &str) -> bool {
    ["packet|", "packet,", "frame|", "frame,"].iter().any(|section| line.starts_with(section))
}

pub fn recognise(start: &str) -> bool {
    let keyed = |line: &str| {
        line.starts_with("size=")
            || line.starts_with("pkt_size=")
            || (is_compact(line) && line.contains("size="))
    };
    start
        .split(['\n', '\r'])
        .take(400)
        .map(str::trim)
        .any(|line| ["[PACKET]", "[FRAME]"].contains(&line) || keyed(line))
}

pub fn read(lines: Lines, reader: &mut Reader) -> Result<Trace> {
    let (mut entries, mut open, mut depth) = (Vec::new(), None::<Entry>, 0usize);
    let (mut first_key, mut wrapped) = (None, false);
    lines.each(&[], |number, line| {
        let set = |entry: &mut Entry, field: &str| match field.split_once('=') {
            Some((key, value)) => {
                entry.set(key.trim(), value.trim()).map_err(|problem| fault_on(number, problem))
            }
            None => Ok(()),
        };
        wrapped |= line.trim_start().starts_with('[') || is_compact(line);
        match (line.trim(), &mut open) {
            (line @ ("[PACKET]" | "[FRAME]"), _) => {
                (open, depth) = (Some(Entry { is_frame: line == "[FRAME]", ..Entry::default() }), 0)
            }
            ("[/PACKET]" | "[/FRAME]", _) => entries.extend(open.take()),
            // Side data has sizes of its own.
            (line, Some(_)) if line.starts_with("[/") => depth = depth.saturating_sub(1),
            (line, Some(_)) if line.starts_with('[') => depth += 1,
            (line, Some(entry)) if depth == 0 => set(entry, line)?,
            (line, None) if is_compact(line) => {
                let mut entry = Entry { is_frame: line.starts_with("frame"), ..Entry::default() };
                line.split(['|', ','])
                    .take_while(|field| !field.starts_with("side_data"))
                    .try_for_each(|field| set(&mut entry, field))?;
                entries.push(entry);
            }
            // With no wrappers, an entry starts where the file's first key comes again.
            (line, None) if line.contains('=') && !wrapped => {
                let key = line.split('=').next().unwrap_or("");
                if first_key.get_or_insert_with(|| key.to_owned()) == key
                    || ["codec_type", "media_type"].contains(&key)
                {
                    entries.push(Entry::default());
                }
                entries.last_mut().map_or(Ok(()), |entry| set(entry, line))?;
            }
            _ => {}
        }
        check_count(entries.len())
    })?;
    if open.is_some() {
        reader.warn("the last entry is cut short, and was left out");
    }
    finish(entries, "text", reader)
}

/// Keeps one video stream, as packets if there are any, since those are in the order of sending.
pub fn finish(mut entries: Vec<Entry>, layout: &str, reader: &mut Reader) -> Result<Trace> {
    reader.counts_bytes(Format::Ffprobe)?;
    reader.read_as.layout = Some(layout.into());
    let frames = entries.iter().all(|entry| entry.is_frame);
    entries.retain(|entry| entry.is_frame == frames);
    let all = entries.len();
    match reader.options.stream {
        Some(stream) => entries.retain(|entry| entry.stream == Some(stream)),
        None if entries.iter().any(|entry| entry.is_video == Some(true)) => {
            entries.retain(|entry| entry.is_video == Some(true))
        }
        None => {}
    }
    let mut streams = BTreeMap::<u32, f64>::new();
    for entry in &entries {
        entry
            .stream
            .into_iter()
            .for_each(|stream| *streams.entry(stream).or_default() += entry.bytes.unwrap_or(0.0));
    }
    if let Some((&largest, _)) =
        streams.iter().filter(|_| streams.len() > 1).max_by(|a, b| a.1.total_cmp(b.1))
    {
        reader.warn(format!(
            "the file mixes {} streams, and the largest, {largest}, was kept: set stream to choose another",
            streams.len()
        ));
        entries.retain(|entry| entry.stream == Some(largest));
    }
    if entries.is_empty() && all > 0 {
        return Err(fault("no entry has this stream_index").at("stream"));
    }
    if entries.len() < all {
        reader.read_as.kept = Some(format!("{} of {all} entries", entries.len()));
        reader.warn(format!("{} entries of audio or other streams were left out", all - entries.len()));
    }
    let count = |time: fn(&Entry) -> Option<f64>| entries.iter().filter_map(time).count();
    // Frames come in the order of showing, with the decoding times of other frames.
    let by_decoding = count(|entry| entry.decoded) >= count(|entry| entry.shown) + usize::from(frames);
    let mut rows = Rows::default();
    for (index, entry) in entries.iter().enumerate() {
        let missing =
            || fault(format!("entry {} has no size: add size or pkt_size to -show_entries", index + 1));
        let time = if by_decoding { entry.decoded } else { entry.shown };
        rows.push(Some(time.unwrap_or(f64::NAN)), 8.0 * entry.bytes.ok_or_else(missing)?)?;
    }
    if reader.options.kind == Some(Kind::Packets) {
        return timing::packets(rows, reader);
    }
    if rows.times.iter().filter(|time| time.is_finite()).count() < 2 {
        // Raw streams have no times, but their durations give the frame rate.
        let duration =
            timing::median(entries.iter().filter_map(|entry| entry.duration.map(f64::from)).collect());
        rows.times = duration.map_or(Vec::new(), |duration| vec![0.0, duration]);
    }
    if timing::Spacing::of(&rows.times)
        .is_some_and(|spacing| !spacing.is_regular && rows.times.iter().all(|time| time.is_finite()))
    {
        reader.warn("the times are uneven: if audio is mixed in, run ffprobe with -select_streams v:0");
    }
    timing::frames(rows, None, reader)
}
