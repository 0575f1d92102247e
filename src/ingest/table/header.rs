//! What a table's header and notes say.

use super::cells::{cells, is_comment};
use crate::ingest::options::{Decimal, Delimiter};
use crate::ingest::text::Line;
use crate::traffic::Kind;
use crate::units::{FrameRate, Scale, Seconds, Unit};

/// A column's name, and its words in lower case.
#[derive(Clone, Debug, Default)]
pub struct Name {
    pub text: String,
    words: Vec<String>,
}

impl Name {
    pub fn new(text: &str) -> Self {
        let (mut spaced, mut before) = (String::new(), ' ');
        for c in text.chars() {
            if c.is_uppercase() && before.is_lowercase() {
                spaced.push(' ');
            }
            spaced.extend(c.to_lowercase());
            before = c;
        }
        let words = spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        Self { text: text.into(), words: words.map(String::from).collect() }
    }

    pub fn has(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }

    pub fn is_gap(&self) -> bool {
        self.has(&["gap", "delta", "interarrival", "inter", "iat", "next", "interval"])
    }

    pub fn is_time(&self) -> bool {
        let words = ["time", "timestamp", "stamp", "datetime", "date", "epoch", "pts", "dts", "ts", "t"];
        let only_a_unit = self.words.len() == 1 && self.time_unit().is_some();
        !self.is_size()
            && !self.is_rate()
            && !self.has(&["ttl"])
            && (self.has(&words) || self.is_gap() || only_a_unit)
    }

    pub fn is_size(&self) -> bool {
        self.has(&["size", "sizes", "framesize", "len", "length", "bytes", "byte", "bits", "bit", "octets"])
    }

    pub fn is_rate(&self) -> bool {
        self.has(&["rate", "irate", "bitrate", "throughput", "bandwidth"])
            || self.units().any(|unit| unit.is_rate)
    }

    pub fn is_index(&self) -> bool {
        let words = ["no", "nr", "number", "frame", "index", "idx", "seq", "id", "n", "packet"];
        !self.is_size() && !self.is_time() && self.has(&words)
    }

    fn units(&self) -> impl Iterator<Item = Unit> {
        let text = self.text.replace(" per ", "/").replace("_per_", "/");
        let tokens = text.split(|c: char| !c.is_alphanumeric() && c != '/');
        // A lone b is a unit only in brackets, and a title's "2 Mbit/s" is no column's unit.
        let marked = |token: &&str| {
            token.len() > 1 || ["[", "("].iter().any(|open| text.contains(&format!("{open}{token}")))
        };
        let counted = |token: &&str| {
            text.split(&format!(" {token}")).next().is_some_and(|before| {
                before.len() < text.len()
                    && before.rsplit(' ').next().is_some_and(|word| word.parse::<f64>().is_ok())
            })
        };
        let mut units: Vec<Unit> = tokens
            .filter(marked)
            .filter(|token| !counted(token))
            .filter_map(|token| token.parse().ok())
            .collect();
        if units.is_empty() && !text.contains(|c: char| c.is_ascii_digit()) {
            units
                .extend(self.words.iter().filter(|word| word.len() > 2).filter_map(|word| word.parse().ok()));
        }
        units.into_iter()
    }

    /// The unit that the name states, if it states exactly one.
    pub fn unit(&self) -> Option<Unit> {
        let is_rate = self.is_rate();
        let mut units = self.units().filter(|unit| unit.is_rate == is_rate);
        units.next().filter(|first| units.all(|other| other == *first))
    }

    pub fn time_unit(&self) -> Option<&str> {
        let words = self.words.iter().map(String::as_str).filter(|word| word.len() > 1 || *word == "s");
        words.rev().find(|word| Scale::of_time(word).is_some() && *word != "day")
    }

    fn is_known(&self) -> bool {
        self.is_time() || self.is_size() || self.is_rate()
    }
}

/// The names of `width` columns, from the last line before the data that can give them.
pub fn names(preamble: &[Line], delimiter: Delimiter, width: usize) -> Vec<Name> {
    let candidates = preamble.iter().rev().filter(|(_, line)| line.chars().any(char::is_alphabetic)).take(8);
    let header = |(_, line): &Line| {
        let mut text = line.as_str();
        if is_comment(line) {
            text = text.trim_start_matches(['#', '%', '/', ' ']);
            text = text.split_once(": ").map_or(text, |(_, names)| names);
        }
        let spaced = matches!(delimiter, Delimiter::Space | Delimiter::Tab);
        let widely =
            text.split('\t').flat_map(|part| part.split("  ")).map(str::trim).filter(|name| !name.is_empty());
        let splits = [
            cells(text, delimiter).iter().map(|name| name.to_string()).collect(),
            widely.map(String::from).collect(),
            by_words(text),
        ];
        let exact = splits[..if spaced { 3 } else { 1 }].iter().find(|names| names.len() == width);
        // A header may name optional columns at its end.
        let longer =
            || splits[usize::from(spaced)..].first().filter(|names| names.len() > width && width > 1);
        let names: Vec<Name> =
            exact.or_else(longer)?.iter().take(width).map(|name| Name::new(name)).collect();
        let prose = names
            .iter()
            .any(|name| name.text.split(' ').count() > 4 || name.text.contains(|c: char| c.is_ascii_digit()));
        (!is_comment(line) || (!prose && names.iter().any(Name::is_known))).then_some(names)
    };
    candidates.filter_map(header).next().unwrap_or_default()
}

/// Splits at spaces, but keeps `Length [byte]` and `Frame No.` together.
fn by_words(text: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match names.last_mut() {
            Some(last) if word.starts_with(['[', '(']) || word.eq_ignore_ascii_case("no.") => {
                *last += &format!(" {word}")
            }
            _ => names.push(word.into()),
        }
    }
    names
}

/// Facts from comments of the form `# key: value`.
#[derive(Default)]
pub struct Notes {
    pub slot: Option<f64>,
    pub kind: Option<Kind>,
    pub decimal: Option<Decimal>,
}

impl Notes {
    pub fn of(preamble: &[Line]) -> Self {
        let mut notes = Self::default();
        for (_, line) in preamble {
            let line = line.to_lowercase();
            let Some((key, value)) = line.split_once([':', '=']) else { continue };
            match (
                key.trim_matches(|c: char| !c.is_alphabetic()),
                value.trim_matches([' ', ',', ';', '"', '\t']),
            ) {
                ("frame rate" | "framerate" | "frame_rate" | "fps", rate) => {
                    notes.slot = rate.parse().ok().map(|FrameRate(rate)| 1.0 / rate)
                }
                ("slot", slot) => notes.slot = slot.parse().ok().map(|Seconds(slot)| slot),
                ("kind", "frames") => notes.kind = Some(Kind::Frames),
                ("kind", "packets") => notes.kind = Some(Kind::Packets),
                ("decimal", "point") => notes.decimal = Some(Decimal::Point),
                _ => {}
            }
        }
        notes
    }
}
