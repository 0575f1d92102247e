//! The tables that say what a transport stream holds (ISO/IEC 13818-1, 2.4.4).
//!
//! mpeg2ts-reader's own parsers come only with its demultiplexer, which keeps neither the order of the streams nor
//! those that start before their table.

use std::collections::{HashMap, HashSet};

use crate::ingest::media::Content;

pub const PAT: u16 = 0;
/// A section's header up to its content, and its checksum.
const HEADER: usize = 8;
const CHECKSUM: usize = 4;
/// A full multiplex has a few dozen.
const MOST_PROGRAMMES: usize = 256;

/// One stream of a programme. `content` is `None` where the table does not say.
#[derive(Clone, Copy)]
pub struct Listed {
    pub pid: u16,
    pub content: Option<Content>,
    pub is_opus: bool,
}

#[derive(Default)]
struct Sections {
    partial: Vec<u8>,
    /// Tables are repeated many times a second, and only a change matters.
    last: Vec<u8>,
}

#[derive(Default)]
pub struct Tables {
    /// By each programme's number, the PID of its map.
    pub programmes: HashMap<u16, u16>,
    by_pid: HashMap<u16, Sections>,
}

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes([*bytes.get(at)?, *bytes.get(at + 1)?]))
}

/// A length of 12 bits.
fn length(bytes: &[u8], at: usize) -> Option<usize> {
    word(bytes, at).map(|word| usize::from(word & 0xfff))
}

/// Annex A's CRC, which is 0 over a whole section.
pub fn checksum(bytes: &[u8]) -> u32 {
    let step = |sum: u32, _| (sum << 1) ^ if sum >> 31 == 1 { 0x04c1_1db7 } else { 0 };
    bytes.iter().fold(u32::MAX, |sum, &byte| (0..8).fold(sum ^ u32::from(byte) << 24, step))
}

impl Tables {
    pub fn has(&self, pid: u16) -> bool {
        pid == PAT || self.by_pid.contains_key(&pid)
    }

    /// Takes a packet's payload. Returns the programmes whose maps are new, each with its number.
    pub fn add(&mut self, pid: u16, starts: bool, payload: &[u8]) -> Vec<(u16, Vec<Listed>)> {
        let sections = self.by_pid.entry(pid).or_default();
        // A packet in which a section starts says where. What comes before ends the last one.
        let pointed = payload.split_first().and_then(|(&at, rest)| rest.split_at_checked(at.into()));
        let (end, start) = if starts { pointed.unwrap_or_default() } else { (payload, &[][..]) };
        let mut whole = if sections.partial.is_empty() { Vec::new() } else { sections.extend(end) };
        if starts {
            sections.partial.clear();
            whole.extend(sections.extend(start));
        }
        let mut maps = Vec::new();
        for section in whole {
            let content = &section[HEADER..section.len() - CHECKSUM];
            match section[0] {
                0 if pid == PAT => self.associate(content, section[6] == 0),
                2 => maps.extend(word(&section, 3).zip(streams(content))),
                _ => {}
            }
        }
        maps
    }

    fn associate(&mut self, content: &[u8], is_first: bool) {
        self.programmes.retain(|_, _| !is_first);
        // Programme 0 is the network's table.
        for (number, pid) in content
            .chunks(4)
            .filter_map(|entry| word(entry, 0).zip(word(entry, 2)))
            .filter(|entry| entry.0 > 0)
            .take(MOST_PROGRAMMES.saturating_sub(self.programmes.len()))
        {
            self.programmes.insert(number, pid & 0x1fff);
            self.by_pid.entry(pid & 0x1fff).or_default().last.clear();
        }
        let used: HashSet<&u16> = self.programmes.values().collect();
        self.by_pid.retain(|pid, _| *pid == PAT || used.contains(pid));
    }
}

impl Sections {
    /// Returns the sections that these bytes complete, if they are sound, in force, and changed.
    fn extend(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        self.partial.extend_from_slice(bytes);
        let mut whole = Vec::new();
        while let Some(size) =
            length(&self.partial, 1).map(|length| 3 + length).filter(|&size| size <= self.partial.len())
        {
            let section: Vec<u8> = self.partial.drain(..size).collect();
            if section != self.last
                && size >= HEADER + CHECKSUM
                && section[5] & 1 == 1
                && checksum(&section) == 0
            {
                self.last.clone_from(&section);
                whole.push(section);
            }
        }
        whole
    }
}

/// A map has the clock's PID, the programme's descriptors, and then each stream's type, PID and descriptors.
fn streams(map: &[u8]) -> Option<Vec<Listed>> {
    let (mut rest, mut listed) = (map.get(4 + length(map, 2)?..)?, Vec::new());
    while let Some((entry, after)) = length(rest, 3).and_then(|length| rest.split_at_checked(5 + length)) {
        let (mut left, mut descriptors) = (&entry[5..], Vec::new());
        while let [tag, length, more @ ..] = left {
            let (body, after) = more.split_at(more.len().min((*length).into()));
            descriptors.push((*tag, body));
            left = after;
        }
        let content = of_type(entry[0])
            .or_else(|| descriptors.iter().find_map(|&(tag, body)| of_descriptor(tag, body)));
        let is_opus = descriptors.iter().any(|&(tag, body)| tag == 0x05 && body.starts_with(b"Opus"));
        listed.push(Listed { pid: word(entry, 1)? & 0x1fff, content, is_opus });
        rest = after;
    }
    Some(listed)
}

/// Table 2-34, and the private types of ATSC, Blu-ray, AVS and Apple's encrypted HLS.
fn of_type(kind: u8) -> Option<Content> {
    match kind {
        0x01 | 0x02 | 0x10 | 0x1b | 0x1f..=0x21 | 0x24 | 0x25 | 0x32 | 0x33 => Some(Content::Video),
        0x42 | 0xd1 | 0xd2 | 0xd4 | 0xdb | 0xea => Some(Content::Video),
        0x03 | 0x04 | 0x0f | 0x11 | 0x1c | 0x2d => Some(Content::Audio),
        0x80..=0x87 | 0x8a | 0xa1 | 0xa2 | 0xc1 | 0xc2 | 0xcf => Some(Content::Audio),
        // Metadata, and Blu-ray's subtitles and menus.
        0x15 | 0x90..=0x92 => Some(Content::Other),
        _ => None,
    }
}

/// A registered format's name, or one of DVB's descriptors (EN 300 468).
fn of_descriptor(tag: u8, body: &[u8]) -> Option<Content> {
    match (tag, body.get(..4).unwrap_or(body)) {
        (0x05, b"AC-3" | b"EAC3" | b"AC-4" | b"BSSD" | b"DTS1" | b"DTS2" | b"DTS3" | b"Opus") => {
            Some(Content::Audio)
        }
        (0x05, b"HEVC" | b"VVC " | b"VC-1" | b"drac" | b"AV01") => Some(Content::Video),
        (0x6a | 0x7a..=0x7c, _) | (0x7f, [0x0e | 0x15, ..]) => Some(Content::Audio),
        (0x56 | 0x59, _) | (0x05, b"KLVA" | b"ID3 ") => Some(Content::Other),
        _ => None,
    }
}
