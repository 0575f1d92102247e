//! The pcapng format: sections of blocks, with a byte order per section and a clock per interface.

use pcap_parser::{Block, InterfaceDescriptionBlock, PcapNGOption, parse_block_be, parse_block_le};

use super::{Capture, LARGEST_RECORD, Packet, Window};
use crate::error::Result;
use crate::ingest::fault;

const SECTION: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const STATISTICS: u32 = 5;
const PACKET: u32 = 6;

const NAME_OPTION: u16 = 2;
const OFFSET_OPTION: u16 = 14;
/// Of a packet: the drops since the one before.
const DROP_COUNT_OPTION: u16 = 4;
/// Of an interface's statistics: the drops so far, by the interface and by the system.
const DROP_OPTIONS: [u16; 2] = [5, 7];

const SMALLEST_BLOCK: usize = 12;
/// A parsed option takes ten times its room in the file. A packet has at most 256 KiB.
const LARGEST_PARSED_BLOCK: usize = 1 << 22;
const MOST_INTERFACES: usize = 1 << 16;

/// Whether a section that starts with these bytes is big-endian.
pub fn byte_order(start: &[u8]) -> Option<bool> {
    match start.strip_prefix(&SECTION)?.get(4..8)? {
        [0x4d, 0x3c, 0x2b, 0x1a] => Some(false),
        [0x1a, 0x2b, 0x3c, 0x4d] => Some(true),
        _ => None,
    }
}

struct Interface {
    name: String,
    link: u32,
    ticks_per_second: i128,
    offset: i128,
    dropped: u64,
}

#[derive(Default)]
struct Section {
    big_endian: bool,
    interfaces: Vec<Interface>,
}

pub(super) fn read(window: &mut Window, capture: &mut Capture) -> Result<()> {
    let mut section = Section::default();
    while let Some(start) = window.ahead(SMALLEST_BLOCK)? {
        if start.starts_with(&SECTION) {
            let big_endian = byte_order(start).ok_or_else(|| capture.damaged("has no byte order"))?;
            section = Section { big_endian, interfaces: Vec::new() };
        }
        let (kind, length) = (section.number(&start[..4]) as u32, section.number(&start[4..8]) as usize);
        if !(SMALLEST_BLOCK..=LARGEST_RECORD).contains(&length) || !length.is_multiple_of(4) {
            return Err(capture.damaged("has an impossible length"));
        }
        let Some(bytes) = window.ahead(length)? else { break };
        match kind {
            SIMPLE_PACKET => return Err(fault("the capture's simple packet blocks carry no times")),
            OLD_PACKET => section.add(&section.modernised(&bytes[..length]), capture)?,
            INTERFACE | STATISTICS | PACKET => section.add(&bytes[..length], capture)?,
            _ => {}
        }
        window.advance(length);
    }
    Ok(())
}

impl Section {
    /// pcap-parser reads the values of options as little-endian in any section.
    fn number(&self, bytes: &[u8]) -> u64 {
        let shifted = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        if self.big_endian { bytes.iter().fold(0, shifted) } else { bytes.iter().rev().fold(0, shifted) }
    }

    fn option(&self, options: &[PcapNGOption], code: u16) -> u64 {
        let found = options.iter().find(|option| option.code.0 == code && option.len == 8);
        found.map_or(0, |option| self.number(option.value()))
    }

    /// The obsolete packet block has a count of drops in half of the word that names the interface.
    fn modernised(&self, block: &[u8]) -> Vec<u8> {
        let word = if self.big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        [&word(PACKET), &block[4..8], &word(self.number(&block[8..10]) as u32), &block[12..]].concat()
    }

    fn add(&mut self, bytes: &[u8], capture: &mut Capture) -> Result<()> {
        let parse = if self.big_endian { parse_block_be } else { parse_block_le };
        let block = (bytes.len() <= LARGEST_PARSED_BLOCK).then(|| parse(bytes).ok()).flatten();
        match block.ok_or_else(|| capture.damaged("overruns its block"))?.1 {
            Block::InterfaceDescription(block) if self.interfaces.len() < MOST_INTERFACES => {
                let interface = self
                    .interface(&block)
                    .ok_or_else(|| capture.damaged("has an impossible time resolution"))?;
                self.interfaces.push(interface);
            }
            Block::InterfaceStatistics(block) => {
                let dropped = DROP_OPTIONS
                    .iter()
                    .map(|&code| self.option(&block.options, code))
                    .fold(0, u64::saturating_add);
                if let Some(interface) = self.interfaces.get_mut(block.if_id as usize) {
                    interface.count_drops(dropped, capture);
                }
            }
            Block::EnhancedPacket(block) => {
                let (dropped, is_alone) =
                    (self.option(&block.options, DROP_COUNT_OPTION), self.interfaces.len() == 1);
                let interface = self
                    .interfaces
                    .get_mut(block.if_id as usize)
                    .ok_or_else(|| capture.damaged("names no interface"))?;
                interface.count_drops(interface.dropped.saturating_add(dropped), capture);
                let ticks = i128::from(block.ts_high) << 32 | i128::from(block.ts_low);
                capture.add(&Packet {
                    nanoseconds: ticks * 1_000_000_000 / interface.ticks_per_second + interface.offset,
                    bytes: block.origlen,
                    link: interface.link,
                    interface: (!is_alone).then_some((block.if_id + 1, &interface.name)),
                    captured: &block.data[..block.data.len().min(block.caplen as usize)],
                })?;
            }
            _ => {}
        }
        Ok(())
    }

    fn interface(&self, block: &InterfaceDescriptionBlock) -> Option<Interface> {
        // pcap-parser's own helper refuses the powers of two.
        let base: i128 = if block.if_tsresol < 128 { 10 } else { 2 };
        let name = block
            .options
            .iter()
            .find(|option| option.code.0 == NAME_OPTION)
            .and_then(|option| option.as_str().ok());
        Some(Interface {
            name: name.unwrap_or("").trim_end_matches('\0').chars().take(100).collect(),
            link: block.linktype.0 as u32,
            ticks_per_second: base.checked_pow(u32::from(block.if_tsresol & 127))?,
            offset: i128::from(self.option(&block.options, OFFSET_OPTION) as i64) * 1_000_000_000,
            dropped: 0,
        })
    }
}

impl Interface {
    /// `so_far` counts from the capture's start.
    fn count_drops(&mut self, so_far: u64, capture: &mut Capture) {
        capture.doubts.dropped = capture.doubts.dropped.saturating_add(so_far.saturating_sub(self.dropped));
        self.dropped = self.dropped.max(so_far);
    }
}
