//! An HLS player that counts its stalls. It is this program again, among the viewers.
//!
//! It starts anywhere in the film, holds a few segments, and plays in a loop. Given a master playlist, it takes the
//! highest rendition that its last segment's speed allows, and like hls.js never returns to one that was refused.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Instant;

use super::site::Viewer;
use super::wait;
use crate::spread;
use crate::support::cable::SERVER;

const PLAYER: &str = "OVERBRIM_BENCH_HLS";
/// It fetches the next segment once that fits into this many seconds of buffer.
const BUFFER_SECONDS: f64 = 6.0;
/// A rendition may take this share of the last speed.
const CAUTION: f64 = 0.7;
const LONGEST_SECONDS: f64 = 600.0;

/// The line that starts one.
pub fn line(path: &str, viewer: usize) -> String {
    format!("env {PLAYER}={viewer}@{path} {}", std::env::current_exe().unwrap().display())
}

/// For each segment that came after `start`: the seconds for which the player had stalled, and its rendition's bit/s.
pub fn segments(viewers: &[Viewer], start: Instant) -> impl Iterator<Item = [f64; 2]> {
    let lines = viewers.iter().flat_map(Viewer::lines).filter(move |line| line.0 >= start);
    lines.map(|(_, line)| serde_json::from_str(&line).unwrap())
}

pub fn stalled(viewers: &[Viewer], start: Instant) -> f64 {
    segments(viewers, start).map(|[stalled, _]| stalled).sum()
}

struct Connection {
    stream: BufReader<TcpStream>,
    viewer: usize,
}

impl Connection {
    /// The path that answered, and its body. `None` if it is refused.
    fn get(&mut self, path: &str) -> Option<(String, Vec<u8>)> {
        let request =
            format!("GET {path} HTTP/1.1\r\nHost: {SERVER}\r\nUser-Agent: viewer-{}\r\n\r\n", self.viewer);
        self.stream.get_mut().write_all(request.as_bytes()).unwrap();
        let head: Vec<String> =
            (&mut self.stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        let header = |name: &str| {
            head.iter()
                .filter_map(|line| line.split_once(": "))
                .find(|line| line.0.eq_ignore_ascii_case(name))
                .map(|line| line.1)
        };
        let mut body = vec![0; header("content-length").unwrap().parse().unwrap()];
        self.stream.read_exact(&mut body).unwrap();
        match header("location") {
            Some(path) => self.get(path),
            None => head[0].contains(" 200 ").then(|| (path.into(), body)),
        }
    }

    /// Each address in a playlist, with the tag before it.
    fn list(&mut self, path: &str) -> Option<Vec<(String, String)>> {
        let (path, text) = self.get(path)?;
        let (folder, text) = (path.rsplit_once('/').unwrap().0, String::from_utf8(text).unwrap());
        let lines: Vec<&str> = text.lines().filter(|line| !line.is_empty()).collect();
        let entries = lines.windows(2).filter(|pair| !pair[1].starts_with('#'));
        Some(entries.map(|pair| (pair[0].into(), format!("{folder}/{}", pair[1]))).collect())
    }
}

fn number_after(tag: &str, name: &str) -> Option<f64> {
    tag.split_once(name)?.1.split(',').next()?.parse().ok()
}

/// If this process was started as a player, plays until it is refused or killed, and returns true.
pub fn play_if_asked() -> bool {
    let Ok(asked) = std::env::var(PLAYER) else { return false };
    let (viewer, path) = asked.split_once('@').unwrap();
    let stream = BufReader::new(TcpStream::connect((SERVER, 8000)).unwrap());
    play(&mut Connection { stream, viewer: viewer.parse().unwrap() }, path);
    true
}

fn play(server: &mut Connection, path: &str) -> Option<()> {
    let first = server.list(path)?;
    let rendition =
        |(tag, path): &(String, String)| Some((number_after(tag, ":BANDWIDTH=")?, Err(path.clone())));
    // Lowest first: each one's bit/s, and its segments or else the path of their list.
    let mut ladder: Vec<_> = first.iter().filter_map(rendition).collect();
    if ladder.is_empty() {
        ladder.push((0.0, Ok(first)));
    }
    let (start, place) = (Instant::now(), (spread(server.viewer + 1) * 1000.0) as usize);
    let (mut fetched, mut speed, mut plays_until) = (0, 0.0, None::<f64>);
    while start.elapsed().as_secs_f64() < LONGEST_SECONDS {
        let level = ladder.iter().rposition(|rendition| rendition.0 <= CAUTION * speed).unwrap_or(0);
        let (rate, listed) = ladder.get_mut(level)?;
        if let Err(path) = listed.clone() {
            *listed = server.list(&path).ok_or(path);
        }
        let asked = Instant::now();
        let segment = listed.as_ref().ok().and_then(|segments| {
            let (tag, path) = &segments[(place + fetched) % segments.len()];
            Some((number_after(tag, "#EXTINF:")?, server.get(path)?.1.len()))
        });
        let Some((seconds, bytes)) = segment else {
            ladder.truncate(level);
            continue;
        };
        let now = start.elapsed().as_secs_f64();
        println!("[{}, {rate}]", plays_until.map_or(0.0, |until| (now - until).max(0.0)));
        let until = plays_until.unwrap_or(now).max(now) + seconds;
        (fetched, speed, plays_until) =
            (fetched + 1, 8.0 * bytes as f64 / asked.elapsed().as_secs_f64(), Some(until));
        wait((until - now + seconds - BUFFER_SECONDS).max(0.0));
    }
    Some(())
}
