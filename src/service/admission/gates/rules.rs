//! From what a viewer asked for to its stream and its trace.

use crate::service::admission::model::{Asked, Rule};

/// One way to read a path.
#[derive(Debug, PartialEq)]
pub struct Choice {
    /// What all of one viewing's calls have in common.
    pub stream: String,
    pub trace: String,
    /// The path of a cheaper stream.
    pub fallback: Option<String>,
}

/// A path that a rule may match, and the stream that it then stands for. Where only a file's own name matches, the
/// stream is its folder, since the names of its playlist and segments need have nothing in common.
struct Reading<'a> {
    path: &'a str,
    folder: Option<&'a str>,
}

impl Reading<'_> {
    fn choice(&self, trace: &str, fallback: Option<&str>) -> Choice {
        let (application, name) = split(self.path);
        let beside = |fallback: &str| {
            let fallback = fallback.replace('*', name);
            if fallback.contains('/') || application.is_empty() {
                fallback
            } else {
                format!("{application}/{fallback}")
            }
        };
        let stream = self.folder.map_or_else(|| self.path.into(), |folder| format!("{folder}//{trace}"));
        Choice { stream, trace: trace.into(), fallback: fallback.map(beside) }
    }
}

/// A path's folder, and its last name.
pub fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

/// `live/news` for `live/news.m3u8`, and for nginx-rtmp's segment `live/news-12.ts`.
fn stem(file: &str) -> &str {
    let Some((stem, kind)) = file.rsplit_once('.').filter(|(_, kind)| !kind.contains('/')) else {
        return file;
    };
    let numbered = stem
        .rsplit_once('-')
        .filter(|(_, last)| *last == "init" || last.bytes().all(|byte| byte.is_ascii_digit()));
    numbered.filter(|_| !["m3u8", "mpd"].contains(&kind)).map_or(stem, |(stem, _)| stem)
}

/// The first rule's choice. Without one, each name in the path could be a trace's, the likeliest first.
pub fn choices(rules: &[Rule], asked: &Asked) -> Vec<Choice> {
    let (streams, files) = match asked {
        Asked::Stream(path) => (vec![Reading { path, folder: None }], Vec::new()),
        Asked::File(file) => (
            file.match_indices('/').map(|(end, _)| Reading { path: &file[..end], folder: None }).collect(),
            [stem(file), file]
                .into_iter()
                .map(|path| Reading { path, folder: Some(split(file).0) })
                .collect(),
        ),
    };
    let by_rule = rules.iter().find_map(|rule| {
        let reading = streams
            .iter()
            .chain(&files)
            .find(|reading| matches(rule.pattern.trim_matches('/'), reading.path))?;
        Some(reading.choice(&rule.trace, rule.fallback.as_deref()))
    });
    let by_name = || {
        streams
            .iter()
            .rev()
            .chain(files.first())
            .map(|reading| reading.choice(split(reading.path).1, None))
            .collect()
    };
    by_rule.map_or_else(by_name, |choice| vec![choice])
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
        let rule = Rule { pattern: pattern.into(), trace: "t".into(), fallback: None };
        let mut found = choices(&[rule], &Asked::File(file.into()));
        assert!(found.len() == 1 && found[0].trace == "t", "{pattern} {file}");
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
}
