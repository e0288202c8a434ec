//! Puts a page and the shell's own routes on a port.

use std::env;
use std::marker::PhantomData;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use axum::extract::{DefaultBodyLimit, RawQuery, Request, State};
use axum::http::{Method, StatusCode};
use axum::middleware::{from_fn, from_fn_with_state, map_request};
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::task::block_in_place;

use super::access::{self, Gate};
use super::alarm::Alarm;
use super::assets::{self, Asset};
use super::board::{Board, Shown};
use super::compression::compress;
use super::listener::{BoundedListener, MAX_CONNECTIONS, bind};
use super::mbtiles::MbTiles;
use super::options::Options;
use super::page::{Failure, Page, TileSource};
use super::tiles::Tiles;
use super::tls::Tls;
use crate::host::clock::Steady;
use crate::host::folder::Folder;
use crate::host::lock;
use crate::input::{self, Text};
use crate::output;

/// A route that takes more sets its own `DefaultBodyLimit`.
const MAX_BODY_BYTES: usize = 64 << 10;
const ALARM_PERIOD: Duration = Duration::from_secs(1);

/// A page's server, with its flags checked and nothing yet written or opened to the network.
pub struct Shell<P> {
    address: SocketAddr,
    gate: Gate,
    mbtiles: Option<Arc<dyn TileSource>>,
    wants_tls: bool,
    own_certificate: Option<Tls>,
    page: PhantomData<P>,
}

impl<P: Page> Shell<P> {
    /// The token may also be in `RESCUENET_TOKEN`, or for one page in such as `RESCUENET_HQ_TOKEN`.
    pub fn new(address: SocketAddr, options: &Options) -> Result<Self> {
        let from_file = options.token_file.as_deref().map(Text::read).transpose()?;
        let token = (from_file.map(|text| text.content).or(options.token.clone()))
            .or_else(|| env::var(format!("RESCUENET_{}_TOKEN", P::NAME.to_uppercase())).ok())
            .or_else(|| env::var("RESCUENET_TOKEN").ok());
        let files = options.tls_cert.as_deref().zip(options.tls_key.as_deref());
        let wants_tls = options.tls || files.is_some();
        let gate = Gate::new(P::NAME, address, token.as_deref().map(str::trim), wants_tls)?;
        let own_certificate = files.map(|(chain, key)| Tls::read(chain, key)).transpose()?;
        let mbtiles = options.mbtiles.as_deref().map(MbTiles::open).transpose()?;
        let mbtiles = mbtiles.map(|file| file as Arc<dyn TileSource>);
        Ok(Self { address, gate, mbtiles, wants_tls, own_certificate, page: PhantomData })
    }

    /// Listens, and prints the page's address. The future serves it until Ctrl-C.
    ///
    /// Call it inside a multi-threaded runtime, once `data` exists. A handler learns its caller
    /// from `ConnectInfo<SocketAddr>`.
    pub fn listen(
        self,
        page: Arc<P>,
        data: &Path,
    ) -> Result<impl Future<Output = Result<()>> + use<P>> {
        let folder = Folder::watch(data);
        let tls = match self.own_certificate {
            None if self.wants_tls => Some(Tls::self_signed(&folder, self.address.ip())?),
            own => own,
        };
        let listener = bind(self.address)?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        let query = if self.gate.has_token() { "?token=TOKEN" } else { "" };
        output::message(format_args!("Map: {scheme}://{}/{query}", listener.local_addr()?));
        if let Some(tls) = &tls {
            output::message(format_args!("Certificate: SHA-256 {}", tls.fingerprint()));
            if let Some(lapse) = tls.lapse() {
                output::message(format_args!("warning: {lapse}"));
            }
        }
        input::warn_of_unused_options();
        let run = format!("{:016x}", getrandom::u64()?);
        let board = Mutex::new(Board::load(&folder));
        let tiles = Tiles(self.mbtiles.or_else(|| page.base_map()));
        let gate = self.gate.with_public_page(page.public_page());
        let listener = BoundedListener::new(listener, tls.as_ref().map(|tls| tls.acceptor.clone()));
        let is_full = listener.is_full.clone();
        let live = Arc::new(Live {
            page,
            board,
            folder,
            tiles: tiles.into(),
            tls,
            is_full,
            run,
            clock: Steady::starting_at(0),
        });
        let service = router(&live, gate).into_make_service_with_connect_info::<SocketAddr>();
        // axum gives handlers the caller's address for its own wrappers of a listener.
        let listener = listener.tap_io(|_| {});
        Ok(async move {
            // An alarm that ends and returns while no page is open must still sound again.
            tokio::spawn(async move {
                loop {
                    block_in_place(|| live.alarms());
                    tokio::time::sleep(ALARM_PERIOD).await;
                }
            });
            tokio::select! {
                served = axum::serve(listener, service) => Ok(served?),
                stopped = tokio::signal::ctrl_c() => Ok(stopped?),
            }
        })
    }
}

struct Live<P> {
    page: Arc<P>,
    board: Mutex<Board>,
    folder: Folder,
    tiles: Arc<Tiles>,
    tls: Option<Tls>,
    is_full: Arc<AtomicBool>,
    /// New at each start, when the data may have been replaced. Browsers then forget what they hold.
    run: String,
    clock: Steady,
}

impl<P: Page> Live<P> {
    fn alarms(&self) -> Vec<Shown> {
        let mut board = lock(&self.board);
        let mut alarms = self.page.alarms();
        if self.folder.was_replaced() {
            let text = "THE DATA FOLDER OR ITS DATABASE WAS MOVED OR REPLACED, so new data may be lost: restart the server";
            alarms.push(Alarm::urgent("shell/folder", text));
        } else if let Err(error) = board.save(&self.folder) {
            let text = format!("Acknowledged alarms will sound again after a restart: {error}");
            alarms.push(Alarm::warning("shell/unsaved", text));
        }
        if self.folder.was_overwritten() {
            let text = "THE DATABASE WAS OVERWRITTEN while in use, and may be damaged: stop the server, keep a copy of its folder, and only then restore a backup";
            alarms.push(Alarm::urgent("shell/overwritten", text));
        }
        if self.is_full.load(Ordering::Relaxed) {
            let text = format!(
                "All {MAX_CONNECTIONS} connections are in use, so other screens and phones must wait"
            );
            alarms.push(Alarm::warning("shell/full", text));
        }
        let lapse = self.tls.as_ref().and_then(Tls::lapse);
        alarms.extend(lapse.map(|text| Alarm::warning("shell/certificate", text)));
        alarms.extend(self.tiles.alarm());
        board.update(self.clock.now_ms() as i64, alarms)
    }

    fn state(&self, brief: bool) -> Result<Value> {
        let mut state = if brief { self.page.brief_state() } else { self.page.state() }?;
        let fields = state.as_object_mut().context("the state is not an object")?;
        fields.insert("alarms".to_owned(), json!(self.alarms()));
        fields.insert("run".to_owned(), json!(self.run));
        fields.insert("base_map".to_owned(), self.tiles.info());
        Ok(state)
    }

    fn acknowledge(&self, ids: &[String]) -> Result<Vec<Shown>> {
        let mut board = lock(&self.board);
        let seen = board.find(ids);
        board.acknowledge(&seen, |id| self.page.acknowledge(id))?;
        drop(board);
        Ok(self.alarms())
    }
}

#[derive(Deserialize)]
struct Acknowledgement {
    ids: Vec<String>,
}

fn router<P: Page>(live: &Arc<Live<P>>, gate: Gate) -> Router {
    let state = async |live: State<Arc<Live<P>>>, RawQuery(query)| -> Result<_, Failure> {
        Ok(Json(block_in_place(|| live.state(query.as_deref() == Some("brief")))?))
    };
    let acknowledge =
        async |live: State<Arc<Live<P>>>, body: Json<Acknowledgement>| -> Result<_, Failure> {
            Ok(Json(block_in_place(|| live.acknowledge(&body.ids))?))
        };
    let page = &live.page;
    let mut private = Router::new()
        .route("/", get(async |RawQuery(query)| index(P::ASSETS, query.as_deref())))
        .route("/api/state", get(state))
        .route("/api/acknowledge", post(acknowledge))
        .with_state(live.clone())
        .merge(page.routes().with_state(page.clone()));
    let files = assets::SHELL.iter().chain(P::ASSETS).filter(|asset| asset.name != "index.html");
    let mut public =
        assets::routes(files.copied()).merge(page.public_routes().with_state(page.clone()));
    if page.has_public_map() {
        public = public.merge(live.tiles.clone().routes());
    } else {
        private = private.merge(live.tiles.clone().routes());
    }
    let routes = private
        .route_layer(from_fn_with_state(gate.clone(), access::demand_token))
        .merge(public)
        .fallback(async || not_found())
        .layer(from_fn(compress))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(from_fn_with_state(gate, access::screen));
    // A router's own layers run too late to change the route.
    Router::new().fallback_service(routes).layer(map_request(reroute_report::<P>))
}

async fn reroute_report<P: Page>(mut request: Request) -> Request {
    let query = request.uri().query().unwrap_or_default();
    let is_report = request.method() == Method::POST
        || query.split('&').any(|pair| pair.starts_with("id=") || pair.starts_with("deviceid="));
    let route = P::REPORTS_TO_ROOT.filter(|_| is_report && request.uri().path() == "/");
    if let Some(uri) = route.and_then(|route| format!("{route}?{query}").parse().ok()) {
        *request.uri_mut() = uri;
    }
    request
}

/// A device that sends its report to `/` by mistake must not be told that all is well.
fn index(assets: &[Asset], query: Option<&str>) -> Result<Asset, Failure> {
    let mut pairs = query.unwrap_or_default().split('&');
    let known = pairs.all(|pair| pair.is_empty() || pair.starts_with("token="));
    assets.iter().find(|asset| known && asset.name == "index.html").copied().ok_or_else(not_found)
}

fn not_found() -> Failure {
    Failure::new(
        StatusCode::NOT_FOUND,
        "There is nothing at this address, and nothing was stored.\n",
    )
}
