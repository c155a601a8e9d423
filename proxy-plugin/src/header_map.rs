//! Reads a whole header map in one host call, and borrows every name and value from that one buffer.
//!
//! The SDK's getters for one header hide duplicates and panic on bytes that are not UTF-8. Its getter for the map
//! allocates twice for each header, which shows in the gate's benchmark.

use markgate_core::exchange::Header;
use proxy_wasm::types::{MapType, Status};

/// A count, the lengths of each name and value, and then each name and value with a NUL after it.
pub(crate) struct HeaderMap(Vec<u8>);

#[expect(unsafe_code, reason = "the SDK does not expose the encoded map")]
impl HeaderMap {
    pub(crate) fn read(map: MapType) -> Self {
        #[link(wasm_import_module = "env")]
        unsafe extern "C" {
            fn proxy_get_header_map_pairs(map: MapType, data: *mut *mut u8, size: *mut usize) -> Status;
        }
        let (mut data, mut size) = (std::ptr::null_mut(), 0);
        // SAFETY: the host writes to the two variables, and nowhere else but memory that it has allocated.
        if unsafe { proxy_get_header_map_pairs(map, &raw mut data, &raw mut size) } != Status::Ok || data.is_null() {
            return Self(Vec::new());
        }
        // SAFETY: the host got exactly `size` bytes from this module's allocator, filled them, and hands them over.
        Self(unsafe { Vec::from_raw_parts(data, size, size) })
    }

    /// Envoy admits only tokens as names, so every name is text.
    pub(crate) fn headers(&self) -> Vec<Header<'_>> {
        let length = |bytes: &[u8; 4]| u32::from_le_bytes(*bytes) as usize;
        let (count, rest) = self.0.split_first_chunk().map_or((0, &[][..]), |(count, rest)| (length(count), rest));
        let (lengths, mut data) = rest.split_at_checked(count.saturating_mul(8)).unwrap_or_default();
        let mut take = |size: &[u8; 4]| {
            data.split_off(..=length(size)).and_then(<[u8]>::split_last).map_or(&[][..], |(_, bytes)| bytes)
        };
        let (pairs, _) = lengths.as_chunks::<4>().0.as_chunks::<2>();
        pairs.iter().map(|[name, value]| (str::from_utf8(take(name)).unwrap_or_default(), take(value))).collect()
    }
}
