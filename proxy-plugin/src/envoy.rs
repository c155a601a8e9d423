//! The host calls that read Envoy's state.

use markgate_core::exchange::{Host, Token};
use proxy_wasm::hostcalls;
use proxy_wasm::types::LogLevel;
use std::time::UNIX_EPOCH;

pub(crate) struct Envoy;

impl Host for Envoy {
    fn now_millis(&self) -> u64 {
        let since_epoch = hostcalls::get_current_time().ok().and_then(|now| now.duration_since(UNIX_EPOCH).ok());
        since_epoch.map_or(u64::MAX, |time| time.as_secs() * 1000 + u64::from(time.subsec_millis()))
    }

    fn claim(&self, metadata_key: &str, path: &[String]) -> Token {
        let payload = ["metadata", "filter_metadata", "envoy.filters.http.jwt_authn", metadata_key];
        match hostcalls::get_property(payload.into_iter().chain(path.iter().map(String::as_str)).collect()) {
            Ok(Some(bytes)) => Token::Bytes(bytes),
            Ok(None) => Token::Absent,
            Err(_) => Token::Unreadable,
        }
    }

    fn route_name(&self) -> Option<String> {
        String::from_utf8(property(["xds", "route_name"])?).ok()
    }
}

/// What a record needs of a request whose headers never came to this filter.
pub(crate) fn logged_request() -> Vec<(&'static str, Vec<u8>)> {
    let names = [(":method", "method"), (":authority", "host"), (":path", "path"), ("x-request-id", "id")];
    names.into_iter().filter_map(|(header, name)| Some((header, property(["request", name])?))).collect()
}

/// The status that the client was sent, or 0.
pub(crate) fn sent_status() -> u16 {
    let bytes = property(["response", "code"]).and_then(|bytes| bytes.try_into().ok());
    bytes.and_then(|bytes| u64::from_le_bytes(bytes).try_into().ok()).unwrap_or(0)
}

/// Whether the upstream has sent its last byte.
pub(crate) fn has_upstream_ended() -> bool {
    property(["response", "backend_latency"]).is_some()
}

pub(crate) fn log(level: LogLevel, message: &str) {
    // There is nowhere left to report that logging failed.
    hostcalls::log(level, message).unwrap_or_default();
}

fn property(path: [&str; 2]) -> Option<Vec<u8>> {
    hostcalls::get_property(path.into()).ok().flatten()
}
