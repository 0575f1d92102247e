//! Which of a film's tracks are counted. ffprobe's output and manifests end here too.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::ingest::reader::{Reader, Rows};
use crate::ingest::{fault, timing, uneven};
use crate::traffic::{AudioTrack, Kind, Trace};

/// Audio that goes on for more than these seconds after the video makes the trace longer.
const OVERHANG: f64 = 1.0;
/// One piece of it adds at most this many frames.
const MOST_EMPTY_FRAMES: f64 = 240.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    Video,
    Audio,
    #[default]
    Other,
}

#[derive(Default)]
pub struct Track {
    /// As ffprobe numbers it.
    pub index: u32,
    pub content: Content,
    /// In the order of sending. A track that cannot be wanted may lack them.
    pub rows: Rows,
    /// How many frames it has, where a row holds several.
    pub frames: usize,
    /// The bits of the frames that `rows` lacks.
    pub unlisted: f64,
    /// The seconds that a frame lasts, where the file says.
    pub slot: Option<f64>,
    /// Those that it belongs to, where the file has any.
    pub programmes: BTreeSet<u16>,
}

impl Track {
    pub fn bits(&self) -> f64 {
        self.unlisted + self.rows.values.iter().sum::<f64>()
    }

    fn seconds(&self) -> f64 {
        let (first, last) = crate::traffic::extremes(self.rows.times.iter().copied());
        last - first
    }

    fn name(&self) -> String {
        let content = match self.content {
            Content::Video => "video ",
            Content::Audio => "audio ",
            Content::Other => "",
        };
        format!("{content}stream {}", self.index)
    }
}

/// The stream asked for or else the largest video, and the audio to add to it. A viewer hears one language, so that is the
/// largest audio of its programme. With `may_hold_audio`, the stream itself may have audio within it.
pub fn select(
    mut tracks: Vec<Track>,
    may_hold_audio: bool,
    reader: &mut Reader,
) -> Result<(Track, Option<Track>)> {
    tracks.retain(|track| !track.rows.values.is_empty() || track.unlisted > 0.0);
    tracks.sort_by(|a, b| b.bits().total_cmp(&a.bits()));
    // One picture beside longer audio is its cover.
    if tracks.iter().any(|track| {
        track.content == Content::Audio && track.rows.values.len() > 1 && track.seconds() > OVERHANG
    }) {
        let pictures =
            tracks.iter_mut().filter(|track| track.content == Content::Video && track.rows.values.len() == 1);
        pictures.for_each(|cover| cover.content = Content::Other);
    }
    let main = tracks.remove(choose(&tracks, reader)?);
    let is_its_audio = |track: &Track| {
        let [own, other] = [&main, track].map(|track| &track.programmes);
        let is_together = own.is_empty() || other.is_empty() || !own.is_disjoint(other);
        track.content == Content::Audio && main.content != Content::Audio && is_together
    };
    let audio = tracks.into_iter().find(is_its_audio);
    let wanted = reader.options.audio.or((audio.is_some() && reader.options.counts_audio()).then_some(true));
    reader.read_as.kept = Some(match (&audio, wanted) {
        (Some(audio), Some(true)) => format!("{} with {}", main.name(), audio.name()),
        (Some(audio), _) => format!("{}, without {}", main.name(), audio.name()),
        (None, _) if may_hold_audio => "each segment whole, with any audio in it".into(),
        (None, _) => main.name(),
    });
    match (&audio, wanted) {
        (Some(audio), None) => {
            let percent = crate::units::significant(100.0 * audio.bits() / main.bits().max(1.0), 2);
            reader.warn(format!("the audio was left out, and would add {percent}%: set audio to true to count it"));
        }
        (None, Some(true)) if may_hold_audio && main.programmes.is_empty() => reader.warn(
            "only the audio within these segments is counted: if it has a playlist of its own, give the master playlist",
        ),
        (None, Some(true)) if !may_hold_audio && main.content != Content::Audio => {
            reader.warn("the file marks no audio that could be added");
        }
        _ => {}
    }
    Ok((main, audio.filter(|_| wanted == Some(true))))
}

/// The trace of the tracks that are [selected](select).
pub fn keep(tracks: Vec<Track>, reader: &mut Reader) -> Result<Trace> {
    let (mut main, audio) = select(tracks, false, reader)?;
    timing::join_restarts(&mut main.rows.times, reader);
    let as_packets = reader.options.kind == Some(Kind::Packets);
    if main.content != Content::Audio && !as_packets && reader.slot.is_none() {
        main.slot = uneven::keep_timing(&mut main.rows, reader)?.or(main.slot);
    }
    let added = audio.as_ref().map(|audio| (audio.bits(), audio.frames.max(audio.rows.values.len())));
    audio.map_or(Ok(()), |audio| add(&mut main.rows, audio.rows, reader))?;
    let trace = if as_packets {
        timing::packets(main.rows, reader)?
    } else {
        timing::frames(main.rows, main.slot, reader)?
    };
    let seconds = trace.duration();
    reader.audio_track = added
        .filter(|_| seconds > 0.0)
        .map(|(bits, frames)| AudioTrack { rate: bits / seconds, frame_rate: frames as f64 / seconds });
    Ok(trace)
}

/// `tracks` has the largest first.
fn choose(tracks: &[Track], reader: &mut Reader) -> Result<usize> {
    let first = tracks.first().ok_or_else(|| fault("the file holds no frames, packets or rates"))?;
    if let Some(wanted) = reader.options.stream {
        return tracks.iter().position(|track| track.index == wanted).ok_or_else(|| {
            let names: Vec<String> = tracks.iter().take(12).map(Track::name).collect();
            fault(format!("there is no stream {wanted}: the file has {}", names.join(", "))).at("stream")
        });
    }
    let has = |content| tracks.iter().any(|track| track.content == content);
    let content =
        [Content::Video, Content::Audio].into_iter().find(|&content| has(content)).unwrap_or(first.content);
    let chosen = tracks.iter().position(|track| track.content == content).unwrap_or(0);
    let alike = tracks.iter().filter(|track| track.content == content).count();
    if alike > 1 {
        let name = tracks[chosen].name();
        reader
            .warn(format!("of {alike} streams the largest, {name}, was kept: set stream to choose another"));
    }
    Ok(chosen)
}

/// Each piece of audio joins the frame that is sent at its time.
fn add(video: &mut Rows, mut audio: Rows, reader: &mut Reader) -> Result<()> {
    timing::join_restarts(&mut audio.times, reader);
    // Times of showing, once sorted, are the times of sending.
    let mut starts: Vec<f64> =
        video.times.iter().map(|&time| if time.is_nan() { f64::MIN } else { time }).collect();
    starts.sort_unstable_by(f64::total_cmp);
    if starts.last().is_none_or(|&last| last == f64::MIN) || audio.times.iter().all(|time| time.is_nan()) {
        return Err(fault("the file lacks the times that would place its audio").at("audio"));
    }
    let (mut frame, frames, last) = (0, starts.len(), starts[starts.len() - 1]);
    let step = timing::usual_slot(&video.times).unwrap_or(f64::INFINITY);
    let outlasts = audio.times.iter().any(|&time| time > last + step + OVERHANG);
    for (&time, bits) in audio.times.iter().zip(audio.values) {
        // It gets frames with no video, but none for a jump of its clock.
        for _ in 0..(OVERHANG / step).ceil().min(MOST_EMPTY_FRAMES) as usize {
            let next = last + (starts.len() + 1 - frames) as f64 * step;
            if !(outlasts && time >= next) {
                break;
            }
            starts.push(next);
            video.push(Some(next), 0.0)?;
        }
        if !time.is_nan() {
            frame = starts.partition_point(|&start| start <= time).saturating_sub(1);
        }
        video.values[frame] += bits;
    }
    if outlasts {
        reader.warn("the audio outlasts the video, and the trace goes on with it");
    }
    Ok(())
}
