//! Files that a reader easily gets wrong, each with what it holds.

use std::process::Command;

use serde_json::Value;

use crate::support::server::BINARY;
use crate::support::shared::{number, path};

/// The cases that are answered by a message, and what it must say.
const EXPLAINED: [(&str, &str); 5] = [
    ("ts-null-stuffed.ts", "null packets"),
    ("edit-list-trim.mov", "edit list"),
    ("iptv-channels.m3u", "a list of 4 channels"),
    ("comma-text.xlsx", "set decimal"),
    ("cdn-bandwidth.json", "set values to sizes"),
];

/// The trace's description, or null, and all that was said.
fn inspect(file: &str, options: &str) -> (Value, String) {
    let flags = options.split('&').filter(|pair| !pair.is_empty()).map(|pair| format!("--{pair}"));
    let output = Command::new(BINARY)
        .args(["inspect", "--json"])
        .arg(path("cases/files").join(file))
        .args(flags)
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&[output.stdout.clone(), output.stderr].concat()).into();
    (serde_json::from_slice(&output.stdout).unwrap_or_default(), said)
}

#[test]
#[ignore = "needs the public traces"]
fn every_case_gives_what_it_holds_or_says_why_not() {
    let cases: Value =
        serde_json::from_slice(&std::fs::read(path("cases/files/cases.json")).unwrap()).unwrap();
    let mut wrong = Vec::new();
    for case in cases.as_array().unwrap() {
        let file = case["file"].as_str().unwrap();
        let (read, said) = inspect(file, case["options"].as_str().unwrap());
        if let Some((_, phrase)) = EXPLAINED.iter().find(|own| own.0 == file) {
            assert!(case["must"] == "read_or_explain" && said.contains(phrase), "{file}: {said}");
            continue;
        }
        for (field, wanted) in case["want"].as_object().unwrap().iter().filter(|want| want.1.is_number()) {
            let allowed = match (file, &**field) {
                // As the case's own note allows.
                ("vfr-fast-part.mp4", "peak_rate") => 0.15,
                (_, "duration") => 1e-3,
                _ => 1e-9,
            };
            // The case's total is ffprobe's, which leaves out 49 marks of 13 bytes that end a frame. They are sent too.
            let wanted = number(wanted)
                + if (file, &**field) == ("ts-video-fd.ts", "total_bits") { 49.0 * 13.0 * 8.0 } else { 0.0 };
            let is_right = read[field].as_f64().is_some_and(|found| (found / wanted - 1.0).abs() <= allowed);
            wrong.extend(
                (!is_right).then(|| format!("{file}: {field} is {} for {wanted}: {said:.200}", read[field])),
            );
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    let rate = number(&inspect("ts-null-stuffed.ts", "holds=multiplex").0["mean_rate"]);
    assert!((rate / 450_000.0 - 1.0).abs() < 1e-3, "{rate}");
    assert_eq!(
        inspect("comma-text.xlsx", "decimal=comma").0["total_bits"].as_f64().map(f64::round),
        Some(113_133_000_000.0)
    );
}
