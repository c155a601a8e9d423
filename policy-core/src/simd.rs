//! Finds the next interesting byte, sixteen bytes at a time.
//!
//! `memchr` takes up to three needles; the lexer and the scanner also need ranges.

use core::hint::black_box;
use wide::i8x16;

/// As many exact bytes as the largest class has.
const MOST_EXACT: usize = 5;

/// A class of bytes: those in `exact`, and those that are less than `below` when read as signed.
///
/// As signed numbers the bytes outside ASCII are negative, so any `below` from 0 up takes them in.
pub(crate) struct Class<const N: usize> {
    pub(crate) exact: [u8; N],
    pub(crate) below: Option<i8>,
}

/// Finds one byte of a class after another, in one text.
///
/// It compares 64 bytes at once and keeps the result, so that a search need not wait for the one before it to end.
pub(crate) struct Search<'a, const N: usize> {
    needles: Needles<N>,
    bytes: &'a [u8],
    /// The 64 bytes before this place have a bit each in `hits`.
    end: usize,
    hits: u64,
}

/// A class in the form that blocks are compared with.
struct Needles<const N: usize> {
    class: &'static Class<N>,
    exact: [i8x16; MOST_EXACT],
    below: i8x16,
}

impl<const N: usize> Class<N> {
    /// The first position from `at` on whose byte is in the class, or the length of `bytes`.
    #[inline(always)]
    pub(crate) fn find(&'static self, bytes: &[u8], mut at: usize) -> usize {
        let needles = self.needles(|byte| i8x16::splat(byte.cast_signed()));
        while let Some(block) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
            match needles.hits(block) {
                0 => at += 16,
                hits => return at + hits.trailing_zeros() as usize,
            }
        }
        self.find_plainly(bytes, at)
    }

    /// As [`Class::find`], but it may pass over the positions that are `skippable`. Near the end, it does not.
    #[inline(always)]
    pub(crate) fn find_unless(&'static self, bytes: &[u8], mut at: usize, skippable: impl Fn(usize) -> bool) -> usize {
        let needles = self.search(bytes).needles;
        while let Some(mut hits) = needles.hits_of_64(bytes, at) {
            while hits != 0 {
                let position = at + hits.trailing_zeros() as usize;
                if !skippable(position) {
                    return position;
                }
                hits &= hits - 1;
            }
            at += 64;
        }
        self.find(bytes, at)
    }

    #[inline(always)]
    pub(crate) fn search<'a>(&'static self, bytes: &'a [u8]) -> Search<'a, N> {
        // V8 would build a constant anew each time that it is used, so these must not look like constants.
        let needles = self.needles(|byte| i8x16::splat(black_box(byte).cast_signed()));
        Search { needles, bytes, end: 0, hits: 0 }
    }

    /// Here and in `hits` there is no loop, since a build for size would not unroll it.
    #[inline(always)]
    fn needles(&'static self, spread: fn(u8) -> i8x16) -> Needles<N> {
        const { assert!(N <= MOST_EXACT) };
        let exact = |index: usize| self.exact.get(index).map_or(i8x16::ZERO, |byte| spread(*byte));
        let below = self.below.map_or(i8x16::ZERO, |limit| spread(limit.cast_unsigned()));
        Needles { class: self, exact: [exact(0), exact(1), exact(2), exact(3), exact(4)], below }
    }

    #[cold]
    fn find_plainly(&self, bytes: &[u8], at: usize) -> usize {
        let is_hit =
            |byte: &u8| self.exact.contains(byte) || self.below.is_some_and(|limit| byte.cast_signed() < limit);
        bytes.get(at..).and_then(|rest| rest.iter().position(is_hit)).map_or(bytes.len(), |offset| at + offset)
    }
}

impl<const N: usize> Search<'_, N> {
    /// As [`Class::find`].
    #[inline(always)]
    pub(crate) fn find(&mut self, mut at: usize) -> usize {
        if let Some(offset) = self.offset_among_hits(at) {
            let hits = self.hits >> offset;
            if hits != 0 {
                return at + hits.trailing_zeros() as usize;
            }
            at = self.end;
        }
        while let Some(hits) = self.needles.hits_of_64(self.bytes, at) {
            self.hits = hits;
            self.end = at + 64;
            if self.hits != 0 {
                return at + self.hits.trailing_zeros() as usize;
            }
            at = self.end;
        }
        self.needles.class.find_plainly(self.bytes, at)
    }

    /// Which bit of `hits` is for the byte at `at`, if any is.
    #[inline(always)]
    fn offset_among_hits(&self, at: usize) -> Option<usize> {
        // A place before the 64 bytes wraps round, so one comparison serves for both ends.
        let offset = (at + 64).wrapping_sub(self.end);
        if offset < 64 { Some(offset) } else { None }
    }
}

impl<const N: usize> Needles<N> {
    /// One bit for each of the 64 bytes from `at` on, if there are so many.
    #[inline(always)]
    fn hits_of_64(&self, bytes: &[u8], at: usize) -> Option<u64> {
        let [a, b, c, d] = bytes.get(at..)?.as_chunks().0.first_chunk()?;
        Some(self.hits(a) | self.hits(b) << 16 | self.hits(c) << 32 | self.hits(d) << 48)
    }

    /// One bit for each byte of the block.
    #[inline(always)]
    fn hits(&self, block: &[u8; 16]) -> u64 {
        let block: i8x16 = wide::bytemuck::cast(*block);
        let is = |index: usize| match self.exact.get(index) {
            Some(needle) if index < N => block.simd_eq(*needle),
            _ => i8x16::ZERO,
        };
        let below = if self.class.below.is_some() { block.simd_lt(self.below) } else { i8x16::ZERO };
        (below | is(0) | is(1) | is(2) | is(3) | is(4)).to_bitmask().into()
    }
}

#[cfg(test)]
mod tests {
    use super::Class;

    #[test]
    fn only_skippable_positions_are_passed_over() {
        const SLASH: Class<1> = Class { exact: *b"/", below: None };
        for wanted in 0..128 {
            assert_eq!(SLASH.find_unless(&[b'/'; 150], 0, |position| position != wanted), wanted);
        }
    }

    #[test]
    fn agrees_with_a_plain_loop_for_every_byte_at_every_place() {
        const EXACT: [u8; 2] = *b"\"\\";
        const CLASSES: [Class<2>; 3] = [
            Class { exact: EXACT, below: None },
            Class { exact: EXACT, below: Some(1) },
            Class { exact: EXACT, below: Some(0x20) },
        ];
        for class in &CLASSES {
            for (byte, place) in (0..=255).flat_map(|byte| (0..150).map(move |place| (byte, place))) {
                let mut bytes = [b'a'; 150];
                bytes[place] = byte;
                let mut search = class.search(&bytes);
                for start in [0, 1, 17, 63, 64, 100, 150] {
                    let expected = class.find_plainly(&bytes, start);
                    assert_eq!(class.find(&bytes, start), expected, "{byte} at {place}");
                    assert_eq!(class.find_unless(&bytes, start, |_| false), expected, "{byte} at {place}");
                    assert_eq!(search.find(start), expected, "{byte} at {place}");
                }
            }
        }
    }
}
