//! From what a viewer asked for to its stream, and to the trace or the ladder that stands for that.

use crate::service::admission::model::{Asked, Ladder, Rendition, Rule};

/// One way to read a path.
#[derive(Debug, PartialEq)]
pub struct Choice<'a> {
    /// What all of one viewing's calls have in common.
    pub stream: String,
    pub subject: Subject<'a>,
    /// The path that names its live channel, if any does.
    pub title: &'a str,
    /// Whether `title` is a file's, and not a folder's or a stream's.
    pub is_a_file: bool,
    /// The path of a cheaper stream.
    pub fallback: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject<'a> {
    Trace(&'a str),
    Ladder(&'a str),
    /// A ladder if there is one of this name, and else a trace.
    Named(&'a str),
}

/// A path that a rule may match, and the stream that it then stands for.
struct Reading<'a> {
    path: &'a str,
    stream: &'a str,
    /// Where only a file's own name matches, the stream is its folder, since the names of its playlist and segments need
    /// have nothing in common.
    is_a_file: bool,
}

impl<'a> Reading<'a> {
    fn choice(&self, subject: Subject<'a>, fallback: Option<&str>) -> Choice<'a> {
        let (application, name) = split(self.path);
        let beside = |fallback: &str| {
            let fallback = fallback.replace('*', name);
            if fallback.contains('/') || application.is_empty() {
                fallback
            } else {
                format!("{application}/{fallback}")
            }
        };
        let (Subject::Trace(own) | Subject::Ladder(own) | Subject::Named(own)) = subject;
        let stream = if self.is_a_file { format!("{}//{own}", self.stream) } else { self.stream.into() };
        Choice {
            stream,
            subject,
            title: self.path,
            is_a_file: self.is_a_file,
            fallback: fallback.map(beside),
        }
    }
}

/// A path's folder, and its last name.
pub fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

/// `vod/film` for `vod/film.mp4`.
pub fn without_extension(file: &str) -> &str {
    file.rsplit_once('.').filter(|(_, kind)| !kind.contains('/')).map_or(file, |(stem, _)| stem)
}

pub fn is_playlist(file: &str) -> bool {
    file.ends_with(".m3u8") || file.ends_with(".mpd")
}

/// `live/news` for `live/news.m3u8`, and for nginx-rtmp's segment `live/news-12.ts`.
fn stem(file: &str) -> &str {
    let stem = without_extension(file);
    let numbered = stem
        .rsplit_once('-')
        .filter(|(_, last)| *last == "init" || last.bytes().all(|byte| byte.is_ascii_digit()));
    numbered.filter(|_| stem != file && !is_playlist(file)).map_or(stem, |(stem, _)| stem)
}

/// The first rule's choice. Without one, each name in the path could be a trace's or a ladder's, the likeliest first.
pub fn choices<'a>(rules: &'a [Rule], asked: Asked<&'a str>) -> Vec<Choice<'a>> {
    let (streams, mut files): (Vec<_>, Vec<_>) = match asked {
        // SRS names a stream of HLS by its playlist, and a server of recordings by its file.
        Asked::Stream(stream) => {
            let reading = |path| Reading { path, stream: stream.trim_end_matches(".m3u8"), is_a_file: false };
            (
                vec![reading(stream)],
                Some(without_extension(stream))
                    .filter(|path| *path != stream)
                    .map(reading)
                    .into_iter()
                    .collect(),
            )
        }
        Asked::File(file) => (
            file.match_indices('/')
                .map(|(end, _)| Reading { path: &file[..end], stream: &file[..end], is_a_file: false })
                .collect(),
            [stem(file), without_extension(file), file]
                .map(|path| Reading { path, stream: split(file).0, is_a_file: true })
                .into(),
        ),
    };
    files.dedup_by_key(|reading| reading.path);
    let by_rule = rules.iter().find_map(|rule| {
        let reading = streams
            .iter()
            .chain(&files)
            .find(|reading| matches(rule.pattern.trim_matches('/'), reading.path))?;
        let subject = rule.ladder.as_deref().map_or(Subject::Trace(&rule.trace), Subject::Ladder);
        Some(reading.choice(subject, rule.fallback.as_deref()))
    });
    let by_name = || {
        streams
            .iter()
            .rev()
            .chain(&files)
            .map(|reading| reading.choice(Subject::Named(split(reading.path).1), None))
            .collect()
    };
    by_rule.map_or_else(by_name, |choice| vec![choice])
}

impl Rendition {
    /// How well it fits a path, if it does: its own `match` best, then a folder of its name, and then the start of the file's.
    fn fit(&self, path: &str) -> Option<(u8, usize)> {
        let (folders, file) = split(path);
        let rank = match &self.pattern {
            // A pattern may leave out the folders before it.
            Some(pattern) => [path]
                .into_iter()
                .chain(path.match_indices('/').map(|(at, _)| &path[at + 1..]))
                .any(|end| matches(pattern.trim_matches('/'), end))
                .then_some(2)?,
            None if folders.split('/').any(|folder| folder == self.name) => 1,
            None => file.starts_with(&self.name).then_some(0)?,
        };
        Some((rank, self.pattern.as_ref().unwrap_or(&self.name).len()))
    }
}

impl Ladder {
    /// Its traces from the lowest up, and the index among them of the rendition that a path is for.
    pub fn read(&self, path: &str) -> (Vec<String>, Option<usize>) {
        let mut rising: Vec<&Rendition> = self.renditions.iter().collect();
        rising.sort_by(|a, b| a.mean_rate.total_cmp(&b.mean_rate));
        let level = rising
            .iter()
            .enumerate()
            .filter_map(|(level, rendition)| Some((rendition.fit(path)?, level)))
            .max();
        (rising.iter().map(|rendition| rendition.trace.clone()).collect(), level.map(|(_, level)| level))
    }
}

/// `*` stands for any text. Taking each piece at its first place is enough, so there is no backtracking.
fn matches(pattern: &str, path: &str) -> bool {
    let mut pieces = pattern.split('*');
    let Some(rest) = pieces.next().and_then(|first| path.strip_prefix(first)) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    pieces
        .try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1))
        .is_some_and(|rest| rest.ends_with(last))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stream_of(pattern: &str, file: &str) -> String {
        let rules = [Rule { pattern: pattern.into(), trace: "t".into(), ladder: None, fallback: None }];
        let mut found = choices(&rules, Asked::File(file));
        assert!(found.len() == 1 && found[0].subject == Subject::Trace("t"), "{pattern} {file}");
        found.remove(0).stream
    }

    #[test]
    fn a_star_stands_for_any_text() {
        assert!(matches("a*b*b", "a/bb") && matches("*", "") && matches("live/news", "live/news"));
        assert!(!matches("a*a", "a") && !matches("live/news", "live/news2") && !matches("a*b*b", "ab"));
    }

    #[test]
    fn all_the_files_of_one_viewing_are_one_stream() {
        for (pattern, files) in [
            ("live/*", ["live/news/index.m3u8", "live/news/720p/12.ts"]),
            ("live/news", ["live/news/index.mpd", "live/news/init.mp4"]),
            ("live/cam-1", ["live/cam-1.m3u8", "live/cam-1-12.ts"]),
            ("film/*", ["film/index.m3u8", "film/part3.ts"]),
        ] {
            assert_eq!(stream_of(pattern, files[0]), stream_of(pattern, files[1]));
        }
        assert_ne!(stream_of("live/*", "live/news/1.ts"), stream_of("live/*", "live/sport/1.ts"));
    }

    #[test]
    fn a_path_is_for_the_rendition_that_it_names_best() {
        let rendition = |(name, pattern, mean_rate): (&str, Option<&str>, f64)| Rendition {
            name: name.into(),
            trace: name.into(),
            pattern: pattern.map(String::from),
            mean_rate,
        };
        let renditions =
            [("v10", None, 3.0), ("v1", None, 1.0), ("mid", Some("chunk-2-*"), 2.0)].map(rendition).into();
        let ladder = Ladder { name: String::new(), renditions };
        assert_eq!(ladder.read("").0, ["v1", "mid", "v10"]);
        let paths =
            ["f/v1/v10.ts", "f/v10_7.ts", "f/v1.m3u8", "f/chunk-2-9.m4s", "f/mid/1.ts", "f/master.m3u8"];
        assert_eq!(paths.map(|path| ladder.read(path).1), [Some(0), Some(2), Some(0), Some(1), None, None]);
    }
}
