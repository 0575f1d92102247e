//! What ffmpeg writes, against what ffprobe says of it. All films are synthetic: a test pattern and a tone.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::server::{BINARY, Server};

fn output(program: &str, line: &str, folder: &Path) -> String {
    let output = Command::new(program).args(line.split(' ')).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn encode(settings: &str, folder: &Path) {
    let inputs = "-f lavfi -i testsrc2=size=160x96:rate=30000/1001 -f lavfi -i sine -t 3 -g 30";
    output("ffmpeg", &format!("-v error {inputs} {settings}"), folder);
}

/// The bits of each frame, and the slot.
fn frames(line: &str, folder: &Path) -> (Vec<u64>, f64) {
    let table = output(BINARY, &format!("inspect --export {line}"), folder);
    let slot = table.lines().find_map(|line| line.strip_prefix("# slot: ")?.strip_suffix(" s")?.parse().ok());
    (table.lines().filter_map(|line| line.parse().ok()).collect(), slot.unwrap())
}

fn probed(file: &str, stream: &str, folder: &Path) -> Vec<u64> {
    let line = format!("-v error -select_streams {stream} -show_entries packet=size -of json {file}");
    let reply: Value = serde_json::from_str(&output("ffprobe", &line, folder)).unwrap();
    let bits = |packet: &Value| 8 * packet["size"].as_str().unwrap().parse::<u64>().unwrap();
    reply["packets"].as_array().unwrap().iter().map(bits).collect()
}

#[test]
#[ignore = "needs ffmpeg"]
fn each_container_gives_ffprobes_packets() {
    let films = [
        "-c:v libx264 a.mp4",
        "-c:v libx264 -movflags +faststart b.mp4",
        "-c:v libx264 -movflags frag_keyframe+empty_moov+default_base_moof c.mp4",
        "-c:v libx264 -movflags frag_keyframe d.mp4",
        "-c:v mpeg4 e.mov",
        "-c:v libx264 -c:a ac3 f.mkv",
        "-c:v libvpx-vp9 -deadline realtime g.webm",
        "-c:v libvpx -live 1 h.webm",
        "-c:v libx264 -c:a aac i.ts",
        "-c:v mpeg2video -bf 2 -muxrate 2M j.ts",
        "-c:v libx264 -c:a ac3 k.m2ts",
        "-c:v libx265 -x265-params log-level=none l.ts",
    ];
    let place = TempDir::new().unwrap();
    for settings in films {
        let (file, folder) = (settings.rsplit(' ').next().unwrap(), place.path());
        encode(settings, folder);
        let (video, slot) = frames(file, folder);
        let mut packets = probed(file, "v:0", folder);
        if settings.contains("libx265") {
            // ffprobe cuts H.265 anew, and counts the first byte of each frame's start code with the frame before.
            packets[0] -= 8;
            *packets.last_mut().unwrap() += 8;
        }
        assert_eq!(video, packets, "{settings}");
        assert_eq!(slot, 1.0 / (30000.0 / 1001.0), "{settings}");
        let whole: u64 = frames(&format!("{file} --audio"), folder).0.iter().sum();
        assert_eq!(whole, video.iter().chain(&probed(file, "a:0", folder)).sum::<u64>(), "{settings}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn each_writer_of_ffprobe_gives_the_films_frames() {
    let place = TempDir::new().unwrap();
    let folder = place.path();
    let writers = [
        "json",
        "xml",
        "csv",
        "csv=p=0",
        "csv=nk=0",
        "compact",
        "compact=p=0",
        "flat",
        "ini",
        "default",
        "default=nw=1",
    ];
    for file in ["a.mp4", "a.mkv", "a.ts"] {
        encode(&format!("-c:v libx264 -c:a aac {file}"), folder);
        let expected = frames(file, folder);
        for writer in writers {
            for fields in [
                "-show_packets -show_format -show_streams",
                "-show_packets -pretty",
                "-select_streams v -show_entries packet=pts_time,size,flags",
            ] {
                let line = format!("-v error {fields} -of {writer} {file}");
                std::fs::write(folder.join("probe"), output("ffprobe", &line, folder)).unwrap();
                assert_eq!(frames("probe", folder), expected, "{line}");
            }
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_folder_of_playlists_is_uploaded_without_its_segments() {
    let place = TempDir::new().unwrap();
    let folder = place.path();
    let outputs = [
        ("files", "-hls_time 1 -master_pl_name all.m3u8 files/a.m3u8"),
        ("ranges", "-hls_time 1 -hls_flags single_file ranges/a.m3u8"),
        ("template", "-an -seg_duration 1 template/a.mpd"),
        ("list", "-an -seg_duration 1 -single_file 1 list/a.mpd"),
    ];
    let server = Server::new(&["--no-examples"]);
    for (name, settings) in outputs {
        std::fs::create_dir(folder.join(name)).unwrap();
        encode(&format!("-c:v libx264 {settings}"), folder);
    }
    assert_eq!(
        output(BINARY, &format!("upload . --to {}", server.address), folder),
        "5 of 5 files are stored\n"
    );
    let stored = |name: &str| server.client().get(&format!("/traces/{name}-a")).json(200);
    let bits = |name: &str, part: &str| -> u64 {
        let files = std::fs::read_dir(folder.join(name)).unwrap().map(Result::unwrap);
        files
            .filter(|file| file.file_name().to_string_lossy().contains(part))
            .map(|file| 8 * file.metadata().unwrap().len())
            .sum()
    };
    for (name, total) in [
        ("files", bits("files", ".ts")),
        ("ranges", bits("ranges", ".ts")),
        ("template", bits("template", "chunk")),
    ] {
        assert_eq!([&stored(name)["length"], &stored(name)["total_bits"]], [3, total], "{name}");
    }
    assert_eq!(stored("list")["length"], 3);
}
