SHELL := bash
.SHELLFLAGS := -euo pipefail -c
export PATH := $(CURDIR)/.tools/bin:$(PATH)
# Cargo would warn of make's job server, which it cannot reach.
unexport MAKEFLAGS MFLAGS
WASM := wasm32-unknown-unknown
CLIPPY := cargo clippy --locked

.PHONY: demo test rust-tests lint lint-rust dist build filter cli banner frame yew-example apps bench soak fuzz mutants
.PHONY: rust node wasm-bindgen test-tools

demo:
	@scripts/build-demo
	@MARKGATE_BUILD=target/demo node examples/demo/start.js || [[ $$? == 130 ]]

# Downloads, and builds that use one core, go on beside the rest. The crates' own test is one long build.
test:
	$(MAKE) --jobs=3 --output-sync=target dist lint test-tools rust-tests
	node --test --test-concurrency=3 --test-reporter=spec tests/{release,cli,envoy,apps,postgres,files,browser}/*.test.js

# Clippy lints the tests as they are compiled. A pass of its own would go through wasmtime twice.
rust-tests: lint-rust filter
	RUSTC_WORKSPACE_WRAPPER=clippy-driver cargo test --locked -p markgate-core -p markgate-tests -p markgate-banner

lint: lint-rust banner yew-example
	@scripts/setup lint
	shellcheck .ci/run $$(grep -l '^#!/usr/bin/env bash' scripts/*)
	npx tsc

# A lint links nothing, so any file can stand in for libFuzzer, which takes a minute to compile.
lint-rust: rust
	cargo fmt --all --check
	rustfmt --check --edition 2024 tests/fuzz/*.rs tests/bench/*/src/*.rs tests/mutants/{,src/}*.rs
	MARKGATE_WASM= $(CLIPPY) --workspace --exclude markgate-tests --all-targets --all-features -- -D warnings
	$(CLIPPY) -p markgate-proxy --target $(WASM) -- -D warnings
	CUSTOM_LIBFUZZER_PATH=$(CURDIR)/Makefile $(CLIPPY) --manifest-path tests/fuzz/Cargo.toml --target-dir target -- -D warnings
	$(CLIPPY) --manifest-path tests/bench/Cargo.toml -p markgate-bench-peers -p markgate-bench-floor --target-dir target \
	  --target $(WASM) -- -D warnings
	$(CLIPPY) --manifest-path tests/mutants/Cargo.toml --target-dir target -- -D warnings
	scripts/check-no-std
	MARKGATE_WASM= RUSTDOCFLAGS="-D warnings" cargo doc --locked --workspace --all-features --no-deps --exclude markgate-tests

dist: build
	node scripts/package.js

build: cli banner

filter: rust
	scripts/build-filter

cli: filter
	MARKGATE_WASM=$(CURDIR)/dist/markgate.wasm cargo build --locked --release -p markgate
	@cmp -s target/release/markgate dist/markgate || install target/release/markgate dist/markgate

banner: node wasm-bindgen
	scripts/build-banner

# After a change in web-banner/js that the injected banner shares.
frame: node
	node scripts/bundle-frame.js

yew-example: wasm-bindgen
	RUSTFLAGS= cargo build --locked --package markgate-example-yew --target $(WASM)
	wasm-bindgen --target web --out-dir examples/yew/pkg target/$(WASM)/debug/markgate_example_yew.wasm

rust node:
	@scripts/setup $@

wasm-bindgen: rust
	@scripts/setup $@

test-tools: node
	@scripts/setup lint envoy old-envoy browser apps postgres files

# JupyterLab, Streamlit and Next.js are large downloads. SCREENSHOTS=folder keeps their pictures and printed pages.
apps: cli
	@scripts/setup envoy browser apps pages
	node --test --test-reporter=spec tests/pages/pages.test.js

# The in-process peers take minutes to compile, so their crate is linted here and not by `make test`.
bench: cli
	@scripts/setup envoy node load postgres
	$(CLIPPY) --manifest-path tests/bench/native/Cargo.toml --target-dir target/bench -- -D warnings
	node tests/bench/run.js

soak: cli
	@scripts/setup envoy node
	node tests/soak/run.js

fuzz mutants: rust
	@scripts/setup $@
	scripts/$@
