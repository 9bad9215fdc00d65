//! The server's certificate, and the authorities that vouch for clients.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, ensure};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};

use super::{Protocol, read_text};

#[derive(Clone)]
pub(super) struct Tls {
    grpc: Arc<ServerConfig>,
    http: Arc<ServerConfig>,
}

impl Tls {
    pub fn read(certificate: &Path, key: &Path, client_authorities: Option<&Path>) -> anyhow::Result<Self> {
        let chain = certificates(certificate, "--tls-cert")?;
        // The parser's errors can quote the file.
        let private = PrivateKeyDer::from_pem_slice(read_text(key)?.as_bytes()).ok();
        let private = private.with_context(|| format!("--tls-key {} has no unencrypted key in PEM", key.display()))?;
        let authorities = client_authorities.map(trusted).transpose()?.map(Arc::new);
        #[allow(
            deprecated,
            reason = "the other provider needs CMake on some systems, and is not the one that tonic and NATS use here"
        )]
        let provider = Arc::new(crypto::ring::default_provider());

        let configure = |protocol| -> anyhow::Result<_> {
            let verifier = |roots| WebPkiClientVerifier::builder_with_provider(roots, provider.clone());
            let verifier = match (authorities.clone(), protocol) {
                (None, _) => WebPkiClientVerifier::no_client_auth(),
                (Some(roots), Protocol::Grpc) => verifier(roots).build()?,
                // A probe has no certificate, so over HTTP it is the data routes that insist on one.
                (Some(roots), Protocol::Http) => verifier(roots).allow_unauthenticated().build()?,
            };
            let mut config = ServerConfig::builder_with_provider(provider.clone())
                .with_safe_default_protocol_versions()?
                .with_client_cert_verifier(verifier)
                .with_single_cert(chain.clone(), private.clone_key())
                .with_context(|| format!("--tls-key {} does not fit {}", key.display(), certificate.display()))?;
            config.alpn_protocols = vec![if protocol == Protocol::Grpc { "h2" } else { "http/1.1" }.into()];
            Ok(Arc::new(config))
        };
        Ok(Self { grpc: configure(Protocol::Grpc)?, http: configure(Protocol::Http)? })
    }

    pub fn acceptor(&self, protocol: Protocol) -> TlsAcceptor {
        if protocol == Protocol::Grpc { &self.grpc } else { &self.http }.clone().into()
    }
}

fn certificates(path: &Path, flag: &str) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(read_text(path)?.as_bytes()).collect();
    let all = all.unwrap_or_default();
    ensure!(!all.is_empty(), "{flag} {} has no sound certificate in PEM", path.display());
    Ok(all)
}

fn trusted(path: &Path) -> anyhow::Result<RootCertStore> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates(path, "--tls-client-ca")? {
        roots.add(certificate).with_context(|| format!("--tls-client-ca {}", path.display()))?;
    }
    Ok(roots)
}
