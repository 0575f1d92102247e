//! `overbrim watch` on a real link, with HLS players.

use std::time::Instant;

use serde_json::Value;
use tempfile::TempDir;

use super::site::{Site, Viewer};
use super::{FILM_SECONDS, SMALL, TARGET, film, films, player, wait};
use crate::support::cable::VIEWER;
use crate::support::programs::Program;
use crate::support::server::BINARY;
use crate::support::shared::number;
use crate::support::{eventually, together};
use crate::table;

const CAPACITY: f64 = 20e6;
const OTHER_SHARE: f64 = 0.3;
/// About half of those that fit.
const SOME_VIEWERS: usize = 16;

struct Watched {
    site: Site,
    _programs: [Program; 2],
}

impl Watched {
    fn new(films: &TempDir, transport: &str) -> Self {
        let site = Site::new(&film(films, SMALL), CAPACITY);
        site.run(&site.recipe("HLS", TARGET)[0].replace("--transport hls_ts", transport));
        site.change_link(r#"{"other_traffic": "measured"}"#);
        Self {
            _programs: [
                site.nginx(),
                site.start(&format!("{BINARY} watch studio --interface eth0 --queue 2>/dev/null")),
            ],
            site,
        }
    }

    fn let_in(&self, viewers: &mut Vec<Viewer>, most: usize) {
        let play = |viewer| self.site.let_in(&player::line("/hls/film/film.m3u8", viewer), viewer);
        viewers.extend((viewers.len()..most).map_while(play));
    }

    fn measured(&self) -> Value {
        self.site.get("/links")["links"][0]["measured"].clone()
    }

    /// How many more viewers it would admit now.
    fn room(&self) -> usize {
        let fits = |count: &usize| {
            let call = format!(
                r#"{{"links": ["studio"], "dry_run": true, "sources": [{{"trace": "film", "count": {count}}}]}}"#
            );
            self.site
                .run(&format!("curl -s localhost:8080/reservations -d '{call}'"))
                .contains(r#""decision":"admit""#)
        };
        (1..64).collect::<Vec<_>>().partition_point(fits)
    }

    /// The readings of each second of a whole film.
    fn follow(&self) -> Vec<Value> {
        (0..FILM_SECONDS).map(|_| (wait(1.0), self.measured()).1).collect()
    }
}

fn alerts(readings: &[Value]) -> String {
    let causes: std::collections::BTreeSet<_> =
        readings.iter().filter_map(|reading| reading["alert"]["cause"].as_str()).collect();
    if causes.is_empty() {
        "no alert".into()
    } else {
        format!("the alert `{}`", Vec::from_iter(causes).join("`, `"))
    }
}

pub fn watched() {
    let Some(films) = films() else { return };
    table("Case | Result");
    let cases: [fn(&TempDir) -> String; 4] =
        [with_a_transport, with_no_transport, with_other_traffic, after_a_quiet_scene];
    together(cases.len(), |index| cases[index](&films)).iter().for_each(|rows| println!("{rows}"));
}

fn with_a_transport(films: &TempDir) -> String {
    let (link, mut viewers) = (Watched::new(films, "--transport hls_ts"), Vec::new());
    let booked = link.room();
    link.let_in(&mut viewers, booked);
    let mut readings: Vec<Value> = (0..30).map(|_| (wait(1.0), link.measured()).1).collect();
    let steady = link.follow();
    let sum = |field: &str| steady.iter().map(|reading| number(&reading[field])).sum::<f64>();
    readings.extend(steady.iter().cloned());
    format!(
        "| A right `transport` | Measured is {:.1}% of booked, with {} from the first viewer on |\n\
         | What measuring costs on a clean link | {} of {booked} viewers got in, and it would then hold {} |",
        100.0 * sum("load") / sum("booked_load"),
        alerts(&readings),
        viewers.len(),
        viewers.len() + link.room()
    )
}

fn with_no_transport(films: &TempDir) -> String {
    let (link, mut viewers) = (Watched::new(films, ""), Vec::new());
    link.let_in(&mut viewers, 3 * SOME_VIEWERS / 2);
    wait(30.0);
    format!("| No `transport` | There is {} |", alerts(&link.follow()))
}

fn with_other_traffic(films: &TempDir) -> String {
    let (link, mut viewers) = (Watched::new(films, "--transport hls_ts"), Vec::new());
    link.let_in(&mut viewers, SOME_VIEWERS);
    wait(30.0);
    let (before, sink) = (link.room(), format!("ffmpeg -v fatal -f s8 -i udp://{VIEWER}:5000 -f null -"));
    let _sink = link.site.start_viewer(&sink);
    // Raw audio has a steady rate. A packet of 1,024 bytes takes 1,090 on the wire.
    let rate = OTHER_SHARE * CAPACITY / 8.0 * 1024.0 / 1090.0;
    let flood = format!(
        "ffmpeg -v fatal -re -f lavfi -i anullsrc=r={rate:.0}:cl=mono -f s8 'udp://{VIEWER}:5000?pkt_size=1024'"
    );
    let time_until = |test: &dyn Fn(f64) -> bool| {
        let start = Instant::now();
        eventually(|| (wait(0.2), test(number(&link.measured()["unexplained"]) / CAPACITY)).1.then_some(()));
        start.elapsed().as_secs_f64()
    };
    let other = link.site.start(&flood);
    let (rise, first) = (time_until(&|share| share > 0.5 * OTHER_SHARE), link.room());
    wait(30.0);
    let during = link.room();
    drop(other);
    let fall = time_until(&|share| share < 0.01);
    format!(
        "| Other traffic takes 30% | Room for {before} more viewers falls to {first} after {rise:.1} s, and settles at {during}. \
         It is back at {} after {fall:.0} s without that traffic |",
        link.room()
    )
}

/// The viewers are booked for the whole film, and are sent nothing, which is the quietest scene that there can be.
fn after_a_quiet_scene(films: &TempDir) -> String {
    let link = Watched::new(films, "--transport hls_ts");
    let (booked, call) = (
        link.room(),
        r#"curl -sf localhost:8080/reservations -d '{"links": ["studio"], "sources": [{"trace": "film"}]}'"#,
    );
    let admitted = (0..2 * booked).filter(|_| (wait(0.5), link.site.succeeds(call)).1).count();
    format!(
        "| A quiet scene | {admitted} are admitted while the link is silent, and the bookings allow {booked} |"
    )
}
