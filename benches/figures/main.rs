//! Measures every figure in `docs/figures.md` against the release service, and prints them as Markdown.
//!
//! `cargo bench -- speed load` runs those sections, and `cargo bench` all but `soak`. It needs the public traces.

mod baseline;
mod crowds;
mod films;
mod fluid;
mod load;
mod many;
mod operation;
mod operators;
mod papers;
mod real_link;
mod real_queue;
mod rules;
mod senders;
mod speed;
#[path = "../../tests/support/mod.rs"]
mod support;

use serde_json::{Value, json};
use support::client::Client;
use support::shared::{number, with};

const SECTIONS: &[(&str, fn())] = &[
    ("real-link", real_link::recipes),
    ("adaptive", real_link::adaptive),
    ("watch", real_link::watched),
    ("crowds", crowds::crowds),
    ("rules", rules::compare),
    ("speed", speed::against_the_baseline),
    ("many", many::large_links),
    ("kinds", many::kinds_of_question),
    ("large-admission", many::admission),
    ("operators", operators::questions),
    ("operators-admission", operators::admission),
    ("senders", senders::speed),
    ("margin", senders::margin),
    ("real-queue", real_queue::compare),
    ("growth", speed::growth),
    ("decisions", speed::decisions),
    ("free", speed::free_alignment),
    ("capture", speed::large_capture),
    ("films", films::upload),
    ("efficiency", fluid::efficiency),
    ("approximation", fluid::approximation),
    ("packet-loss", papers::packet_loss),
    ("waiting-time", papers::waiting_time),
    ("cell-delay", papers::cell_delay),
    ("load", load::load),
    ("operation", operation::many_links),
    ("soak", load::soak),
];

fn main() {
    if real_queue::play_if_asked() || real_link::play_if_asked() {
        return;
    }
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    // `cargo test --all-targets` runs this too, without the flag.
    let benching = std::env::args().any(|argument| argument == "--bench");
    for &(name, section) in SECTIONS {
        if benching && (wanted.iter().any(|wanted| wanted == name) || (wanted.is_empty() && name != "soak")) {
            println!("\n## {name}");
            section();
        }
    }
}

fn table(headings: &str) {
    println!("\n| {headings} |\n|{}", "---|".repeat(headings.split('|').count()));
}

fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// A number in `[0, 1)` for each index, spread evenly.
fn spread(index: usize) -> f64 {
    (index as f64 * 0.618_033_988_75).fract()
}

/// A question that was never asked: it has a new seed, and its capacity is moved by up to 0.5%. With 1,000 streams
/// or more that would be another question altogether, so it moves by up to 0.02%.
fn fresh(request: &Value, index: usize) -> Value {
    let counts = request["sources"].as_array().into_iter().flatten().map(|source| source["count"].as_f64());
    let reach = if counts.flatten().sum::<f64>() < 1000.0 { 0.005 } else { 0.0002 };
    let moved = request
        .get("capacity")
        .map(|capacity| number(capacity) * (1.0 + reach * (2.0 * spread(index) - 1.0)));
    with(request, json!({"seed": index, "capacity": moved, "deadline": 300}))
}

/// The median seconds at the client of `count` fresh questions, after a third as many to warm up.
fn warm(client: &mut Client, route: &str, request: &Value, count: usize) -> f64 {
    let time = |index| {
        let reply = client.post(route, &fresh(request, index));
        assert_eq!(reply.status, 200, "{}", reply.text);
        reply.seconds
    };
    median((0..count + count / 3).map(time).collect::<Vec<_>>().split_off(count / 3))
}

/// The interval's half-width over the estimate.
fn relative_error(answer: &Value) -> f64 {
    0.5 * (number(&answer["interval"]["high"]) - number(&answer["interval"]["low"]))
        / answer["estimate"].as_f64().unwrap_or(0.0)
}
