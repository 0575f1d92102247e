//! The speed that others are measured against.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use crate::median;
use crate::support::shared::{self, Scenario, number, scenarios};

/// The method of Paschalidis and Vassilaras, compiled for this processor.
pub struct Baseline(pub tempfile::TempDir);

impl Baseline {
    pub fn build() -> Self {
        let folder = tempfile::TempDir::new().unwrap();
        let mut rustc = Command::new("rustc");
        rustc
            .args(["-O", "-C", "target-cpu=native", "--edition", "2021", "-o"])
            .arg(folder.path().join("baseline"));
        assert!(rustc.arg(shared::path("baseline/paper_method.rs")).status().unwrap().success());
        Self(folder)
    }

    /// The seconds of its set-up, and of its sampling.
    pub fn run(
        &self,
        files: &[(PathBuf, u32)],
        [capacity, buffer, error]: [f64; 3],
        seed: usize,
    ) -> [f64; 2] {
        let mut command = Command::new(self.0.path().join("baseline"));
        command.arg("paper").args([capacity, buffer, error, seed as f64].map(|number| number.to_string()));
        let output = command
            .args(files.iter().map(|(file, count)| format!("{}:{count}", file.display())))
            .output()
            .unwrap();
        let reply: Value = serde_json::from_slice(&output.stdout).unwrap();
        ["setup_seconds", "sampling_seconds"].map(|field| number(&reply[field]))
    }

    pub fn run_on(&self, scenario: &Scenario, seed: usize) -> [f64; 2] {
        let file =
            |(name, count): &(String, u32)| (shared::path(&format!("traces/slots/{name}.txt")), *count);
        let files: Vec<_> = scenario.sources.iter().map(file).collect();
        self.run(&files, [scenario.capacity, scenario.buffer, 0.1], seed)
    }

    /// T: its seconds of sampling on `frames`, the unit for links that it is too slow for.
    pub fn unit() -> f64 {
        let (baseline, [_, _, frames, _]) = (Self::build(), scenarios());
        let unit = median((1..=3).map(|seed| baseline.run_on(&frames, seed)[1]));
        println!("\nT is {:.0} ms.", 1e3 * unit);
        unit
    }
}
