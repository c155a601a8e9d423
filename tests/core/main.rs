//! The core, through its public interface. Every random test is seeded.

mod accounting;
mod audit;
mod cases;
mod choices;
mod decisions;
mod documents;
mod entities;
mod faults;
mod fhir;
mod filtering;
mod ism;
mod json_model;
mod label_paths;
mod lineage;
mod markings;
mod models;
mod policies;
mod properties;
mod redaction;
mod replay;
mod scanning;
mod schemes;
mod spellings;
mod stix;
mod streams;
mod support;
