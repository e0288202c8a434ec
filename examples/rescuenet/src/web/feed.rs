//! Sends a screen only what has changed: its state as a stream, and any other answer on request.
//!
//! Each stream is short, and ends with a tag for what the screen then holds. Asking again proves
//! that the way to the server is open too, and how long it is.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io::{self, Write};
use std::mem;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Result;
use axum::Json;
use axum::body::{Body, to_bytes};
use axum::extract::{Query, Request, State};
use axum::http::{HeaderMap, HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use flate2::write::GzEncoder;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::watch;
use tokio::task::block_in_place;
use tokio::time::timeout;

use super::compression::{self, accepts_gzip};
use super::page::Failure;
use super::patch;
use crate::host::clock::Steady;
use crate::host::lock;

/// In a request: the tag of what the screen holds, or nothing if it holds nothing yet.
const HELD: &str = "rescuenet-held";
const PERIOD: Duration = Duration::from_secs(1);
const MAX_STREAM_S: u64 = 30;
/// Screens share a state that is no older than this.
const SHARED_MS: u64 = 500;
/// A screen whose tag has been forgotten is sent the whole again.
const MAX_TAGS: usize = 128;
const TAG_KEPT_MS: u64 = 120_000;

/// A value with its ages dated, and when that was.
#[derive(Clone)]
struct Snapshot {
    value: Arc<Value>,
    at_ms: u64,
}

pub struct Feed {
    clock: Steady,
    read_state: Box<dyn Fn(u64) -> Result<Value> + Send + Sync>,
    shared: Mutex<Option<Snapshot>>,
    tagged: Mutex<VecDeque<(String, Snapshot)>>,
    written: watch::Sender<()>,
}

impl Feed {
    /// `read_state` is given the time on `clock`.
    pub fn new(
        clock: Steady,
        read_state: impl Fn(u64) -> Result<Value> + Send + Sync + 'static,
    ) -> Self {
        Self {
            clock,
            read_state: Box::new(read_state),
            shared: Mutex::default(),
            tagged: Mutex::default(),
            written: watch::Sender::new(()),
        }
    }

    fn state(&self) -> Result<Snapshot> {
        let mut shared = lock(&self.shared);
        let at_ms = self.clock.now_ms();
        if let Some(recent) = shared.as_ref().filter(|last| at_ms - last.at_ms < SHARED_MS) {
            return Ok(recent.clone());
        }
        Ok(shared.insert(dated((self.read_state)(at_ms)?, at_ms)).clone())
    }

    fn tag(&self, sent: Snapshot) -> Result<String> {
        let tag = format!("{:016x}", getrandom::u64()?);
        let mut tagged = lock(&self.tagged);
        tagged.retain(|(_, old)| sent.at_ms.saturating_sub(old.at_ms) < TAG_KEPT_MS);
        if tagged.len() == MAX_TAGS {
            tagged.pop_front();
        }
        tagged.push_back((tag.clone(), sent));
        Ok(tag)
    }

    /// What a screen holds, or null.
    fn held(&self, request: &HeaderMap) -> Arc<Value> {
        let mut tagged = lock(&self.tagged);
        let at = request.get(HELD).and_then(|held| tagged.iter().position(|(tag, _)| held == tag));
        at.and_then(|at| tagged.remove(at)).map(|(_, sent)| sent.value).unwrap_or_default()
    }
}

fn dated(mut value: Value, at_ms: u64) -> Snapshot {
    patch::date_ages(&mut value, at_ms);
    Snapshot { value: value.into(), at_ms }
}

struct Stream {
    feed: Arc<Feed>,
    held: Arc<Value>,
    asked_ms: u64,
    length_ms: u64,
    packer: Option<GzEncoder<Vec<u8>>>,
    written: watch::Receiver<()>,
    has_ended: bool,
}

impl Stream {
    fn next_event(&mut self) -> Result<Vec<u8>> {
        let state = self.feed.state()?;
        let mut event = json!({
            "at_ms": state.at_ms,
            "asked_ms": self.asked_ms,
            "patch": patch::between(&self.held, &state.value),
        });
        self.held = state.value.clone();
        self.has_ended = self.feed.clock.now_ms() - self.asked_ms >= self.length_ms;
        if self.has_ended {
            event["tag"] = json!(self.feed.tag(state)?);
        }
        Ok(self.pack(format!("data: {event}\n\n").into_bytes())?)
    }

    /// One dictionary serves the whole stream, so an event like the last takes a few bytes.
    fn pack(&mut self, event: Vec<u8>) -> io::Result<Vec<u8>> {
        let Some(packer) = &mut self.packer else { return Ok(event) };
        packer.write_all(&event)?;
        match self.has_ended {
            true => packer.try_finish()?,
            false => packer.flush()?,
        }
        Ok(mem::take(packer.get_mut()))
    }
}

#[derive(Deserialize)]
pub struct Length {
    seconds: u64,
}

/// `GET /api/changes`: an event at once, and then each second and after each write.
pub async fn changes(
    State(feed): State<Arc<Feed>>,
    Query(Length { seconds }): Query<Length>,
    request: HeaderMap,
) -> Result<Response, Failure> {
    let mut stream = Stream {
        held: feed.held(&request),
        asked_ms: feed.clock.now_ms(),
        length_ms: 1000 * seconds.min(MAX_STREAM_S),
        packer: accepts_gzip(&request).then(compression::packer),
        written: feed.written.subscribe(),
        has_ended: false,
        feed,
    };
    let mut head = HeaderMap::new();
    head.insert(header::CONTENT_TYPE, HeaderValue::from_static("text/event-stream"));
    // Or nginx holds events back until it has a buffer full.
    head.insert("x-accel-buffering", HeaderValue::from_static("no"));
    if stream.packer.is_some() {
        head.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    let first = block_in_place(|| stream.next_event())?;
    let events =
        futures_util::stream::unfold((stream, Some(first)), async |(mut stream, first)| {
            let event = match first {
                Some(event) => event,
                None if stream.has_ended => return None,
                None => {
                    let _ = timeout(PERIOD, stream.written.changed()).await;
                    // After a failure the screen asks again, and is then told the cause.
                    block_in_place(|| stream.next_event()).ok()?
                }
            };
            Some((Ok::<_, Infallible>(event), (stream, None)))
        });
    Ok((head, Body::from_stream(events)).into_response())
}

/// Stands before the routes that need the token. It shows each write on every screen at once, and
/// turns an answer into a patch for a screen that says what it holds.
pub async fn relay(
    State(feed): State<Arc<Feed>>,
    request: Request,
    next: Next,
) -> Result<Response, Failure> {
    let is_write = !request.method().is_safe();
    let held = request.headers().contains_key(HELD).then(|| feed.held(request.headers()));
    let at_ms = feed.clock.now_ms();
    let response = next.run(request).await;
    if is_write {
        block_in_place(|| lock(&feed.shared).take());
        feed.written.send_replace(());
    }
    let Some(held) = held.filter(|_| response.status().is_success()) else { return Ok(response) };
    let body = to_bytes(response.into_body(), usize::MAX).await?;
    block_in_place(|| {
        let answer = dated(serde_json::from_slice(&body)?, at_ms);
        let patch = patch::between(&held, &answer.value);
        Ok(Json(json!({ "patch": patch, "tag": feed.tag(answer)? })).into_response())
    })
}
