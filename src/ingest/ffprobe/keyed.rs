//! The writers that name each field: `default`, `compact`, `flat` and `ini`, with or without their wrappers.

use super::{Entry, is_log};
use crate::error::Result;
use crate::ingest::fault_on;
use crate::ingest::reader::{Reader, check_count};
use crate::ingest::text::Lines;

const SECTIONS: [&str; 2] = ["packet", "frame"];

/// Whether only one of these writers would print the line.
pub fn tells(line: &str) -> bool {
    let is_size = |field: &str| {
        let size = field.strip_prefix("size=").or(field.strip_prefix("pkt_size="));
        // ffmpeg's progress line starts with a size too.
        size.is_some_and(|size| !size.contains('='))
    };
    ["[PACKET]", "[FRAME]"].contains(&line)
        || line.split(['|', ',']).any(is_size)
        || path(line.trim_start_matches('[')).is_some()
}

/// Parts `packets.packet.7.size="9"` into `packets.packet.7` and the rest.
fn path(line: &str) -> Option<(&str, &str)> {
    let mut parts = line.splitn(3, '.');
    let list = parts.next()?;
    let section = parts.next()?;
    let rest = parts.next()?;
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_entry = ["packets", "frames", "packets_and_frames"].contains(&list) && SECTIONS.contains(&section);
    (is_entry && after.len() < rest.len()).then(|| line.split_at(line.len() - after.len()))
}

#[derive(Default)]
struct Gathered {
    entries: Vec<Entry>,
    /// Whether fields belong to the last entry, and not to its side data or another section.
    is_open: bool,
    /// The sections that `default` has opened, and whether the outermost is an entry.
    depth: usize,
    in_entry: bool,
    has_wrappers: bool,
    /// `flat`'s path of the last entry.
    path: String,
    /// With no wrappers: the file's first key, and the keys of the last entry.
    first_key: Option<String>,
    keys: Vec<String>,
}

pub fn entries(lines: Lines, reader: &mut Reader) -> Result<Vec<Entry>> {
    let mut gathered = Gathered::default();
    lines.each(&[], |number, line| {
        if !is_log(line) {
            gathered.add(line.trim()).map_err(|problem| fault_on(number, problem))?;
        }
        check_count(gathered.entries.len())
    })?;
    let mut entries = gathered.entries;
    if gathered.depth > 0 && gathered.in_entry {
        entries.pop();
        reader.warn("the last entry is cut short, and was left out");
    }
    if !gathered.has_wrappers {
        drop_other_sections(&mut entries, reader);
    }
    Ok(entries)
}

/// With no wrappers, the streams and the file's own size follow the entries unmarked.
fn drop_other_sections(entries: &mut Vec<Entry>, reader: &mut Reader) {
    let is_timed = |entry: &Entry| entry.shown.or(entry.decoded).is_some();
    if let [others @ .., last] = &entries[..]
        && others.len() >= 3
        && !is_timed(last)
        && last.bytes > Some(others.iter().filter_map(|entry| entry.bytes).sum())
    {
        reader.warn("the last size is larger than all others together, and was left out as the file's own");
        entries.pop();
    }
    if let Some(last) = entries.iter().rposition(|entry| entry.bytes.is_some()) {
        entries.truncate(last + 1);
    }
}

impl Gathered {
    fn open(&mut self, is_frame: bool) {
        self.entries.push(Entry { is_frame, ..Entry::default() });
        self.is_open = true;
        self.keys.clear();
    }

    fn set(&mut self, field: &str) -> Result<(), String> {
        match (field.split_once('='), self.entries.last_mut().filter(|_| self.is_open)) {
            // `flat` quotes its values, and `ini` escapes their colons.
            (Some((key, value)), Some(entry)) => {
                entry.set(key.trim(), &value.trim().replace(['"', '\\'], ""))
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, line: &str) -> Result<(), String> {
        if let Some(section) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')) {
            self.wrapper(section);
        } else if let Some((path, field)) = path(line) {
            if self.path != path {
                self.open(path.contains(".frame."));
                path.clone_into(&mut self.path);
            }
            self.has_wrappers = true;
            self.set(field.trim_start_matches('.'))?;
        } else if self.depth == 0 && line.contains('=') && line.contains(['|', ',']) && !line.contains("=\"")
        {
            self.compact(line)?;
        } else if self.path.is_empty()
            && let Some((key, _)) = line.split_once('=')
        {
            if !self.has_wrappers {
                self.bare(key);
            }
            self.set(line)?;
        }
        Ok(())
    }

    fn wrapper(&mut self, section: &str) {
        self.has_wrappers = true;
        if section.contains(char::is_lowercase) {
            // `ini` closes no section.
            self.is_open = false;
            if let Some((path, "")) = path(section) {
                self.open(path.contains(".frame."));
            }
            return;
        }
        if section.starts_with('/') {
            self.depth = self.depth.saturating_sub(1);
        } else if ["PACKET", "FRAME"].contains(&section) {
            self.open(section == "FRAME");
            self.depth = 1;
            self.in_entry = true;
        } else {
            self.in_entry &= self.depth > 0;
            self.depth += 1;
        }
        self.is_open = self.in_entry && self.depth == 1;
    }

    fn compact(&mut self, line: &str) -> Result<(), String> {
        let first = line.split(['|', ',']).next().unwrap_or("");
        let is_named = SECTIONS.contains(&first);
        self.has_wrappers |= is_named;
        self.is_open = false;
        if is_named || (!self.has_wrappers && first.contains('=') && tells(line)) {
            self.open(first == "frame");
            // Side data has sizes of its own.
            line.split(['|', ','])
                .take_while(|field| !field.starts_with("side_data"))
                .try_for_each(|field| self.set(field))?;
            self.is_open = false;
        }
        Ok(())
    }

    /// An entry starts where the file's first key comes again. A size that comes twice is another section's.
    fn bare(&mut self, key: &str) {
        if self.first_key.get_or_insert_with(|| key.to_owned()) == key
            || ["codec_type", "media_type"].contains(&key)
        {
            self.open(false);
        }
        if key.ends_with("size") && self.keys.iter().any(|seen| seen == key) {
            self.is_open = false;
        } else if ["size", "pkt_size"].contains(&key) {
            self.keys.push(key.into());
        }
    }
}
