//! The environment and randomness. `std` has neither on `wasm32-unknown-unknown`, but Envoy provides WASI's.
#![expect(unsafe_code, reason = "the `wasi` crate's calls take raw pointers")]

/// The value of a variable that the VM's configuration passes in.
pub(crate) fn variable(name: &str) -> Option<Vec<u8>> {
    // SAFETY: the call writes only its own return values.
    let (count, size) = unsafe { wasi::environ_sizes_get() }.ok()?;
    let (mut pointers, mut bytes) = (vec![std::ptr::null_mut(); count + 1], vec![0; size + 1]);
    // SAFETY: both buffers are at least as large as the host has just said that they must be.
    unsafe { wasi::environ_get(pointers.as_mut_ptr(), bytes.as_mut_ptr()) }.ok()?;
    bytes
        .split(|byte| *byte == 0)
        .find_map(|pair| pair.strip_prefix(name.as_bytes())?.strip_prefix(b"="))
        .map(<[u8]>::to_vec)
}

pub(crate) fn random() -> Option<[u8; 16]> {
    let mut bytes = [0; 16];
    // SAFETY: the pointer and the length are those of `bytes`.
    unsafe { wasi::random_get(bytes.as_mut_ptr(), bytes.len()) }.ok().map(|()| bytes)
}
