//! Which of a film's tracks are counted. ffprobe's output and manifests end here too.

use crate::error::Result;
use crate::ingest::reader::{Reader, Rows};
use crate::ingest::{fault, timing};
use crate::traffic::{AudioTrack, Kind, Trace};

/// Audio that is left out draws a warning from this share of the video. Headers on the wire add as much.
const NOTABLE_AUDIO: f64 = 0.05;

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
}

impl Track {
    fn bits(&self) -> f64 {
        self.unlisted + self.rows.values.iter().sum::<f64>()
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

/// The stream asked for, or else the largest video. A viewer hears one language, so one audio track is added.
pub fn keep(mut tracks: Vec<Track>, reader: &mut Reader) -> Result<Trace> {
    tracks.retain(|track| !track.rows.values.is_empty() || track.unlisted > 0.0);
    tracks.sort_by(|a, b| b.bits().total_cmp(&a.bits()));
    let mut main = tracks.remove(choose(&tracks, reader)?);
    timing::join_restarts(&mut main.rows.times, reader);
    let audio =
        tracks.into_iter().find(|track| track.content == Content::Audio && main.content != Content::Audio);
    let mut added = None;
    let kept = match (audio, reader.options.audio == Some(true)) {
        (Some(audio), true) => {
            let kept = format!("{} with {}", main.name(), audio.name());
            added = Some((audio.bits(), audio.frames.max(audio.rows.values.len())));
            add(&mut main.rows, audio.rows, reader)?;
            kept
        }
        (Some(audio), false) => {
            let share = audio.bits() / main.bits();
            if share >= NOTABLE_AUDIO && share.is_finite() && reader.options.audio.is_none() {
                reader.warn(format!(
                    "the audio was left out, and would add {:.0}%: set audio to true to count it",
                    100.0 * share
                ));
            }
            format!("{}, without {}", main.name(), audio.name())
        }
        (None, wanted) => {
            if wanted && main.content != Content::Audio {
                reader.warn("the file marks no audio that could be added");
            }
            main.name()
        }
    };
    reader.read_as.kept = Some(kept);
    let trace = match reader.options.kind {
        Some(Kind::Packets) => timing::packets(main.rows, reader)?,
        _ => timing::frames(main.rows, main.slot, reader)?,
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
    let mut frame = 0;
    for (time, bits) in audio.times.iter().zip(audio.values) {
        if !time.is_nan() {
            frame = starts.partition_point(|start| start <= time).saturating_sub(1);
        }
        video.values[frame] += bits;
    }
    let overhang = audio.times.iter().fold(f64::MIN, |last, &time| last.max(time)) - starts[starts.len() - 1];
    if overhang > 1.0 + timing::gaps(&starts).next_back().unwrap_or(0.0) {
        reader.warn("the audio outlasts the video, and its end was added to the last frame");
    }
    Ok(())
}
