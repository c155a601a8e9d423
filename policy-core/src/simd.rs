//! Finds the next interesting byte, sixteen bytes at a time.
//!
//! `memchr` takes up to three needles; the lexer and the scanner also need ranges.

use wide::i8x16;

/// A class of bytes: those in `exact`, and those that are less than `below` when read as signed.
///
/// As signed numbers the bytes outside ASCII are negative, so any `below` from 0 up takes them in.
pub(crate) struct Class<const N: usize> {
    pub(crate) exact: [u8; N],
    pub(crate) below: Option<i8>,
}

impl<const N: usize> Class<N> {
    /// The first position from `at` on whose byte is in the class, or the length of `bytes`.
    #[inline(always)]
    pub(crate) fn find(&self, bytes: &[u8], mut at: usize) -> usize {
        while let Some(block) = bytes.get(at..).and_then(<[u8]>::first_chunk::<16>) {
            let block: i8x16 = wide::bytemuck::cast(*block);
            let below = self.below.map_or(i8x16::ZERO, |limit| block.simd_lt(i8x16::splat(limit)));
            let hits = self
                .exact
                .iter()
                .fold(below, |hits, byte| hits | block.simd_eq(i8x16::splat(byte.cast_signed())))
                .to_bitmask();
            if hits != 0 {
                return at + hits.trailing_zeros() as usize;
            }
            at += 16;
        }
        self.find_plainly(bytes, at)
    }

    fn find_plainly(&self, bytes: &[u8], at: usize) -> usize {
        let is_hit =
            |byte: &u8| self.exact.contains(byte) || self.below.is_some_and(|limit| byte.cast_signed() < limit);
        bytes.get(at..).and_then(|rest| rest.iter().position(is_hit)).map_or(bytes.len(), |offset| at + offset)
    }
}

#[cfg(test)]
mod tests {
    use super::Class;

    #[test]
    fn agrees_with_a_plain_loop_for_every_byte_at_every_place() {
        for below in [None, Some(1), Some(0x20)] {
            let class = Class { exact: *b"\"\\", below };
            for (byte, place) in (0..=255).flat_map(|byte| (0..40).map(move |place| (byte, place))) {
                let mut bytes = [b'a'; 40];
                bytes[place] = byte;
                for start in [0, 1, 17, 40] {
                    assert_eq!(class.find(&bytes, start), class.find_plainly(&bytes, start), "{byte} at {place}");
                }
            }
        }
    }
}
