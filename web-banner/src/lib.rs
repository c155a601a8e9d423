#![cfg_attr(feature = "components", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "components"), doc = "The build of Markgate's banner for its npm package.")]

#[cfg(feature = "components")]
mod components;
#[cfg(feature = "elements")]
mod elements;
mod look;
mod piece;
#[cfg(feature = "components")]
mod provider;

#[cfg(feature = "components")]
pub use components::{Banner, BannerProps, Tag, TagProps, Watermark, WatermarkProps};
pub use look::{Format, State};
#[cfg(feature = "components")]
pub use provider::{MarkingHandle, MarkingProvider, MarkingProviderProps, use_marking};
