//! TLS towards clients, and towards the servers that Envoy calls.

use super::Address;
use anyhow::{Context, Result, bail};
use serde_json::{Value, json};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[group(id = "tls")]
pub(super) struct Options {
    /// Serve HTTPS with this certificate chain, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The certificates to trust for the issuer, its keys and an https upstream
    #[arg(long, value_name = "FILE", default_value = "/etc/ssl/certs/ca-certificates.crt")]
    pub(super) ca_file: PathBuf,
}

impl Options {
    /// The certificate and its key, if clients are served HTTPS.
    pub(super) fn own_files(&self) -> Option<[&Path; 2]> {
        Some([self.tls_cert.as_deref()?, self.tls_key.as_deref()?])
    }

    /// Envoy would say only that it cannot load them. It reads `--ca-file` only if it has a server to call.
    pub(super) fn check_files(&self) -> Result<()> {
        let ca_file = Some(self.ca_file.as_path()).filter(|path| path.is_file());
        self.own_files().into_iter().flatten().chain(ca_file).try_for_each(check_pem)
    }

    /// The listener's transport socket.
    pub(super) fn for_clients(&self) -> Option<Value> {
        let [chain, key] = self.own_files()?.map(file);
        Some(json!({ "name": "envoy.transport_sockets.tls", "typed_config": {
            "@type": "type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.DownstreamTlsContext",
            "common_tls_context": {
                "alpn_protocols": ["h2", "http/1.1"],
                "tls_certificates": [{ "certificate_chain": chain, "private_key": key }],
            },
        } }))
    }

    /// A cluster's transport socket. Envoy checks neither the chain nor the name unless it is told to.
    pub(super) fn for_server(&self, address: &Address, is_http2: bool) -> Option<Value> {
        let is_named = address.ip().is_none();
        let name =
            json!({ "san_type": if is_named { "DNS" } else { "IP_ADDRESS" }, "matcher": { "exact": address.host } });
        address.has_tls.then(|| {
            json!({ "name": "envoy.transport_sockets.tls", "typed_config": {
                "@type": "type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext",
                "sni": is_named.then_some(&address.host),
                "common_tls_context": {
                    "alpn_protocols": is_http2.then_some(["h2"]),
                    "tls_params": { "tls_maximum_protocol_version": "TLSv1_3" },
                    "validation_context": { "trusted_ca": file(&self.ca_file), "match_typed_subject_alt_names": [name] },
                },
            } })
        })
    }
}

fn check_pem(path: &Path) -> Result<()> {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    let fault = match start.as_slice() {
        [0xef, 0xbb, 0xbf, b'-', ..] => "starts with a byte-order mark",
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'-', 0, ..] | [0, b'-', ..] => "is in UTF-16",
        [0x30, 0x81..=0x83, ..] => "is in a binary format, such as DER or PKCS #12",
        _ if start.contains(&b'\r') && !start.contains(&b'\n') => "ends its lines with CR alone",
        _ => return Ok(()),
    };
    bail!("{} {fault}, which Envoy cannot read; save it as PEM in plain ASCII", path.display())
}

fn file(path: &Path) -> Value {
    json!({ "filename": path.to_string_lossy() })
}
