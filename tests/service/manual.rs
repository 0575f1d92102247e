//! Runs the commands of the README and the manual, page by page, each against a service of its own.

use std::path::Path;

use tempfile::TempDir;

use crate::support::programs::{command, make_film};
use crate::support::server::{BINARY, Server};

/// Commands that start a program which does not end, or that other checks run. The benchmark `real-link` runs the senders.
const OTHERWISE_RUN: [&str; 5] = ["cargo ", "ffmpeg -re", "overbrim serve", "overbrim watch", "sudo "];

/// The files that the pages take their reader to have.
const FILES: &str = r#"
    mkdir -p channels hls/film/low hls/film/high
    for name in channels/news channels/sport door yard; do cp film.mp4 $name.mp4; done
    ffmpeg -v error -i film.mp4 -c copy broadcast.ts
    ffmpeg -v error -i film.mp4 -map v -map a -map v -map a -c copy -var_stream_map 'v:0,a:0,name:low v:1,a:1,name:high' \
      -master_pl_name master.m3u8 -f hls -hls_time 2 -hls_playlist_type vod 'hls/film/%v/index.m3u8'
    printf 'news,70\nsport,30\n' > shares.csv
    awk 'BEGIN { print "time,Mbit/s"; for (i = 0; i < 600; i++) print 1740787200 + 60 * i "," 40 + i * i % 17 }' > site.csv"#;

fn run(script: &str, folder: &Path) -> Result<(), String> {
    let path =
        format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let output =
        command("bash -ec \"$SCRIPT\"", folder).env("SCRIPT", script).env("PATH", path).output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() {
        Ok(())
    } else {
        Err(format!("{script}\n{}", &said[said.floor_char_boundary(said.len().saturating_sub(600))..]))
    }
}

#[test]
#[ignore = "needs ffmpeg and curl"]
fn every_command_runs() {
    let (root, files) = (Path::new(env!("CARGO_MANIFEST_DIR")), TempDir::new().unwrap());
    make_film(&files.path().join("film.mp4"), 12, 500);
    run(FILES, files.path()).unwrap();
    let pages =
        ["docs", "docs/guides"].into_iter().flat_map(|folder| std::fs::read_dir(root.join(folder)).unwrap());
    let pages = pages
        .map(|page| page.unwrap().path())
        .filter(|page| page.extension().is_some_and(|kind| kind == "md"));
    let (mut failures, mut count) = (Vec::new(), 0);
    for page in pages.chain([root.join("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        // Each recipe starts afresh.
        for section in if page.ends_with("recipes.md") { text.split("\n## ").collect() } else { vec![&*text] }
        {
            let folder = TempDir::new().unwrap();
            let database = format!("sqlite:{}/overbrim.db", folder.path().display());
            let server = Server::start(std::process::Command::new(BINARY), &database, &[]);
            run(&format!("cp -r {}/* {}/examples .", files.path().display(), root.display()), folder.path())
                .unwrap();
            let start = format!(
                "export OVERBRIM_URL={}\ncurl() {{ command curl -sS --fail-with-body \"$@\"; }}\n",
                server.address
            );
            for block in
                section.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("sh\n"))
            {
                let lines = block
                    .lines()
                    .filter(|line| !OTHERWISE_RUN.iter().any(|start| line.trim().starts_with(start)));
                let script = lines
                    .flat_map(|line| [line, "\n"])
                    .collect::<String>()
                    .replace("localhost:8080", &server.address);
                failures.extend(
                    run(&(start.clone() + &script.replace("curl -f ", "curl ")), folder.path()).err(),
                );
                count += 1;
            }
        }
    }
    assert!(failures.is_empty() && count > 30, "{count} blocks:\n{}", failures.join("\n\n"));
}
