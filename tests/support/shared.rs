//! The public traces and the benchmark scenarios. They are in `../shared`, or in `OVERBRIM_SHARED`.

use std::path::PathBuf;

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
    /// To within 0.4%.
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

impl Scenario {
    pub fn upload(&self, client: &mut Client) {
        for (name, _) in &self.sources {
            let reply = client.send(
                "PUT",
                &format!("/traces/{name}?unit=bit&slot=1s"),
                &trace(&format!("slots/{name}.txt")),
            );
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
