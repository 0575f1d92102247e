//! Whole questions on the command line: ladders, folders and shares, the report, and links and gates.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::server::{BINARY, Server};

/// The exit status, and what was printed to each stream.
fn run(folder: &Path, line: &str) -> (i32, String, String) {
    let output = Command::new(BINARY).args(line.split(' ')).current_dir(folder).output().unwrap();
    let [out, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, error)
}

#[track_caller]
fn reply(folder: &Path, line: &str) -> Value {
    let (_, out, error) = run(folder, &format!("{line} --json"));
    serde_json::from_str(&out).expect(&error)
}

/// `film/master.m3u8` has steady renditions of 1 and 3 Mbit/s with their audio, and `channels` three steady tables.
fn files() -> TempDir {
    let place = TempDir::new().unwrap();
    let write = |name: &str, text: String| {
        let path = place.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    };
    for (name, bytes) in [("low", 225_000), ("high", 725_000), ("sound", 25_000)] {
        write(
            &format!("film/{name}/index.m3u8"),
            format!("#EXTM3U\n{}", format!("#EXTINF:2,\n#EXT-X-BYTERANGE:{bytes}\nall.ts\n").repeat(5)),
        );
    }
    let variants =
        ["low", "high"].map(|name| format!("#EXT-X-STREAM-INF:AUDIO=\"a\"\n{name}/index.m3u8\n")).concat();
    write(
        "film/master.m3u8",
        format!("#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",URI=\"sound/index.m3u8\"\n{variants}"),
    );
    for (name, bits) in [("<b>", 1000), ("news", 2000), ("sport", 4000)] {
        write(&format!("channels/{name}.csv"), format!("# slot: 1 s\nsize [bit]\n{bits}\n{bits}\n"));
    }
    write("shares.csv", "channel,share\nsport,1\nnews,0\n<b>,3\n".into());
    place
}

#[test]
fn what_is_left_out_is_solved_for_and_what_is_assumed_is_said() {
    let place = files();
    let folder = place.path();
    let (status, text, _) = run(folder, "plan film/master.m3u8 --transport hls_ts --capacity 1G");
    assert!(
        status == 0
            && ["--metric delay", "--delay 4s", "highest rendition"].iter().all(|line| text.contains(line)),
        "{text}"
    );
    let whole = "plan film/master.m3u8 --transport hls_ts --capacity 1G --metric delay --delay 4s --target 1e-4 --solve-for count";
    assert_eq!(text.lines().next(), run(folder, whole).1.lines().next());
    let shared = reply(folder, "plan film/master.m3u8 --viewers 100 --shares 3,1 --transport hls_ts");
    assert_eq!(
        (&shared["solve_for"], shared["evidence"]["diagnostics"]["trace_rate"].as_f64()),
        (&json!("capacity"), Some(150e6))
    );
    assert!(run(folder, "plan film/master.m3u8 --transport hls_ts").2.contains("--capacity"));
    assert!(run(folder, "estimate channels --capacity 9k --buffer 50").2.contains("means 50 bits"));
}

#[test]
fn a_folder_is_a_mix_with_shares() {
    let place = files();
    let fit = |more: &str| {
        reply(place.path(), &format!("plan channels --capacity 70500 --buffer 1ms --target 1e-6{more}"))["counts"].clone()
    };
    assert_eq!(fit(""), json!([10, 10, 10]));
    assert_eq!(fit(" --viewers 5000 --shares shares.csv"), json!([30, 0, 10]));
    assert_eq!(fit(" --shares popularity"), json!([21, 10, 7]));
    let status = |capacity| {
        run(
            place.path(),
            &format!("estimate channels --capacity {capacity} --buffer 1ms --target 1e-6 --fail-on-reject"),
        )
        .0
    };
    assert_eq!(["7.1k", "6.9k"].map(status), [0, 3]);
}

#[test]
fn a_flag_applies_to_the_files_that_it_suits() {
    let place = files();
    let estimate = |files: &str| {
        run(place.path(), &format!("estimate {files} --audio --capacity 9M --buffer 1ms --json"))
    };
    let mixed: Value = serde_json::from_str(&estimate("film/low/index.m3u8 channels/news.csv").1).unwrap();
    assert_eq!(mixed["diagnostics"]["trace_rate"], 1_002_000.0);
    assert!(estimate("channels/news.csv channels/sport.csv").2.contains("does not apply"));
}

#[test]
fn the_report_is_one_page_in_which_names_stay_text() {
    let place = files();
    let (status, _, error) =
        run(place.path(), "plan channels --capacity 70500 --buffer 1ms --target 1e-6 --report plan.html");
    let page = std::fs::read_to_string(place.path().join("plan.html")).expect(&error);
    let parts =
        ["<h1>30 viewers fit</h1>", "channels/&lt;b&gt;.csv", "Rules of thumb", "<svg", "What it assumes"];
    assert!(status == 0 && parts.iter().all(|part| page.contains(part)), "{page}");
    assert!(!["<b>", "<script", "http://", "https://"].iter().any(|part| page.contains(part)));
}

#[test]
fn a_ladder_is_uploaded_and_guarded_from_the_command_line() {
    let (place, server) = (files(), Server::new(&["--no-examples"]));
    let call = |line: &str| reply(place.path(), &format!("{line} --to {}", server.address));
    let stored = call("upload film/master.m3u8 --transport none");
    let rates: Vec<_> = stored["traces"]
        .as_array()
        .unwrap()
        .iter()
        .map(|trace| (trace["name"].as_str(), trace["mean_rate"].as_f64()))
        .collect();
    assert_eq!(rates, [(Some("film-low"), Some(1e6)), (Some("film-high"), Some(3e6))]);
    assert_eq!(stored["ladders"][0]["renditions"][1]["match"], "high/all.ts*");

    assert_eq!(call("link set up --capacity 1M --transport hls_ts")["delay"], 4.0);
    assert_eq!(call("link set up --capacity 4.5M")["target"], 1e-4);
    call("gate set web --edge a=https://a.example,up --ttl 60s");
    assert_eq!(call("gate set web --ladder hls/*=film")["ttl"], 60.0);
    let play = || server.client().get("/gates/web/play/hls/film/master.m3u8").status;
    assert_eq!([play(), play(), play()], [307, 307, 403]);
    let text = |line: &str| run(place.path(), &format!("{line} --to {}", server.address)).1;
    assert!(
        text("gate show web").contains("1 of film-low at a")
            && text("link show up").contains("refused lately")
    );
    assert_eq!(call("gate drain web a")["edges"][0]["draining"], true);
    assert!(text("link list").contains("up") && text("gate list").contains("web"));
    assert!(run(place.path(), "completions bash").1.contains("--transport"));
}

#[test]
fn a_listing_of_a_folder_gives_a_ladder_and_opens_no_file() {
    let server = Server::new(&["--no-examples"]);
    let client = &mut server.client();
    let texts = json!({"f/all.m3u8": "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nlow.m3u8\n", "f/low.m3u8": "#EXTM3U\n#EXTINF:2,\n1.ts\n"});
    let listing = json!({"playlist": "f/all.m3u8", "texts": texts, "sizes": {"f/1.ts": 500}});
    let stored = client.put("/ladders/film/folder?transport=hls_ts", &listing).json(200);
    assert_eq!(
        (&stored["traces"][0]["name"], &stored["ladder"]["renditions"][0]["mean_rate"]),
        (&json!("film-low"), &json!(2000.0))
    );
    let outside = json!({"playlist": "a.m3u8", "texts": {"a.m3u8": format!("#EXTM3U\n#EXTINF:2,\n../../../..{BINARY}\n")}});
    assert!(client.put("/ladders/other/folder", outside).text.contains("is not beside"));
}
