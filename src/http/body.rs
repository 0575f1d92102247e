//! Request bodies, within limits on their size, their pace, and the memory that all of them take.

use std::io::{self, Read};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::header;
use axum::middleware::Next;
use axum::response::Response;
use http_body_util::BodyExt;
use hyper::body::{Frame, SizeHint};
use serde::de::DeserializeOwned;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::error::{Code, Error, Result};
use crate::service::pool::overloaded;

/// Room for two million inline frames.
pub const MOST_COMPUTING_BYTES: usize = 32 << 20;
pub const MOST_OTHER_BYTES: usize = 1 << 18;
/// A body may pause this long, and after that time must keep up this many bytes a second.
const PATIENCE: Duration = Duration::from_secs(10);
const SLOWEST: f64 = 16_384.0;
const DRAINING: Duration = Duration::from_secs(2);

/// In bytes, over all the bodies that are held.
static MEMORY: Semaphore = Semaphore::const_new(256 << 20);

pub struct Paced {
    body: Body,
    started: Option<Instant>,
    bytes: usize,
}

impl Paced {
    pub fn new(body: Body) -> Self {
        Self { body, started: None, bytes: 0 }
    }

    async fn next(&mut self) -> Result<Option<Bytes>> {
        let due = *self.started.get_or_insert_with(Instant::now)
            + PATIENCE
            + Duration::from_secs_f64(self.bytes as f64 / SLOWEST);
        let frame =
            tokio::time::timeout_at(due.min(Instant::now() + 3 * PATIENCE).into(), self.body.frame()).await;
        let frame = frame.map_err(|_| {
            Error::new(Code::SlowBody, "the body came too slowly: send at least 16 KiB a second")
        })?;
        let frame =
            frame.transpose().map_err(|_| Error::new(Code::MalformedRequest, "the body was cut short"))?;
        let data = frame.map(|frame| frame.into_data().unwrap_or_default());
        self.bytes += data.as_ref().map_or(0, Bytes::len);
        Ok(data)
    }

    /// For a thread that may block.
    pub fn into_reader(self) -> impl Read + Send + 'static {
        Blocking { body: self, runtime: Handle::current(), chunk: Bytes::new() }
    }
}

struct Blocking {
    body: Paced,
    runtime: Handle,
    chunk: Bytes,
}

impl Read for Blocking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.is_empty() {
            match self.runtime.block_on(self.body.next()).map_err(io::Error::other)? {
                Some(chunk) => self.chunk = chunk,
                None => return Ok(0),
            }
        }
        let taken = self.chunk.split_to(buffer.len().min(self.chunk.len()));
        buffer[..taken.len()].copy_from_slice(&taken);
        Ok(taken.len())
    }
}

/// A whole body. Its share of the memory is given back when this is dropped.
pub struct Held {
    pub bytes: Bytes,
    _memory: SemaphorePermit<'static>,
}

pub async fn whole(body: Body, limit: usize) -> Result<Held> {
    let too_large = || {
        Error::new(
            Code::TooLarge,
            format!(
                "the body may have {} KiB at most: upload long traces with PUT /traces/{{name}}",
                limit >> 10
            ),
        )
    };
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    let reserve = |bytes: usize| MEMORY.try_acquire_many(bytes as u32).map_err(|_| overloaded());
    let mut body = Paced::new(body);
    let mut bytes = Vec::new();
    let mut memory = reserve(0)?;
    while let Some(chunk) = body.next().await? {
        if bytes.len() + chunk.len() > limit {
            return Err(too_large());
        }
        memory.merge(reserve(chunk.len())?);
        bytes.extend_from_slice(&chunk);
    }
    Ok(Held { bytes: bytes.into(), _memory: memory })
}

/// A small JSON body, whatever its `Content-Type`. An empty one is an empty object.
pub async fn json<T: DeserializeOwned>(body: Body) -> Result<T> {
    let held = whole(body, MOST_OTHER_BYTES).await?;
    crate::requests::parse(if held.bytes.is_empty() { b"{}" } else { &held.bytes })
}

/// A body that a handler reads, and that stays within reach when the handler drops it.
#[derive(Clone)]
struct Shared(Arc<Mutex<Incoming>>);

struct Incoming {
    body: Body,
    /// A client that sent `Expect: 100-continue` sends nothing until the body is first read.
    is_coming: bool,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Incoming> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl HttpBody for Shared {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let mut incoming = self.lock();
        incoming.is_coming = true;
        Pin::new(&mut incoming.body).poll_frame(context)
    }

    fn size_hint(&self) -> SizeHint {
        self.lock().body.size_hint()
    }
}

/// Many clients send a whole body before they read. If the connection closed on them, they would see a
/// broken pipe and not the reason for the refusal.
pub async fn drain_the_rest(request: Request, next: Next) -> Response {
    let (parts, body) = request.into_parts();
    let is_coming = !parts.headers.contains_key(header::EXPECT);
    let mut shared = Shared(Arc::new(Mutex::new(Incoming { body, is_coming })));
    let response = next.run(Request::from_parts(parts, Body::new(shared.clone()))).await;
    let is_coming = shared.lock().is_coming;
    if is_coming && !response.status().is_success() {
        _ = tokio::time::timeout(DRAINING, async { while let Some(Ok(_)) = shared.frame().await {} }).await;
    }
    response
}
