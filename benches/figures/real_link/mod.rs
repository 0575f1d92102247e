//! The guide's recipes on a real link: real senders and viewers, behind a Linux queue in namespaces of their own.
//!
//! Viewers are let in until one is refused. Beside that runs the same with a few viewers, and with 15% too many.

mod adaptive;
mod player;
mod site;
mod watched;

use std::time::{Duration, Instant};

pub use adaptive::adaptive;
pub use player::play_if_asked;
use site::{Site, Viewer};
use tempfile::TempDir;
pub use watched::watched;

use crate::support::cable::{Cable, FULL_PACKET, LACKING, SERVER};
use crate::support::programs::make_film;
use crate::support::together;
use crate::{spread, table};

const FILM_SECONDS: u32 = 60;
/// The small film and the large one, by the kbit/s of their busy scenes.
const SMALL: u32 = 500;
const LARGE: u32 = 3500;
/// A few minutes cannot resolve the guide's targets.
const TARGET: f64 = 3e-3;
/// A loss depends on the streams' phases, so they are started afresh this often, for so many seconds each.
const ROUNDS: usize = 3;
const ROUND_SECONDS: f64 = 20.0;
/// Players first fill their buffers, and are then watched for a whole film.
const SETTLING_SECONDS: f64 = 10.0;
/// The guide's RTMP players hold this many seconds.
const RTMP_BUFFER: f64 = 1.0;
const FRAME_RATE: f64 = 25.0;

#[derive(Clone, Copy, PartialEq)]
enum Audience {
    Control,
    Admitted,
    TooMany,
    /// As many as another `max_load` admits.
    UpTo(f64),
}

const CONTROL_VIEWERS: usize = 3;
const TOO_MANY: f64 = 1.15;
const AUDIENCES: [Audience; 3] = [Audience::Control, Audience::Admitted, Audience::TooMany];

/// What the queue did over some seconds.
#[derive(Default)]
struct Queue {
    seconds: f64,
    bytes: f64,
    drops: f64,
}

impl Queue {
    fn watch(&mut self, cable: &Cable, seconds: f64) {
        let (before, start) = (cable.count(), Instant::now());
        wait(seconds);
        let after = cable.count();
        self.seconds += start.elapsed().as_secs_f64();
        self.bytes += after.bytes - before.bytes;
        self.drops += after.drops - before.drops;
    }
}

fn wait(seconds: f64) {
    std::thread::sleep(Duration::from_secs_f64(seconds));
}

pub fn recipes() {
    let Some(films) = films() else { return };
    table("Recipe | Link | Audience | Viewers | Booked load | Measured load | Trouble");
    for transport in ["ts_udp", "rtp"] {
        let ready = std::sync::Barrier::new(AUDIENCES.len());
        let rows = together(AUDIENCES.len(), |index| over_udp(&films, transport, AUDIENCES[index], &ready));
        rows.iter().for_each(|row| println!("{row}"));
    }
    let loads = [0.97, 1.0].map(Audience::UpTo);
    let rows =
        together(2 * AUDIENCES.len() + loads.len(), |index| match index.checked_sub(AUDIENCES.len()) {
            None => over_rtmp(&films, AUDIENCES[index]),
            Some(index) => over_hls(&films, [&AUDIENCES[..], &loads].concat()[index]),
        });
    rows.iter().for_each(|row| println!("{row}"));
}

fn films() -> Option<TempDir> {
    if !Cable::is_possible() {
        println!("\nNot run: {LACKING}.");
        return None;
    }
    let films = TempDir::new().unwrap();
    [SMALL, LARGE].iter().for_each(|&kilobits| make_film(&film(&films, kilobits), FILM_SECONDS, kilobits));
    Some(films)
}

fn film(films: &TempDir, kilobits: u32) -> std::path::PathBuf {
    films.path().join(format!("{kilobits}.mp4"))
}

/// Lets viewers in. `admit` gives one unless it is refused.
fn gather<T>(site: &Site, audience: Audience, mut admit: impl FnMut(usize) -> Option<T>) -> Vec<T> {
    if let Audience::UpTo(load) = audience {
        site.change_link(&format!(r#"{{"max_load": {load}}}"#));
    }
    let most = if audience == Audience::Control { CONTROL_VIEWERS } else { usize::MAX };
    let mut viewers: Vec<T> = (0..most).map_while(&mut admit).collect();
    if audience == Audience::TooMany {
        site.change_link(r#"{"mode": "shadow"}"#);
        let count = viewers.len();
        viewers
            .extend((count..(TOO_MANY * count as f64).ceil() as usize).map(|viewer| admit(viewer).unwrap()));
    }
    viewers
}

fn row(
    recipe: &str,
    site: &Site,
    audience: Audience,
    viewers: usize,
    queue: &Queue,
    trouble: &str,
) -> String {
    let audience = match audience {
        Audience::Control => "Control".into(),
        Audience::Admitted => "As admitted".into(),
        Audience::TooMany => "15% more".into(),
        Audience::UpTo(load) => format!("`max_load` {load}"),
    };
    let [booked, measured] = [site.booked_load(), 8.0 * queue.bytes / queue.seconds / site.capacity];
    let (link, [booked, measured]) = (site.capacity / 1e6, [booked, measured].map(|load| 100.0 * load));
    format!(
        "| {recipe} | {link} Mbit/s | {audience} | {viewers} | {booked:.1}% | {measured:.1}% | {trouble} |"
    )
}

fn share(value: f64) -> String {
    if value == 0.0 { "0".into() } else { format!("{value:.1e}") }
}

/// Starting the senders keeps the processors busy, so all audiences wait at `ready` before any is measured.
fn over_udp(films: &TempDir, transport: &str, audience: Audience, ready: &std::sync::Barrier) -> String {
    let site = Site::new(&film(films, SMALL), 20e6);
    let steps = site.recipe("UDP or RTP", TARGET);
    site.run(&steps[0].replace("ts_udp", transport));
    let viewers = gather(&site, audience, |_| site.succeeds(&steps[1]).then_some(())).len();
    // A sender that starts anywhere must not reach the end. ffmpeg's own loop sends a burst after a seek.
    site.run("ffmpeg -v error -stream_loop 1 -i film.mp4 -c copy twice.mp4; mv twice.mp4 film.mp4");
    let mut queue = Queue::default();
    for round in 0..ROUNDS {
        let send = |viewer: usize| {
            // A copy starts at a key frame, so a pause gives the rest of the phase.
            let start = 2 * (spread(1 + viewer * (1 + 2 * round)) * f64::from(FILM_SECONDS / 2)) as u32;
            let line = steps[if transport == "rtp" { 3 } else { 2 }]
                .replace("ffmpeg -re", &format!("ffmpeg >/dev/null -v fatal -ss {start} -re"));
            wait(0.3 * spread(viewer * viewer + round));
            site.start(line.trim())
        };
        let _senders: Vec<_> = (0..viewers).map(send).collect();
        ready.wait();
        wait(3.0);
        queue.watch(&site.cable, ROUND_SECONDS);
        ready.wait();
    }
    // The kernel counts dropped packets and not their bytes, so each is taken to be full.
    let lost = queue.drops * FULL_PACKET;
    row(
        &format!("`{transport}`"),
        &site,
        audience,
        viewers,
        &queue,
        &format!("{} lost", share(lost / (queue.bytes + lost))),
    )
}

/// Watches the viewers for a whole film. Returns when that began.
fn watch(site: &Site, queue: &mut Queue) -> Instant {
    wait(SETTLING_SECONDS);
    let start = Instant::now();
    queue.watch(&site.cable, FILM_SECONDS.into());
    start
}

fn over_rtmp(films: &TempDir, audience: Audience) -> String {
    let site = Site::new(&film(films, LARGE), 40e6);
    let steps = site.recipe("Live RTMP", TARGET);
    site.run(&steps[0]);
    let _nginx = site.nginx();
    let _publisher = site.start(steps[1].replace("ffmpeg -re", "ffmpeg -v fatal -stream_loop -1 -re").trim());
    let play = format!(
        "ffmpeg -v fatal -analyzeduration 3000000 -i rtmp://{SERVER}/live/news -an -c copy -flush_packets 1 -f framecrc -"
    );
    let viewers = gather(&site, audience, |viewer| site.let_in(&play, viewer));
    let mut queue = Queue::default();
    let start = watch(&site, &mut queue);
    // A frame is late by how much longer it took than the viewer's quickest. One that never came is late too.
    let late_frames = |viewer: &Viewer| {
        let lag = |(at, line): &(Instant, String)| {
            let sent = line.strip_prefix("0,")?.split(',').next()?.trim().parse::<f64>().ok()? / 1e3;
            Some((*at, at.duration_since(viewer.started).as_secs_f64() - sent))
        };
        let lags: Vec<_> = viewer.lines().iter().filter_map(lag).collect();
        let least = lags.iter().map(|lag| lag.1).fold(f64::INFINITY, f64::min);
        let watched = lags.iter().filter(|lag| lag.0 >= start);
        let missing = ((queue.seconds - RTMP_BUFFER) * FRAME_RATE - watched.clone().count() as f64).max(0.0);
        missing + watched.filter(|lag| lag.1 > least + RTMP_BUFFER).count() as f64
    };
    let late =
        viewers.iter().map(late_frames).sum::<f64>() / (viewers.len() as f64 * queue.seconds * FRAME_RATE);
    row("Live RTMP", &site, audience, viewers.len(), &queue, &format!("{} of frames 1 s late", share(late)))
}

fn over_hls(films: &TempDir, audience: Audience) -> String {
    let site = Site::new(&film(films, SMALL), 20e6);
    site.run(&site.recipe("HLS", TARGET)[0]);
    let _nginx = site.nginx();
    let play = |viewer| site.let_in(&player::line("/hls/film/film.m3u8", viewer), viewer);
    let viewers = gather(&site, audience, play);
    let mut queue = Queue::default();
    let start = watch(&site, &mut queue);
    let stalled = player::stalled(&viewers, start) / (viewers.len() as f64 * queue.seconds);
    row("HLS", &site, audience, viewers.len(), &queue, &format!("{} of the time stalled", share(stalled)))
}
