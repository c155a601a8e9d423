//! `markgate run`: Envoy as a child process, and what it takes to operate it.

mod admin;
mod audit_log;
mod envoy;
mod settings;
mod watch;

use crate::deploy::{self, Address, Deployment};
use crate::output::{Answer, Output, warn};
use anyhow::{Context, Result, ensure};
use audit_log::AuditLog;
use envoy::Envoy;
use markgate_core::Policy;
use markgate_core::exchange::Guard;
use serde_json::{Value, json};
use settings::Settings;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1};
use std::net::{TcpListener, TcpStream};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;
use watch::Watch;

const POLL: Duration = Duration::from_millis(25);

/// Start Envoy with the filter in front of an upstream, until Ctrl-C
#[derive(clap::Args)]
#[command(after_help = "SIGUSR1 reopens the audit log, for log rotation.")]
pub(crate) struct Args {
    #[command(flatten)]
    common: deploy::Options,
    /// The upstream to guard. For TLS, give https://HOST
    #[arg(long, value_name = "HOST:PORT")]
    upstream: Address,
    #[command(flatten)]
    proxy: deploy::envoy::Options,
    /// The Envoy program
    #[arg(long, value_name = "FILE", default_value = "envoy")]
    envoy: PathBuf,
    /// Use this filter instead of the one that this program carries
    #[arg(long, value_name = "FILE")]
    wasm: Option<PathBuf>,
    /// How many worker threads Envoy starts [default: one for each core]
    #[arg(long, value_name = "N")]
    workers: Option<u16>,
    /// Put the policy in force again whenever its file is edited. A bad edit is reported and ignored
    #[arg(long)]
    watch: bool,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let is_stopping = flag_for(&[SIGINT, SIGTERM, SIGHUP])?;
        let must_reopen = flag_for(&[SIGUSR1])?;
        // Before the policy is read, so that no edit falls between the two.
        let mut watch = self.watch.then(|| Watch::new(self.common.policy())).transpose()?;
        let mut settings = Settings::new(self.proxy.admin)?;
        let wasm = self.wasm.clone().map_or_else(|| settings.write_filter(), Ok)?;
        let (deployment, bootstrap) = self.load(&wasm)?;
        let config = settings.write(bootstrap, self.watch)?;
        // Envoy shares a port with another Envoy without a word.
        let listen = self.proxy.listen;
        TcpListener::bind(listen)
            .with_context(|| format!("cannot listen on {listen}; choose another address with --listen"))?;
        let mut audit_log = self.proxy.audit_log(&deployment).map(AuditLog::open).transpose()?;
        deployment.warn();

        let mut envoy = Envoy::start(&self.envoy, &config, self.workers)?;
        while TcpStream::connect_timeout(&listen, POLL).is_err() {
            if is_stopping.load(Ordering::Relaxed) {
                return Ok(Answer::Yes);
            }
            envoy.ensure_running()?;
            thread::sleep(POLL);
        }
        self.announce(&deployment, out)?;

        while !is_stopping.load(Ordering::Relaxed) {
            envoy.ensure_running()?;
            if must_reopen.swap(false, Ordering::Relaxed) {
                envoy.reopen_logs()?;
            }
            if let Some(audit_log) = &mut audit_log {
                audit_log.check(&settings.admin);
            }
            if watch.as_mut().is_some_and(Watch::has_changed)
                && let Err(error) = self.reload(&wasm, &deployment, &mut settings)
            {
                warn(format_args!("error: {error:#}"));
                warn("That edit is ignored, and the policy before it stays in force.");
            }
            thread::sleep(POLL);
        }
        Ok(Answer::Yes)
    }

    /// Reads the policy, and makes Envoy's configuration for it.
    fn load(&self, wasm: &Path) -> Result<(Deployment, Value)> {
        let deployment = Deployment::new(self.common.clone())?;
        // Envoy would refuse a missing or short key too, but among its own messages.
        deployment.document.read(|json| {
            Guard::new(Policy::from_json(json)?, |name| std::env::var_os(name).map(OsStringExt::into_vec), [0; 16])
        })?;
        self.proxy.check_this_machine()?;
        let bootstrap = self.proxy.bootstrap(&deployment, &self.upstream, wasm)?;
        Ok((deployment, bootstrap))
    }

    /// Puts the edited policy in force. `first` is the one that Envoy started with.
    fn reload(&self, wasm: &Path, first: &Deployment, settings: &mut Settings) -> Result<()> {
        let (deployment, bootstrap) = self.load(wasm)?;
        // Open connections keep their access log, so their next records would be lost.
        let has_same_log = self.proxy.audit_log(&deployment) == self.proxy.audit_log(first);
        ensure!(has_same_log, "changing audit.sink to or from access_log takes a restart");
        settings.update(bootstrap)?;
        deployment.warn();
        warn(format_args!("Policy {} is in force.", deployment.fingerprint()));
        Ok(())
    }

    fn announce(&self, deployment: &Deployment, out: Output) -> Result<()> {
        let url = self.proxy.url();
        let audit_log = self.proxy.audit_log(deployment).map(|path| path.display().to_string());
        out.line(format_args!("Guarding {} at {url}. Ctrl-C stops it.", self.upstream))?;
        if let Some(uri) = self.proxy.redirect_uri() {
            out.line(format_args!("The issuer must allow the redirect URI {uri}."))?;
        }
        if let Some(path) = &audit_log {
            out.line(format_args!("Audit records go to {path}."))?;
        }
        Ok(out.json(json!({ "url": url, "audit_log": audit_log }))?)
    }
}

/// A flag that any of these signals sets.
fn flag_for(signals: &[i32]) -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in signals {
        signal_hook::flag::register(*signal, flag.clone())?;
    }
    Ok(flag)
}
