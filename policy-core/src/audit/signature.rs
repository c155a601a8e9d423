//! `X-Classification-Signature`: binds a response's markings to its request id and body.

use super::Key;
use alloc::format;
use alloc::string::String;
use hmac::{Hmac, Mac};
use sha2::Sha256;

/// The parts of a response that its signature covers. An absent header is the empty string.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SignedResponse<'a> {
    /// `X-Classification`.
    pub classification: &'a str,
    /// `X-Portion-Markings`.
    pub portion_markings: &'a str,
    /// `X-Obligations`.
    pub obligations: &'a str,
    /// `X-Request-Id`.
    pub request_id: &'a str,
    /// The body as it was delivered, before any compression.
    pub body: &'a [u8],
}

impl SignedResponse<'_> {
    /// The value of the signature header.
    pub fn sign(&self, key: &Key) -> String {
        format!("keyid=\"{}\", mac=\"{}\"", key.id, hex::encode(self.hmac(key).finalize().into_bytes()))
    }

    /// Whether `signature`, the header's value, was made over this response with `key`.
    pub fn verify(&self, key: &Key, signature: &str) -> bool {
        let digits = signature
            .trim()
            .strip_prefix(&format!("keyid=\"{}\", mac=\"", key.id))
            .and_then(|rest| rest.strip_suffix('"'));
        let is_unambiguous = !self.headers().iter().any(|header| header.contains('\n'));
        is_unambiguous
            && digits
                .and_then(|digits| hex::decode(digits).ok())
                .is_some_and(|mac| self.hmac(key).verify_slice(&mac).is_ok())
    }

    fn headers(&self) -> [&str; 5] {
        ["markgate-signature-v1", self.classification, self.portion_markings, self.obligations, self.request_id]
    }

    fn hmac(&self, key: &Key) -> Hmac<Sha256> {
        self.headers()
            .iter()
            .fold(key.hmac.clone(), |hmac, header| hmac.chain_update(header).chain_update("\n"))
            .chain_update(self.body)
    }
}
