//! A body that is gathered whole, within its limit and the memory budget.

use super::Refusal;
use super::guard::Reservation;
use alloc::vec::Vec;

/// A body up to this size gets all its room at its second chunk, and is not moved again.
const SMALL: usize = 128 << 10;

pub(super) struct Buffer {
    bytes: Vec<u8>,
    limit: usize,
    /// The declared length, or 0.
    expected: usize,
    too_large: fn(usize) -> Refusal,
}

impl Buffer {
    /// Refuses at once if the declared length is too much.
    pub(super) fn new(declared: Option<usize>, limit: usize, too_large: fn(usize) -> Refusal) -> Result<Self, Refusal> {
        let expected = declared.unwrap_or(0);
        if expected > limit {
            Err(too_large(limit))
        } else {
            Ok(Self { bytes: Vec::new(), limit, expected, too_large })
        }
    }

    /// Only bytes that have come count against the budget, so a declared length cannot be used to exhaust it.
    pub(super) fn push(&mut self, chunk: Vec<u8>, reservation: &mut Reservation) -> Result<(), Refusal> {
        let length = self.bytes.len() + chunk.len();
        if length > self.limit {
            return Err((self.too_large)(self.limit));
        } else if self.bytes.is_empty() {
            reservation.set(length)?;
            self.bytes = chunk;
            return Ok(());
        }
        if length > self.bytes.capacity() {
            let most = if self.expected >= length { self.expected } else { self.limit };
            let capacity = (2 * length).max(SMALL).min(most);
            reservation.set(capacity)?;
            self.bytes.reserve_exact(capacity - self.bytes.len());
        }
        self.bytes.extend_from_slice(&chunk);
        Ok(())
    }

    pub(super) fn take(&mut self, reservation: &mut Reservation) -> Vec<u8> {
        reservation.release();
        core::mem::take(&mut self.bytes)
    }
}
