//! One request for one file, and what its failure means for the next.

use std::io::{self, Read};
use std::time::{Duration, SystemTime};

use ureq::http::{HeaderMap, header};

use super::{Network, Progress, Request};
use crate::reader::sha256;

/// Far above any file of the catalogue; it stops a server that never ends.
pub(super) const MAX_DOWNLOAD: usize = 256 << 20;

/// A failed attempt.
pub(super) struct Failure {
    pub message: String,
    /// The least wait before another attempt, or `None` if another would go no better.
    pub retry_after: Option<Duration>,
}

impl Failure {
    fn passing(message: String) -> Self {
        Self { message, retry_after: Some(Duration::ZERO) }
    }

    fn lasting(message: String) -> Self {
        Self { message, retry_after: None }
    }
}

pub(super) fn get(
    agent: &ureq::Agent,
    network: &Network,
    Request { url, name, sha256 }: &Request,
    progress: &mut impl FnMut(Progress),
) -> Result<Vec<u8>, Failure> {
    let response = agent.get(url).call().map_err(|error| unanswered(agent, url, &error))?;
    if !response.status().is_success() {
        return Err(refused(network, response.status().as_u16(), response.headers()));
    }

    let body = response.into_body();
    progress(Progress::Started { file: name, size: body.content_length() });
    let bytes = receive(network, body.into_reader(), progress)?;

    // Without a stated length, a cut connection shows only here.
    sha256.map_or(Ok(()), |expected| verify(&bytes, expected)).map_err(Failure::passing)?;
    Ok(bytes)
}

/// The error is what to say of a wrong checksum.
pub(super) fn verify(bytes: &[u8], expected: &str) -> Result<(), String> {
    let found = sha256(bytes);
    if found == expected { Ok(()) } else { Err(format!("wrong checksum: expected SHA-256 {expected}, got {found}")) }
}

fn unanswered(agent: &ureq::Agent, url: &str, error: &ureq::Error) -> Failure {
    let tls_error = match error {
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => return Failure::lasting(error.to_string()),
        ureq::Error::Rustls(cause) => Some(cause),
        ureq::Error::Io(cause) => cause.get_ref().and_then(|cause| cause.downcast_ref()),
        _ => None,
    };
    if let Some(rustls::Error::InvalidCertificate(cause)) = tls_error {
        return Failure::lasting(format!(
            "the server's certificate is not trusted ({cause}); \
             if your network has an authority of its own, set SSL_CERT_FILE to its PEM file"
        ));
    }
    let proxy = agent.config().proxy().filter(|proxy| url.parse().is_ok_and(|url| !proxy.is_no_proxy(&url)));
    let route = proxy.map_or_else(String::new, |proxy| format!(" through the proxy {}:{}", proxy.host(), proxy.port()));
    Failure::passing(format!("no answer from the server{route}: {error}"))
}

fn refused(network: &Network, status: u16, headers: &HeaderMap) -> Failure {
    let message = format!("the server answered {status}");
    // GitHub answers 403 to a client that asks too often.
    let is_busy = matches!(status, 408 | 429 | 500..);
    let Some(wait) = retry_after(headers).filter(|_| is_busy || status == 403) else {
        return if is_busy { Failure::passing(message) } else { Failure::lasting(message) };
    };
    let message = format!("{message} and asks for a wait of {} s", wait.as_secs_f64().ceil());
    if wait > network.max_retry_after {
        return Failure::lasting(format!("{message}; try again after that"));
    }
    Failure { message, retry_after: Some(wait) }
}

/// `Retry-After` is a number of seconds or a date. A date is compared with the server's clock, if it gives that.
fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let field = |name: header::HeaderName| Some(headers.get(name)?.to_str().ok()?.trim());
    let date = |name| httpdate::parse_http_date(field(name)?).ok();
    if let Ok(seconds) = field(header::RETRY_AFTER)?.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let now = date(header::DATE).unwrap_or_else(SystemTime::now);
    Some(date(header::RETRY_AFTER)?.duration_since(now).unwrap_or_default())
}

fn receive(network: &Network, mut body: impl Read, progress: &mut impl FnMut(Progress)) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let mut chunk = vec![0; 1 << 16];
    loop {
        match body.read(&mut chunk) {
            Ok(0) => return Ok(bytes),
            Ok(length) if bytes.len() + length <= MAX_DOWNLOAD => bytes.extend(&chunk[..length]),
            Ok(_) => return Err(Failure::lasting(format!("more than {} MiB came", MAX_DOWNLOAD >> 20))),
            Err(cause) if is_stall(&cause) => {
                let seconds = network.max_stall.as_secs_f64();
                return Err(Failure::passing(format!(
                    "the download stalled for {seconds} s after {} bytes",
                    bytes.len()
                )));
            }
            Err(cause) => {
                return Err(Failure::passing(format!("the connection was cut after {} bytes: {cause}", bytes.len())));
            }
        }
        progress(Progress::Received(bytes.len() as u64));
    }
}

fn is_stall(error: &io::Error) -> bool {
    let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
    matches!(cause, Some(ureq::Error::Timeout(ureq::Timeout::PerRead)))
}
