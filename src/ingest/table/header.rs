//! What a table's header says.

use super::cells::{Splitter, is_comment};
use crate::ingest::options::Delimiter;
use crate::ingest::text::Line;
use crate::units::{Scale, Seconds, Unit};

/// Words that name the series which a row belongs to.
const LABEL_WORDS: [&str; 27] = [
    "series",
    "name",
    "metric",
    "measurement",
    "field",
    "table",
    "label",
    "tag",
    "target",
    "job",
    "instance",
    "host",
    "hostname",
    "device",
    "dev",
    "interface",
    "iface",
    "if",
    "ifindex",
    "port",
    "link",
    "direction",
    "dir",
    "id",
    "itemid",
    "stream",
    "ssrc",
];

/// A column's name, and its words in lower case.
#[derive(Clone, Debug, Default)]
pub struct Name {
    pub text: String,
    words: Vec<String>,
}

impl Name {
    pub fn new(text: &str) -> Self {
        let (mut spaced, mut before) = (String::new(), ' ');
        for c in own_part(text).chars() {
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
            && !self.has(&["start", "end"])
    }

    pub fn is_time(&self) -> bool {
        let words =
            ["time", "times", "timestamp", "timestamps", "stamp", "datetime", "date", "epoch", "clock"];
        let has_word = self.has(&words)
            || self.has(&["pts", "dts", "ts", "t", "interval", "elapsed"])
            || self.text == "Rel Start";
        !self.is_size()
            && !self.is_rate()
            && !self.has(&["ttl"])
            && (has_word || self.is_gap() || self.is_only_a_time_unit())
    }

    pub fn is_only_a_time_unit(&self) -> bool {
        // vnStat has `time.hour` and `date.year`.
        (self.words.len() == 1 && self.time_unit().is_some())
            || self.has(&["year", "month", "day", "hour", "minute"])
    }

    /// Whether it may be the time that some work took, as an encoder reports it.
    pub fn is_effort(&self) -> bool {
        self.has(&[
            "wall", "wait", "stall", "cpu", "ctu", "total", "encode", "encoding", "response", "request",
        ])
    }

    pub fn is_label(&self) -> bool {
        self.has(&LABEL_WORDS) && !self.is_known()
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
        let text = own_part(&self.text).replace(" per ", "/").replace("_per_", "/");
        let per = self.per();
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
        let mut units: Vec<Unit> =
            tokens.filter(marked).filter(|token| !counted(token)).filter_map(unit_of).collect();
        let has_quantity = text
            .split(|c: char| !c.is_alphanumeric() && c != '.')
            .any(|word| word.starts_with(|c: char| c.is_ascii_digit()));
        if units.is_empty() && (!has_quantity || per.is_some()) {
            units
                .extend(self.words.iter().filter(|word| word.len() > 2).filter_map(|word| word.parse().ok()));
        }
        units.into_iter().map(move |unit| match per {
            Some(seconds) if !unit.is_rate => unit.per(seconds),
            _ => unit,
        })
    }

    /// The seconds in a `/sec`, `per second` or `/5 min`, wherever it stands.
    fn per(&self) -> Option<f64> {
        let text = own_part(&self.text).to_lowercase();
        let after_slash = text.split('/').skip(1).map(|rest| {
            rest.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|word| !word.is_empty()).collect()
        });
        let after_per = self
            .words
            .split(|word| word == "per")
            .skip(1)
            .map(|rest| rest.iter().map(String::as_str).collect());
        let seconds = |words: Vec<&str>| match words[..] {
            [count, unit, ..] if count.parse::<f64>().is_ok() => {
                format!("{count} {unit}").parse().ok().map(|Seconds(time)| time)
            }
            [word, ..] if word.ends_with(char::is_alphabetic) => {
                Scale::of_time(word).map(Scale::value).or_else(|| word.parse().ok().map(|Seconds(time)| time))
            }
            _ => None,
        };
        let fused = self.has(&["persec", "persecond", "ps"]).then_some(1.0);
        after_slash.chain(after_per).find_map(seconds).filter(|&seconds| seconds > 0.0).or(fused)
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

/// Performance Monitor puts the adapter's name, with words such as Gigabit, before the counter's.
fn own_part(name: &str) -> &str {
    name.rsplit('\\').next().unwrap_or(name)
}

/// A unit, also as sar writes it: there `rxkB/s` counts 1,024 bytes.
fn unit_of(token: &str) -> Option<Unit> {
    match token.strip_prefix("rx").or(token.strip_prefix("tx")) {
        Some("kB/s") => "KiB/s",
        Some("byt/s") => "byte/s",
        Some(rest) if rest.len() > 1 => rest,
        _ => token,
    }
    .parse()
    .ok()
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
            Splitter::new(delimiter).split(text).iter().map(|name| name.to_string()).collect(),
            widely.map(String::from).collect(),
            by_words(text),
        ];
        let exact = splits[..if spaced { 3 } else { 1 }].iter().find(|names| names.len() == width);
        // A header may name optional columns at its end.
        let longer =
            || splits[usize::from(spaced)..].first().filter(|names| names.len() > width && width > 1);
        // rrdtool leaves the column of times without a name, and indents the others.
        let indented = [vec!["time".to_owned()], splits[0].clone()].concat();
        let shorter = || {
            Some(&indented).filter(|names| {
                delimiter == Delimiter::Space && line.starts_with("    ") && names.len() == width
            })
        };
        let names: Vec<Name> =
            exact.or_else(longer).or_else(shorter)?.iter().take(width).map(|name| Name::new(name)).collect();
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
