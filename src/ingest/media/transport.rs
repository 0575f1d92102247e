//! MPEG transport streams. Each PES packet says what it holds, so a recording may start anywhere.

use std::collections::BTreeMap;
use std::io::BufRead;

use mpeg2ts_reader::packet::{ContinuityCounter, Packet};
use mpeg2ts_reader::pes::{PesContents, PesHeader, PtsDts, Timestamp};

use super::{Content, Track};
use crate::error::Result;
use crate::ingest::counted;
use crate::ingest::fault;
use crate::ingest::reader::{Reader, check_count};

/// Plain, with Blu-ray's time code, and with DVB's parity.
const PACKET_SIZES: [usize; 3] = [188, 192, 204];
/// Text has the sync byte, a G, this often in step only by design.
const TELLING_PACKETS: usize = 8;
/// How AC-3, DTS and Opus start. They share their stream id with subtitles.
const AUDIO_STARTS: [[u8; 2]; 3] = [[0x0b, 0x77], [0x7f, 0xfe], [0x7f, 0xe0]];

pub fn packet_size(start: &[u8]) -> Option<usize> {
    let in_step = |size: usize, first: usize| {
        let marks = start.iter().skip(first).step_by(size).take(TELLING_PACKETS);
        marks.clone().count() >= 3 && marks.copied().all(Packet::is_sync_byte)
    };
    let is_binary = start.windows(3).any(|bytes| bytes == [0, 0, 1]);
    PACKET_SIZES.into_iter().find(|&size| is_binary && (0..size).any(|first| in_step(size, first)))
}

#[derive(Default)]
struct Stream {
    track: Track,
    counter: Option<ContinuityCounter>,
    /// The last time that was read, in ticks of a clock that does not wrap.
    ticks: Option<i64>,
}

#[derive(Default)]
struct Recording {
    streams: BTreeMap<u16, Stream>,
    frames: usize,
    /// Places where packets are lost or damaged.
    breaks: usize,
    scrambled: usize,
}

pub fn read(start: &[u8], mut input: impl BufRead, reader: &mut Reader) -> Result<Vec<Track>> {
    let size = packet_size(start).unwrap_or(Packet::SIZE);
    let mut recording = Recording::default();
    let mut bytes = Vec::new();
    let mut in_step = false;
    loop {
        let more = input.fill_buf()?;
        let is_last = more.is_empty();
        bytes.extend_from_slice(more);
        let taken = more.len();
        input.consume(taken);
        let mut at = 0;
        while at + if is_last { Packet::SIZE } else { size + 1 } <= bytes.len() {
            // Out of step, a sync byte counts only if the next packet has one too.
            let is_sure = in_step || bytes.get(at + size).is_none_or(|&next| Packet::is_sync_byte(next));
            let packet = Packet::try_new(&bytes[at..at + Packet::SIZE]).filter(|_| is_sure);
            recording.breaks += usize::from(in_step && packet.is_none());
            in_step = packet.is_some();
            packet.map_or(Ok(()), |packet| recording.add(&packet))?;
            at += if in_step { size } else { 1 };
        }
        if is_last {
            recording.breaks += usize::from(at < bytes.len());
            return recording.tracks(reader);
        }
        bytes.drain(..at);
    }
}

impl Recording {
    fn add(&mut self, packet: &Packet) -> Result<()> {
        let Some(payload) = packet.payload().filter(|_| !packet.transport_error_indicator()) else {
            return Ok(());
        };
        if packet.transport_scrambling_control().is_scrambled() {
            self.scrambled += 1;
            return Ok(());
        }
        let pid = u16::from(packet.pid());
        let start = packet.payload_unit_start_indicator().then(|| Start::of(payload)).flatten();
        if let Some(start) = &start {
            let track = || Track { content: start.content, ..Track::default() };
            self.streams.entry(pid).or_insert_with(|| Stream { track: track(), ..Stream::default() });
        }
        let Some(stream) = self.streams.get_mut(&pid) else { return Ok(()) };
        let counter = packet.continuity_counter();
        // Joined segments count afresh, but only from the start of a frame.
        let is_lost =
            |before| start.is_none() && !counter.follows(before) && counter.count() != before.count();
        self.breaks += usize::from(stream.counter.replace(counter).is_some_and(is_lost));
        let bits = 8.0 * start.as_ref().map_or(payload.len(), |start| start.bytes) as f64;
        let ticks = start.as_ref().and_then(|start| start.ticks).map(|ticks| stream.unwrapped(ticks));
        let is_new = start
            .is_some_and(|start| if ticks.is_some() { ticks != stream.ticks } else { start.opens_a_frame });
        stream.ticks = ticks.or(stream.ticks);
        match stream.track.rows.values.last_mut() {
            Some(frame) if !is_new => *frame += bits,
            _ => {
                self.frames += 1;
                check_count(self.frames)?;
                let time = ticks.map_or(f64::NAN, |ticks| ticks as f64 / Timestamp::TIMEBASE as f64);
                stream.track.rows.push(Some(time), bits)?;
            }
        }
        Ok(())
    }

    fn tracks(self, reader: &mut Reader) -> Result<Vec<Track>> {
        if self.scrambled > 0 {
            if !self.streams.values().any(|stream| stream.track.content == Content::Video) {
                return Err(fault("the stream is scrambled, which hides its frames: give a capture of it"));
            }
            reader.warn(format!("{} scrambled packets were left out", self.scrambled));
        }
        if self.breaks > 0 {
            reader.warn(format!(
                "packets are lost or cut in {}, so some frames are too small",
                counted(self.breaks, "place")
            ));
        }
        Ok((0..)
            .zip(self.streams.into_values())
            .map(|(index, stream)| Track { index, ..stream.track })
            .collect())
    }
}

impl Stream {
    /// The clock has 33 bits, and wraps every 26.5 hours.
    fn unwrapped(&self, ticks: u64) -> i64 {
        let (period, ticks) = (Timestamp::MAX.value() as i64 + 1, ticks as i64);
        self.ticks
            .map_or(ticks, |before| before + (ticks - before + period / 2).rem_euclid(period) - period / 2)
    }
}

/// The start of a PES packet.
struct Start {
    content: Content,
    ticks: Option<u64>,
    /// A large frame may go on in a PES packet that has no time and no start code.
    opens_a_frame: bool,
    bytes: usize,
}

impl Start {
    fn of(payload: &[u8]) -> Option<Self> {
        let PesContents::Parsed(Some(parsed)) = PesHeader::from_bytes(payload)?.contents() else {
            return None;
        };
        let data = parsed.payload();
        let content = match payload[3] {
            0xe0..=0xef => Content::Video,
            0xc0..=0xdf => Content::Audio,
            _ if AUDIO_STARTS.iter().any(|start| data.starts_with(start)) => Content::Audio,
            _ => Content::Other,
        };
        let ticks = match parsed.pts_dts() {
            Ok(PtsDts::PtsOnly(Ok(time)) | PtsDts::Both { dts: Ok(time), .. }) => Some(time.value()),
            _ => None,
        };
        let opens_a_frame = data.starts_with(&[0, 0, 1]) || data.starts_with(&[0, 0, 0, 1]);
        Some(Self { content, ticks, opens_a_frame, bytes: data.len() })
    }
}
