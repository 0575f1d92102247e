//! Films go through real ffmpeg and nginx, and a Linux queue counts the bytes that each transport takes.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::cable::{Cable, LACKING, SERVER, VIEWER};
use crate::support::programs::{command, make_film, nginx, output};
use crate::support::server::BINARY;
use crate::support::shared::number;
use crate::support::{eventually, together};

const SECONDS: u32 = 30;
const TRANSPORTS: [&str; 7] = ["rtp", "ts_udp", "ts_rtp", "srt", "rtmp", "hls_ts", "hls_fmp4"];
const NGINX: &str = "rtmp { server { listen 1935; application live { live on; } } } http { server { listen 8000; root /var/www; } }";

/// The bytes that Overbrim expects on the wire.
fn expected(file: &Path, transport: &str) -> f64 {
    let line = format!("{BINARY} inspect {} --audio --transport {transport} --json", file.display());
    let trace: Value = serde_json::from_str(&output(&mut command(&line, Path::new(".")))).unwrap();
    number(&trace["wire_rate"]) * number(&trace["duration"]) / 8.0
}

/// The bytes that the queue counted while the film was sent once.
fn counted(film: &Path, transport: &str, folder: &Path) -> f64 {
    let cable = Cable::new(1e9, 0.05);
    let _nginx = cable.server.start(&nginx(folder, NGINX), folder);
    cable.server.wait_for_port(8000);
    let send = |how: &str| output(&mut cable.server.script(&format!("ffmpeg -v error {how}"), folder));
    let live = format!("-re -i {} -c copy", film.display());
    match transport {
        "rtp" => {
            send(&format!("{live} -an -f rtp rtp://{VIEWER}:5000 -c copy -vn -f rtp rtp://{VIEWER}:5002"))
        }
        "ts_udp" => send(&format!("{live} -f mpegts udp://{VIEWER}:5000?pkt_size=1316")),
        "ts_rtp" => send(&format!("{live} -f rtp_mpegts rtp://{VIEWER}:5000")),
        "srt" => {
            let listen =
                "ffmpeg -v fatal -f data -i srt://0.0.0.0:5000?mode=listener -map 0 -c copy -f null -";
            let _viewer = cable.viewers.start(listen, folder);
            cable.viewers.wait_for_port(5000);
            send(&format!("{live} -f mpegts 'srt://{VIEWER}:5000?pkt_size=1316&linger=2'"))
        }
        "rtmp" => {
            let watch = format!("ffmpeg -v fatal -i rtmp://{SERVER}/live/film -c copy -f null -");
            let _viewer = cable.viewers.start(&watch, folder);
            // The handshake alone has 3,073 bytes, and is no part of the film.
            let before = eventually(|| Some(cable.count().bytes).filter(|&bytes| bytes > 4000.0));
            send(&format!("{live} -f flv rtmp://127.0.0.1/live/film"));
            std::thread::sleep(std::time::Duration::from_millis(500));
            return cable.count().bytes - before;
        }
        _ => {
            let kind = if transport == "hls_ts" { "mpegts" } else { "fmp4" };
            let how =
                format!("-f hls -hls_time 2 -hls_playlist_type vod -hls_segment_type {kind} index.m3u8");
            send(&format!("-i {} -c copy {how}", film.display()));
            let fetch =
                format!("curl -sf $(sed -n 's|^index|http://{SERVER}:8000/index|p' index.m3u8) | wc -c");
            output(&mut cable.viewers.script(&fetch, folder))
        }
    };
    cable.count().bytes
}

#[test]
#[ignore = "needs ffmpeg, nginx and network namespaces"]
fn every_transport_is_within_two_percent_over_its_count() {
    assert!(Cable::is_possible(), "{LACKING}");
    let films = TempDir::new().unwrap();
    let film = |kilobits: u32| films.path().join(format!("{kilobits}.mp4"));
    let rates = [400, 6000];
    rates.iter().for_each(|&kilobits| make_film(&film(kilobits), SECONDS, kilobits));
    let ratios = together(rates.len() * TRANSPORTS.len(), |case| {
        let (kilobits, transport) = (rates[case / TRANSPORTS.len()], TRANSPORTS[case % TRANSPORTS.len()]);
        let folder = TempDir::new().unwrap();
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
        let count = counted(&film(kilobits), transport, folder.path());
        let playlist = Some(folder.path().join("index.m3u8")).filter(|playlist| playlist.exists());
        let ratio = |file: std::path::PathBuf| {
            let ratio = expected(&file, transport) / count;
            (format!("{transport} from {:?} at {kilobits} kbit/s", file.extension().unwrap()), ratio)
        };
        [film(kilobits)].into_iter().chain(playlist).map(ratio).collect::<Vec<_>>()
    });
    ratios.iter().flatten().for_each(|(case, ratio)| println!("{case}: {ratio:.4}"));
    assert!(ratios.iter().flatten().all(|(_, ratio)| (0.995..=1.02).contains(ratio)));
}
