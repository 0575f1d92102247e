//! One call of a media server, in any protocol.

pub struct Visit {
    pub event: Event,
    /// What the server says of who it is. A viewer can at most choose parts that come beside its own address.
    pub viewer: Vec<String>,
    /// Whose unused places it counts among.
    pub client: Option<String>,
    pub asked: Asked<String>,
    /// The edge that calls, if it says.
    pub edge: String,
    /// For a protocol that asks twice with two ids: what the two calls have in common.
    pub pair: Option<Vec<String>>,
    pub can_redirect: bool,
    /// Whether its server asks before it knows that the stream exists, and then sends no stop.
    pub may_never_play: bool,
    /// Whether the player says that it has run dry since its last request.
    pub has_stalled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A viewer begins to play.
    Start,
    /// A viewer asks for a file, which may be its first.
    Fetch,
    /// A viewer is still playing.
    Update,
    Stop,
}

/// A path with no slash at either end.
#[derive(Clone, Copy)]
pub enum Asked<Path> {
    Stream(Path),
    /// A playlist or a segment.
    File(Path),
}

impl Asked<String> {
    pub fn as_ref(&self) -> Asked<&str> {
        match self {
            Self::Stream(path) => Asked::Stream(path),
            Self::File(path) => Asked::File(path),
        }
    }
}

impl Visit {
    pub fn new(event: Event, viewer: &[&str], asked: Asked<String>) -> Self {
        Self {
            event,
            viewer: viewer.iter().map(|&part| part.into()).collect(),
            client: None,
            asked,
            edge: String::new(),
            pair: None,
            can_redirect: false,
            may_never_play: false,
            has_stalled: false,
        }
    }
}

pub enum Passage {
    In,
    /// In, on the stream of this name.
    Redirected(String),
}
