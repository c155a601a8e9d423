//! Envoy's oauth2 filter, which signs people in and keeps their tokens in cookies.
//!
//! It grants nothing. It decrypts the cookies, jwt_authn verifies the token in them, and Markgate removes them.

mod routes;

use super::cluster::{Protocol, cluster};
use super::discovery::Issuer;
use super::{Address, Deployment, tls};
use anyhow::{Context, Result, ensure};
use markgate_core::exchange::LOGIN_COOKIE_PREFIX;
pub(super) use routes::runtime;
use serde_json::{Map, Value, json};
use std::path::Path;

const FILTER: &str = "envoy.filters.http.oauth2";
const CLUSTER: &str = "login";
const SECRET: &str = "client_secret";
const CALLBACK: &str = "/.markgate/callback";
const SIGN_OUT: &str = "/.markgate/sign-out";
/// The access token counts if it is a JWT for the audience, and otherwise the ID token.
pub(super) const TOKEN_COOKIES: [&str; 2] = ["markgate_login_bearer_token", "markgate_login_id_token"];
/// Envoy's name for each of its cookies, which is ours too, after the prefix.
const COOKIES: [&str; 7] =
    ["bearer_token", "id_token", "refresh_token", "oauth_hmac", "oauth_expires", "oauth_nonce", "code_verifier"];

#[derive(clap::Args)]
#[group(id = "login")]
pub(super) struct Options {
    /// Send people with no token to the issuer's login, as this OpenID Connect client
    #[arg(long, value_name = "ID", requires = "client_secret_env")]
    client_id: Option<String>,
    /// The environment variable that holds the client's secret
    #[arg(long, value_name = "NAME", requires = "client_id")]
    client_secret_env: Option<String>,
    /// Where browsers reach Markgate [default: the address that each request names]
    #[arg(long, value_name = "URL", requires = "client_id")]
    public_url: Option<String>,
    /// A scope to ask for beside `openid`
    #[arg(long = "scope", value_name = "SCOPE", requires = "client_id")]
    scopes: Vec<String>,
}

pub(super) struct Login<'a> {
    options: &'a Options,
    pub(super) issuer: Issuer,
}

impl Options {
    /// `is_secure` is whether browsers will keep a `Secure` cookie from the address that Envoy listens on.
    pub(super) fn discover(
        &self,
        deployment: &Deployment,
        ca_file: &Path,
        is_secure: bool,
    ) -> Result<Option<Login<'_>>> {
        let Some(variable) = &self.client_secret_env else { return Ok(None) };
        // The value is not repeated, in case it is the secret itself.
        let is_name = variable.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        ensure!(
            is_name && !variable.is_empty(),
            "--client-secret-env takes the name of a variable, never the secret itself"
        );
        ensure!(deployment.needs().metadata_key.is_some(), "--client-id needs a policy with `identity.from: jwt`");
        match &self.public_url {
            Some(url) => {
                Address::of_trusted_url(url, "--public-url")?;
                ensure!(url.parse::<Address>().is_ok(), "--public-url takes no path");
            }
            None => ensure!(
                is_secure,
                "the login's cookies need HTTPS; pass --tls-cert, or --public-url if a proxy in front has it"
            ),
        }
        let issuer =
            deployment.jwt.issuer.as_deref().context("--client-id needs --issuer, or identity.issuer in the policy")?;
        Ok(Some(Login { options: self, issuer: Issuer::discover(issuer, ca_file)? }))
    }

    pub(super) fn check_secret(&self) -> Result<()> {
        let is_set = |name: &String| std::env::var_os(name).is_some_and(|secret| !secret.is_empty());
        ensure!(
            self.client_secret_env.iter().all(is_set),
            "the environment variable that --client-secret-env names is not set"
        );
        Ok(())
    }

    /// `None` if there is no login. `own_url` is used without `--public-url`.
    pub(super) fn redirect_uri(&self, own_url: &str) -> Option<String> {
        let origin = self.public_url.as_deref().unwrap_or(own_url).trim_end_matches('/');
        self.client_id.as_ref().map(|_| format!("{origin}{CALLBACK}"))
    }
}

impl Login<'_> {
    pub(super) fn filter(&self) -> Value {
        let (options, issuer) = (self.options, &self.issuer);
        let mut scopes = vec!["openid"];
        scopes.extend(options.scopes.iter().map(String::as_str).filter(|scope| *scope != "openid"));
        let names: Map<_, _> =
            COOKIES.iter().map(|name| (name.to_string(), json!(format!("{LOGIN_COOKIE_PREFIX}{name}")))).collect();
        let lax: Map<_, _> =
            COOKIES.iter().map(|name| (format!("{name}_cookie_config"), json!({ "same_site": "LAX" }))).collect();
        json!({ "name": FILTER, "typed_config": {
            "@type": "type.googleapis.com/envoy.extensions.filters.http.oauth2.v3.OAuth2",
            "config": {
                "authorization_endpoint": issuer.authorization_endpoint,
                "token_endpoint": { "uri": issuer.token_endpoint, "cluster": CLUSTER, "timeout": "10s" },
                "end_session_endpoint": issuer.end_session_endpoint,
                "auth_type": if issuer.takes_basic { "BASIC_AUTH" } else { "URL_ENCODED_BODY" },
                "auth_scopes": scopes,
                "redirect_uri": options.redirect_uri("%REQ(:scheme)%://%REQ(:authority)%"),
                "redirect_path_matcher": { "path": { "exact": CALLBACK } },
                "signout_path": { "path": { "exact": SIGN_OUT } },
                "credentials": {
                    "client_id": options.client_id,
                    "token_secret": { "name": SECRET },
                    "hmac_secret": { "name": SECRET },
                    "cookie_names": names,
                },
                "cookie_configs": lax,
                // It may be the application's own, as JupyterLab's is.
                "preserve_authorization_header": true,
                "deny_redirect_matcher": routes::not_a_page(),
            },
        } })
    }

    pub(super) fn cluster(&self, tls: &tls::Options) -> Value {
        cluster(CLUSTER, &self.issuer.token_server, Protocol::Http1, tls)
    }

    pub(super) fn secrets(&self) -> Value {
        json!([{ "name": SECRET, "generic_secret": { "secret": { "environment_variable": self.options.client_secret_env } } }])
    }

    /// Behind a proxy that ends TLS, people would otherwise come back from the login to an http address.
    pub(super) fn scheme_transformation(&self) -> Option<Value> {
        let is_https = self.options.public_url.as_ref()?.starts_with("https://");
        is_https.then(|| json!({ "scheme_to_overwrite": "https" }))
    }
}
