//! Tokens, TLS, and the refusal to serve the network unawares.

use std::io::{Read, Write};
use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use crate::support::*;

const READER: &str = "reader-0123456789abcdef";
const WRITER: &str = "writer-0123456789abcdef";
const STRANGER: &str = "stranger-0123456789abcdef";
const DATA_ROUTES: [&str; 8] = ["status", "calibration", "tracks", "overlay", "forecast", "profile", "grid", "export"];

/// Calls any method with an empty message.
async fn call(server: &Server, path: &str, token: Option<&str>) -> Code {
    let (mut client, mut request) = (tonic::client::Grpc::new(server.channel().await), tonic::Request::new(()));
    if let Some(token) = token {
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
    }
    client.ready().await.unwrap();
    let answer =
        client.server_streaming::<(), (), _>(request, path.parse().unwrap(), tonic_prost::ProstCodec::default()).await;
    answer.map_or_else(|status| status.code(), |_| Code::Ok)
}

#[tokio::test]
async fn every_method_and_data_route_needs_a_token_with_its_right() {
    let folder = Arc::new(tempfile::tempdir().unwrap());
    let tokens = folder.path().join("tokens");
    std::fs::write(&tokens, format!("read {READER}\ningest {WRITER}\n")).unwrap();
    let server = Server::start_in(folder, &["--tokens-file", tokens.to_str().unwrap(), "--log-level", "debug"]);

    let api = std::fs::read_to_string(in_repository("proto/aloft/v1/aloft.proto")).unwrap();
    let methods = api.lines().filter_map(|line| line.trim().strip_prefix("rpc ")?.split('(').next());
    let mut paths = Vec::from_iter(methods.map(|method| format!("/aloft.v1.WindService/{method}")));
    assert_eq!(paths.len(), 13);
    paths.push("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo".into());
    for path in &paths {
        let (right, wrong) = if path.ends_with("Ingest") { (WRITER, READER) } else { (READER, WRITER) };
        assert_eq!(call(&server, path, None).await, Code::Unauthenticated, "{path}");
        assert_eq!(call(&server, path, Some(STRANGER)).await, Code::Unauthenticated, "{path}");
        assert_eq!(call(&server, path, Some(wrong)).await, Code::PermissionDenied, "{path}");
        assert!(matches!(call(&server, path, Some(right)).await, Code::Ok | Code::InvalidArgument), "{path}");
    }
    let get = |route: &str, token: &str| {
        server.get_with(&format!("/api/v1/{route}"), &format!("Authorization: bearer {token}\r\n")).0
    };
    for route in DATA_ROUTES {
        assert_eq!(
            [server.get(&format!("/api/v1/{route}")).0, get(route, STRANGER), get(route, WRITER)],
            [401, 401, 403]
        );
        assert!([200, 400, 404].contains(&get(route, READER)), "{route}");
    }
    assert_eq!(["/", "/healthz", "/readyz", "/metrics"].map(|path| server.get(path).0), [200; 4]);
    HealthClient::new(server.channel().await).check(HealthCheckRequest::default()).await.unwrap();

    assert!(fails(&mut server.command(&["status"])).contains("--token-file"));
    succeeds(server.command(&["status"]).env("ALOFT_TOKEN", READER));
    server.run(&["status", "--token-file", &server.file("token", format!("{READER}\r\n"))]);

    std::fs::write(&tokens, format!("{READER} read")).unwrap();
    eventually("the complaint", || server.log().contains("stays in force").then_some(()));
    assert_eq!(get("status", READER), 200);
    std::fs::write(&tokens, format!("read {STRANGER}")).unwrap();
    eventually("the new tokens", || ([get("status", READER), get("status", STRANGER)] == [401, 200]).then_some(()));
    assert!(!(server.log() + &server.get("/metrics").1).contains("0123456789abcdef"));
}

struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    fn new() -> Self {
        let mut parameters = CertificateParams::default();
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        parameters.distinguished_name.push(rcgen::DnType::CommonName, "An authority");
        Self(CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap())
    }

    /// A certificate and its key.
    fn issue(&self) -> [String; 2] {
        let key = KeyPair::generate().unwrap();
        [
            CertificateParams::new(["127.0.0.1".into()]).unwrap().signed_by(&key, &self.0).unwrap().pem(),
            key.serialize_pem(),
        ]
    }

    fn get(&self, address: &str, path: &str, identity: Option<&[String; 2]>) -> std::io::Result<u16> {
        let mut roots = RootCertStore::empty();
        roots.add(self.0.der().clone()).unwrap();
        #[allow(deprecated, reason = "only one provider is compiled in")]
        let builder = ClientConfig::builder().with_root_certificates(roots);
        let config = match identity {
            None => builder.with_no_client_auth(),
            Some([certificate, key]) => {
                let chain = vec![CertificateDer::from_pem_slice(certificate.as_bytes()).unwrap()];
                builder.with_client_auth_cert(chain, PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap()).unwrap()
            }
        };
        let session = ClientConnection::new(config.into(), "127.0.0.1".try_into().unwrap()).unwrap();
        let (mut stream, mut head) = (StreamOwned::new(session, std::net::TcpStream::connect(address)?), [0; 12]);
        stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes())?;
        stream.read_exact(&mut head)?;
        Ok(std::str::from_utf8(&head[9..]).unwrap().parse().unwrap())
    }
}

#[test]
fn mutual_tls_admits_our_certificates_alone() {
    let (ours, theirs, folder) = (Authority::new(), Authority::new(), Arc::new(tempfile::tempdir().unwrap()));
    let file = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let files =
        |name: &str, [certificate, key]: &[String; 2]| [file(name, certificate), file(&format!("{name}.key"), key)];
    let (authority, [certificate, key]) = (file("ca", &ours.0.pem()), files("server", &ours.issue()));
    let server = Server::start_in(
        folder.clone(),
        &["--tls-cert", &certificate, "--tls-key", &key, "--tls-client-ca", &authority],
    );

    let (friend, foreigner) = (ours.issue(), theirs.issue());
    let status = |trusted: &str, identity: Option<&[String; 2]>| {
        let mut command = aloft();
        command.args(["status", "--server", &format!("https://{}", server.grpc), "--server-ca", trusted]);
        if let Some([certificate, key]) = identity.map(|identity| files("client", identity)) {
            command.args(["--client-cert", &certificate, "--client-key", &key]);
        }
        command
    };
    assert!(succeeds(&mut status(&authority, Some(&friend))).contains("ready"));
    fails(&mut status(&authority, Some(&foreigner)));
    fails(&mut status(&authority, None));
    assert!(fails(&mut status(&file("other", &theirs.0.pem()), Some(&friend))).contains("--server-ca"));
    assert!(fails(&mut server.command(&["status"])).contains("https://"));

    for route in DATA_ROUTES.map(|route| format!("/api/v1/{route}")) {
        assert!([200, 400, 404].contains(&ours.get(&server.http, &route, Some(&friend)).unwrap()));
        assert_eq!(ours.get(&server.http, &route, None).unwrap(), 403);
        assert!(ours.get(&server.http, &route, Some(&foreigner)).is_err());
    }
    assert_eq!(ours.get(&server.http, "/readyz", None).unwrap(), 200);

    files("server", &theirs.issue());
    eventually("the renewed certificate", || theirs.get(&server.http, "/readyz", None).ok());
}

#[test]
fn with_tls_plain_http_gets_the_probes_and_nothing_else() {
    let (authority, folder) = (Authority::new(), Arc::new(tempfile::tempdir().unwrap()));
    let [certificate, key] = ["server.pem", "server.key"].map(|name| folder.path().join(name));
    for (path, text) in [&certificate, &key].into_iter().zip(authority.issue()) {
        std::fs::write(path, text).unwrap();
    }
    let files = ["--tls-cert", certificate.to_str().unwrap(), "--tls-key", key.to_str().unwrap()];
    let server = Server::start_in(folder, &[&files[..], &["--max-connections", "4"]].concat());
    let _before_their_handshakes = [(); 8].map(|()| std::net::TcpStream::connect(&server.http).unwrap());

    for probe in ["/healthz", "/readyz"] {
        assert_eq!([server.get(probe).0, authority.get(&server.http, probe, None).unwrap()], [200, 200]);
    }
    let data_routes = DATA_ROUTES.map(|route| format!("/api/v1/{route}"));
    for path in data_routes.iter().map(String::as_str).chain(["/", "/metrics"]) {
        assert_eq!(server.get(path), (400, "this server has TLS: use https://\n".to_owned()), "{path}");
    }
}

#[test]
fn serving_beyond_loopback_without_authentication_takes_a_flag() {
    for open in [["--listen", "0.0.0.0:0"], ["--http", "[::]:0"], ["--feed", "udp://0.0.0.0:0"]] {
        assert!(fails(aloft().arg("serve").args(open)).contains("--allow-unauthenticated"));
    }
}
