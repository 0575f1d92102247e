//! DASH manifests (ISO/IEC 23009-1) that list their segments or give a template for them.
//!
//! The crate dash-mpd 0.21 builds over 200 others, an HTTP client among them, even with its features off.

use super::{Folder, Rendition, Segment, file_size};
use crate::error::{Error, Result};
use crate::ingest::media::Content;
use crate::ingest::reader::Reader;
use crate::ingest::xml::{self, Element, Step};
use crate::ingest::{fault, too_large};

/// Over all renditions: ten of them for two days, at two seconds a segment.
const MOST_SEGMENTS: usize = 1_000_000;

#[derive(Default)]
struct Node {
    element: Element,
    text: String,
    children: Vec<Node>,
}

impl Node {
    fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Node> {
        self.children.iter().filter(move |child| child.element.name == name)
    }
}

fn damaged(what: &str) -> Error {
    fault(format!("the manifest does not give {what}"))
}

fn tree(text: &[u8]) -> Result<Node> {
    let (mut open, mut count) = (vec![Node::default()], 0);
    xml::walk(text, |step| {
        match step {
            Step::Open(element) => {
                count += 1;
                open.push(Node { element, ..Node::default() });
            }
            Step::Text(text) => open.last_mut().into_iter().for_each(|node| node.text += text.trim()),
            Step::Close => {
                let closed = open.pop();
                open.last_mut()
                    .into_iter()
                    .zip(closed)
                    .for_each(|(parent, child)| parent.children.push(child));
            }
        }
        check(count)
    })?;
    open.pop().and_then(|mut root| root.children.pop()).ok_or_else(|| damaged("any period"))
}

fn check(segments: usize) -> Result<()> {
    if segments > MOST_SEGMENTS {
        Err(too_large(format!("a manifest has at most {MOST_SEGMENTS} segments")))
    } else {
        Ok(())
    }
}

pub fn read(text: &[u8], folder: Option<&Folder>, reader: &mut Reader) -> Result<Vec<Rendition>> {
    let manifest = tree(text)?;
    let (mut renditions, mut budget) = (Vec::<Rendition>::new(), MOST_SEGMENTS);
    let is_alone = manifest.all("Period").count() == 1;
    for period in manifest.all("Period") {
        let whole = manifest.element.get("mediaPresentationDuration").filter(|_| is_alone);
        let seconds = period.element.get("duration").or(whole).and_then(duration);
        let mut found = Vec::new();
        for set in period.all("AdaptationSet") {
            for representation in set.all("Representation") {
                let place = Place { levels: [representation, set, period, &manifest], seconds, folder };
                let content = place.content();
                let segments = if content == Content::Other { Vec::new() } else { place.segments(budget)? };
                // Each one looks through its parents, so an empty one has a cost too.
                let cost =
                    segments.len() + set.children.len() + period.children.len() + manifest.children.len();
                check(MOST_SEGMENTS - budget + cost)?;
                budget -= cost;
                found.push(Rendition { content, segments });
            }
        }
        let alike = found.iter().map(|one| one.content).eq(renditions.iter().map(|one| one.content));
        match renditions.is_empty() {
            true => renditions = found,
            false if alike => {
                renditions.iter_mut().zip(found).for_each(|(all, more)| all.segments.extend(more.segments))
            }
            false => reader.warn("a period has other renditions than the first, and was left out"),
        }
    }
    Ok(renditions)
}

/// A representation, with the elements that it inherits from.
struct Place<'a> {
    /// From the representation out to the manifest.
    levels: [&'a Node; 4],
    /// The period's length.
    seconds: Option<f64>,
    folder: Option<&'a Folder>,
}

impl Place<'_> {
    fn content(&self) -> Content {
        let mut types = self
            .levels
            .iter()
            .flat_map(|level| ["mimeType", "contentType"].map(|name| level.element.get(name)));
        match types.find_map(|found| found).unwrap_or("video").split('/').next() {
            Some("video") => Content::Video,
            Some("audio") => Content::Audio,
            _ => Content::Other,
        }
    }

    /// The segment lists and templates that apply, the nearest first.
    fn rules(&self) -> impl Iterator<Item = &Node> {
        self.levels.iter().flat_map(|level| level.all("SegmentList").chain(level.all("SegmentTemplate")))
    }

    fn rule(&self, name: &str) -> Option<&str> {
        self.rules().find_map(|rule| rule.element.get(name))
    }

    fn number(&self, name: &str) -> Option<u64> {
        self.rule(name)?.parse().ok()
    }

    fn segments(&self, budget: usize) -> Result<Vec<Segment>> {
        let base: String = self
            .levels
            .iter()
            .rev()
            .filter_map(|level| level.all("BaseURL").next())
            .map(|url| &*url.text)
            .collect();
        let size = |address: &str| file_size(&format!("{base}{address}"), self.folder);
        let ticks_per_second = self.number("timescale").unwrap_or(1) as f64;
        let listed: Vec<&Node> = self
            .rules()
            .map(|rule| rule.all("SegmentURL").collect::<Vec<_>>())
            .find(|urls| !urls.is_empty())
            .unwrap_or_default();
        let template = self.rule("media");
        if listed.is_empty() && template.is_none() {
            return Err(fault(
                "the manifest leaves the segments' sizes to an index in the media: give that MP4 or WebM file",
            ));
        }
        let spans = self.spans(listed.len(), ticks_per_second, budget)?;
        let first = self.number("startNumber").unwrap_or(1);
        // The header, and a file that is cut by ranges, are noted as the manifest's own.
        let header =
            self.rules().find_map(|rule| rule.all("Initialization").next()?.element.get("sourceURL"));
        for address in [
            self.rule("initialization").or(header),
            listed.first().map(|url| url.element.get("media").unwrap_or("")),
        ]
        .into_iter()
        .flatten()
        {
            _ = size(&self.filled(address, first, 0));
        }
        let count = if listed.is_empty() { spans.len() } else { listed.len() };
        let segment = |index: usize| {
            let &(start, ticks) = spans.get(index).ok_or_else(|| damaged("the length of every segment"))?;
            let bytes = match listed
                .get(index)
                .map(|url| (url.element.get("mediaRange"), url.element.get("media")))
            {
                Some((Some(range), _)) => range_length(range).ok_or_else(|| damaged("a whole mediaRange"))?,
                Some((None, address)) => size(address.unwrap_or(""))?,
                None => {
                    size(&self.filled(template.unwrap_or(""), first.saturating_add(index as u64), start))?
                }
            };
            Ok(Segment { seconds: ticks as f64 / ticks_per_second, bytes })
        };
        (0..count).map(segment).collect()
    }

    /// Each segment's start and length, in ticks.
    fn spans(&self, listed: usize, ticks_per_second: f64, budget: usize) -> Result<Vec<(u64, u64)>> {
        let period = self.seconds.map(|seconds| seconds * ticks_per_second);
        // A manifest rounds its duration, so a sliver beyond the last whole segment is none.
        let fitting =
            |from: u64, ticks: u64| Some(((period? - from as f64) / ticks as f64 - 0.01).ceil() as usize);
        let (mut spans, mut next) = (Vec::new(), 0u64);
        let mut add = |start: Option<u64>, ticks: Option<u64>, count: Option<usize>| {
            next = start.unwrap_or(next);
            let ticks =
                ticks.filter(|&ticks| ticks > 0).ok_or_else(|| damaged("the length of its segments"))?;
            let count = count.or_else(|| fitting(next, ticks)).ok_or_else(|| damaged("its duration"))?;
            check(count.saturating_add(spans.len() + MOST_SEGMENTS - budget))?;
            for _ in 0..count {
                spans.push((next, ticks));
                next = next.saturating_add(ticks);
            }
            Ok::<(), Error>(())
        };
        match self.rules().find_map(|rule| rule.all("SegmentTimeline").next()) {
            Some(timeline) => timeline.all("S").try_for_each(|run| {
                let number = |name| run.element.get(name).and_then(|text| text.parse::<u64>().ok());
                // -1 repeats to the end of the period.
                let repeats = run.element.get("r").unwrap_or("0").parse::<u32>().ok();
                add(number("t"), number("d"), repeats.map(|repeats| repeats as usize + 1))
            })?,
            None => add(None, self.number("duration"), Some(listed).filter(|&listed| listed > 0))?,
        }
        Ok(spans)
    }

    /// A template with its `$Name$` and `$Name%05d$` parts filled in.
    fn filled(&self, template: &str, number: u64, time: u64) -> String {
        let own = |name| self.levels[0].element.get(name).unwrap_or("").to_owned();
        let part = |(index, text): (usize, &str)| {
            let (name, width) = text.split_once("%0").unwrap_or((text, ""));
            let width = width.trim_end_matches('d').parse::<u8>().map_or(0, usize::from);
            let value = match name {
                _ if index % 2 == 0 => return text.to_owned(),
                "Number" => number.to_string(),
                "Time" => time.to_string(),
                "RepresentationID" => own("id"),
                "Bandwidth" => own("bandwidth"),
                _ => "$".into(),
            };
            format!("{value:0>width$}")
        };
        template.split('$').take(16).enumerate().map(part).collect()
    }
}

/// Both ends of `first-last` are in the range.
fn range_length(range: &str) -> Option<u64> {
    let (first, last) = range.trim().split_once('-')?;
    last.parse::<u64>().ok()?.checked_sub(first.parse().ok()?)?.checked_add(1)
}

/// The seconds in a duration such as `PT0H9M56.46S`.
fn duration(text: &str) -> Option<f64> {
    let (date, time) = text.strip_prefix('P')?.split_once('T').unwrap_or((&text[1..], ""));
    let sum = |text: &str, units: &[(char, f64)]| {
        let part = |part: &str| {
            units.iter().find_map(|(letter, seconds)| {
                Some(part.strip_suffix(*letter)?.parse::<f64>().ok()? * seconds)
            })
        };
        text.split_inclusive(char::is_alphabetic).map(|text| part(text).unwrap_or(0.0)).sum::<f64>()
    };
    Some(sum(date, &[('D', 86_400.0)]) + sum(time, &[('H', 3600.0), ('M', 60.0), ('S', 1.0)]))
}
