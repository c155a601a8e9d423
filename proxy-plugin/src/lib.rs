#![doc = include_str!("../README.md")]
#![cfg(target_arch = "wasm32")]

mod calls;
mod counters;
mod envoy;
mod exports;
mod header_map;
mod instance;
mod pipe;
mod stream;
mod system;
mod timer;
