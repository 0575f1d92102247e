//! Sessions, which tell players apart by a part of their address: `/v/SESSION/film/master.m3u8`.
//!
//! A session is a random number, a tag of its edge, and a signature of both under a key that all replicas share. So it
//! cannot be guessed or made up, and a viewer whose place has run out can ask again with the one that it has.

use crate::error::{Code, Error, Result};
use crate::service::admission::AdmissionControl;
use crate::service::admission::model::{Gate, Route};
use crate::stats::Fingerprint;

/// In hexadecimal digits.
const RANDOM: usize = 24;
const TAG: usize = 8;
const SIGNATURE: usize = 24;

/// Its random part.
pub struct Session(pub String);

fn tag(route: &Route) -> String {
    let name = route.edge.as_ref().map_or("", |edge| &edge.name);
    Fingerprint::default().text("edge").text(name).hexadecimal()[..TAG].into()
}

/// The hash is cut short and its input has a fixed length, so no signature can be extended to another.
fn signed(key: &str, text: &str) -> String {
    format!("{text}{:.SIGNATURE$}", Fingerprint::default().text(key).text(text).hexadecimal())
}

/// Splits a path at what has the form of a session.
pub fn split(path: &str) -> Option<(&str, &str)> {
    let starts = path.match_indices("v/").filter(|(at, _)| *at == 0 || path[..*at].ends_with('/'));
    let is_session = |(session, _): &(&str, &str)| {
        session.len() == RANDOM + TAG + SIGNATURE && session.bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    starts.filter_map(|(at, _)| path[at + 2..].split_once('/')).find(is_session)
}

pub fn forged() -> Error {
    Error::new(Code::Forbidden, "this session was not given out here: start at the gate's route play")
}

impl Session {
    pub fn new() -> Self {
        Self(format!("{:032x}", rand::random::<u128>())[..RANDOM].into())
    }

    /// As it stands in an address.
    pub fn text(&self, key: &str, route: &Route) -> String {
        signed(key, &(self.0.clone() + &tag(route)))
    }

    /// Also returns the gate's route that it was given for, if the gate has that.
    pub fn read(text: &str, key: &str, gate: &Gate) -> Result<(Self, Option<usize>)> {
        // Only hashes are compared, so the time taken says nothing of the signature.
        let hash = |text: &str| Fingerprint::default().text(text).finish();
        if hash(text) != hash(&signed(key, &text[..RANDOM + TAG])) {
            return Err(forged());
        }
        let route = gate.routes.iter().position(|route| tag(route) == text[RANDOM..RANDOM + TAG]);
        Ok((Self(text[..RANDOM].into()), route))
    }
}

impl AdmissionControl {
    pub(super) async fn session_key(&self) -> Result<&str> {
        let fresh = || format!("{:032x}{:032x}", rand::random::<u128>(), rand::random::<u128>());
        let key = self
            .directory
            .session_key
            .get_or_try_init(|| async { self.store.secret("sessions", &fresh()).await });
        key.await.map(String::as_str)
    }
}
