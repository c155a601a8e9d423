//! A crate of its own, because Cargo skips link-time optimisation for one that is also an `rlib`.

extern crate markgate_banner;
