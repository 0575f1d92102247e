//! Packet captures. Only times, lengths on the wire and, where they matter, headers are looked at.

mod doubts;
mod headers;
mod pcap;
mod pcapng;
mod recent;
mod sieve;
mod window;

use doubts::Doubts;
use sieve::Sieve;
use window::Window;

use super::options::Format;
use super::reader::Reader;
use super::{Input, fault, timing, too_large};
use crate::error::{Error, Result};
use crate::traffic::{MAX_RECORDS, Trace};

/// A filter may leave most of a capture out.
const MOST_SEEN: usize = 10 * MAX_RECORDS;
/// libpcap takes at most 256 KiB of a packet, and Wireshark at most 128 MiB of any record.
const LARGEST_RECORD: usize = 1 << 27;

pub fn recognise(start: &[u8]) -> Option<Format> {
    let classic = pcap::Magic::of(*start.first_chunk()?).map(|_| Format::Pcap);
    classic.or(pcapng::byte_order(start).map(|_| Format::Pcapng))
}

struct Packet<'a> {
    nanoseconds: i128,
    /// On the wire.
    bytes: u32,
    /// Its interface's LINKTYPE number.
    link: u32,
    /// Its number from 1 and its name, where the file has several.
    interface: Option<(u32, &'a str)>,
    captured: &'a [u8],
}

/// What is known of a capture so far.
struct Capture<'a, 'b> {
    reader: &'a mut Reader<'b>,
    sieve: Sieve,
    doubts: Doubts,
    seen: usize,
}

pub fn read(format: Format, input: Input, reader: &mut Reader) -> Result<Trace> {
    reader.counts_bytes(format)?;
    let mut capture = Capture { sieve: Sieve::new(reader), reader, doubts: Doubts::default(), seen: 0 };
    let mut window = Window::new(input);
    if format == Format::Pcap {
        pcap::read(&mut window, &mut capture)?
    } else {
        pcapng::read(&mut window, &mut capture)?
    }
    let Capture { reader, sieve, doubts, seen } = capture;
    if !window.is_spent() {
        if seen == 0 {
            return Err(fault("the capture is cut short before its first packet ends"));
        }
        reader.warn(format!("the last record is cut short: the {seen} before it were kept"));
    }
    let trace = timing::packets(sieve.finish(seen, reader)?, reader)?;
    doubts.report(seen, reader);
    Ok(trace)
}

impl Capture<'_, '_> {
    fn add(&mut self, packet: &Packet) -> Result<()> {
        self.seen += 1;
        if self.seen > MOST_SEEN {
            return Err(too_large(format!("a capture has at most {MOST_SEEN} packets before filtering")));
        }
        if self.sieve.offer(packet, self.reader)? {
            self.doubts.note(packet);
        }
        Ok(())
    }

    fn damaged(&self, problem: &str) -> Error {
        fault(format!("the record after packet {} {problem}: the capture is damaged", self.seen))
    }
}
