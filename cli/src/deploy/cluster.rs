//! The servers that a standalone Envoy calls.

use super::{Address, tls};
use serde_json::{Value, json};

/// Each open stream takes a connection to an HTTP/1.1 upstream, of which Envoy's default would allow 1,024.
pub(super) const MOST_STREAMS: u32 = 50_000;
/// Servers close an idle connection after as little as two seconds, and a request that crosses the close gets 503.
/// So Envoy must be the first to close.
const IDLE_CONNECTION: &str = "1s";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Http1,
    Http2,
}

pub(super) fn cluster(name: &str, address: &Address, protocol: Protocol, tls: &tls::Options) -> Value {
    let is_http2 = protocol == Protocol::Http2;
    let is_named = address.ip().is_none();
    let options = if is_http2 { "http2_protocol_options" } else { "http_protocol_options" };
    json!({
        "name": name,
        "type": if is_named { "LOGICAL_DNS" } else { "STATIC" },
        // With both families Envoy tries each address, so `localhost` works whichever the upstream listens on.
        "dns_lookup_family": is_named.then_some("ALL"),
        "connect_timeout": "5s",
        // Envoy reads up to this much at a time, and the filter may have to write several reads at once.
        "per_connection_buffer_limit_bytes": 256 << 10,
        "circuit_breakers": { "thresholds": [{
            "max_connections": MOST_STREAMS,
            "max_pending_requests": MOST_STREAMS,
            "max_requests": MOST_STREAMS,
            "max_retries": MOST_STREAMS,
        }] },
        "typed_extension_protocol_options": { "envoy.extensions.upstreams.http.v3.HttpProtocolOptions": {
            "@type": "type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions",
            "common_http_protocol_options": { "idle_timeout": IDLE_CONNECTION },
            "explicit_http_config": { options: {} },
        } },
        "transport_socket": tls.for_server(address, is_http2),
        "load_assignment": { "cluster_name": name, "endpoints": [{ "lb_endpoints": [{ "endpoint": { "address": socket_address(&address.host, address.port) } }] }] },
    })
}

pub(super) fn socket_address(host: &str, port: u16) -> Value {
    json!({ "socket_address": { "address": host, "port_value": port } })
}
