//! How long a film takes to upload, and in how much memory. It needs ffmpeg.

use std::process::Command;

use crate::support::server::Server;
use crate::support::shared::path;
use crate::table;

/// The clip has 2.8 MB.
const REPEATS: [u32; 3] = [4, 40, 400];

pub fn upload() {
    let folder = tempfile::TempDir::new().unwrap();
    table("Container | Size | Frames | Upload | ffprobe, from disk | Peak memory");
    for container in ["mp4", "mkv", "ts"] {
        for repeats in REPEATS {
            let file = folder.path().join(format!("film.{container}"));
            let mut ffmpeg = Command::new("ffmpeg");
            ffmpeg.args(["-v", "error", "-y", "-stream_loop", &(repeats - 1).to_string(), "-i"]);
            ffmpeg.arg(path("traces/media/car-detection.mp4")).args(["-c", "copy"]).arg(&file);
            assert!(ffmpeg.status().unwrap().success());
            let (server, bytes) = (Server::new(&["--no-examples"]), std::fs::read(&file).unwrap());
            let reply = server.client().send("PUT", "/traces/t", &bytes);
            let started = std::time::Instant::now();
            let listing = [
                "-v",
                "error",
                "-select_streams",
                "v",
                "-show_entries",
                "packet=dts_time,size",
                "-of",
                "csv",
            ];
            assert!(Command::new("ffprobe").args(listing).arg(&file).output().unwrap().status.success());
            println!(
                "| {container} | {} MB | {} | {:.2} s | {:.2} s | {:.0} MB |",
                bytes.len() / 1_000_000,
                reply.json(201)["length"],
                reply.seconds,
                started.elapsed().as_secs_f64(),
                server.memory("VmHWM")
            );
        }
    }
}
