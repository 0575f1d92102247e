//! Packet captures. Only times, lengths on the wire and, for a filter, headers are looked at.

mod flow;
mod pcap;
mod pcapng;

use std::io::{self, BufRead, ErrorKind};

use super::options::Format;
use super::reader::{Reader, Rows};
use super::{fault, timing};
use crate::error::{Code, Error, Result};
use crate::traffic::{MAX_RECORDS, Trace};

/// Enough for the link, network and transport headers.
const HEADERS: usize = 256;
/// A filter may leave most of a capture out.
const MOST_SEEN: usize = 10 * MAX_RECORDS;

pub fn recognise(start: &[u8]) -> Option<Format> {
    let magic = *start.first_chunk()?;
    pcap::Magic::of(magic)
        .map(|_| Format::Pcap)
        .or((magic == pcapng::SECTION && start.len() >= 12 && pcapng::byte_order(&start[8..12]).is_some())
            .then_some(Format::Pcapng))
}

/// A capture being read.
struct Capture<'a, 'b, R> {
    input: R,
    big_endian: bool,
    reader: &'a mut Reader<'b>,
    rows: Rows,
    seen: usize,
    origin: Option<i128>,
    headers: Vec<u8>,
}

struct Packet {
    nanoseconds: i128,
    bytes: u32,
    link: u32,
}

pub fn read(start: &[u8], input: impl BufRead, reader: &mut Reader) -> Result<Trace> {
    let format =
        recognise(start).ok_or_else(|| fault("the file is not a pcap or pcapng capture").at("format"))?;
    reader.counts_bytes(format)?;
    let mut capture = Capture {
        input,
        big_endian: false,
        reader,
        rows: Rows::default(),
        seen: 0,
        origin: None,
        headers: Vec::new(),
    };
    match if format == Format::Pcap { pcap::read(&mut capture) } else { pcapng::read(&mut capture) } {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof && capture.seen > 0 => {
            capture
                .reader
                .warn(format!("the last record is cut short: the {} before it were kept", capture.seen));
        }
        other => other?,
    }
    if capture.reader.filters() {
        capture.reader.filtered(capture.rows.values.len(), capture.seen)?;
    }
    timing::packets(capture.rows, capture.reader)
}

impl<R: BufRead> Capture<'_, '_, R> {
    fn at_end(&mut self) -> io::Result<bool> {
        Ok(self.input.fill_buf()?.is_empty())
    }

    fn take<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes).map(|()| bytes)
    }

    fn short(&mut self) -> io::Result<u16> {
        self.take().map(if self.big_endian { u16::from_be_bytes } else { u16::from_le_bytes })
    }

    fn word(&mut self) -> io::Result<u32> {
        self.take().map(if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes })
    }

    fn skip(&mut self, mut bytes: usize) -> io::Result<()> {
        while bytes > 0 {
            let step = self.input.fill_buf()?.len().min(bytes);
            if step == 0 {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            self.input.consume(step);
            bytes -= step;
        }
        Ok(())
    }

    /// Reads `captured` bytes of a packet, and then `padding` more.
    fn packet(&mut self, packet: Packet, captured: usize, padding: usize) -> io::Result<()> {
        let wanted = if self.reader.filters() { captured.min(HEADERS) } else { 0 };
        self.headers.resize(wanted, 0);
        self.input.read_exact(&mut self.headers)?;
        self.skip(captured - wanted + padding)?;
        self.seen += 1;
        if self.seen > MOST_SEEN {
            let message = format!("a capture has at most {MOST_SEEN} packets before filtering: cut it");
            return Err(io::Error::other(Error::new(Code::TooLarge, message)));
        }
        let keeps =
            || flow::ends(packet.link, &self.headers).is_some_and(|(from, to)| self.reader.keeps(from, to));
        if self.reader.filters() && !keeps() {
            return Ok(());
        }
        let since = packet.nanoseconds - *self.origin.get_or_insert(packet.nanoseconds);
        self.rows.push(Some(since as f64 / 1e9), 8.0 * f64::from(packet.bytes)).map_err(io::Error::other)
    }

    fn damaged(&self, problem: &str) -> io::Error {
        io::Error::other(fault(format!(
            "the record after packet {} {problem}: the capture is damaged",
            self.seen
        )))
    }
}
