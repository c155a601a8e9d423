#![doc = include_str!("../README.md")]
#![cfg(target_arch = "wasm32")]
#![expect(missing_docs, reason = "the SDK's macro exports `_initialize`")]

mod envoy;
mod header_map;
mod pipe;
mod protobuf;
mod root;
mod stream;
mod system;
mod timer;

proxy_wasm::main! {{
    proxy_wasm::set_root_context(|_| Box::new(root::Root::default()));
}}
