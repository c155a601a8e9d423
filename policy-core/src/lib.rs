#![no_std]
extern crate alloc;
mod config;
mod decision;
mod lineage;
mod marking;
mod scheme;
mod sorted;
mod subject;
mod suggest;
mod token;
pub use config::ConfigError;
pub use decision::*;
pub use lineage::Dataset;
pub use marking::Marking;
pub use scheme::Scheme;
pub use scheme::error::{MarkingError, Rule, Violation};
pub use subject::Subject;
