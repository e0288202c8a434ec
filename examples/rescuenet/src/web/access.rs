//! Who may see a page, and who may write to it.

use std::net::{IpAddr, SocketAddr};

use anyhow::{Result, ensure};
use axum::extract::{ConnectInfo, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use subtle::ConstantTimeEq;

const MIN_TOKEN_LEN: usize = 16;
const POLICY: &str = "default-src 'self'; img-src 'self' data: blob:; base-uri 'none'; \
                      form-action 'self'; frame-ancestors 'none'";

/// Whether a request brought the token. Any handler can take it as an `Extension`.
#[derive(Clone, Copy)]
pub struct HasToken(pub bool);

/// Whom a request is from, through any proxy on this machine. It is an `Extension` too.
#[derive(Clone, Copy)]
pub struct Caller(pub IpAddr);

#[derive(Clone)]
pub struct Gate {
    token: Option<String>,
    cookie_name: String,
    tls: bool,
    public_page: Option<&'static str>,
}

impl Gate {
    pub fn new(page: &str, address: SocketAddr, token: Option<&str>, tls: bool) -> Result<Self> {
        ensure!(
            token.is_some() || address.ip().is_loopback(),
            "--http {address} shows the page to the network, so it needs a token: \
             run `rescuenet umf keygen > token` and add `--token-file token`"
        );
        token.map_or(Ok(()), check_token)?;
        // A browser lets no plain page replace a secure cookie, so the two have different names.
        let cookie_name = format!("{}rescuenet_{page}", if tls { "__Secure-" } else { "" });
        Ok(Self { token: token.map(Into::into), cookie_name, tls, public_page: None })
    }

    pub fn with_public_page(self, public_page: Option<&'static str>) -> Self {
        Self { public_page, ..self }
    }

    pub fn with_token(self, token: String) -> Self {
        Self { token: Some(token), ..self }
    }

    pub fn has_token(&self) -> bool {
        self.token.is_some()
    }

    fn is_offered(&self, token: &str, request: &Request) -> bool {
        let query = request.uri().query().unwrap_or_default().split('&');
        let cookies = header(request, "cookie").unwrap_or_default().split(';');
        let ours = cookies.filter_map(|cookie| cookie.trim().strip_prefix(&self.cookie_name));
        let mut offered = (query.filter_map(|pair| pair.strip_prefix("token=")))
            .chain(ours.filter_map(|cookie| cookie.strip_prefix('=')))
            .chain(
                header(request, "authorization").and_then(|value| value.strip_prefix("Bearer ")),
            );
        offered.any(|offer| offer.as_bytes().ct_eq(token.as_bytes()).into())
    }
}

pub fn check_token(token: &str) -> Result<()> {
    let url_safe = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
    ensure!(
        token.len() >= MIN_TOKEN_LEN && token.bytes().all(url_safe),
        "a token is at least {MIN_TOKEN_LEN} letters, digits or -._~; `rescuenet umf keygen` makes one"
    );
    Ok(())
}

fn header<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name).map(|value| value.to_str().unwrap_or_default())
}

fn names_loopback(host: &str) -> bool {
    let name = match host.strip_prefix('[') {
        Some(bracketed) => bracketed.split(']').next(),
        None => host.split(':').next(),
    };
    name.is_some_and(|name| {
        name.eq_ignore_ascii_case("localhost")
            || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    })
}

/// Browsers say where a request comes from. Other programs say nothing, and carry no one's cookie.
fn comes_from_another_site(request: &Request) -> bool {
    if let Some(site) = header(request, "sec-fetch-site") {
        return !matches!(site, "same-origin" | "none");
    }
    header(request, "origin").is_some_and(|origin| {
        let origin = origin.split_once("://").map_or(origin, |(_, authority)| authority);
        let mut hosts =
            ["host", "x-forwarded-host"].iter().filter_map(|name| header(request, name));
        !hosts.any(|host| host.eq_ignore_ascii_case(origin))
    })
}

/// Only a proxy on this machine is believed, and only in the last address, which it added itself.
fn caller(peer: IpAddr, request: &Request) -> IpAddr {
    let forwarded = header(request, "x-forwarded-for").and_then(|list| list.rsplit(',').next());
    let address = forwarded.and_then(|address| address.trim().parse().ok());
    address.filter(|_| peer.to_canonical().is_loopback()).unwrap_or(peer)
}

/// Stands before every route.
pub async fn screen(
    State(gate): State<Gate>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    mut request: Request,
    next: Next,
) -> Response {
    let caller = Caller(caller(peer.ip(), &request));
    request.extensions_mut().insert(caller);
    let has_token = gate.token.as_ref().is_some_and(|token| gate.is_offered(token, &request));
    request.extensions_mut().insert(HasToken(has_token));
    // Another site could point its own name at loopback, and read a page that has no token.
    let mut response = if !gate.has_token() && !header(&request, "host").is_none_or(names_loopback)
    {
        (StatusCode::FORBIDDEN, "Open this page as localhost, or give it a token.\n")
            .into_response()
    } else if !request.method().is_safe() && comes_from_another_site(&request) {
        (StatusCode::FORBIDDEN, "Another site's page may not write here.\n").into_response()
    } else {
        next.run(request).await
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Stands before the routes that need the token, and leaves it in a cookie.
pub async fn demand_token(State(gate): State<Gate>, request: Request, next: Next) -> Response {
    let Some(token) = &gate.token else { return next.run(request).await };
    if !gate.is_offered(token, &request) {
        let is_browser =
            header(&request, "accept").is_some_and(|types| types.contains("text/html"));
        if let Some(page) = gate.public_page.filter(|_| is_browser && request.uri() == "/") {
            return Redirect::to(page).into_response();
        }
        return (StatusCode::UNAUTHORIZED, "Open this page as /?token=TOKEN.\n").into_response();
    }
    let pair = format!("{}={token}", gate.cookie_name);
    let cookies = header(&request, "cookie").unwrap_or_default();
    let is_kept =
        cookies.split(';').any(|kept| kept.trim().as_bytes().ct_eq(pair.as_bytes()).into());
    let mut response = next.run(request).await;
    if is_kept {
        return response;
    }
    let secure = if gate.tls { "; Secure" } else { "" };
    let cookie = format!("{pair}; Path=/; HttpOnly; SameSite=Lax{secure}");
    response.headers_mut().extend(cookie.parse().ok().map(|value| (header::SET_COOKIE, value)));
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_local_proxy_names_the_caller() {
        let request = Request::builder().header("x-forwarded-for", "192.0.2.1, 192.0.2.2");
        let request = request.body(axum::body::Body::empty()).unwrap();
        let callers =
            ["127.0.0.1", "192.0.2.9"].map(|peer| caller(peer.parse().unwrap(), &request));
        assert_eq!(callers.map(|address| address.to_string()), ["192.0.2.2", "192.0.2.9"]);
    }

    #[test]
    fn only_loopback_may_go_without_a_token() {
        for (address, allowed) in
            [("127.0.0.1:1", true), ("[::1]:1", true), ("0.0.0.0:1", false), ("[::]:1", false)]
        {
            let gate = |token| Gate::new("hq", address.parse().unwrap(), token, false);
            assert_eq!(gate(None).is_ok(), allowed, "{address}");
            assert!(gate(Some("0123456789abcdef")).is_ok());
            assert!(gate(Some("")).is_err());
        }
    }
}
