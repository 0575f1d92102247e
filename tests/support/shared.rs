//! The public traces and the benchmark scenarios. They are in `../shared`, or in `OVERBRIM_SHARED`.

use std::path::PathBuf;
use std::sync::LazyLock;

use serde_json::{Value, json};

use super::client::Client;

pub fn path(name: &str) -> PathBuf {
    let beside = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared");
    std::env::var_os("OVERBRIM_SHARED").map_or(beside, PathBuf::from).join(name)
}

pub fn trace(name: &str) -> Vec<u8> {
    let path = path(&format!("traces/{name}"));
    std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

pub struct Scenario {
    pub name: &'static str,
    pub sources: Vec<(String, u32)>,
    pub capacity: f64,
    pub buffer: f64,
    /// To within 0.4% for a hundred streams, and 5% for many.
    pub overflow: f64,
}

pub fn scenarios() -> [Scenario; 4] {
    let counts = [14, 11, 10, 8, 7, 6, 6, 5, 5, 5, 5, 4, 4, 4, 3, 3];
    let movies = (1..).zip(counts).map(|(movie, count)| (format!("movie-{movie:02}"), count)).collect();
    let films = || vec![("jurassic-frames".into(), 50), ("silence-frames".into(), 50)];
    let scenario =
        |name, sources, capacity, buffer, overflow| Scenario { name, sources, capacity, buffer, overflow };
    [
        scenario("gops", vec![("starwars-gops".into(), 120)], 126e6, 200e6, 2.644e-6),
        scenario("cac", movies, 76.8e6, 48e6, 1.129e-6),
        scenario("frames", films(), 3.4e6, 9e6, 1.965e-6),
        scenario("small-buffer", films(), 3.6e6, 0.5e6, 1.922e-7),
    ]
}

/// Links of 1,000 to 100,000 streams of two films, and one of 300 titles.
pub fn large_scenarios() -> [Scenario; 4] {
    let films = |count| vec![("jurassic-frames".into(), count), ("silence-frames".into(), count)];
    let scenario =
        |name, sources, capacity, buffer, overflow| Scenario { name, sources, capacity, buffer, overflow };
    [
        scenario("thousand", films(500), 28.9e6, 36e6, 7.94e-7),
        scenario("ten-thousand", films(5000), 274.4e6, 343e6, 7.6e-8),
        scenario("hundred-thousand", films(50_000), 2700e6, 3375e6, 1.06e-8),
        scenario("catalogue", titles(300, 10), 83.6e6, 100e6, 2.51e-6),
    ]
}

pub fn titles(count: usize, streams: u32) -> Vec<(String, u32)> {
    (0..count).map(|title| (format!("title-{title}"), streams)).collect()
}

/// A file of `traces/slots`, or a title that is cut and scaled from one of the two films.
pub fn slots(name: &str) -> Vec<u8> {
    static FILMS: LazyLock<[Vec<usize>; 2]> = LazyLock::new(|| {
        let sizes =
            |file| String::from_utf8(file).unwrap().lines().map(|line| line.parse().unwrap()).collect();
        ["jurassic-frames", "silence-frames"].map(slots).map(sizes)
    });
    let Some(title) = name.strip_prefix("title-").map(|number| number.parse::<usize>().unwrap()) else {
        return trace(&format!("slots/{name}.txt"));
    };
    let frames = FILMS[title % 2].iter().cycle().skip(293 * title).take(45_000 + 80 * (title % 300));
    frames.flat_map(|size| format!("{}\n", size * (700 + 2 * (title % 300)) / 1000).into_bytes()).collect()
}

impl Scenario {
    pub fn upload(&self, client: &mut Client) {
        for (name, _) in &self.sources {
            let reply = client.send("PUT", &format!("/traces/{name}?unit=bit&slot=1s"), &slots(name));
            assert!(reply.status <= 201, "{}", reply.text);
        }
    }

    pub fn request(&self, more: Value) -> Value {
        let sources: Vec<Value> =
            self.sources.iter().map(|(trace, count)| json!({"trace": trace, "count": count})).collect();
        with(&json!({"sources": sources, "capacity": self.capacity, "buffer": self.buffer}), more)
    }
}

/// `request`, with the fields of `more`.
pub fn with(request: &Value, more: Value) -> Value {
    let mut request = request.clone();
    request.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    request
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Stores three films as they are published: two at 25 frames a second, and one at 30.
pub fn upload_films(client: &mut Client) {
    for (name, file, options) in [
        ("jurassic", "Terse_Jurassic.dat", "unit=byte&frame_rate=25"),
        ("silence", "Terse_silence.dat", "unit=byte&frame_rate=25"),
        ("star-wars", "starWars4_terse", "unit=bit&frame_rate=30"),
    ] {
        client.send("PUT", &format!("/traces/{name}?{options}"), &trace(&format!("video/{file}"))).json(201);
    }
}
