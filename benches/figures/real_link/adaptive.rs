//! Adaptive players on a real link, behind a gate with a ladder, and the same demand with no gate.

use super::site::Site;
use super::{FILM_SECONDS, LARGE, Queue, TARGET, film, films, player, share, watch};
use crate::support::together;
use crate::table;

const CAPACITY: f64 = 20e6;
/// More than fit at the highest rendition, and more than fit at the lowest.
const DEMANDS: [usize; 2] = [20, 60];

pub fn adaptive() {
    let Some(films) = films() else { return };
    let sites = [(); 2 * DEMANDS.len()].map(|()| Site::new(&film(&films, LARGE), CAPACITY));
    let steps = sites[0].recipe("Adaptive HLS", TARGET);
    sites[0].run(&steps[0]);
    for site in &sites {
        site.run(&format!("test -d hls || cp -r {}/hls .\n{}", sites[0].path().display(), steps[1]));
    }
    table("Players who come | Gate | Playing | Measured load | Time stalled | Mean rendition");
    let rows = together(sites.len(), |index| {
        let (site, demand, is_gated) = (&sites[index], DEMANDS[index / 2], index % 2 == 0);
        if !is_gated {
            site.change_link(r#"{"mode": "shadow"}"#);
        }
        let _nginx = site.nginx();
        let come = |viewer| {
            super::wait(0.25);
            site.start_viewer(&player::line("/play/hls/film/master.m3u8", viewer))
        };
        let (mut viewers, mut queue) = ((0..demand).map(come).collect::<Vec<_>>(), Queue::default());
        let start = watch(site, &mut queue);
        viewers.retain(|viewer| !viewer.lines().is_empty());
        let stalled = player::stalled(&viewers, start) / (viewers.len() as f64 * f64::from(FILM_SECONDS));
        let rates: Vec<f64> = player::segments(&viewers, start).map(|[_, rate]| rate / 1e6).collect();
        format!(
            "| {demand} | {} | {} | {:.1}% | {} | {:.2} Mbit/s |",
            if is_gated { "Yes" } else { "No" },
            viewers.len(),
            800.0 * queue.bytes / queue.seconds / CAPACITY,
            share(stalled),
            rates.iter().sum::<f64>() / rates.len() as f64
        )
    });
    rows.iter().for_each(|row| println!("{row}"));
}
