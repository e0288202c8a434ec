//! The post as a live page.

use std::sync::Arc;

use anyhow::Result;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::post;
use axum::{Json, Router};
use breadcrumb_core::post::Post;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::task::block_in_place;

use super::desk::{Desk, Picture};
use super::{alarms, view};
use crate::web::{Alarm, Asset, Failure, Page, assets};

impl Page for Desk {
    const NAME: &str = "post";
    const ASSETS: &[Asset] = assets!(
        "page": "index.html", "style.css", "main.js", "model.js", "order.js", "responders.js", "chain.js",
        "selection.js"
    );

    fn state(&self) -> Result<Value> {
        Ok(view::state(self, &self.picture()))
    }

    fn brief_state(&self) -> Result<Value> {
        self.state().map(view::brief)
    }

    fn alarms(&self) -> Vec<Alarm> {
        alarms::all(self, &self.picture())
    }

    /// To acknowledge a mayday's alarm is to answer the responder.
    fn acknowledge(&self, id: &str) -> Result<()> {
        let mayday = self.picture().post.responders().find_map(|responder| {
            let (wearer, call) = (responder.id, responder.mayday?);
            (alarms::mayday_id(wearer, call.id) == id).then_some((wearer, call.id))
        });
        if let Some((wearer, id)) = mayday {
            // A mayday that has ended meanwhile needs no answer.
            let _ = decide(self, "", |post, now_ms| post.acknowledge_mayday(now_ms, wearer, id));
        }
        Ok(())
    }

    fn routes(&self) -> Router<Arc<Self>> {
        Router::new()
            .route("/api/order", post(order))
            .route("/api/mayday", post(mayday))
            .route("/api/dismiss", post(dismiss))
    }
}

type Reply = Result<Json<Value>, Failure>;

/// Carries out a decision and stores it. One that cannot be stored still goes out by radio.
fn decide(desk: &Desk, refusal: &str, act: impl FnOnce(&mut Post, u64) -> bool) -> Reply {
    block_in_place(|| {
        let is_done = {
            let Picture { post, now_ms, .. } = &mut *desk.picture();
            act(post, *now_ms)
        };
        let reply = is_done.then(|| Json(json!({ "stored": desk.save() })));
        reply.ok_or_else(|| Failure::new(StatusCode::CONFLICT, refusal))
    })
}

/// A field that is not known might have been meant to narrow the order.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OrderRequest {
    order: Order,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Order {
    Evacuate,
    #[serde(alias = "all-clear", alias = "clear")]
    AllClear,
}

async fn order(desk: State<Arc<Desk>>, Json(request): Json<OrderRequest>) -> Reply {
    decide(&desk, "", |post, now_ms| {
        post.order(now_ms, request.order == Order::Evacuate);
        true
    })
}

#[derive(Deserialize)]
struct MaydayRequest {
    wearer: u16,
    id: u32,
    action: Action,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Action {
    Acknowledge,
    Close,
}

async fn mayday(desk: State<Arc<Desk>>, Json(request): Json<MaydayRequest>) -> Reply {
    let MaydayRequest { wearer, id, action } = request;
    match action {
        Action::Acknowledge => decide(&desk, "that is not an open mayday", |post, now_ms| {
            post.acknowledge_mayday(now_ms, wearer, id)
        }),
        Action::Close => decide(&desk, "that is not an acknowledged mayday", |post, now_ms| {
            post.close_mayday(now_ms, wearer, id)
        }),
    }
}

#[derive(Deserialize)]
struct DismissRequest {
    node: u16,
}

async fn dismiss(desk: State<Arc<Desk>>, Json(request): Json<DismissRequest>) -> Reply {
    let refusal = "that node is heard now, has an open mayday or is not in the picture";
    decide(&desk, refusal, |post, now_ms| post.dismiss(now_ms, request.node))
}
