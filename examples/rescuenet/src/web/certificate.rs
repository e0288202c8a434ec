//! Reads a certificate and its key, and says in plain words what is wrong with them.

use std::net::IpAddr;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::CryptoProvider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::sign::CertifiedKey;
use tokio_rustls::rustls::{CertificateError, Error, RootCertStore};

use crate::input::{decode, display_name, read_bytes};

/// The chain may be in any order: the key's own certificate is put first.
pub fn read(chain_file: &Path, key_file: &Path, provider: &CryptoProvider) -> Result<CertifiedKey> {
    let [chain_name, key_name] = [chain_file, key_file].map(display_name);
    let chain = read_pem(chain_file).context(chain_name.clone())?;
    let chain = CertificateDer::pem_slice_iter(chain.as_bytes()).collect::<Result<Vec<_>, _>>();
    let mut chain = chain.ok().with_context(|| format!("{chain_name}: its PEM is damaged"))?;
    ensure!(!chain.is_empty(), "{chain_name}: no certificate in PEM");
    let key = read_pem(key_file).context(key_name.clone())?;
    ensure!(
        !key.contains("ENCRYPTED"),
        "{key_name}: the key has a password; `openssl pkey -in {key_name}` prints it without"
    );
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).ok();
    let key = key.with_context(|| format!("{key_name}: no private key in PEM"))?;
    let key = provider.key_provider.load_private_key(key).ok().with_context(|| {
        format!(
            "{key_name}: the key is damaged, or is not RSA of 2048 to 4096 bits, P-256 or P-384"
        )
    })?;
    let is_the_keys = |certificate: &CertificateDer<'static>| {
        CertifiedKey::new(vec![certificate.clone()], key.clone()).keys_match().is_ok()
    };
    let Some(own) = chain.iter().position(is_the_keys) else {
        ensure!(
            ParsedCertificate::try_from(&chain[0]).is_ok(),
            "{chain_name}: the certificate is damaged, or is not of version 3; make it with a subjectAltName"
        );
        bail!("cannot use {chain_name} with {key_name}: the key is another certificate's");
    };
    chain[..=own].reverse();
    Ok(CertifiedKey::new(chain, key))
}

fn read_pem(path: &Path) -> Result<String> {
    let bytes = read_bytes(path)?;
    // An ASN.1 sequence with a long length, as DER and PKCS #12 files start.
    ensure!(
        !matches!(bytes[..], [0x30, 0x80..=0x83, ..]),
        "this is DER or PKCS #12; convert it to PEM with `openssl x509`, `pkey` or `pkcs12 -nodes`"
    );
    decode(&bytes)
}

/// The server's own certificate, without its chain.
pub struct Certificate {
    pub der: CertificateDer<'static>,
    pub provider: CryptoProvider,
}

impl Certificate {
    /// Why it is out of date now, if it is.
    pub fn lapse(&self, now: UnixTime) -> Option<String> {
        let date = |time: UnixTime| {
            let stamp = i64::try_from(time.as_secs()).ok().map(Timestamp::from_second)?.ok()?;
            Some(stamp.strftime("%F %R UTC").to_string())
        };
        // Dates are checked before an issuer is looked for.
        let lapse = match self.verify(&RootCertStore::empty(), now) {
            Err(Error::InvalidCertificate(CertificateError::ExpiredContext {
                not_after, ..
            })) => format!("expired on {}", date(not_after)?),
            Err(Error::InvalidCertificate(CertificateError::NotValidYetContext {
                not_before,
                ..
            })) => format!("is not valid until {}", date(not_before)?),
            _ => return None,
        };
        Some(format!(
            "The certificate {lapse}, so phones and apps may refuse it; or this machine's clock is wrong"
        ))
    }

    pub fn is_signed_by_itself(&self, at: UnixTime) -> bool {
        let mut roots = RootCertStore::empty();
        roots.add(self.der.clone()).and_then(|()| self.verify(&roots, at)).is_ok()
    }

    pub fn covers(&self, address: IpAddr) -> bool {
        let parsed = ParsedCertificate::try_from(&self.der);
        parsed.and_then(|parsed| verify_server_name(&parsed, &address.into())).is_ok()
    }

    fn verify(&self, roots: &RootCertStore, at: UnixTime) -> Result<(), Error> {
        let algorithms = self.provider.signature_verification_algorithms.all;
        let parsed = ParsedCertificate::try_from(&self.der)?;
        verify_server_cert_signed_by_trust_anchor(&parsed, roots, &[], at, algorithms)
    }
}
