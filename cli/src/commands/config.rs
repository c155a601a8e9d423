use crate::deploy::{self, Deployment, Manifests};
use crate::output::{Answer, Output, warn};
use anyhow::Result;
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// A whole Envoy configuration
    Envoy {
        #[command(flatten)]
        common: deploy::Options,
        #[command(flatten)]
        proxy: deploy::envoy::Options,
        /// The upstream to guard. For TLS, give https://HOST
        #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
        upstream: deploy::Address,
        /// Where Envoy will find the filter. `markgate config wasm` writes it out
        #[arg(long, value_name = "FILE", default_value = "markgate.wasm")]
        wasm: PathBuf,
    },
    /// An Istio WasmPlugin, or an EnvoyFilter if the policy holds headers, with their companions
    Istio {
        #[command(flatten)]
        common: deploy::Options,
        #[command(flatten)]
        workload: deploy::istio::Options,
    },
    /// An Envoy Gateway EnvoyExtensionPolicy, with its companions
    Gateway {
        #[command(flatten)]
        common: deploy::Options,
        #[command(flatten)]
        gateway: deploy::gateway::Options,
    },
    /// One IAM policy for each clearance, for an S3 bucket with a prefix for each level
    S3(deploy::s3::Options),
    /// Write out the filter that this program carries
    Wasm {
        /// Where to write it
        file: PathBuf,
    },
    /// The JSON Schema of policies, for editors
    Schema,
}

impl Command {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        match self {
            Self::Envoy { common, proxy, upstream, wasm } => {
                let deployment = Deployment::new(common)?;
                let config = proxy.bootstrap(&deployment, &upstream, &wasm)?;
                deployment.warn();
                out.json(config.clone())?;
                print_yaml(out, &Manifests { notes: Vec::new(), resources: vec![config] })
            }
            Self::Istio { common, workload } => {
                print_resources(out, Deployment::new(common)?, |deployment| workload.manifests(deployment))
            }
            Self::Gateway { common, gateway } => {
                print_resources(out, Deployment::new(common)?, |deployment| gateway.manifests(deployment))
            }
            Self::S3(options) => match options.policies()? {
                Ok(policies) => {
                    for warning in &policies.warnings {
                        warn(warning);
                    }
                    Output { is_json: true }.json(policies.by_clearance)?;
                    Ok(Answer::Yes)
                }
                Err(reason) => refuse(out, &reason),
            },
            Self::Wasm { file } => {
                deploy::write_filter(&file)?;
                out.json(json!({ "file": file.display().to_string() }))?;
                Ok(Answer::Yes)
            }
            Self::Schema => {
                io::stdout().write_all(include_bytes!("../../policy.schema.json"))?;
                Ok(Answer::Yes)
            }
        }
    }
}

/// `build` gives the reason if the target cannot run the policy safely.
fn print_resources(
    out: Output,
    deployment: Deployment,
    build: impl FnOnce(&Deployment) -> Result<Result<Manifests, String>>,
) -> Result<Answer> {
    match build(&deployment)? {
        Ok(manifests) => {
            deployment.warn();
            for note in manifests.notes.iter().filter(|_| out.is_json) {
                warn(format_args!("note: {note}"));
            }
            out.json(json!({ "apiVersion": "v1", "kind": "List", "items": manifests.resources }))?;
            print_yaml(out, &manifests)
        }
        Err(reason) => refuse(out, &reason),
    }
}

fn refuse(out: Output, reason: &str) -> Result<Answer> {
    warn(format_args!("error: {reason}"));
    out.json(json!({ "error": reason }))?;
    Ok(Answer::No)
}

fn print_yaml(out: Output, manifests: &Manifests) -> Result<Answer> {
    manifests.notes.iter().try_for_each(|note| out.line(format_args!("# {note}")))?;
    if !out.is_json {
        let documents: Vec<String> =
            manifests.resources.iter().map(serde_saphyr::to_string::<Value>).collect::<Result<_, _>>()?;
        io::stdout().write_all(documents.join("---\n").as_bytes())?;
    }
    Ok(Answer::Yes)
}
