//! Matroska and WebM (RFC 9559), in one pass.
//!
//! Two crates were tried. matroska-demuxer 0.8 must seek, which an upload cannot, and does not open a film that is
//! cut short. webm-iterable 0.7 panicked on one of 1,000 damaged copies of a film.

use std::io::{self, BufRead, ErrorKind};

use super::{Content, MOST_TRACKS, Track, skip};
use crate::error::Result;
use crate::ingest::reader::{Reader, check_count};
use crate::ingest::{counted, fault};

pub const MAGIC: [u8; 4] = [0x1a, 0x45, 0xdf, 0xa3];

const SEGMENT: u64 = 0x1853_8067;
const INFO: u64 = 0x1549_a966;
const TIMESTAMP_SCALE: u64 = 0x2a_d7b1;
const TRACKS: u64 = 0x1654_ae6b;
const TRACK_ENTRY: u64 = 0xae;
const TRACK_NUMBER: u64 = 0xd7;
const TRACK_TYPE: u64 = 0x83;
const DEFAULT_DURATION: u64 = 0x23_e383;
const CONTENT_ENCODINGS: u64 = 0x6d80;
const CONTENT_ENCODING: u64 = 0x6240;
const CONTENT_COMPRESSION: u64 = 0x5034;
const STRIPPED_HEADER: u64 = 0x4255;
const CLUSTER: u64 = 0x1f43_b675;
const TIMESTAMP: u64 = 0xe7;
const BLOCK_GROUP: u64 = 0xa0;
const BLOCK: u64 = 0xa1;
const SIMPLE_BLOCK: u64 = 0xa3;

/// These are entered whatever their size, which a live recording leaves unknown.
const PARENTS: [u64; 8] =
    [SEGMENT, INFO, TRACKS, CONTENT_ENCODINGS, CONTENT_ENCODING, CONTENT_COMPRESSION, CLUSTER, BLOCK_GROUP];

#[derive(Default)]
struct Entry {
    number: u64,
    /// The bytes that the file leaves out of each frame, because all frames start with them.
    stripped: u64,
    track: Track,
}

struct Film<R> {
    input: R,
    position: u64,
    entries: Vec<Entry>,
    seconds_per_tick: f64,
    cluster_ticks: u64,
    frames: usize,
    /// Where the segment ends, if it says.
    end: Option<u64>,
}

pub fn read(input: impl BufRead, reader: &mut Reader) -> Result<Vec<Track>> {
    let mut film = Film {
        input,
        position: 0,
        entries: Vec::new(),
        seconds_per_tick: 1e-3,
        cluster_ticks: 0,
        frames: 0,
        end: None,
    };
    let (mut is_cut, mut holes) = (false, 0);
    while !is_cut && !film.input.fill_buf()?.is_empty() {
        match film.element() {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof && film.frames > 0 => is_cut = true,
            Err(error) if error.kind() == ErrorKind::InvalidData && film.frames > 0 => {
                is_cut = !film.find_cluster()?;
                holes += usize::from(!is_cut);
            }
            outcome => outcome?,
        }
    }
    if holes > 0 {
        reader.warn(format!(
            "the film is damaged in {}, and the frames there were left out",
            counted(holes, "place")
        ));
    }
    if is_cut || film.end.is_some_and(|end| film.position < end) {
        reader.warn("the file is cut short: the frames before the cut were kept");
    }
    // A frame's stated duration is often rounded to a millisecond, so times are better where there are two.
    let track =
        |Entry { track, .. }| Track { slot: track.slot.filter(|_| track.rows.values.len() == 1), ..track };
    Ok(film.entries.into_iter().map(track).collect())
}

impl<R: BufRead> Film<R> {
    fn damaged(&self) -> io::Error {
        let cure = "mend it, with ffmpeg -i FILE -c copy film.mkv";
        io::Error::new(
            ErrorKind::InvalidData,
            fault(format!("the film is damaged near byte {}: {cure}", self.position)),
        )
    }

    /// Passes over damage, such as the zeros that a power cut leaves, and enters the next cluster if there is one.
    fn find_cluster(&mut self) -> io::Result<bool> {
        let mut last = 0u32;
        while u64::from(last) != CLUSTER {
            let bytes = self.input.fill_buf()?;
            if bytes.is_empty() {
                return Ok(false);
            }
            let is_its_end = |&byte: &u8| {
                last = last << 8 | u32::from(byte);
                u64::from(last) == CLUSTER
            };
            let count = bytes.iter().position(is_its_end).map_or(bytes.len(), |at| at + 1);
            self.pass(count as u64)?;
        }
        Ok(self.variable().is_ok())
    }

    fn unsigned(&mut self, length: u64) -> io::Result<u64> {
        let mut bytes = [0; 8];
        let start = 8u64.checked_sub(length).ok_or_else(|| self.damaged())?;
        self.input.read_exact(&mut bytes[start as usize..])?;
        self.position += length;
        Ok(u64::from_be_bytes(bytes))
    }

    /// A number whose leading zeros tell its length: its value, and the marker bit that stood above that.
    fn variable(&mut self) -> io::Result<(u64, u64)> {
        let first = self.unsigned(1)?;
        let more = u64::from((first as u8).leading_zeros());
        if more > 7 {
            return Err(self.damaged());
        }
        let marker = 1 << (7 * (more + 1));
        Ok(((first << (8 * more) | self.unsigned(more)?) - marker, marker))
    }

    fn pass(&mut self, bytes: u64) -> io::Result<()> {
        skip(&mut self.input, bytes).map(|()| self.position += bytes)
    }

    fn entry(&mut self) -> io::Result<&mut Entry> {
        let damaged = self.damaged();
        self.entries.last_mut().ok_or(damaged)
    }

    fn element(&mut self) -> io::Result<()> {
        let (id, id_marker) = self.variable()?;
        let (size, size_marker) = self.variable()?;
        match id | id_marker {
            SEGMENT if size + 1 < size_marker => self.end = Some(self.position + size),
            parent if PARENTS.contains(&parent) => {}
            TRACK_ENTRY if self.entries.len() < MOST_TRACKS => {
                let track = Track { index: self.entries.len() as u32, ..Track::default() };
                self.entries.push(Entry { track, ..Entry::default() });
            }
            TRACK_NUMBER => self.entry()?.number = self.unsigned(size)?,
            TRACK_TYPE => {
                self.entry()?.track.content = match self.unsigned(size)? {
                    1 => Content::Video,
                    2 => Content::Audio,
                    _ => Content::Other,
                }
            }
            DEFAULT_DURATION => self.entry()?.track.slot = Some(self.unsigned(size)? as f64 / 1e9),
            STRIPPED_HEADER => {
                self.pass(size)?;
                self.entry()?.stripped = size;
            }
            TIMESTAMP_SCALE => self.seconds_per_tick = self.unsigned(size)? as f64 / 1e9,
            TIMESTAMP => self.cluster_ticks = self.unsigned(size)?,
            BLOCK | SIMPLE_BLOCK => self.block(self.position + size)?,
            _ if self.end.is_some_and(|end| self.position < end && self.position + size > end) => {
                return Err(self.damaged());
            }
            _ => self.pass(size)?,
        }
        Ok(())
    }

    /// Frames that share a block count as one piece of their total size. Only audio is packed so.
    fn block(&mut self, end: u64) -> io::Result<()> {
        let number = self.variable()?.0;
        let ticks = self.cluster_ticks as f64 + f64::from(self.unsigned(2)? as i16);
        let lacing = self.unsigned(1)? >> 1 & 3;
        let others = if lacing == 0 { 0 } else { self.unsigned(1)? };
        for _ in 0..others {
            match lacing {
                1 => while self.unsigned(1)? == 255 {},
                3 => _ = self.variable()?,
                _ => {}
            }
        }
        let bytes = end.checked_sub(self.position).ok_or_else(|| self.damaged())?;
        self.pass(bytes)?;
        self.frames += 1;
        check_count(self.frames).map_err(io::Error::other)?;
        // Files that were joined list their tracks again, and the first list stands for all.
        let Some(entry) = self.entries.iter_mut().find(|entry| entry.number == number) else {
            return Err(self.damaged());
        };
        entry.track.frames += others as usize + 1;
        let bits = 8.0 * (bytes + (others + 1) * entry.stripped) as f64;
        entry.track.rows.push(Some(ticks * self.seconds_per_tick), bits).map_err(io::Error::other)
    }
}
