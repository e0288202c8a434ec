//! Packs text for slow links.

use std::io::Write;

use axum::body::{HttpBody, to_bytes};
use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use flate2::Compression;
use flate2::write::GzEncoder;
use tokio::task::block_in_place;

use super::page::Failure;

/// Less gains nothing, and more would be held in memory twice.
const PACKED_BYTES: std::ops::Range<u64> = 256..16 << 20;

pub async fn compress(request: Request, next: Next) -> Result<Response, Failure> {
    let wants_gzip = accepts_gzip(request.headers());
    let response = next.run(request).await;
    let media_type = response.headers().get(header::CONTENT_TYPE).map(HeaderValue::as_bytes);
    let is_text =
        media_type.is_some_and(|name| name.starts_with(b"text/") || name.ends_with(b"json"));
    let fits = response.size_hint().exact().is_some_and(|bytes| PACKED_BYTES.contains(&bytes));
    if !(wants_gzip && is_text && fits) {
        return Ok(response);
    }
    let (mut head, body) = response.into_parts();
    let plain = to_bytes(body, usize::MAX).await?;
    let mut packer = packer();
    block_in_place(|| packer.write_all(&plain))?;
    head.headers.remove(header::CONTENT_LENGTH);
    head.headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    head.headers.append(header::VARY, HeaderValue::from_static("accept-encoding"));
    Ok((head, packer.finish()?).into_response())
}

pub fn packer() -> GzEncoder<Vec<u8>> {
    GzEncoder::new(Vec::new(), Compression::new(3))
}

/// One that gives it a weight, which may be zero, is sent plain text.
pub fn accepts_gzip(request: &HeaderMap) -> bool {
    let list = request.get(header::ACCEPT_ENCODING).and_then(|list| list.to_str().ok());
    list.unwrap_or_default().split(',').any(|coding| coding.trim().eq_ignore_ascii_case("gzip"))
}
