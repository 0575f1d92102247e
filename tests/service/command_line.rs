use std::process::{Command, Output};

use serde_json::{Value, json};

use crate::support::server::{BINARY, Server};

fn run(line: &str) -> Output {
    let folder = tempfile::TempDir::new().unwrap();
    let files = [
        ("a.txt", "9\n1\n1\n4\n"),
        ("b.csv", "frame;size [byte]\n1;1\n2;0\n3;2\n"),
        ("cells.json", include_str!("../../examples/requests/cell-multiplexer.json")),
    ];
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    Command::new(BINARY).args(line.split(' ')).current_dir(&folder).output().unwrap()
}

#[test]
fn files_give_the_answer_that_the_service_gives() {
    let output =
        run("estimate a.txt:20 b.csv?slot=1s:10 --unit bit --slot 1s --capacity 220 --buffer 20 --json");
    let sources = json!([{"frames": [8, 0, 16], "slot": 1, "count": 10},
        {"frames": [9, 1, 1, 4], "slot": 1, "count": 20}]);
    let served = Server::new(&[])
        .client()
        .post("/estimate", &json!({"sources": sources, "capacity": 220, "buffer": 20}))
        .json(200);
    let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        printed["estimate"].as_f64() > Some(0.0) && printed["estimate"] == served["estimate"],
        "{printed} {served}"
    );
}

#[test]
fn each_command_prints_for_people() {
    let commands = [
        ("inspect b.csv --frame-rate 25", "24 bit"),
        ("estimate synthetic-movie:40 --capacity 200Mbps --buffer 50ms --target 1e-6", "admit"),
        (
            "plan synthetic-movie:40 --buffer 50ms --target 1e-6 --solve-for capacity",
            "over peak-rate allocation",
        ),
        (
            "plan b.csv --fps 25 --capacity 60k --buffer 1s --target 99.9% --solve-for count --rules-of-thumb",
            "mean plus 15%    260",
        ),
        (
            "curve synthetic-movie:40 --line-rate 1G --buffer 50ms --sweep capacity --from 90M --to 0.1G --points 2",
            "100 Mbit/s",
        ),
        ("curve synthetic-movie:40 --buffer 50ms --sweep capacity --points 3 --csv", "capacity,estimate,low"),
        ("plan synthetic-movie:9 synthetic-call:9 --transport rtp", "assumed: --worst-source"),
        ("plan synthetic-movie:9 synthetic-call:9 --transport rtp --worst-source=false", "may admit fewer"),
        ("plan synthetic-movie:40 --transport rtp --deadline 1ms", "capacity      at most"),
        ("packet-loss synthetic-lan --service-rate 1500 --places 20", "exactly"),
        (
            "waiting-time --foreground synthetic-call:2 --background synthetic-lan:20 --capacity 100Mbps \
                --mtu 1000B",
            "jitter",
        ),
        ("cell-delay cells.json --relative-error 0.5", "delay above"),
        ("run /estimate/cell-delay cells.json --relative-error 0.5", "\"occupancy\""),
    ];
    for (line, expected) in commands {
        let output = run(line);
        assert!(
            output.status.success() && String::from_utf8_lossy(&output.stdout).contains(expected),
            "{line}: {output:?}"
        );
    }
}

#[test]
fn an_upload_goes_on_past_a_bad_file_and_then_fails() {
    let server = Server::new(&["--no-examples", "--admin-token", "a-token-for-this-test"]);
    let line = format!("upload . --to {} --fps 25 --spread 0", server.address);
    assert!(String::from_utf8_lossy(&run(&line).stderr).contains("token"));
    let output = run(&format!("{line} --token a-token-for-this-test"));
    let report = String::from_utf8_lossy(&output.stderr);
    let expected =
        ["[1/3] ./a.txt: error: unit", "[2/3] ./b.csv: b, 3 frames at 200 bit/s", "1 of 3 files are stored"];
    assert!(!output.status.success() && expected.iter().all(|part| report.contains(part)), "{report}");
}

#[test]
fn a_failure_names_the_file_and_the_flag() {
    let output = run("estimate a.txt:20 --capacity 220 --buffer 20");
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && message.contains("a.txt") && message.contains("--unit"), "{message}");
}
