//! DASH manifests (ISO/IEC 23009-1) that list their segments or give a template for them.
//!
//! The crate dash-mpd 0.21 builds over 200 others, an HTTP client among them, even with its features off.

use super::folder::{Origin, is_absolute};
use super::{MOST_SEGMENTS, Rendition, Segment, check_segments as check};
use crate::error::{Error, Result};
use crate::ingest::fault;
use crate::ingest::media::Content;
use crate::ingest::reader::Reader;
use crate::ingest::xml::{self, Element, Step};

/// A manifest rounds its durations, so a difference under this share of a segment is none.
const ROUNDING: f64 = 0.01;
/// What web servers take. A base is repeated for every segment, so its length must be bounded.
const LONGEST_ADDRESS: usize = 8192;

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

/// A rendition within one period, with what tells it from the others.
struct Part<'a> {
    place: Place<'a>,
    rendition: Rendition,
}

/// The renditions of the longest period, each joined with those of the other periods that are most like it.
pub fn read(text: &[u8], origin: Origin, reader: &mut Reader) -> Result<Vec<Rendition>> {
    let manifest = tree(text)?;
    let (mut periods, mut spent) = (Vec::new(), 0);
    for (period, seconds) in manifest.all("Period").zip(lengths(&manifest)) {
        let mut parts = Vec::new();
        for set in period.all("AdaptationSet") {
            for representation in set.all("Representation") {
                let place = Place { levels: [representation, set, period, &manifest], seconds, origin };
                let mut rendition = Rendition::new(place.content(), place.get("id"));
                if rendition.content != Content::Other {
                    rendition.segments = place.segments(MOST_SEGMENTS - spent)?;
                }
                // Each one looks through its parents, so an empty one has a cost too.
                spent += rendition.segments.len()
                    + set.children.len()
                    + period.children.len()
                    + manifest.children.len();
                check(spent)?;
                parts.push(Part { place, rendition });
            }
        }
        let seconds =
            |part: &Part| part.rendition.segments.iter().map(|segment| segment.seconds).sum::<f64>();
        periods.push((parts.iter().map(seconds).fold(0.0, f64::max), parts));
    }
    let longest =
        periods.iter().rev().max_by(|a, b| a.0.total_cmp(&b.0)).ok_or_else(|| damaged("any period"))?;
    let (mut renditions, mut count) = (Vec::new(), 0);
    for (index, own) in longest.1.iter().enumerate() {
        let mut segments = Vec::new();
        for (seconds, parts) in
            periods.iter().filter(|period| period.0 > 0.0 && own.rendition.content != Content::Other)
        {
            let alike =
                parts.iter().enumerate().filter(|(_, part)| part.rendition.content == own.rendition.content);
            let nearest =
                alike.min_by_key(|(at, part)| (own.place.distance(&part.place), at.abs_diff(index)));
            match nearest {
                Some((_, part)) => segments.extend_from_slice(&part.rendition.segments),
                None => segments.push(Segment { seconds: *seconds, bytes: None, path: String::new() }),
            }
            count += parts.len();
            check(count + segments.len())?;
        }
        count += segments.len();
        renditions.push(Rendition { segments, ..Rendition::new(own.rendition.content, &own.rendition.name) });
    }
    if periods.iter().any(|period| period.0 > 0.0 && period.1.len() != longest.1.len()) {
        reader.warn("the periods have different renditions, so each goes on with the nearest in bandwidth");
    }
    Ok(renditions)
}

/// Each period's seconds: its own, or up to the start of the next, or up to the end.
fn lengths(manifest: &Node) -> Vec<Option<f64>> {
    let time = |node: &Node, name| node.element.get(name).and_then(duration);
    let periods: Vec<&Node> = manifest.all("Period").collect();
    let mut start = Some(0.0);
    let length = |(index, period): (usize, &&Node)| {
        start = time(period, "start").or(start);
        let end = periods
            .get(index + 1)
            .map_or(time(manifest, "mediaPresentationDuration"), |next| time(next, "start"));
        let length = time(period, "duration").or_else(|| Some(end? - start?));
        start = start.zip(length).map(|(start, length)| start + length);
        length
    };
    periods.iter().enumerate().map(length).collect()
}

/// `address` as it is read from `base` (RFC 3986).
fn resolved(base: &str, address: &str) -> String {
    match address {
        "" => base.into(),
        _ if is_absolute(address) => address.into(),
        _ => format!("{}{address}", &base[..base.rfind('/').map_or(0, |at| at + 1)]),
    }
}

/// A representation, with the elements that it inherits from.
struct Place<'a> {
    /// From the representation out to the manifest.
    levels: [&'a Node; 4],
    /// The period's length.
    seconds: Option<f64>,
    origin: Origin<'a>,
}

impl Place<'_> {
    fn get(&self, name: &str) -> &str {
        self.levels[..2].iter().find_map(|level| level.element.get(name)).unwrap_or("")
    }

    /// How unlike another it is: in language, then in bandwidth, to a percent, and then in name.
    fn distance(&self, other: &Self) -> (bool, u64, bool) {
        let [own, others] = [self, other].map(|place| place.get("bandwidth").parse::<f64>().unwrap_or(1.0));
        let differs = |name| self.get(name) != other.get(name);
        (differs("lang"), (100.0 * (own / others).ln().abs()) as u64, differs("id"))
    }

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
        let bases = self.levels.iter().rev().filter_map(|level| level.all("BaseURL").next());
        let base = bases.fold(String::new(), |base, url| resolved(&base, &url.text));
        let size = |address: &str| self.origin.size(&resolved(&base, address));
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
        let (mut segments, mut end) = (Vec::new(), None);
        for index in 0..count {
            let &(start, ticks) = spans.get(index).ok_or_else(|| damaged("the length of every segment"))?;
            let url = listed.get(index).map(|url| &url.element);
            let address = match url {
                Some(url) => url.get("media").unwrap_or("").into(),
                None => self.filled(template.unwrap_or(""), first.saturating_add(index as u64), start),
            };
            if base.len() + address.len() + template.map_or(0, str::len) > LONGEST_ADDRESS {
                return Err(fault(format!("a segment's address has at most {LONGEST_ADDRESS} bytes")));
            }
            let bytes = match url.and_then(|url| url.get("mediaRange")) {
                Some(range) => range_length(range).ok_or_else(|| damaged("a whole mediaRange"))?,
                None => size(&address)?,
            };
            let gap = end.replace(start as f64 + ticks).map_or(0.0, |end| start as f64 - end);
            if gap > ROUNDING * ticks {
                segments.push(Segment { seconds: gap / ticks_per_second, bytes: None, path: String::new() });
            }
            let path = self.origin.requested(&resolved(&base, &address));
            segments.push(Segment { seconds: ticks / ticks_per_second, bytes: Some(bytes), path });
        }
        Ok(segments)
    }

    /// Each segment's start and length, in ticks.
    fn spans(&self, listed: usize, ticks_per_second: f64, budget: usize) -> Result<Vec<(u64, f64)>> {
        let offset = self.number("presentationTimeOffset").unwrap_or(0);
        let end = self.seconds.map(|seconds| offset as f64 + seconds * ticks_per_second);
        let (mut spans, mut next) = (Vec::new(), 0u64);
        // Without a count, they go on until a time, at which the last is cut.
        let mut add = |start: Option<u64>, ticks: Option<u64>, count: Option<usize>, until: Option<f64>| {
            next = start.unwrap_or(next);
            let ticks =
                ticks.filter(|&ticks| ticks > 0).ok_or_else(|| damaged("the length of its segments"))?;
            let left = |from: u64| Some((until? - from as f64) / ticks as f64);
            let count = count
                .or_else(|| Some((left(next)? - ROUNDING).ceil() as usize))
                .ok_or_else(|| damaged("its duration"))?;
            check(count.saturating_add(spans.len() + MOST_SEGMENTS - budget))?;
            for remaining in (0..count).rev() {
                let share =
                    left(next).filter(|left| remaining == 0 && (ROUNDING..1.0 - ROUNDING).contains(left));
                spans.push((next, share.unwrap_or(1.0) * ticks as f64));
                next = next.saturating_add(ticks);
            }
            Ok::<(), Error>(())
        };
        let Some(timeline) = self.rules().find_map(|rule| rule.all("SegmentTimeline").next()) else {
            add(Some(offset), self.number("duration"), Some(listed).filter(|&listed| listed > 0), end)?;
            return Ok(spans);
        };
        let (runs, number) = (timeline.all("S").collect::<Vec<_>>(), |run: &Node, name| {
            run.element.get(name)?.parse::<u64>().ok()
        });
        for (index, run) in runs.iter().enumerate() {
            // -1 repeats up to the next run, or to the end of the period.
            let count =
                run.element.get("r").unwrap_or("0").parse::<u32>().ok().map(|repeats| repeats as usize + 1);
            let until =
                runs.get(index + 1).and_then(|next| number(next, "t")).map(|time| time as f64).or(end);
            add(number(run, "t"), number(run, "d"), count, until.filter(|_| count.is_none()))?;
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
