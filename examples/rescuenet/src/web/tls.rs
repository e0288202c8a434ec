//! The user's certificate, or a self-signed one that is kept.

use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rcgen::{CertificateParams, DnType, ExtendedKeyUsagePurpose, KeyPair};
use ring::digest::{SHA256, digest};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::UnixTime;
use tokio_rustls::rustls::sign::SingleCertAndKey;
use tokio_rustls::rustls::{ServerConfig, SignatureAlgorithm};

use super::certificate::{self, Certificate};
use crate::host::clock::wall_ms;
use crate::host::folder::Folder;
use crate::output;

const CERTIFICATE_FILE: &str = "tls-cert.pem";
const KEY_FILE: &str = "tls-key.pem";
/// In 2001, when a self-signed certificate is valid whatever the clock says.
const WHILE_VALID: Duration = Duration::from_secs(1_000_000_000);

pub struct Tls {
    pub acceptor: TlsAcceptor,
    certificate: Certificate,
    is_self_signed: bool,
}

impl Tls {
    pub fn read(chain: &Path, key: &Path) -> Result<Self> {
        // It lacks post-quantum key exchange, but the program has `ring` anyway and it builds anywhere.
        #[allow(deprecated)]
        let provider = tokio_rustls::rustls::crypto::ring::default_provider();
        let certified = certificate::read(chain, key, &provider)?;
        if certified.key.algorithm() == SignatureAlgorithm::ED25519 {
            output::message(format_args!(
                "warning: {}: Chromium cannot open a page that has an Ed25519 key; use RSA or P-256",
                key.display()
            ));
        }
        let der = certified.end_entity_cert()?.clone().into_owned();
        let config = ServerConfig::builder_with_provider(provider.clone().into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(certified)));
        let certificate = Certificate { der, provider };
        Ok(Self { acceptor: Arc::new(config).into(), certificate, is_self_signed: false })
    }

    /// It is kept so that each phone has to be told to trust it only once.
    pub fn self_signed(folder: &Folder, served: IpAddr) -> Result<Self> {
        let file = folder.file(CERTIFICATE_FILE);
        let name = file.display();
        if !file.try_exists()? {
            make(folder, served).with_context(|| format!("cannot make {name}"))?;
        }
        let damaged = || format!("the kept certificate is damaged; delete {name} for a new one");
        let tls = Self::read(&file, &folder.file(KEY_FILE)).with_context(damaged)?;
        ensure!(
            tls.certificate.is_signed_by_itself(UnixTime::since_unix_epoch(WHILE_VALID)),
            damaged()
        );
        // A machine's IPv6 addresses change by the day, and nobody types them.
        let is_served =
            |&address: &IpAddr| address == served || (served.is_unspecified() && address.is_ipv4());
        let mut in_use = addresses(served).into_iter().filter(is_served);
        if let Some(address) = in_use.find(|&address| !tls.certificate.covers(address)) {
            output::message(format_args!(
                "warning: the kept certificate is not for {address}, so apps that check it will refuse; delete {name} for a new one"
            ));
        }
        Ok(Self { is_self_signed: true, ..tls })
    }

    /// SHA-256, as browsers show it, for people to compare before they trust the certificate.
    pub fn fingerprint(&self) -> String {
        let hash = digest(&SHA256, &self.certificate.der);
        hash.as_ref().iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(":")
    }

    /// Why the user's certificate is out of date by this machine's clock, if it is.
    pub fn lapse(&self) -> Option<String> {
        let now = UnixTime::since_unix_epoch(Duration::from_millis(wall_ms()));
        self.certificate.lapse(now).filter(|_| !self.is_self_signed)
    }
}

fn addresses(served: IpAddr) -> Vec<IpAddr> {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let found = interfaces.iter().map(|interface| interface.ip());
    found.chain((!served.is_unspecified()).then_some(served)).collect()
}

/// Valid from 1975 to 4096, since a box in the field may not know the date.
fn make(folder: &Folder, served: IpAddr) -> Result<()> {
    let mut names = ["localhost", "127.0.0.1", "::1"].map(String::from).to_vec();
    names.extend(addresses(served).iter().map(IpAddr::to_string));
    names.sort();
    names.dedup();
    let mut parameters = CertificateParams::new(names)?;
    parameters.distinguished_name.push(DnType::CommonName, "RescueNet");
    parameters.extended_key_usages.push(ExtendedKeyUsagePurpose::ServerAuth);
    let key = KeyPair::generate()?;
    // The certificate goes last, because its presence says that both are there.
    folder.write(KEY_FILE, key.serialize_pem().as_bytes())?;
    Ok(folder.write(CERTIFICATE_FILE, parameters.self_signed(&key)?.pem().as_bytes())?)
}
