//! Downloads over TLS, through proxies, and from slow or busy servers, all on the loopback interface.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use prooflog_datasets::Result;
use prooflog_datasets::fetch::{Fetcher, File, Network, Progress, Source};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::fetch::{FACTS, reply, sha256};
use crate::{assert_says, folder};

const AUTHORITY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/authority.pem");
const IDENTITY: &[u8] = include_bytes!("../samples/loopback.pem");

/// Hands each connection to `serve` with its number, and gives the address.
fn listen(serve: impl Fn(usize, TcpStream) -> io::Result<()> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || listener.incoming().enumerate().for_each(|(n, stream)| drop(serve(n, stream.unwrap()))));
    address
}

fn answer(stream: &mut (impl Read + Write), reply: &[u8]) -> io::Result<()> {
    for line in BufReader::new(&mut *stream).lines() {
        if line?.is_empty() {
            break;
        }
    }
    stream.write_all(reply)?;
    stream.flush()
}

/// The outcome, and the reason for each attempt after the first.
fn fetch(server: &str, change: impl FnOnce(&mut Network)) -> (Result<()>, Vec<String>) {
    let home = folder(&[]);
    let fetcher = Fetcher { cache: home.path().into(), server: server.into(), attempts: 2, pause: Duration::ZERO };
    let sum = sha256(FACTS);
    let files = &[File::plain("train.txt", &sum)];
    let source = Source { name: "tiny", about: "", licence: "", repository: "o/r/c", folder: "", files };
    let mut network = Network::default();
    change(&mut network);

    let mut retries = Vec::new();
    let result = fetcher.fetch_over(&network, &source, |progress| {
        if let Progress::Retrying(reason) = progress {
            retries.push(reason.to_owned());
        }
    });
    (result.map(drop), retries)
}

#[test]
#[allow(deprecated, reason = "the one provider that is compiled in serves")]
fn a_server_is_trusted_only_with_its_authority() {
    let chain = vec![CertificateDer::from_pem_slice(IDENTITY).unwrap()];
    let key = PrivateKeyDer::from_pem_slice(IDENTITY).unwrap();
    let config = Arc::new(rustls::ServerConfig::builder().with_no_client_auth().with_single_cert(chain, key).unwrap());
    let address = listen(move |_, stream| {
        let connection = rustls::ServerConnection::new(config.clone()).unwrap();
        answer(&mut rustls::StreamOwned::new(connection, stream), &reply(200, FACTS))
    });
    let server = format!("https://{address}");
    fetch(&server, |network| network.certificates = Some(AUTHORITY.into())).0.unwrap();

    let (result, retries) = fetch(&server, |_| {});
    assert_says(result.unwrap_err(), &["certificate is not trusted", "SSL_CERT_FILE"]);
    assert_eq!(retries, [""; 0]);

    let (result, _) = fetch(&server, |network| network.certificates = Some("absent.pem".into()));
    assert_says(result.unwrap_err(), &["no certificate can be read from absent.pem"]);
}

#[test]
fn a_socks_proxy_is_used_and_never_bypassed() {
    let (log, requests) = mpsc::channel();
    let direct = log.clone();
    let server = listen(move |_, mut stream| {
        direct.send("direct".to_owned()).unwrap();
        answer(&mut stream, &reply(200, FACTS))
    });
    // RFC 1928: a greeting with its methods, then a request to connect. This proxy answers in the server's place.
    let proxy = listen(move |_, mut stream| {
        let mut greeting = [0; 2];
        stream.read_exact(&mut greeting)?;
        stream.read_exact(&mut vec![0; greeting[1].into()])?;
        stream.write_all(&[5, 0])?;
        let mut request = [0; 10];
        stream.read_exact(&mut request)?;
        let [_, _, _, _, a, b, c, d, high, low] = request;
        log.send(format!("{a}.{b}.{c}.{d}:{}", u16::from_be_bytes([high, low]))).unwrap();
        stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
        answer(&mut stream, &reply(200, FACTS))
    });
    let through = |proxy: String| fetch(&format!("http://{server}"), |network| network.proxy = Some(proxy)).0;
    through(format!("socks5://{proxy}")).unwrap();

    let broken = listen(|_, _| Ok(()));
    assert_says(through(format!("socks5://{broken}")).unwrap_err(), &["through the proxy", &broken]);
    assert_says(through(format!("socks6://{proxy}")).unwrap_err(), &["no proxy's address", "socks5h"]);
    assert_eq!(requests.try_iter().collect::<Vec<_>>(), [&*server]);
}

/// A server that answers 429 with these header lines, and then gives the file.
fn busy_once(headers: &'static str) -> String {
    let busy = format!("HTTP/1.1 429 X\r\n{headers}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n").into_bytes();
    let replies = [busy, reply(200, FACTS)];
    format!("http://{}", listen(move |number, mut stream| answer(&mut stream, &replies[number])))
}

#[test]
fn a_busy_server_is_left_alone_for_as_long_as_it_asks() {
    let start = Instant::now();
    let (result, retries) = fetch(&busy_once("Retry-After: 1"), |_| {});
    result.unwrap();
    assert!(start.elapsed() >= Duration::from_secs(1));
    assert_says(&retries[0], &["429", "a wait of 1 s"]);

    for headers in ["Retry-After: soon", "Retry-After: Sun, 06 Nov 1994 08:49:37 GMT"] {
        fetch(&busy_once(headers), |_| {}).0.unwrap();
    }
    let an_hour = "Date: Sun, 06 Nov 1994 08:00:00 GMT\r\nRetry-After: Sun, 06 Nov 1994 09:00:00 GMT";
    for headers in ["Retry-After: 3600", an_hour] {
        assert_says(fetch(&busy_once(headers), |_| {}).0.unwrap_err(), &["a wait of 3600 s", "try again after that"]);
    }
}

#[test]
fn a_body_that_stalls_is_given_up() {
    let server = listen(|_, mut stream| {
        let whole = reply(200, FACTS);
        answer(&mut stream, &whole[..whole.len() - 5])?;
        // Holds the connection open until the client closes it.
        stream.read_to_end(&mut Vec::new()).map(drop)
    });
    let (result, _) = fetch(&format!("http://{server}"), |network| network.max_stall = Duration::from_millis(500));
    assert_says(result.unwrap_err(), &["stalled for 0.5 s after 7 bytes", "after 2 attempts"]);
}
