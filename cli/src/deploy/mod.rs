//! Generates what a proxy needs in order to run a policy. `config`, `run`, the demo and the tests all use this.

mod address;
mod binding;
mod cluster;
mod discovery;
pub(crate) mod envoy;
pub(crate) mod gateway;
pub(crate) mod istio;
mod jwt;
mod login;
mod plugin;
pub(crate) mod s3;
mod tls;

use crate::input::Document;
pub(crate) use address::Address;
use anyhow::{Context, Result, ensure};
use markgate_core::Policy;
use markgate_core::exchange::Needs;
use serde_json::{Value, json};
use std::fs;
use std::path::{Path, PathBuf};

const FILTER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/markgate.wasm"));
const EXAMPLE_IMAGE: &str = concat!("registry.example.com/markgate:", env!("CARGO_PKG_VERSION"));

#[derive(Clone, clap::Args)]
#[group(id = "common")]
pub(crate) struct Options {
    /// The policy, as YAML or JSON
    #[arg(long, value_name = "P")]
    policy: PathBuf,
    #[command(flatten)]
    jwt: jwt::Options,
}

/// The options that both Kubernetes targets take.
#[derive(clap::Args)]
struct Cluster {
    /// The name of the resources
    #[arg(long, default_value = "markgate", value_parser = kubernetes_name)]
    name: String,
    /// Their namespace
    #[arg(long, default_value = "default", value_parser = kubernetes_name)]
    namespace: String,
    /// Where you pushed the filter's OCI image
    #[arg(long, value_name = "REFERENCE", default_value = EXAMPLE_IMAGE)]
    image: String,
    /// The Secret, in that namespace, with which to pull the image
    #[arg(long, value_name = "NAME")]
    image_pull_secret: Option<String>,
}

/// A policy that is ready to deploy.
pub(crate) struct Deployment {
    pub(crate) document: Document,
    pub(crate) warnings: Vec<String>,
    policy: Policy,
    jwt: jwt::Options,
}

/// Resources, and what their user must still do.
pub(crate) struct Manifests {
    pub(crate) notes: Vec<String>,
    pub(crate) resources: Vec<Value>,
}

impl Options {
    pub(crate) fn policy(&self) -> &Path {
        &self.policy
    }
}

impl Deployment {
    pub(crate) fn warn(&self) {
        for warning in &self.warnings {
            crate::output::warn(warning);
        }
    }

    pub(crate) fn new(options: Options) -> Result<Self> {
        let document = Document::open(&options.policy)??;
        let policy = document.read(Policy::from_json)?;
        let mut warnings: Vec<String> =
            policy.warnings().iter().map(|warning| format!("warning: {}", document.locate(warning))).collect();
        let mut jwt = options.jwt;
        warnings.extend(jwt.fit(&Needs::of(&policy))?);
        Ok(Self { document, warnings, policy, jwt })
    }

    pub(crate) fn fingerprint(&self) -> &str {
        self.policy.fingerprint()
    }

    fn needs(&self) -> Needs<'_> {
        Needs::of(&self.policy)
    }

    fn policy_json(&self) -> Result<Value> {
        Ok(serde_json::from_str(&self.document.json)?)
    }
}

impl Cluster {
    fn resource(&self, api_version: &str, kind: &str, spec: Value) -> Value {
        self.resource_named(&self.name, api_version, kind, spec)
    }

    fn resource_named(&self, name: &str, api_version: &str, kind: &str, spec: Value) -> Value {
        json!({ "apiVersion": api_version, "kind": kind, "metadata": { "name": name, "namespace": self.namespace }, "spec": spec })
    }

    fn image(&self) -> &str {
        self.image.strip_prefix("oci://").unwrap_or(&self.image)
    }

    fn image_note(&self) -> Option<String> {
        (self.image == EXAMPLE_IMAGE).then(|| {
            format!("{EXAMPLE_IMAGE} is a placeholder. Push markgate-oci.tar to your registry, and pass --image.")
        })
    }
}

pub(crate) fn write_filter(path: &Path) -> Result<()> {
    ensure!(FILTER.starts_with(b"\0asm"), "this build of markgate carries no filter; name one with --wasm");
    fs::write(path, FILTER).with_context(|| format!("cannot write {}", path.display()))
}

/// Names go into comments, commands and a JSONPath, where anything else could mean more.
fn kubernetes_name(text: &str) -> Result<String, &'static str> {
    let fits = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    if !text.is_empty() && text.bytes().all(fits) {
        Ok(text.into())
    } else {
        Err("expected letters, digits, hyphens and dots")
    }
}

/// Drops the members that are null, so that a builder can write `"key": condition.then(…)`.
fn without_nulls(value: Value) -> Value {
    match value {
        Value::Object(members) => members
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(key, value)| (key, without_nulls(value)))
            .collect(),
        Value::Array(items) => items.into_iter().filter(|item| !item.is_null()).map(without_nulls).collect(),
        other => other,
    }
}
