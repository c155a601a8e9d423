//! A quick test of whether a key may be one of a few names, in any case.

/// Knows each name by its first two bytes and its last. It has all that were added, and few of the rest.
#[derive(Clone)]
pub(crate) struct KeySet([u32; 256]);

#[expect(clippy::indexing_slicing, reason = "a row's number has eight bits")]
impl KeySet {
    pub(crate) const EMPTY: Self = Self([0; 256]);

    pub(crate) const fn add(&mut self, name: &[u8]) {
        self.0[row(name)] |= column(name);
    }

    /// Adds every key that starts with `head`, which has two bytes or more.
    pub(crate) const fn add_starting(&mut self, head: &[u8]) {
        self.0[row(head)] = u32::MAX;
    }

    pub(crate) const fn add_ending(&mut self, tail: &[u8]) {
        let mut row = 0;
        while row < self.0.len() {
            self.0[row] |= column(tail);
            row += 1;
        }
    }

    #[inline(always)]
    pub(crate) fn may_have(&self, key: &[u8]) -> bool {
        self.0[row(key)] & column(key) != 0
    }
}

/// A letter's five low bits are the same in either case.
#[inline(always)]
const fn row(key: &[u8]) -> usize {
    match key {
        [first, second, ..] => ((*first << 3) | (*second & 7)) as usize,
        _ => 0,
    }
}

#[inline(always)]
const fn column(key: &[u8]) -> u32 {
    match key {
        [.., last] => 1 << (*last & 31),
        [] => 1,
    }
}
