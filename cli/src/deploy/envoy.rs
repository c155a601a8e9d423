//! A whole configuration for a standalone Envoy.

use super::cluster::{MOST_STREAMS, Protocol, cluster, socket_address};
use super::jwt::{Jwks, KEY_LIFETIME, Place};
use super::login::{self, Login};
use super::{Address, Deployment, plugin, tls, without_nulls};
use anyhow::{Context, Result, ensure};
use markgate_core::exchange::{Sink, failure_key};
use serde_json::{Map, Value, json};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[group(id = "proxy")]
pub(crate) struct Options {
    /// The address to serve on
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:10000")]
    pub(crate) listen: SocketAddr,
    /// Where audit records are appended
    #[arg(long, value_name = "FILE", default_value = "markgate-audit.log")]
    audit_log: PathBuf,
    /// Serve Envoy's admin interface, which has the counters, on this address
    #[arg(long, value_name = "IP:PORT")]
    pub(crate) admin: Option<SocketAddr>,
    /// Speak HTTP/2 to the upstream
    #[arg(long)]
    upstream_http2: bool,
    #[command(flatten)]
    tls: tls::Options,
    #[command(flatten)]
    login: login::Options,
}

impl Options {
    pub(crate) fn audit_log(&self, deployment: &Deployment) -> Option<&Path> {
        (deployment.needs().sink == Sink::AccessLog).then_some(&self.audit_log)
    }

    pub(crate) fn url(&self) -> String {
        format!("{}://{}", if self.tls.own_files().is_some() { "https" } else { "http" }, self.listen)
    }

    /// The address that the issuer must know, if there is a login.
    pub(crate) fn redirect_uri(&self) -> Option<String> {
        self.login.redirect_uri(&self.url())
    }

    /// Envoy would refuse these too, but among its own messages.
    pub(crate) fn check_this_machine(&self) -> Result<()> {
        self.tls.check_files()?;
        self.login.check_secret()
    }

    pub(crate) fn bootstrap(&self, deployment: &Deployment, upstream: &Address, wasm: &Path) -> Result<Value> {
        let needs = deployment.needs();
        ensure!(self.listen.port() != 0, "--listen needs a port other than 0");
        let is_secure = self.tls.own_files().is_some() || self.listen.ip().is_loopback();
        let login = self.login.discover(deployment, &self.tls.ca_file, is_secure)?;
        let login = login.as_ref();
        let (authentication, jwks_cluster) =
            needs.metadata_key.map(|key| self.authentication(deployment, key, login)).transpose()?.unzip();
        let everything = json!({ "match": { "prefix": "/" } });
        let mut routes = login.map_or_else(|| vec![everything], |login| login.routes(deployment));
        for route in routes.iter_mut().filter_map(Value::as_object_mut) {
            route.extend([("name".into(), "upstream".into()), ("route".into(), route_action())]);
        }
        let code = json!({ "local": { "filename": wasm.to_string_lossy() } });
        let manager = json!({
            "@type": plugin::CONNECTION_MANAGER_TYPE,
            "stat_prefix": "markgate",
            // As an edge proxy, Envoy replaces any request id that a client sends.
            "use_remote_address": true,
            "preserve_external_request_id": needs.is_shadow,
            "normalize_path": !needs.is_shadow,
            "merge_slashes": !needs.is_shadow,
            "path_with_escaped_slashes_action": "KEEP_UNCHANGED",
            "http_protocol_options": {
                "accept_http_10": true,
                "default_host_for_http_10": upstream.authority(),
                "ignore_http_11_upgrade": plugin::upgrade_offers(),
            },
            "http2_protocol_options": plugin::http2_options(&needs),
            "upgrade_configs": [{ "upgrade_type": "websocket" }],
            "access_log": plugin::access_log(&needs, &self.audit_log.to_string_lossy()),
            "scheme_header_transformation": login.and_then(Login::scheme_transformation),
            "route_config": { "virtual_hosts": [{ "name": "upstream", "domains": ["*"], "routes": routes }] },
            "http_filters": [
                needs.injects.then(compressor),
                login.map(Login::filter),
                authentication,
                { "name": "markgate", "typed_config": plugin::filter(&needs, &deployment.policy_json()?, code) },
                { "name": plugin::ROUTER, "typed_config": { "@type": "type.googleapis.com/envoy.extensions.filters.http.router.v3.Router" } },
            ],
        });
        let socket = |address: SocketAddr| socket_address(&address.ip().to_string(), address.port());
        Ok(without_nulls(json!({
            "admin": self.admin.map(|admin| json!({ "address": socket(admin) })),
            "layered_runtime": login.map(|_| login::runtime()),
            "overload_manager": { "resource_monitors": [{
                "name": "envoy.resource_monitors.global_downstream_max_connections",
                "typed_config": {
                    "@type": "type.googleapis.com/envoy.extensions.resource_monitors.downstream_connections.v3.DownstreamConnectionsConfig",
                    "max_active_downstream_connections": MOST_STREAMS,
                },
            }] },
            "static_resources": {
                "listeners": [{
                    "name": "markgate",
                    "address": socket(self.listen),
                    "per_connection_buffer_limit_bytes": needs.buffer_bytes,
                    "filter_chains": [{
                        "transport_socket": self.tls.for_clients(),
                        "filters": [{ "name": plugin::CONNECTION_MANAGER, "typed_config": manager }],
                    }],
                }],
                "clusters": [
                    cluster("upstream", upstream, self.upstream_protocol(), &self.tls),
                    jwks_cluster,
                    login.map(|login| login.cluster(&self.tls)),
                ],
                "secrets": login.map(Login::secrets),
            },
        })))
    }

    fn upstream_protocol(&self) -> Protocol {
        if self.upstream_http2 { Protocol::Http2 } else { Protocol::Http1 }
    }

    /// The jwt_authn filter, and the cluster that it fetches keys from, if any.
    fn authentication(
        &self,
        deployment: &Deployment,
        metadata_key: &str,
        login: Option<&Login<'_>>,
    ) -> Result<(Value, Option<Value>)> {
        let jwt = &deployment.jwt;
        let jwks = jwt.jwks()?.or(login.map(|login| Jwks::Remote(&login.issuer.jwks_uri)));
        let jwks = jwks.context(
            "the policy takes identity from a JWT, so --issuer and --jwks are needed, or --client-id for a login",
        )?;
        let remote = jwks.url().map(|url| {
            json!({
                "http_uri": { "uri": url, "cluster": "jwks", "timeout": "5s" },
                // An unknown key never causes a fetch, so a rotated one waits for the next.
                "cache_duration": KEY_LIFETIME,
                "async_fetch": {},
            })
        });
        let (mut providers, mut requirements) = (Map::new(), Vec::new());
        let mut places = jwt.places();
        places.extend(login.iter().flat_map(|_| login::TOKEN_COOKIES).map(Place::Cookie));
        for (index, place) in places.iter().enumerate() {
            let name = if index == 0 { "issuer".into() } else { format!("issuer-{index}") };
            requirements.push(json!({ "provider_name": name }));
            // With no `jwt_cache_config`, since a cached token would outlive the removal of its key.
            let provider = json!({
                "issuer": jwt.issuer,
                "audiences": jwt.audiences,
                "local_jwks": jwks.inline().map(|keys| json!({ "inline_string": keys })),
                "remote_jwks": remote,
                "from_headers": place.headers(|name, prefix| json!({ "name": name, "value_prefix": prefix })),
                "from_cookies": place.cookies(),
                // Within the default minute, an expired token would win over a good one in a later place.
                "clock_skew_seconds": (places.len() > 1).then_some(1),
                "forward": true,
                "payload_in_metadata": metadata_key,
                "failed_status_in_metadata": failure_key(metadata_key),
            });
            providers.insert(name, provider);
        }
        // A request with no token goes on to Markgate, which refuses it unless its route is anonymous. So does one with
        // a bad token, if that may be a stale cookie or the application's own.
        let passes_bad_tokens = deployment.needs().is_shadow || providers.len() > 1;
        requirements.push(json!({ if passes_bad_tokens { "allow_missing_or_failed" } else { "allow_missing" }: {} }));
        let config = json!({
            "@type": "type.googleapis.com/envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication",
            "bypass_cors_preflight": true,
            "providers": providers,
            "rules": [{ "match": { "prefix": "/" }, "requires": { "requires_any": { "requirements": requirements } } }],
        });
        let cluster = jwks
            .url()
            .map(Address::of_url)
            .transpose()?
            .map(|address| cluster("jwks", &address, Protocol::Http1, &self.tls));
        Ok((json!({ "name": "envoy.filters.http.jwt_authn", "typed_config": config }), cluster))
    }
}

/// Markgate asks for pages plain, and serves its own script and style sheet so.
fn compressor() -> Value {
    json!({ "name": "envoy.filters.http.compressor", "typed_config": {
        "@type": "type.googleapis.com/envoy.extensions.filters.http.compressor.v3.Compressor",
        "response_direction_config": { "common_config": { "content_type": ["text/html", "text/css", "text/javascript"] } },
        "compressor_library": {
            "name": "gzip",
            "typed_config": { "@type": "type.googleapis.com/envoy.extensions.compression.gzip.compressor.v3.Gzip", "window_bits": 15 },
        },
    } })
}

fn route_action() -> Value {
    json!({
        "cluster": "upstream",
        // No deadline for the whole response, which would cut streams. An idle one still times out.
        "timeout": "0s",
        // A read whose connection closes before any answer is sent again. A write may have run, so it never is.
        "retry_policy": {
            "retry_on": "reset",
            "num_retries": 2,
            "retriable_request_headers": [
                { "name": ":method", "string_match": { "exact": "GET" } },
                { "name": ":method", "string_match": { "exact": "HEAD" } },
            ],
        },
    })
}
