//! HTTP: who may ask, and the page's files.
//!
//! A scenario can read any of the user's files, so only the user's own page may call. The token keeps out other users
//! of the machine; the checks of `Host` and `Origin` keep out other sites in the same browser.

use std::io::Read;
use std::net::{Ipv4Addr, TcpListener};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use oxhttp::Server;
use oxhttp::model::header::{self, HeaderName, HeaderValue};
use oxhttp::model::{Body, Method, Request, Response, StatusCode};
use serde_json::json;

use super::{Editor, describe};
use crate::base::error::{Error, Result};

/// The most that a request may hold.
pub(super) const MOST_BYTES: u64 = 4 << 20;
const PAGE_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; \
    frame-src 'self'; frame-ancestors 'none'";

/// Each is served at its path in `src`, so that imports mean the same in both places.
macro_rules! embedded {
    ($($path:literal),* $(,)?) => { [$(($path, include_str!(concat!("../", $path)))),*] };
}

const FILES: &[(&str, &str)] = &embedded![
    "render/page/data.js",
    "render/page/dom.js",
    "render/page/page.css",
    "editor/page/actions.js",
    "editor/page/arrange.js",
    "editor/page/canvas.js",
    "editor/page/draw.js",
    "editor/page/editor.css",
    "editor/page/editor.html",
    "editor/page/forms.js",
    "editor/page/main.js",
    "editor/page/model.js",
    "editor/page/palette.js",
    "editor/page/panels.js",
    "editor/page/properties.js",
    "editor/page/runs.js",
    "editor/page/scene.js",
    "editor/page/session.js",
];

struct Gate {
    editor: Arc<Editor>,
    port: u16,
    token: String,
}

/// Serves on threads of its own, and returns the page's address.
pub(super) fn listen(editor: Arc<Editor>, port: u16) -> Result<String> {
    let refused =
        |cause| Error::input(format!("cannot listen on port {port}: {cause}")).help("choose another `--port`");
    // The server does not tell which port it was given, so a free one is found first.
    let port =
        TcpListener::bind((Ipv4Addr::LOCALHOST, port)).and_then(|free| free.local_addr()).map_err(refused)?.port();
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(|cause| Error::run(format!("cannot draw a token: {cause}")))?;
    let token = format!("{:032x}", u128::from_le_bytes(random));
    let address = format!("http://127.0.0.1:{port}/{token}/");
    let gate = Gate { editor, port, token };
    Server::new(move |request| gate.respond(request)).bind((Ipv4Addr::LOCALHOST, port)).spawn().map_err(refused)?;
    Ok(address)
}

impl Gate {
    fn respond(&self, request: &mut Request<Body>) -> Response<Body> {
        // The server reads on to the end of a body that was refused, so that the answer arrives; but not of a vast one.
        let is_vast = request.body().len().is_none_or(|length| length > 8 * MOST_BYTES);
        let response = self.route(request).unwrap_or_else(|status| reply(status, "text/plain", status.to_string()));
        if is_vast {
            *request.body_mut() = Body::empty();
        }
        request.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
        response
    }

    fn route(&self, request: &mut Request<Body>) -> Result<Response<Body>, StatusCode> {
        let path = self.admit(request).ok_or(StatusCode::FORBIDDEN)?.to_owned();
        match (request.method(), path.as_str()) {
            (&Method::POST, "call") => self.call(request.body_mut()),
            (&Method::GET, "player" | "preview") => {
                let page = self.editor.runner.page(path == "preview").ok_or(StatusCode::NOT_FOUND)?;
                let mut response = reply(StatusCode::OK, "text/html", page);
                // The viewer's page has its own policy.
                let policy = HeaderValue::from_static("sandbox allow-scripts; frame-ancestors 'self'");
                response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, policy);
                Ok(response)
            }
            (&Method::GET, path) => {
                let path = if path.is_empty() { "editor/page/editor.html" } else { path };
                let (_, text) = FILES.iter().find(|(known, _)| *known == path).ok_or(StatusCode::NOT_FOUND)?;
                let kind = path.rsplit('.').next().unwrap_or_default().replace("js", "javascript");
                Ok(reply(StatusCode::OK, &format!("text/{kind}"), (*text).to_owned()))
            }
            _ => Err(StatusCode::METHOD_NOT_ALLOWED),
        }
    }

    /// The path after the token, if the request is the page's own.
    fn admit<'a>(&self, request: &'a Request<Body>) -> Option<&'a str> {
        let is_ours = |value: &HeaderValue, scheme: &str| {
            ["127.0.0.1", "localhost"].iter().any(|host| *value == format!("{scheme}{host}:{}", self.port))
        };
        let all =
            |name: HeaderName, scheme: &str| request.headers().get_all(name).iter().all(|one| is_ours(one, scheme));
        let is_local =
            request.headers().contains_key(header::HOST) && all(header::HOST, "") && all(header::ORIGIN, "http://");
        let (token, path) = request.uri().path().strip_prefix('/')?.split_once('/')?;
        // Every byte is compared, so the time taken tells nothing of the token.
        let difference = token.bytes().zip(self.token.bytes()).fold(0, |sum, (given, own)| sum | (given ^ own));
        (is_local && token.len() == self.token.len() && difference == 0).then_some(path)
    }

    fn call(&self, body: &mut Body) -> Result<Response<Body>, StatusCode> {
        if body.len().ok_or(StatusCode::LENGTH_REQUIRED)? > MOST_BYTES {
            return Err(StatusCode::PAYLOAD_TOO_LARGE);
        }
        let mut bytes = Vec::new();
        body.read_to_end(&mut bytes).map_err(|_| StatusCode::BAD_REQUEST)?;
        let call = serde_json::from_slice(&bytes).map_err(|_| StatusCode::BAD_REQUEST)?;
        // A model of the user's own may panic, and unsaved work must outlive that.
        let answer = catch_unwind(AssertUnwindSafe(|| self.editor.answer(call)));
        let answer = answer.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
        let answer = answer.unwrap_or_else(|error| json!({ "failure": describe::failure(&error) }));
        Ok(reply(StatusCode::OK, "application/json", answer.to_string()))
    }
}

fn reply(status: StatusCode, kind: &str, text: String) -> Response<Body> {
    Response::builder()
        .status(status)
        .header(header::CONTENT_TYPE, format!("{kind}; charset=utf-8"))
        .header(header::CONTENT_SECURITY_POLICY, PAGE_POLICY)
        .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
        .header(header::REFERRER_POLICY, "same-origin")
        .header(header::CACHE_CONTROL, "no-store")
        .header(header::CONNECTION, "close")
        .body(text.into())
        .expect("the headers are valid")
}
