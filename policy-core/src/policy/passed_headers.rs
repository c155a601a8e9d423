//! Which of the upstream's headers a filtered route delivers.

use super::identity::read_header_name;
use crate::config::{Result, Value};
use alloc::string::String;
use alloc::vec::Vec;

/// Headers that say how to handle a response, and nothing of what is in it.
#[rustfmt::skip]
const USUAL: [&str; 43] = [
    ":status", "content-type", "content-language", "content-encoding", "transfer-encoding", "connection", "keep-alive",
    "date", "server", "cache-control", "pragma", "vary",
    "access-control-allow-origin", "access-control-allow-credentials", "access-control-allow-headers",
    "access-control-allow-methods", "access-control-expose-headers", "access-control-max-age",
    "content-security-policy", "content-security-policy-report-only", "cross-origin-embedder-policy",
    "cross-origin-opener-policy", "cross-origin-resource-policy", "permissions-policy", "referrer-policy",
    "strict-transport-security", "x-content-type-options", "x-frame-options", "x-xss-protection",
    "set-cookie", "location", "www-authenticate", "retry-after", "allow", "accept-patch",
    "x-ratelimit-limit", "x-ratelimit-remaining", "x-ratelimit-reset",
    "x-request-id", "x-envoy-upstream-service-time", "x-envoy-decorator-operation", "x-envoy-peer-metadata",
    "x-envoy-peer-metadata-id",
];

/// Headers that describe the unfiltered body, or would let a cache keep the filtered one.
#[rustfmt::skip]
const OF_WHOLE_BODY: [&str; 12] = [
    "etag", "last-modified", "content-md5", "digest", "content-digest", "repr-digest", "accept-ranges", "content-range",
    "x-total-count", "expires", "surrogate-control", "cdn-cache-control",
];

#[derive(Debug, Default)]
pub(crate) struct PassedHeaders {
    /// All pass but those that describe the whole body. Otherwise only the usual ones do.
    pub(super) is_open: bool,
    /// These pass too.
    named: Vec<String>,
}

impl PassedHeaders {
    pub(super) fn open() -> Self {
        Self { is_open: true, named: Vec::new() }
    }

    pub(super) fn read(value: &Value<'_>) -> Result<Self> {
        let mut headers = Self::default();
        for item in value.items()? {
            if item.text()? == "*" {
                headers.is_open = true;
            } else {
                headers.named.push(read_header_name(&item)?);
            }
        }
        Ok(headers)
    }

    pub(crate) fn passes(&self, name: &str) -> bool {
        let passes_unnamed = if self.is_open { !OF_WHOLE_BODY.contains(&name) } else { USUAL.contains(&name) };
        name != "content-length" && (passes_unnamed || self.named.iter().any(|named| named == name))
    }

    /// The name, if it is one of the usual ones.
    pub(crate) fn usual(name: &str) -> Option<&'static str> {
        USUAL.into_iter().find(|usual| *usual == name)
    }
}
