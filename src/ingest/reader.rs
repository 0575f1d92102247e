//! What every format's reader shares: the options, the report, and the rows gathered so far.

use std::net::IpAddr;

use super::options::{Direction, Format};
use super::{Options, Parsed, ReadAs, fault, too_large};
use crate::error::{Result, require};
use crate::traffic::{AudioTrack, Holds, Kind, MAX_RECORDS, MAX_SLOTS, Sending, Trace, check_size};
use crate::units::{Unit, slot_of};

/// Each of a thousand series may have its own to add.
const MOST_WARNINGS: usize = 40;

pub struct Reader<'a> {
    pub options: &'a Options,
    /// The slot that the user gave.
    pub slot: Option<f64>,
    pub read_as: ReadAs,
    /// Where the file says more of them than its format does.
    pub holds: Option<Holds>,
    pub audio_track: Option<AudioTrack>,
    warnings: Vec<String>,
    has_series: bool,
}

/// One end of a packet.
pub type End = (Option<IpAddr>, Option<u16>);

impl<'a> Reader<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        let slot = slot_of(options.slot, options.frame_rate)?;
        Ok(Self {
            options,
            slot,
            read_as: ReadAs::default(),
            holds: None,
            audio_track: None,
            warnings: Vec::new(),
            has_series: false,
        })
    }

    pub fn warn(&mut self, warning: impl AsRef<str>) {
        let warning = warning.as_ref();
        if self.warnings.len() < MOST_WARNINGS && !self.warnings.iter().any(|known| known == warning) {
            self.warnings.push(warning.into());
        }
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The series that the user asked for, in a file that can have several.
    pub fn series(&mut self) -> Option<&'a str> {
        self.has_series = true;
        self.options.series.as_deref()
    }

    /// The user's unit, or else the one that the file states, with where it does.
    pub fn unit(&mut self, stated: Option<(Unit, &str)>) -> Result<Unit> {
        let (unit, from) = match (self.options.unit.clone(), stated) {
            (Some(given), stated) => {
                if let Some((stated, from)) = stated.filter(|(stated, _)| stated.factor != given.factor) {
                    self.warn(format!(
                        "the {from} says {}, but {} was used as asked",
                        stated.name, given.name
                    ));
                }
                (given, "request")
            }
            (None, Some(stated)) => stated,
            (None, None) => {
                let cure = "the file does not say whether it counts bits or bytes: set unit to bit or byte";
                return Err(fault(cure).at("unit"));
            }
        };
        self.read_as.unit = unit.name.clone();
        self.read_as.unit_from = from.into();
        Ok(unit)
    }

    /// For a format that always counts bytes, where another unit can only be a mistake.
    pub fn counts_bytes(&mut self, format: Format) -> Result<()> {
        if self.options.unit.as_ref().is_some_and(|unit| unit.factor != 8.0) {
            return Err(fault("this format always counts bytes: leave unit out").at("unit"));
        }
        self.read_as.format = Some(format);
        self.read_as.unit = "byte".into();
        self.read_as.unit_from = "format".into();
        Ok(())
    }

    pub fn filters(&self) -> bool {
        self.options.address.is_some() || self.options.port.is_some()
    }

    /// Whether a packet belongs to the flow asked for.
    pub fn keeps(&self, source: End, destination: End) -> bool {
        let Options { address, port, direction, .. } = *self.options;
        let fits = |end: End| (address.is_none() || end.0 == address) && (port.is_none() || end.1 == port);
        match direction.unwrap_or(Direction::Either) {
            Direction::From => fits(source),
            Direction::To => fits(destination),
            Direction::Either => {
                (address.is_none() || [source.0, destination.0].contains(&address))
                    && (port.is_none() || [source.1, destination.1].contains(&port))
            }
        }
    }

    pub fn filtered(&mut self, kept: usize, seen: usize) -> Result<()> {
        if kept == 0 && seen > 0 {
            let field = if self.options.address.is_some() { "address" } else { "port" };
            return Err(fault(format!("none of the {seen} packets matches")).at(field));
        }
        self.read_as.kept = Some(format!("{kept} of {seen} packets"));
        Ok(())
    }

    /// An option that the format has no use for is refused: the user expects it to have an effect.
    pub fn finish(mut self, trace: Trace) -> Result<Parsed> {
        let (options, format) = (self.options, self.read_as.format);
        let has_flows = matches!(
            format,
            Some(Format::Table | Format::JsonTable | Format::Xlsx | Format::Pcap | Format::Pcapng)
        );
        let has_tracks = matches!(
            format,
            Some(
                Format::Ffprobe
                    | Format::Mp4
                    | Format::Matroska
                    | Format::MpegTs
                    | Format::Dash
                    | Format::Hls
            )
        );
        let uses = [
            ("column", options.column.is_some(), self.read_as.column.is_some()),
            ("series", options.series.is_some(), self.has_series),
            ("sheet", options.sheet.is_some(), format == Some(Format::Xlsx)),
            ("stream", options.stream.is_some(), has_tracks),
            ("audio", options.audio.is_some(), has_tracks),
            ("address", options.address.is_some(), has_flows),
            ("port", options.port.is_some(), has_flows),
            ("kind", options.kind.is_some(), options.kind == Some(trace.kind())),
            ("format", options.format.is_some(), options.format == format),
        ];
        for (field, given, used) in uses {
            require(!given || used, field, "does not apply to this file: leave it out")?;
        }
        if trace.sizes().iter().all(|&size| size == 0.0) {
            self.warn("every size is 0, so this trace adds no load");
        }
        if trace.slot().is_some() && trace.sizes().len() > MAX_SLOTS {
            self.warn(format!(
                "a source has at most {MAX_SLOTS} slots: give this one a longer slot to use it"
            ));
        }
        let found =
            Sending { holds: Some(self.holds(&trace)), audio_track: self.audio_track, ..Sending::default() };
        Ok(Parsed {
            trace,
            sending: options.sending().or(&found),
            read_as: self.read_as,
            warnings: self.warnings,
        })
    }

    fn holds(&self, trace: &Trace) -> Holds {
        self.holds.unwrap_or(match self.read_as.format {
            Some(Format::Ffprobe | Format::Mp4 | Format::Matroska | Format::MpegTs) => Holds::Film,
            Some(Format::Hls | Format::Dash) => Holds::Segments,
            _ if trace.kind() == Kind::Packets => Holds::Capture,
            _ if self.read_as.values.is_some() => Holds::Counter,
            _ => Holds::least_of(trace),
        })
    }
}

/// Values in file order. `times` is empty, or has an entry for each, NaN where the file gives none.
#[derive(Default)]
pub struct Rows {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Rows {
    pub fn push(&mut self, time: Option<f64>, value: f64) -> Result<()> {
        check_count(self.values.len() + 1)?;
        self.times.extend(time);
        self.values.push(value);
        Ok(())
    }

    pub fn require_some(&self) -> Result<()> {
        if self.values.is_empty() { Err(fault("the file holds no frames, packets or rates")) } else { Ok(()) }
    }

    /// Keeps the rows whose index and value pass the test.
    pub fn retain(&mut self, test: impl Fn(usize, f64) -> bool) {
        let kept: Vec<bool> =
            self.values.iter().enumerate().map(|(index, &value)| test(index, value)).collect();
        for column in [&mut self.times, &mut self.values] {
            let mut flags = kept.iter();
            column.retain(|_| flags.next() == Some(&true));
        }
    }

    /// Orders the rows by time, and returns how many had stepped back.
    pub fn sort(&mut self) -> usize {
        let back = self.times.windows(2).filter(|pair| pair[1] < pair[0]).count();
        if back > 0 {
            let Self { times, values } = std::mem::take(self);
            let mut pairs: Vec<(f64, f64)> = times.into_iter().zip(values).collect();
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            (self.times, self.values) = pairs.into_iter().unzip();
        }
        back
    }
}

pub fn check_count(count: usize) -> Result<()> {
    if count <= MAX_RECORDS {
        return Ok(());
    }
    Err(too_large(format!("a trace has at most {MAX_RECORDS} frames or packets")))
}

/// `value` units of `factor` bits. The error is a phrase about the value.
pub fn bits(value: f64, factor: f64) -> Result<f64, String> {
    check_size(value * factor).map_err(|problem| format!("{value:?} {problem}"))
}
