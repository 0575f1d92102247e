//! MP4 and QuickTime, whole or in fragments. Only the index is held, wherever in the file it stands.
//!
//! Just the boxes with sizes and times are decoded, so no codec and no vendor's box can stand in the way.

use std::io::{BufRead, ErrorKind, Read};

use mp4_atom::{Atom, Decode, Hdlr, Header, Mdhd, Stsz, StszSamples, Stts, Tfdt, Tfhd, Tkhd, Trex, Trun};

use super::{Content, MOST_TRACKS, Track, skip};
use crate::error::{Error, Result};
use crate::ingest::reader::{Reader, check_count};
use crate::ingest::{fault, too_large};

/// An index takes about 20 bytes a frame, so this is more than a day of video with its audio.
const LARGEST_INDEX: usize = 256 << 20;
/// A fragment holds seconds.
const LARGEST_FRAGMENT: usize = 16 << 20;
/// A handler's box before its name, which QuickTime does not write in UTF-8.
const HANDLER_BYTES: usize = 24;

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
        (b"moov", Some(_)) => {
            Err(fault("the file is several films in a row: join them with ffmpeg's concat"))
        }
        (_, Some(movie)) => children(&body, b"traf").try_for_each(|traf| movie.add_fragment(traf)),
        (_, None) => Err(fault("this is a segment without its header: join them, as in cat init.mp4 *.m4s")),
    };
    outcome.map_err(refuse)
}

impl Movie {
    fn new(moov: &[u8], reader: &Reader) -> Result<Self> {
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
        let has_video = traks.iter().any(|trak| trak.1 == Content::Video);
        for (index, content, trak, mdia) in traks {
            let id = decode::<Tkhd>(child(trak, b"tkhd")?)?.track_id;
            let ticks_per_second = decode::<Mdhd>(child(mdia, b"mdhd")?)?.timescale.max(1).into();
            // Uncompressed audio has a sample for each 48,000th of a second.
            let is_wanted = content != Content::Audio
                || !has_video
                || reader.options.audio == Some(true)
                || reader.options.stream == Some(index);
            let defaults = defaults.iter().find(|trex| trex.track_id == id).cloned().unwrap_or_default();
            let track = Track { index, content, ..Track::default() };
            let mut trak = Trak { id, ticks_per_second, next: 0, defaults, is_wanted, track };
            trak.add_table(child(child(mdia, b"minf")?, b"stbl")?, &mut movie.samples)?;
            movie.traks.push(trak);
        }
        Ok(movie)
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
                trak.add(entry.size.unwrap_or(size), entry.duration.unwrap_or(duration))?;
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
        if !self.is_wanted && sizes.is_empty() {
            self.track.unlisted = 8.0 * count as f64 * f64::from(same);
            return Ok(());
        }
        if same == 1 && self.track.content == Content::Audio {
            return Err(fault("the index does not give the size of this uncompressed audio: leave it out")
                .at("audio"));
        }
        *samples += count;
        check_count(*samples)?;
        let runs = decode::<Stts>(child(stbl, b"stts")?)?.entries;
        if runs.iter().map(|run| u64::from(run.sample_count)).sum::<u64>() < count as u64 {
            return Err(damaged());
        }
        let durations =
            runs.iter().flat_map(|run| std::iter::repeat_n(run.sample_delta, run.sample_count as usize));
        (0..count)
            .zip(durations)
            .try_for_each(|(index, duration)| self.add(sizes.get(index).copied().unwrap_or(same), duration))
    }

    fn add(&mut self, bytes: u32, ticks: u32) -> Result<()> {
        let time = self.next as f64 / self.ticks_per_second;
        self.next = self.next.wrapping_add(ticks.into());
        if !self.is_wanted {
            self.track.unlisted += 8.0 * f64::from(bytes);
            return Ok(());
        }
        // One frame has no spacing to tell its slot by.
        self.track.slot =
            Some(f64::from(ticks) / self.ticks_per_second).filter(|_| self.track.rows.values.is_empty());
        self.track.rows.push(Some(time), 8.0 * f64::from(bytes))
    }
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
