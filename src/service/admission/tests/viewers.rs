//! Viewers, and the calls that their media servers make for them.

use std::sync::Arc;

use axum::http::{HeaderMap, HeaderName};
use rand::{Rng, RngExt};
use serde_json::json;

use super::Tally;
use super::replicas::{RENDITIONS, TTL};
use crate::error::{Code, Result};
use crate::http::gates::protocols;
use crate::service::admission::AdmissionControl;
use crate::service::admission::model::Event;

/// In seconds.
const SEGMENT: u32 = 4;
const LONGEST_VIEWING: u32 = 150;
/// The share of an adaptive player's requests that try another rendition.
const SWITCHES: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Protocol {
    Rtmp,
    Srs,
    MediaMtx,
    Hls,
    /// It starts at `play`, and is sent to an edge.
    Adaptive,
}

#[derive(Clone, Debug)]
pub struct Call {
    protocol: Protocol,
    /// The second in which its viewer came.
    id: u32,
    event: Event,
    /// The edge's link, and the session's part of the address.
    session: Option<(usize, String)>,
    level: usize,
}

#[derive(Debug, PartialEq)]
pub enum Reply {
    Passed,
    SentTo(usize, String),
    Refused,
    /// The call was lost, or the service could not decide it.
    None,
}

#[derive(Debug)]
pub struct Viewer {
    last: Call,
    /// The rendition that it is fetching, once it is in.
    playing: Option<usize>,
    next_call: u32,
    leaves: u32,
    has_left: bool,
    pub lost_a_call: bool,
}

fn headers(pairs: &[(&'static str, &str)]) -> HeaderMap {
    pairs.iter().map(|(name, value)| (HeaderName::from_static(name), value.parse().unwrap())).collect()
}

impl Call {
    pub async fn send(&self, replica: Option<Arc<AdmissionControl>>) -> Reply {
        let Some(replica) = replica else { return Reply::None };
        self.answer(&replica).await.unwrap_or_else(|error| match error.code {
            Code::Forbidden => Reply::Refused,
            Code::DatabaseUnavailable | Code::Overloaded => Reply::None,
            _ => panic!("{self:?}: {error:?}"),
        })
    }

    async fn answer(&self, control: &Arc<AdmissionControl>) -> Result<Reply> {
        let Self { protocol, id, event, session, level } = self;
        let gate = control.known_gate(if *protocol == Protocol::Adaptive { "web" } else { "plain" }).await?;
        let word = |[start, update, stop]: [&'static str; 3]| match event {
            Event::Start => start,
            Event::Stop => stop,
            _ => update,
        };
        let address = format!("10.0.{}.{}", id / 256, id % 256);
        let fetch =
            |uri: &str| protocols::forwarded(&headers(&[("x-real-ip", &address), ("x-original-uri", uri)]));
        let visit = match (protocol, session) {
            (Protocol::Rtmp, _) => {
                let call = word(["play", "update_play", "play_done"]);
                protocols::nginx_rtmp(
                    "",
                    format!("app=live&name=low&addr={address}&clientid={id}&call={call}").as_bytes(),
                )
            }
            (Protocol::Srs, _) => {
                let action = word(["on_play", "renew", "on_stop"]);
                let call = json!({"action": action, "client_id": id, "app": "live", "stream": "low"});
                protocols::srs(call.to_string().as_bytes())
            }
            (Protocol::MediaMtx, _) => {
                let action = word(["read", "renew", "unread"]);
                let call = json!({"action": action, "id": id.to_string(), "ip": address, "path": "live/low"});
                protocols::mediamtx(call.to_string().as_bytes())
            }
            (Protocol::Hls, _) => fetch(word(["/live/low/index.m3u8", "/live/low/7.ts", ""])),
            (Protocol::Adaptive, Some((_, session))) => {
                fetch(&format!("{session}/hls/film/{}/7.ts", RENDITIONS[*level].0))
            }
            (Protocol::Adaptive, None) => {
                let (visit, _) =
                    protocols::play("hls/film/master.m3u8", "", &headers(&[("x-real-ip", &address)]))?;
                let location = control.play(&gate, &visit).await?;
                let (edge, session) = location.split_at("http://a".len());
                return Ok(Reply::SentTo(usize::from(edge == "http://b"), session.into()));
            }
        };
        control.visit(&gate, &visit?.unwrap()).await.map(|_| Reply::Passed)
    }
}

impl Viewer {
    pub fn new(second: u32, random: &mut impl Rng) -> Self {
        use Protocol::*;
        let protocol = [Rtmp, Srs, MediaMtx, Hls, Adaptive, Adaptive][random.random_range(0..6)];
        Self {
            last: Call { protocol, id: second, event: Event::Start, session: None, level: 0 },
            playing: None,
            next_call: second,
            leaves: second + random.random_range(2..LONGEST_VIEWING),
            has_left: false,
            lost_a_call: false,
        }
    }

    fn fetches(&self) -> bool {
        matches!(self.last.protocol, Protocol::Hls | Protocol::Adaptive)
    }

    pub fn has_left(&self) -> bool {
        self.has_left
    }

    pub fn rate_on(&self, link: usize) -> u32 {
        let own = self.last.session.as_ref().map_or(0, |(link, _)| *link);
        self.playing.filter(|_| own == link).map_or(0, |level| RENDITIONS[level].1)
    }

    pub fn call(&mut self, second: u32, random: &mut impl Rng) -> Option<Call> {
        if second >= self.leaves {
            (self.has_left, self.last.event) = (true, Event::Stop);
            return (!self.fetches()).then(|| self.last.clone());
        }
        if second < self.next_call {
            return None;
        }
        if let Some(level) = self.playing {
            let switches = self.last.protocol == Protocol::Adaptive && random.random_bool(SWITCHES);
            self.last.level = if switches { random.random_range(0..RENDITIONS.len()) } else { level };
            self.last.event = Event::Update;
        }
        Some(self.last.clone())
    }

    /// With no reply, a viewer who is in goes on as before, as the manual's configurations make it.
    pub fn hear(&mut self, reply: Reply, second: u32, has_database: bool, tally: &mut Tally) {
        self.next_call = second + if self.fetches() { SEGMENT } else { TTL / 3 };
        match (reply, self.playing) {
            _ if self.has_left => {}
            (Reply::SentTo(link, session), _) => {
                (self.last.session, self.next_call) = (Some((link, session)), second + 1);
            }
            (Reply::Passed, None) => {
                (self.playing, self.next_call) = (Some(0), second + 1);
                tally.admitted += 1;
            }
            (Reply::Passed, Some(level)) => {
                tally.stepped_up += u32::from(self.last.level > level);
                self.playing = Some(self.last.level);
            }
            (Reply::Refused, Some(level)) => {
                // Without the database, a replica cannot know of a step up that the other has granted.
                let sure = if has_database { level } else { 0 };
                assert!(self.last.level > sure, "at {second} s, a viewer who is in is dropped: {self:?}");
                self.playing = Some(level.min(self.last.level - 1));
                tally.held_down += 1;
                self.next_call = second + 1;
            }
            (Reply::None, Some(_)) => {}
            (reply, None) => {
                tally.refused += u32::from(reply == Reply::Refused);
                self.has_left = true;
            }
        }
    }
}
