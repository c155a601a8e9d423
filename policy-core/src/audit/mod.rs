//! Keys, audit chains and response signatures.

#[cfg(feature = "json")]
mod chain;
mod key;
mod signature;
mod verify;

#[cfg(feature = "json")]
pub(crate) use chain::{Chain, Line};
pub use key::{Key, KeyError};
pub use signature::SignedResponse;
pub use verify::{Break, BreakKind, Head, Verifier, find_record};
