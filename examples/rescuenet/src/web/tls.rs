//! The user's certificate, or a self-signed one that is kept.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rcgen::{CertificateParams, DnType, ExtendedKeyUsagePurpose, KeyPair};
use ring::digest::{SHA256, digest};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::folder::Folder;
use crate::input::Text;

const CERTIFICATE_FILE: &str = "tls-cert.pem";
const KEY_FILE: &str = "tls-key.pem";

pub struct Tls {
    pub acceptor: TlsAcceptor,
    /// SHA-256, as browsers show it, for people to compare before they trust the certificate.
    pub fingerprint: String,
}

impl Tls {
    pub fn read(certificate: &Path, key: &Path) -> Result<Self> {
        let (certificate, key) = (Text::read(certificate)?, Text::read(key)?);
        let chain = CertificateDer::pem_slice_iter(certificate.content.as_bytes());
        let chain = chain.collect::<Result<Vec<_>, _>>().unwrap_or_default();
        ensure!(!chain.is_empty(), "{}: no certificate in PEM", certificate.name);
        let secret = PrivateKeyDer::from_pem_slice(key.content.as_bytes()).ok();
        let secret = secret
            .with_context(|| format!("{}: no private key in PEM without a password", key.name))?;
        let hash = digest(&SHA256, &chain[0]);
        let fingerprint: Vec<_> = hash.as_ref().iter().map(|byte| format!("{byte:02X}")).collect();
        // It lacks post-quantum key exchange, but the program has `ring` anyway and it builds anywhere.
        #[allow(deprecated)]
        let provider = tokio_rustls::rustls::crypto::ring::default_provider();
        let config = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, secret);
        let config =
            config.with_context(|| format!("cannot use {} with {}", certificate.name, key.name))?;
        Ok(Self { acceptor: Arc::new(config).into(), fingerprint: fingerprint.join(":") })
    }

    /// It is kept so that each phone has to be told to trust it only once.
    pub fn self_signed(folder: &Folder) -> Result<Self> {
        let certificate = folder.file(CERTIFICATE_FILE);
        if !certificate.try_exists()? {
            make(folder).with_context(|| format!("cannot make {}", certificate.display()))?;
        }
        Self::read(&certificate, &folder.file(KEY_FILE)).with_context(|| {
            format!(
                "the kept certificate is damaged; delete {} for a new one",
                certificate.display()
            )
        })
    }
}

/// Valid from 1975 to 4096, since a box in the field may not know the date.
fn make(folder: &Folder) -> Result<()> {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let mut names = ["localhost", "127.0.0.1", "::1"].map(String::from).to_vec();
    names.extend(interfaces.iter().map(|interface| interface.ip().to_string()));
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
