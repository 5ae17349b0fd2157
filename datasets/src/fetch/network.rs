//! How the server is reached: the proxy, the certificates to trust, and how long to wait.

use std::env;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ureq::Proxy;
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use crate::{Error, Result};

/// In the order in which ureq looks at them.
const PROXY_VARIABLES: [&str; 6] = ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];
const CERTIFICATE_VARIABLES: [&str; 2] = ["SSL_CERT_FILE", "SSL_CERT_DIR"];

/// How the server is reached. The default follows the environment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    /// The address of an HTTP or SOCKS proxy. Without it `ALL_PROXY`, `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`
    /// decide, unless the server is this machine.
    pub proxy: Option<String>,
    /// A PEM file of the authorities to trust. Without it they are those of `SSL_CERT_FILE` and `SSL_CERT_DIR`, else
    /// the system's, else Mozilla's, which are built in.
    pub certificates: Option<PathBuf>,
    /// An attempt is given up when nothing arrives for this long.
    pub max_stall: Duration,
    /// The longest wait that a server may ask for with `Retry-After`. If it asks for more, the download fails.
    pub max_retry_after: Duration,
}

impl Default for Network {
    fn default() -> Self {
        Self {
            proxy: None,
            certificates: None,
            max_stall: Duration::from_secs(30),
            max_retry_after: Duration::from_secs(300),
        }
    }
}

impl Network {
    pub(super) fn agent(&self, server: &str) -> Result<ureq::Agent> {
        let server = server.parse::<Uri>().unwrap_or_default();
        let roots = match self.roots() {
            // A plain server needs none, unless it redirects.
            Err(_) if server.scheme_str() == Some("http") => RootCerts::WebPki,
            roots => roots?,
        };
        #[allow(
            deprecated,
            reason = "ring lacks post-quantum key exchange, which public files with pinned sums do not need"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider).root_certs(roots).build();

        let seconds = |seconds| Some(Duration::from_secs(seconds));
        let config = ureq::Agent::config_builder()
            .tls_config(tls)
            .proxy(self.proxy_for(&server)?)
            .http_status_as_error(false)
            .timeout_resolve(seconds(15))
            .timeout_connect(seconds(15))
            .timeout_recv_response(seconds(60))
            .timeout_recv_body(seconds(900))
            .timeout_per_read(Some(self.max_stall));
        Ok(config.build().into())
    }

    fn proxy_for(&self, server: &Uri) -> Result<Option<Proxy>> {
        if let Some(address) = &self.proxy {
            return proxy("`proxy`", address).map(Some);
        }
        if matches!(server.host(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            return Ok(None);
        }
        check_proxy_variables(|name| env::var(name).ok())?;
        Ok(Proxy::try_from_env())
    }

    fn roots(&self) -> Result<RootCerts> {
        let loaded = match &self.certificates {
            Some(file) => rustls_native_certs::load_certs_from_paths(Some(file), None),
            None => rustls_native_certs::load_native_certs(),
        };
        if !loaded.certs.is_empty() {
            return Ok(loaded.certs.iter().map(|der| Certificate::from_der(der).to_owned()).into());
        }
        let from_variable = |name| {
            let value = env::var_os(name).filter(|value| !value.is_empty())?;
            Some(format!("{name} ({})", value.display()))
        };
        let chosen = self.certificates.as_ref().map(|file| file.display().to_string());
        let Some(chosen) = chosen.or_else(|| CERTIFICATE_VARIABLES.into_iter().find_map(from_variable)) else {
            return Ok(RootCerts::WebPki);
        };
        let cause = loaded.errors.first().map_or("it holds none in PEM form".into(), ToString::to_string);
        Err(Error::Setting(format!("no certificate can be read from {chosen}: {cause}")))
    }
}

/// The message leaves the address out, since it may hold a password.
fn proxy(setting: &str, address: &str) -> Result<Proxy> {
    Proxy::new(address).map_err(|_| {
        let schemes = "http, https, socks4, socks4a, socks5 or socks5h";
        Error::Setting(format!("{setting} is no proxy's address: write SCHEME://HOST:PORT, with the scheme {schemes}"))
    })
}

/// ureq passes over an address that it cannot use, and would then connect with no proxy.
fn check_proxy_variables(variable: impl Fn(&str) -> Option<String>) -> Result<()> {
    let set = |name| Some((name, variable(name).filter(|address| !address.is_empty())?));
    PROXY_VARIABLES.into_iter().find_map(set).map_or(Ok(()), |(name, address)| proxy(name, &address).map(drop))
}

#[cfg(test)]
mod tests {
    use super::check_proxy_variables;

    #[test]
    fn a_proxy_variable_that_cannot_be_honoured_is_refused_without_its_password() {
        let check = |address: &str| check_proxy_variables(|name| (name == "all_proxy").then(|| address.into()));
        for address in ["", "127.0.0.1:3128", "socks5h://ann:secret@127.0.0.1:1080", "socks4://127.0.0.1"] {
            check(address).unwrap();
        }
        let message = check("socks6://ann:secret@127.0.0.1:1080").unwrap_err().to_string();
        assert!(message.starts_with("all_proxy is no proxy's address") && !message.contains("secret"), "{message}");
    }
}
