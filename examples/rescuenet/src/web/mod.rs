//! The shell of every live page. A [`Page`] brings its files, state, alarms and routes; the shell
//! serves them and adds access control, TLS, limits, base maps and the alarm bar. The browser's
//! half is in `shell/`, and `docs/web.md` describes both.

mod access;
mod alarms;
mod assets;
mod certificate;
mod compression;
mod database;
mod folder;
mod identity;
mod listener;
mod mbtiles;
mod options;
mod page;
mod server;
mod tiles;
mod tls;

pub use access::HasToken;
pub use alarms::Alarm;
pub(crate) use assets::{Asset, assets};
pub use listener::{bind, host_and_port, resolve};
pub use options::Options;
pub use page::{Failure, Page, Picture, TileSource, lock};
pub use server::Shell;
