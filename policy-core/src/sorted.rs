//! Sets kept as sorted vectors.

use alloc::vec::Vec;

/// Sorts `items` and drops repeats.
pub(crate) fn into_set<T: Ord>(items: &mut Vec<T>) {
    if items.is_sorted_by(|a, b| a < b) {
        return;
    }
    if cfg!(markgate_terse) {
        // A heap sort is a fraction of the size of `sort_unstable`, which the banner would carry once for each type.
        *items = alloc::collections::BinaryHeap::from(core::mem::take(items)).into_sorted_vec();
    } else {
        items.sort_unstable();
    }
    items.dedup();
}
