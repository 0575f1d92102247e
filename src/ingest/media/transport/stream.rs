//! One stream's PES packets, as frames with their times.

use mpeg2ts_reader::pes::{PesContents, PesHeader, PtsDts, Timestamp};

use super::tables::Listed;
use crate::error::Result;
use crate::ingest::media::{Content, Track};

/// How AC-3, DTS and Opus start. They share their stream id with subtitles.
const AUDIO_STARTS: [[u8; 2]; 3] = [[0x0b, 0x77], [0x7f, 0xfe], [0x7f, 0xe0]];
const SECOND: i64 = Timestamp::TIMEBASE as i64;
/// The clock has 33 bits, and wraps every 26.5 hours.
const PERIOD: i64 = 1 << 33;
/// The standard asks for a time every 0.7 s. ffmpeg too takes a jump of this much for a join.
const LONGEST_JUMP: i64 = 10 * SECOND;
/// Times of showing step back by at most 16 frames.
const FURTHEST_REORDERING: i64 = 7 * SECOND / 10;
/// A PES packet gathers many frames of audio. AAC at 48 kHz has this many a second, and other codecs about as many.
const AUDIO_FRAME_RATE: f64 = 46.875;
/// No PES packet of audio is longer.
const LONGEST_PES: usize = 1 << 16;

#[derive(Default)]
pub struct Stream {
    pub track: Track,
    /// Its entry in the latest map, and its place among all that were ever listed.
    pub listed: Option<Listed>,
    pub rank: Option<u32>,
    /// What its own packets suggest.
    guessed: Content,
    /// The last time that was read, in ticks of a clock that does not wrap.
    pub ticks: Option<i64>,
    /// What is added to its times since it was last joined, the last step forward, and the latest time.
    shift: i64,
    step: i64,
    latest: i64,
    /// Whether it has given a time of decoding. Those never step back.
    is_ordered: bool,
    pub joins: usize,
    /// The present PES packet, where its frames have headers to be taken off.
    opus: Vec<u8>,
}

/// The start of a PES packet.
pub struct Start<'a> {
    content: Content,
    ticks: Option<u64>,
    is_decoding_time: bool,
    /// How many of the payload's bytes are data.
    bytes: usize,
    payload: &'a [u8],
}

/// The reading of a clock that does not wrap which is nearest to `near`.
pub fn unwrapped(ticks: i64, near: Option<i64>) -> i64 {
    near.map_or(ticks, |near| near + (ticks - near + PERIOD / 2).rem_euclid(PERIOD) - PERIOD / 2)
}

impl<'a> Start<'a> {
    pub fn of(payload: &'a [u8]) -> Option<Self> {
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
        let (ticks, is_decoding_time) = match parsed.pts_dts() {
            Ok(PtsDts::PtsOnly(Ok(time))) => (Some(time.value()), false),
            Ok(PtsDts::Both { dts: Ok(time), .. }) => (Some(time.value()), true),
            _ => (None, false),
        };
        Some(Self { content, ticks, is_decoding_time, bytes: data.len(), payload })
    }

    fn data(&self) -> &'a [u8] {
        &self.payload[self.payload.len() - self.bytes..]
    }
}

/// The bytes of the headers that stand before Opus's frames: a mark, a size, and what to trim.
fn opus_headers(mut pes: &[u8]) -> usize {
    let mut headers = 0;
    while let [0x7f, flags @ 0xe0..=0xff, rest @ ..] = pes {
        let Some(last) = rest.iter().position(|&byte| byte < 255) else { break };
        let size = 255 * last + usize::from(rest[last]);
        let mut header = 3 + last + 2 * (flags & 0x18).count_ones() as usize;
        header +=
            if flags & 0x04 == 0 { 0 } else { pes.get(header).map_or(0, |&length| 1 + usize::from(length)) };
        headers += header.min(pes.len());
        pes = pes.get(header + size..).unwrap_or_default();
    }
    headers
}

impl Stream {
    pub fn content(&self) -> Content {
        // A private type of audio in one country is video in another.
        let listed = self.listed.and_then(|listed| listed.content).filter(|_| self.guessed != Content::Video);
        listed.unwrap_or(self.guessed)
    }

    pub fn is_unknown(&self) -> bool {
        self.content() == Content::Other && self.listed.is_none_or(|listed| listed.content.is_none())
    }

    /// `near` is a time of another stream. Returns whether a frame has begun.
    pub fn add(&mut self, start: Option<&Start>, payload: &[u8], near: Option<i64>) -> Result<bool> {
        let (data, mut begun) = (start.map_or(payload, Start::data), None);
        if let Some(start) = start {
            self.end_pes();
            if self.track.rows.values.is_empty() {
                self.guessed = start.content;
            }
            let ticks = start.ticks.map(|ticks| unwrapped(ticks as i64, self.ticks.or(near)));
            // A large frame may go on in a PES packet that has the same time, or no time and no start code.
            let opens_a_frame = data.starts_with(&[0, 0, 1]) || data.starts_with(&[0, 0, 0, 1]);
            if self.track.rows.values.is_empty()
                || ticks.map_or(opens_a_frame, |ticks| Some(ticks) != self.ticks)
            {
                self.is_ordered |= start.is_decoding_time;
                begun = Some(ticks.map_or(f64::NAN, |ticks| self.time(ticks)));
            }
        }
        if begun.is_some() {
            self.track.rows.push(begun, 0.0)?;
        }
        self.track.rows.values.last_mut().into_iter().for_each(|frame| *frame += 8.0 * data.len() as f64);
        if self.listed.is_some_and(|listed| listed.is_opus) && self.opus.len() < LONGEST_PES {
            self.opus.extend_from_slice(data);
        }
        Ok(begun.is_some())
    }

    /// In seconds. Where recordings were joined, the later one follows the earlier.
    fn time(&mut self, ticks: i64) -> f64 {
        let reordering =
            if self.is_ordered || self.content() != Content::Video { 0 } else { FURTHEST_REORDERING };
        match self.ticks.replace(ticks).map(|before| ticks - before) {
            None => self.latest = ticks,
            Some(step) if step < -reordering || (self.step > 0 && step > LONGEST_JUMP.max(4 * self.step)) => {
                self.joins += 1;
                self.shift = self.latest + self.step - ticks;
            }
            Some(step) if step > 0 => self.step = step,
            Some(_) => {}
        }
        self.latest = self.latest.max(ticks + self.shift);
        (ticks + self.shift) as f64 / SECOND as f64
    }

    fn end_pes(&mut self) {
        let headers = 8.0 * opus_headers(&self.opus) as f64;
        self.track.rows.values.last_mut().into_iter().for_each(|frame| *frame = (*frame - headers).max(0.0));
        self.opus.clear();
    }

    pub fn into_track(mut self, index: u32) -> Track {
        self.end_pes();
        let first = self.track.rows.times.iter().find(|time| time.is_finite());
        let seconds = first.map_or(0.0, |first| (self.latest + self.step) as f64 / SECOND as f64 - first);
        Track { index, content: self.content(), frames: (seconds * AUDIO_FRAME_RATE) as usize, ..self.track }
    }
}
