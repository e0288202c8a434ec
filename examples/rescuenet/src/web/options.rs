//! The flags that every live page takes.

use std::path::PathBuf;

#[derive(clap::Args)]
#[group(id = "web")]
#[command(next_help_heading = "The page")]
pub struct Options {
    /// A file that holds the page's token, as `umf keygen` prints it
    #[arg(long, value_name = "F")]
    pub(super) token_file: Option<PathBuf>,
    /// The token itself; other users of this machine can read a command line [env: RESCUENET_TOKEN]
    #[arg(long)]
    pub(super) token: Option<String>,
    /// Serve HTTPS, which phones need before they give their location
    #[arg(long)]
    pub(super) tls: bool,
    /// Your own certificate chain, in PEM [default: a self-signed one, made once and kept]
    #[arg(long, value_name = "F", requires = "tls_key")]
    pub(super) tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "F", requires = "tls_cert")]
    pub(super) tls_key: Option<PathBuf>,
    /// A raster base map
    #[arg(long, value_name = "F")]
    pub(super) mbtiles: Option<PathBuf>,
}
