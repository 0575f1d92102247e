//! A small admission controller. It admits calls on a link until one is refused, and then releases them.
//!
//! Start the service, and run `cargo run --example controller -- http://127.0.0.1:8080`. If the service
//! has tokens, put an admin token in `OVERBRIM_TOKEN`.

use std::error::Error;
use std::time::Duration;

use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Overbrim<'a> {
    agent: ureq::Agent,
    url: &'a str,
    token: Option<String>,
}

impl Overbrim<'_> {
    /// Tries again after a 503 or a lost reply. With the same key, that cannot reserve twice.
    fn send(&self, method: &str, path: &str, body: &Value) -> Result<(u16, Value)> {
        let key = format!("{:032x}", rand::random::<u128>());
        for _ in 0..5 {
            let mut request = ureq::http::Request::builder()
                .method(method)
                .uri(format!("{}{path}", self.url))
                .header("Idempotency-Key", &key);
            if let Some(token) = &self.token {
                request = request.header("Authorization", format!("Bearer {token}"));
            }
            match self.agent.run(request.body(body.to_string())?) {
                Ok(mut reply) if reply.status() != 503 => {
                    let text = reply.body_mut().read_to_string()?;
                    return Ok((reply.status().as_u16(), serde_json::from_str(&text).unwrap_or_default()));
                }
                _ => std::thread::sleep(Duration::from_secs(1)),
            }
        }
        Err("the service does not answer".into())
    }

    /// The reservation's id, or `None` for a refusal. Only a 201 lets a call in.
    fn admit(&self) -> Result<Option<String>> {
        // If this controller dies, the time to live frees the link. A longer call renews with PATCH.
        let call = json!({"links": ["example"], "sources": [{"trace": "synthetic-movie"}], "ttl": "5 min"});
        match self.send("POST", "/reservations", &call)? {
            (201, admission) => Ok(admission["id"].as_str().map(String::from)),
            (409, _) => Ok(None),
            (_, problem) => Err(problem["detail"].to_string().into()),
        }
    }
}

/// Returns how many calls were admitted.
pub fn run(url: &str, token: Option<String>) -> Result<usize> {
    let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
    let service = Overbrim { agent, url, token };
    let (status, link) = service.send(
        "PUT",
        "/links/example",
        &json!({"capacity": "60 Mbit/s", "buffer": "50 ms", "target": 1e-6}),
    )?;
    if status >= 300 {
        return Err(link["detail"].to_string().into());
    }
    let mut calls = Vec::new();
    while let Some(id) = service.admit()? {
        calls.push(id);
    }
    for id in &calls {
        service.send("DELETE", &format!("/reservations/{id}"), &json!({}))?;
    }
    Ok(calls.len())
}

fn main() -> Result<()> {
    let url = std::env::args().nth(1).unwrap_or_else(|| "http://127.0.0.1:8080".into());
    println!("admitted {} calls, and released them", run(&url, std::env::var("OVERBRIM_TOKEN").ok())?);
    Ok(())
}
