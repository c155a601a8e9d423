//! Puts the filter's `.wasm` where the CLI can include it.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const TARGET: &str = "wasm32-unknown-unknown";

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let workspace = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    println!("cargo::rerun-if-env-changed=MARKGATE_WASM");
    let module = match env::var_os("MARKGATE_WASM") {
        Some(path) if path.is_empty() => Vec::new(),
        Some(path) => {
            println!("cargo::rerun-if-changed={}", path.display());
            fs::read(&path).map_err(|error| format!("MARKGATE_WASM names {}: {error}", path.display()))?
        }
        None if workspace.join("proxy-plugin/Cargo.toml").exists() => build_filter(&workspace, &out)?,
        None => Vec::new(),
    };
    Ok(fs::write(out.join("markgate.wasm"), module)?)
}

fn build_filter(workspace: &Path, out: &Path) -> Result<Vec<u8>, Box<dyn Error>> {
    for source in ["policy-core", "proxy-plugin", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={}", workspace.join(source).display());
    }
    let status = Command::new(env::var("CARGO")?)
        .args([
            "build",
            "--locked",
            "--package",
            "markgate-proxy",
            "--profile",
            "filter",
            "--target",
            TARGET,
            "--target-dir",
        ])
        .arg(out)
        .current_dir(workspace)
        // These are meant for the host's build, and would override the workspace's flags for wasm.
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env_remove("RUSTFLAGS")
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()?;
    if !status.success() {
        eprintln!("The filter did not build. It needs `rustup target add {TARGET}`.");
        eprintln!("Or set MARKGATE_WASM to a built filter, or to nothing for a CLI that carries none.");
        std::process::exit(1);
    }
    Ok(fs::read(out.join(TARGET).join("filter/markgate_proxy.wasm"))?)
}
