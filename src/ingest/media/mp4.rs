//! MP4 and QuickTime, whole or in fragments. Only the index is held, wherever in the file it stands.
//!
//! Just the boxes with sizes and times are decoded, so no codec and no vendor's box can stand in the way.

use std::io::{BufRead, ErrorKind, Read};

use mp4_atom::{Atom, Decode, Hdlr, Header, Mdhd, Stsz, StszSamples, Stts, Tfdt, Tfhd, Tkhd, Trex, Trun};

use super::{Content, MOST_TRACKS, Track, skip};
use crate::error::{Error, Result};
use crate::ingest::reader::{Reader, check_count};
use crate::ingest::{fault, too_large};
use crate::units::Seconds;

/// An index takes about 20 bytes a frame, so this is more than a day of video with its audio.
const LARGEST_INDEX: usize = 256 << 20;
/// A fragment holds seconds.
const LARGEST_FRAGMENT: usize = 16 << 20;
/// A handler's box before its name, which QuickTime does not write in UTF-8.
const HANDLER_BYTES: usize = 24;
/// Uncompressed audio has a sample for each 48,000th of a second. So many of them are one frame, as in AAC.
const SAMPLES_A_FRAME: usize = 1024;
const SHORTEST_FRAME: f64 = 1e-3;
/// An edit list draws a warning if it plays less than this share of a track.
const PLAYED: f64 = 0.9;

struct Trak {
    id: u32,
    ticks_per_second: f64,
    /// When the next sample is decoded, in ticks.
    next: u64,
    defaults: Trex,
    is_wanted: bool,
    track: Track,
}

#[derive(Default)]
struct Movie {
    traks: Vec<Trak>,
    samples: usize,
}

fn damaged() -> Error {
    fault("the film's index is damaged: mend it, with ffmpeg -i FILE -c copy film.mp4")
}

pub fn read(mut input: impl BufRead, reader: &mut Reader) -> Result<Vec<Track>> {
    let mut movie = None::<Movie>;
    while !input.fill_buf()?.is_empty() {
        match read_box(&mut input, &mut movie, reader) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                reader.warn("the file is cut short: the frames were counted that its index lists");
                break;
            }
            outcome => outcome?,
        }
    }
    let cure = "the film has no index (moov), so it is cut short or still being written: give the whole file";
    Ok(movie.ok_or_else(|| fault(cure))?.traks.into_iter().map(|trak| trak.track).collect())
}

fn read_box(input: &mut impl BufRead, movie: &mut Option<Movie>, reader: &mut Reader) -> std::io::Result<()> {
    let refuse = std::io::Error::other::<Error>;
    let mut head = [0; 16];
    input.read_exact(&mut head[..8])?;
    // A size of 1 stands for one of 64 bits.
    if head.starts_with(&[0, 0, 0, 1]) {
        input.read_exact(&mut head[8..])?;
    }
    let Header { kind, size } = Header::decode(&mut &head[..]).map_err(|_| refuse(damaged()))?;
    let Some(size) = size else { return std::io::copy(input, &mut std::io::sink()).map(drop) };
    let limit = match kind.as_ref() {
        b"moov" => LARGEST_INDEX,
        b"moof" => LARGEST_FRAGMENT,
        _ => return skip(input, size as u64),
    };
    if size > limit {
        return Err(refuse(too_large(format!("a film's {kind} box has at most {} MiB", limit >> 20))));
    }
    let mut body = Vec::new();
    if input.take(size as u64).read_to_end(&mut body)? < size {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    let outcome = match (kind.as_ref(), &mut *movie) {
        (b"moov", None) => Movie::new(&body, reader).map(|new| *movie = Some(new)),
        (b"moov", Some(movie)) => Movie::new(&body, reader).and_then(|again| movie.repeat(again)),
        (_, Some(movie)) => children(&body, b"traf").try_for_each(|traf| movie.add_fragment(traf)),
        (_, None) => Err(fault("this is a segment without its header: join them, as in cat init.mp4 *.m4s")),
    };
    outcome.map_err(refuse)
}

impl Movie {
    fn new(moov: &[u8], reader: &mut Reader) -> Result<Self> {
        let mut movie = Self::default();
        let defaults = children(moov, b"mvex").flat_map(|mvex| children(mvex, b"trex"));
        let defaults: Vec<Trex> = defaults.take(MOST_TRACKS).map(decode).collect::<Result<_>>()?;
        let mut traks = Vec::new();
        for (index, trak) in (0..).zip(children(moov, b"trak")).take(MOST_TRACKS) {
            let mdia = child(trak, b"mdia")?;
            let handler: Hdlr = decode(child(mdia, b"hdlr")?.get(..HANDLER_BYTES).ok_or_else(damaged)?)?;
            let content = match handler.handler.as_ref() {
                b"vide" => Content::Video,
                b"soun" => Content::Audio,
                _ => Content::Other,
            };
            traks.push((index, content, trak, mdia));
        }
        let table = |mdia| child(child(mdia, b"minf")?, b"stbl");
        // One picture may be a cover.
        let is_a_picture = |mdia| {
            table(mdia).and_then(|stbl| child(stbl, b"stsz")).is_ok_and(|sizes| number(sizes, 8, 4) == 1)
        };
        let has_video = traks.iter().any(|trak| trak.1 == Content::Video && !is_a_picture(trak.3));
        for (index, content, trak, mdia) in traks {
            let id = decode::<Tkhd>(child(trak, b"tkhd")?)?.track_id;
            let ticks_per_second = decode::<Mdhd>(child(mdia, b"mdhd")?)?.timescale.max(1).into();
            let is_wanted = content != Content::Audio
                || !has_video
                || reader.options.counts_audio()
                || reader.options.stream == Some(index);
            let defaults = defaults.iter().find(|trex| trex.track_id == id).cloned().unwrap_or_default();
            let track = Track { index, content, ..Track::default() };
            let played = played(moov, trak).filter(|_| content == Content::Video);
            let mut trak = Trak { id, ticks_per_second, next: 0, defaults, is_wanted, track };
            trak.add_table(table(mdia)?, &mut movie.samples)?;
            let whole = trak.next as f64 / ticks_per_second;
            if let Some(played) = played.filter(|&played| played < PLAYED * whole) {
                reader.warn(format!(
                    "the edit list plays only {} of the film's {}, and all frames were counted: \
                     to count that part alone, cut it out with ffmpeg -i FILE -c copy part.mp4",
                    Seconds(played),
                    Seconds(whole)
                ));
            }
            movie.traks.push(trak);
        }
        Ok(movie)
    }

    /// A recording of segments may repeat its header before each, with other settings.
    fn repeat(&mut self, again: Self) -> Result<()> {
        if again.samples > 0 {
            return Err(fault("the file is several films in a row: join them with ffmpeg's concat"));
        }
        for new in again.traks {
            if let Some(trak) = self.traks.iter_mut().find(|trak| trak.id == new.id) {
                trak.next = (trak.next as f64 * new.ticks_per_second / trak.ticks_per_second) as u64;
                (trak.ticks_per_second, trak.defaults) = (new.ticks_per_second, new.defaults);
            }
        }
        Ok(())
    }

    fn add_fragment(&mut self, traf: &[u8]) -> Result<()> {
        let header: Tfhd = decode(child(traf, b"tfhd")?)?;
        let trak = self.traks.iter_mut().find(|trak| trak.id == header.track_id).ok_or_else(damaged)?;
        if let Some(start) = children(traf, b"tfdt").next() {
            trak.next = decode::<Tfdt>(start)?.base_media_decode_time;
        }
        let size = header.default_sample_size.unwrap_or(trak.defaults.default_sample_size);
        let duration = header.default_sample_duration.unwrap_or(trak.defaults.default_sample_duration);
        for run in children(traf, b"trun") {
            let entries = decode::<Trun>(run)?.samples;
            self.samples += entries.len();
            check_count(self.samples)?;
            for entry in &entries {
                trak.add(entry.size.unwrap_or(size).into(), entry.duration.unwrap_or(duration).into())?;
            }
        }
        Ok(())
    }
}

impl Trak {
    fn add_table(&mut self, stbl: &[u8], samples: &mut usize) -> Result<()> {
        let (count, same, sizes) = match decode::<Stsz>(child(stbl, b"stsz")?)?.samples {
            StszSamples::Identical { count, size } => (count as usize, size, Vec::new()),
            StszSamples::Different { sizes } => (sizes.len(), 0, sizes),
        };
        let is_audio = self.track.content == Content::Audio;
        let same = if same == 1 && is_audio { sample_bytes(child(stbl, b"stsd")?)? } else { f64::from(same) };
        if !self.is_wanted && sizes.is_empty() {
            self.track.unlisted = 8.0 * count as f64 * same;
            return Ok(());
        }
        let runs = decode::<Stts>(child(stbl, b"stts")?)?.entries;
        if runs.iter().map(|run| u64::from(run.sample_count)).sum::<u64>() < count as u64 {
            return Err(damaged());
        }
        let mut first = 0;
        for run in runs {
            let is_brief = is_audio
                && sizes.is_empty()
                && f64::from(run.sample_delta) < SHORTEST_FRAME * self.ticks_per_second;
            let (step, end) =
                (if is_brief { SAMPLES_A_FRAME } else { 1 }, count.min(first + run.sample_count as usize));
            *samples += (end - first).div_ceil(step);
            check_count(*samples)?;
            for index in (first..end).step_by(step) {
                let together = step.min(end - index);
                let bytes = sizes.get(index).map_or(same * together as f64, |&size| size.into());
                self.add(bytes, together as u64 * u64::from(run.sample_delta))?;
            }
            first = end;
        }
        Ok(())
    }

    fn add(&mut self, bytes: f64, ticks: u64) -> Result<()> {
        let time = self.next as f64 / self.ticks_per_second;
        self.next = self.next.wrapping_add(ticks);
        if !self.is_wanted {
            self.track.unlisted += 8.0 * bytes;
            return Ok(());
        }
        // One frame has no spacing to tell its slot by.
        self.track.slot =
            Some(ticks as f64 / self.ticks_per_second).filter(|_| self.track.rows.values.is_empty());
        self.track.rows.push(Some(time), 8.0 * bytes)
    }
}

/// The number in so many bytes of a box, or 0 beyond its end.
fn number(body: &[u8], at: usize, bytes: usize) -> u64 {
    body.get(at..at + bytes).unwrap_or_default().iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

/// QuickTime gives uncompressed audio a size of 1. Its description has the channels and their bits, or in version 1 the
/// samples and the bytes of a frame.
fn sample_bytes(stsd: &[u8]) -> Result<f64> {
    let field = |at, bytes| number(stsd, at, bytes) as f64;
    let bytes =
        if field(24, 2) == 1.0 { field(52, 4) / field(44, 4) } else { field(32, 2) * field(34, 2) / 8.0 };
    if bytes.is_normal() { Ok(bytes) } else { Err(damaged()) }
}

/// The seconds of a track that its edit list plays, if it says.
fn played(moov: &[u8], trak: &[u8]) -> Option<f64> {
    let (header, list) = (child(moov, b"mvhd").ok()?, child(child(trak, b"edts").ok()?, b"elst").ok()?);
    // Version 1 of either has times of 8 bytes. An edit has its length, its start in the track, and its speed.
    let [own, width] = [header, list].map(|body| if body.first() == Some(&1) { 8 } else { 4 });
    let edits = list.get(8..)?.chunks_exact(2 * width + 4).filter(|edit| edit[width] != 0xff);
    let ticks: f64 = edits.map(|edit| number(edit, 0, width) as f64).sum();
    Some(ticks / number(header, 4 + 2 * own, 4) as f64).filter(|seconds| seconds.is_normal())
}

/// The bodies of the boxes of one kind within `body`.
fn children<'a>(mut body: &'a [u8], wanted: &'static [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let boxes = std::iter::from_fn(move || {
        let header = Header::decode(&mut body).ok()?;
        let (inner, rest) = body.split_at(header.size.unwrap_or(body.len()).min(body.len()));
        body = rest;
        Some((header.kind, inner))
    });
    boxes.filter(move |(kind, _)| kind.as_ref() == wanted).map(|(_, inner)| inner)
}

fn child<'a>(body: &'a [u8], wanted: &'static [u8; 4]) -> Result<&'a [u8]> {
    children(body, wanted).next().ok_or_else(damaged)
}

fn decode<A: Atom>(mut body: &[u8]) -> Result<A> {
    A::decode_body(&mut body).map_err(|_| damaged())
}
