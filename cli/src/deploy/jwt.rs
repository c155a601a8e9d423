//! The options that say whose tokens to trust.

use crate::input::Document;
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use std::path::Path;

#[derive(Clone, clap::Args)]
#[group(id = "jwt")]
pub(super) struct Options {
    /// The `iss` that tokens must have
    #[arg(long, requires = "jwks")]
    pub(super) issuer: Option<String>,
    /// An `aud` that tokens may have
    #[arg(long = "audience", value_name = "AUDIENCE", requires = "jwks")]
    pub(super) audiences: Vec<String>,
    /// The issuer's public keys: a JWKS file, or an https URL
    #[arg(long, value_name = "FILE|URL", requires = "issuer")]
    jwks: Option<String>,
    /// Also take the token from this cookie, as a browser's documents and images need
    #[arg(long, value_name = "NAME", requires = "jwks")]
    pub(super) jwt_cookie: Option<String>,
}

pub(super) enum Jwks<'a> {
    Inline(String),
    Remote(&'a str),
}

impl Options {
    /// Fails if the options do not fit the policy, and returns any warning.
    pub(super) fn check(&self, policy_uses_tokens: bool) -> Result<Option<String>> {
        ensure!(
            policy_uses_tokens || self.jwks.is_none(),
            "--jwks was given, but the policy trusts headers; set `identity.from: jwt`"
        );
        Ok((self.jwks.is_some() && self.audiences.is_empty())
            .then(|| "warning: with no --audience, a token for any of the issuer's applications is accepted".into()))
    }

    pub(super) fn jwks(&self) -> Result<Option<Jwks<'_>>> {
        let Some(source) = self.jwks.as_deref() else { return Ok(None) };
        if source.starts_with("https://") || source.starts_with("http://") {
            return Ok(Some(Jwks::Remote(source)));
        }
        let document: Value = serde_json::from_str(&Document::open(Path::new(source))??.json).unwrap_or_default();
        let keys = document
            .get("keys")
            .and_then(Value::as_array)
            .with_context(|| format!("{source} is not a JWKS: it has no list of `keys`"))?;
        // The set is copied into the configuration, where no secret may go.
        let is_public = keys.iter().all(|key| key.get("d").is_none() && key.get("k").is_none());
        ensure!(is_public, "{source} holds a private or symmetric key; give only public keys");
        Ok(Some(Jwks::Inline(document.to_string())))
    }
}
