//! MPEG transport streams. Their tables say what each stream is. Until one has, or without any, a stream's packets do.

mod multiplex;
mod stream;
mod tables;

use std::io::BufRead;

use mpeg2ts_reader::packet::{ContinuityCounter, Packet};
use multiplex::Multiplex;
use stream::{Start, Stream};
#[cfg(test)]
pub use tables::checksum;
use tables::{Listed, Tables};

use super::{Content, MOST_TRACKS, Track, keep};
use crate::error::Result;
use crate::ingest::reader::{Reader, check_count};
use crate::ingest::{counted, fault, too_large};
use crate::traffic::{Holds, Trace};

/// Plain, with Blu-ray's time code, and with DVB's parity.
const PACKET_SIZES: [usize; 3] = [188, 192, 204];
/// Text has the sync byte, a G, this often in step only by design.
const TELLING_PACKETS: usize = 8;
const NULL: u16 = 0x1fff;
/// A channel that moves its video and audio for each break lists this many PIDs in a month.
const MOST_LISTED: u32 = 10_000;
/// The programmes that share one stream.
const MOST_SHARING: usize = 64;
/// Null packets, or a stream of an unknown kind, draw a warning from this share of the file.
const NOTABLE: f64 = 0.02;

/// That of the first run of packets which starts within `junk` bytes of where one could.
pub fn packet_size(start: &[u8], junk: usize) -> Option<usize> {
    let in_step = |size: usize, first: usize| {
        let marks = start.iter().skip(first).step_by(size).take(TELLING_PACKETS);
        marks.clone().all(|&mark| Packet::is_sync_byte(mark))
            && marks.count() >= if first < size { 3 } else { TELLING_PACKETS }
    };
    let is_binary = start.windows(3).any(|bytes| bytes == [0, 0, 1]);
    PACKET_SIZES.into_iter().find(|&size| is_binary && (0..size + junk).any(|first| in_step(size, first)))
}

#[derive(Clone, Copy, Default)]
struct Route {
    /// An index of the recording's streams.
    stream: Option<usize>,
    counter: Option<ContinuityCounter>,
}

#[derive(Default)]
struct Recording {
    tables: Tables,
    /// By PID.
    routes: Vec<Route>,
    streams: Vec<Stream>,
    /// How many PIDs the tables have listed, which is how ffprobe numbers them.
    listed: u32,
    /// The latest time of any stream, so that all wrap alike.
    ticks: Option<i64>,
    frames: usize,
    packets: usize,
    null: usize,
    /// Places where packets are lost or damaged.
    breaks: usize,
    scrambled: usize,
}

pub fn read(start: &[u8], input: impl BufRead, reader: &mut Reader) -> Result<Trace> {
    let size = packet_size(start, start.len()).unwrap_or(Packet::SIZE);
    if reader.options.holds == Some(Holds::Multiplex) {
        let mut multiplex = Multiplex::default();
        each_packet(input, size, |packet| multiplex.add(packet))?;
        reader.read_as.kept = Some("the whole multiplex, with its null packets".into());
        return multiplex.into_trace(reader.slot);
    }
    let mut recording =
        Recording { routes: vec![Route::default(); usize::from(NULL)], ..Recording::default() };
    recording.breaks += each_packet(input, size, |packet| recording.add(packet))?;
    keep(recording.tracks(reader)?, reader)
}

/// Returns in how many places the packets were out of step.
fn each_packet(
    mut input: impl BufRead,
    size: usize,
    mut take: impl FnMut(&Packet) -> Result<()>,
) -> Result<usize> {
    let (mut bytes, mut in_step, mut breaks) = (Vec::new(), false, 0);
    loop {
        let more = input.fill_buf()?;
        let is_last = more.is_empty();
        bytes.extend_from_slice(more);
        let taken = more.len();
        input.consume(taken);
        let mut at = 0;
        while at + if is_last { Packet::SIZE } else { 2 * size + 1 } <= bytes.len() {
            // Out of step, a sync byte counts only if the next two packets have one too.
            let is_marked =
                |ahead: usize| bytes.get(at + ahead * size).is_none_or(|&next| Packet::is_sync_byte(next));
            let packet = Packet::try_new(&bytes[at..at + Packet::SIZE])
                .filter(|_| in_step || (is_marked(1) && is_marked(2)));
            breaks += usize::from(in_step && packet.is_none());
            in_step = packet.is_some();
            packet.map_or(Ok(()), |packet| take(&packet))?;
            at += if in_step { size } else { 1 };
        }
        if is_last {
            return Ok(breaks + usize::from(in_step && at < bytes.len()));
        }
        bytes.drain(..at);
    }
}

impl Recording {
    fn add(&mut self, packet: &Packet) -> Result<()> {
        let (pid, starts) = (u16::from(packet.pid()), packet.payload_unit_start_indicator());
        self.packets += 1;
        self.null += usize::from(pid == NULL);
        let Some(payload) = packet.payload().filter(|_| pid != NULL && !packet.transport_error_indicator())
        else {
            return Ok(());
        };
        if packet.transport_scrambling_control().is_scrambled() {
            self.scrambled += 1;
            return Ok(());
        }
        let (start, at) = (starts.then(|| Start::of(payload)).flatten(), usize::from(pid));
        if self.routes[at].stream.is_none() {
            if start.is_some() {
                self.routes[at].stream = self.new_stream();
            } else if self.tables.has(pid) {
                let maps = self.tables.add(pid, starts, payload);
                maps.iter().try_for_each(|(programme, listed)| self.follow(*programme, listed))?;
            }
        }
        let Route { stream: Some(index), counter: last } = &mut self.routes[at] else { return Ok(()) };
        let (stream, counter) = (&mut self.streams[*index], packet.continuity_counter());
        // Joined segments count afresh, but only from the start of a frame.
        let is_lost = |before| !starts && !counter.follows(before) && counter.count() != before.count();
        self.breaks +=
            usize::from(last.replace(counter).is_some_and(is_lost) && !stream.track.rows.values.is_empty());
        if stream.add(start.as_ref(), payload, self.ticks)? {
            (self.frames, self.ticks) = (self.frames + 1, stream.ticks.or(self.ticks));
            check_count(self.frames)?;
        }
        Ok(())
    }

    fn new_stream(&mut self) -> Option<usize> {
        let index = Some(self.streams.len()).filter(|&index| index < MOST_TRACKS)?;
        self.streams.push(Stream::default());
        Some(index)
    }

    /// Takes a programme's new map. A PID that takes the place of one of the same kind goes on with its stream.
    fn follow(&mut self, programme: u16, map: &[Listed]) -> Result<()> {
        let is_same = |one: &Listed, other: &Listed| (one.pid, one.content) == (other.pid, other.content);
        for listed in map
            .iter()
            .filter(|listed| listed.pid != NULL && !self.tables.has(listed.pid))
            .copied()
            .collect::<Vec<_>>()
        {
            let route = self.routes[usize::from(listed.pid)].stream;
            let own =
                route.filter(|&index| self.streams[index].listed.is_none_or(|own| is_same(&own, &listed)));
            let has_made_way = |stream: &Stream| {
                let is_gone =
                    |number: &u16| *number == programme || !self.tables.programmes.contains_key(number);
                stream.track.programmes.iter().all(is_gone)
                    && stream.listed.is_some_and(|old| {
                        old.content == listed.content && !map.iter().any(|new| is_same(&old, new))
                    })
            };
            let is_listed = own.is_some_and(|index| self.streams[index].listed.is_some());
            let before = if is_listed { None } else { self.streams.iter().position(has_made_way) };
            let rank = self.listed;
            self.listed += u32::from(!is_listed);
            if self.listed > MOST_LISTED {
                return Err(too_large(format!(
                    "a transport stream's tables list at most {MOST_LISTED} new PIDs"
                )));
            }
            let Some(index) = before.or(own).or_else(|| self.new_stream()) else { continue };
            let stream = &mut self.streams[index];
            stream.rank.get_or_insert(rank);
            stream.listed = Some(listed);
            let programmes = &mut stream.track.programmes;
            programmes.extend((programmes.len() < MOST_SHARING).then_some(programme));
            self.routes[usize::from(listed.pid)].stream = Some(index);
        }
        Ok(())
    }

    fn tracks(self, reader: &mut Reader) -> Result<Vec<Track>> {
        let videos = || {
            self.streams
                .iter()
                .filter(|stream| stream.content() == Content::Video && stream.track.bits() > 0.0)
        };
        if self.scrambled > 0 {
            if videos().next().is_none() {
                return Err(fault(
                    "the stream is scrambled, which hides its frames: set holds to multiplex to count all of it",
                ));
            }
            reader.warn(format!("{} scrambled packets were left out", self.scrambled));
        }
        if self.breaks > 0 {
            reader.warn(format!(
                "packets are lost or cut in {}, so some frames are too small",
                counted(self.breaks, "place")
            ));
        }
        if let Some(joins @ 1..) = videos().map(|stream| stream.joins).max() {
            reader.warn(format!(
                "the times jump in {}, and the parts were read one after the other",
                counted(joins, "place")
            ));
        }
        let null = self.null as f64 / self.packets as f64;
        if null >= NOTABLE {
            reader.warn(format!(
                "null packets fill {:.0}% of the multiplex, and were left out: if it is sent as it is, set holds to multiplex",
                100.0 * null
            ));
        }
        let (mut unlisted, notable) = (self.listed.., NOTABLE * 8.0 * (self.packets * Packet::SIZE) as f64);
        let track = |stream: Stream| {
            let index = stream.rank.or_else(|| unlisted.next()).unwrap_or(0);
            if stream.is_unknown() && stream.track.bits() >= notable && reader.options.stream.is_none() {
                reader.warn(format!("the tables do not say what stream {index} is: if it is audio, set holds to multiplex to count it"));
            }
            stream.into_track(index)
        };
        Ok(self.streams.into_iter().map(track).collect())
    }
}
