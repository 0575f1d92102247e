//! A media server's own list of its viewers, page by page.

use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use ureq::Agent;

use crate::cli::remote::{agent, base_url, text};

const PAGE: usize = 500;
/// A server that never comes to its last page is given up after this many.
const MOST_PAGES: usize = 1000;

pub struct Server {
    is_srs: bool,
    url: String,
    agent: Agent,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Paths {
    item_count: usize,
    page_count: usize,
    items: Vec<Path>,
}

#[derive(Deserialize)]
struct Path {
    name: String,
    readers: Vec<Reader>,
}

#[derive(Deserialize)]
struct Reader {
    id: String,
}

#[derive(Deserialize)]
struct Clients {
    server: Option<String>,
    service: Option<String>,
    clients: Vec<Client>,
}

#[derive(Deserialize)]
struct Client {
    id: Value,
    /// `/app/stream`, after its virtual host unless that is the default.
    url: String,
    publish: bool,
}

impl Server {
    pub fn at(mediamtx: Option<&str>, srs: Option<&str>, patience: Duration) -> Option<Self> {
        let url = base_url(mediamtx.or(srs)?);
        Some(Self { is_srs: srs.is_some(), agent: agent(&url, patience), url })
    }

    /// As the service names it.
    pub fn name(&self) -> &'static str {
        if self.is_srs { "srs" } else { "mediamtx" }
    }

    pub fn stop_action(&self) -> &'static str {
        if self.is_srs { "on_stop" } else { "unread" }
    }

    /// Each viewer as the server's own calls name it, and why the list is not whole, if it is not.
    pub fn viewers(&self) -> (Vec<Value>, Option<String>) {
        let mut viewers = Vec::new();
        let outcome = if self.is_srs { self.clients(&mut viewers) } else { self.readers(&mut viewers) };
        (viewers, outcome.err())
    }

    fn page<Page: DeserializeOwned>(&self, path: &str) -> Result<Page, String> {
        let mut response =
            self.agent.get(format!("{}{path}", self.url)).call().map_err(|error| error.to_string())?;
        if !response.status().is_success() {
            return Err(format!("the server answered {}", response.status()));
        }
        let page = serde_json::from_str(&text(&mut response).map_err(|error| error.to_string())?);
        page.map_err(|_| format!("the reply is not a list of viewers (--{})", self.name()))
    }

    fn readers(&self, viewers: &mut Vec<Value>) -> Result<(), String> {
        let mut seen = 0;
        for page in 0..MOST_PAGES {
            let paths: Paths = self.page(&format!("/v3/paths/list?itemsPerPage={PAGE}&page={page}"))?;
            seen += paths.items.len();
            for Path { name, readers } in paths.items {
                // One with no id is a part of the server, such as its HLS muxer.
                let ids = readers.iter().map(|reader| &reader.id).filter(|id| !id.is_empty());
                viewers.extend(ids.map(|id| json!({"id": id, "path": name})));
            }
            if page + 1 >= paths.page_count {
                return if seen == paths.item_count {
                    Ok(())
                } else {
                    Err("it changed between its pages".into())
                };
            }
        }
        Err("it has no last page".into())
    }

    /// SRS gives no total, and may give fewer than were asked for, so only an empty page is the end.
    fn clients(&self, viewers: &mut Vec<Value>) -> Result<(), String> {
        let mut seen = 0;
        for _ in 0..MOST_PAGES {
            let Clients { server, service, clients } =
                self.page(&format!("/api/v1/clients/?start={seen}&count={PAGE}"))?;
            if clients.is_empty() {
                return Ok(());
            }
            seen += clients.len();
            for Client { id, url, .. } in clients.into_iter().filter(|client| !client.publish) {
                let (host, path) = url.split_once('/').unwrap_or_default();
                let Some((app, stream)) = path.rsplit_once('/') else { continue };
                let host = if host.is_empty() { "__defaultVhost__" } else { host };
                viewers.push(json!({"server_id": server, "service_id": service, "client_id": id, "vhost": host, "app": app,
                    "stream": stream}));
            }
        }
        Err("it has no last page".into())
    }
}
