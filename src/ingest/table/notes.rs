//! Facts from the lines before a table, of the form `# key: value`.

use clap::ValueEnum;

use super::header::Name;
use crate::ingest::options::Decimal;
use crate::ingest::text::Line;
use crate::traffic::{AudioTrack, Holds, Kind};
use crate::units::{FrameRate, Rate, Seconds, Unit};

#[derive(Default)]
pub struct Notes {
    pub slot: Option<f64>,
    pub kind: Option<Kind>,
    pub decimal: Option<Decimal>,
    pub unit: Option<Unit>,
    pub holds: Option<Holds>,
    pub audio_track: Option<AudioTrack>,
}

impl Notes {
    pub fn of(preamble: &[Line]) -> Self {
        let mut notes = Self::default();
        for (_, line) in preamble {
            // Cacti's export has the label of its graph's axis.
            if let Some(label) = line.trim_start_matches('"').strip_prefix("Vertical Label") {
                notes.unit = Name::new(label).unit();
            }
            let line = line.to_lowercase();
            let Some((key, value)) = line.split_once([':', '=']) else { continue };
            match (
                key.trim_matches(|c: char| !c.is_alphabetic()),
                value.trim_matches([' ', ',', ';', '"', '\t']),
            ) {
                ("frame rate" | "framerate" | "frame_rate" | "fps", rate) => {
                    notes.slot = rate.parse().ok().map(|FrameRate(rate)| 1.0 / rate)
                }
                ("slot", slot) => notes.slot = slot.parse().ok().map(|Seconds(slot)| slot),
                ("kind", "frames") => notes.kind = Some(Kind::Frames),
                ("kind", "packets") => notes.kind = Some(Kind::Packets),
                ("decimal", "point") => notes.decimal = Some(Decimal::Point),
                ("holds", holds) => notes.holds = Holds::from_str(holds, true).ok(),
                ("audio", track) => notes.audio_track = audio_track(track),
                _ => {}
            }
        }
        notes
    }
}

/// As `96000 bit/s at 46.875 fps`.
fn audio_track(text: &str) -> Option<AudioTrack> {
    let (rate, frame_rate) = text.split_once(" at ")?;
    let (Rate(rate), FrameRate(frame_rate)) = (rate.parse().ok()?, frame_rate.parse().ok()?);
    (frame_rate > 0.0).then_some(AudioTrack { rate, frame_rate })
}
