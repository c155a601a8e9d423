//! The response body's way through Envoy's buffer.
//!
//! Envoy lets a plugin write at the trailers only if its last body callback paused. So a chunk that leaves bytes held
//! back is paused, and released by the timer a moment later. From then on Envoy moves each new chunk into its buffer
//! and empties that only when a paused stream goes on, so every later chunk must take the same way.

use crate::timer::{Errands, Timer};
use proxy_wasm::hostcalls;
use proxy_wasm::types::{Action, BufferType};
use std::rc::Rc;

/// Past this, output is sent at once, so that a fast upstream cannot fill Envoy's buffer between two ticks.
const MOST_PENDING: usize = 256 << 10;

pub(crate) struct Pipe {
    context: u32,
    /// Made on first use: most responses never need the timer.
    errands: Option<Rc<Errands>>,
    /// Inspected bytes that wait in Envoy's buffer, ahead of any new chunk.
    pending: Vec<u8>,
    /// Whether the last body callback paused.
    has_paused: bool,
}

impl Pipe {
    pub(crate) fn new(context: u32) -> Self {
        Self { context, errands: None, pending: Vec::new(), has_paused: false }
    }

    /// Takes the new part of a buffer of `size` bytes.
    pub(crate) fn read(&mut self, size: usize) -> Vec<u8> {
        self.catch_up();
        read(BufferType::HttpResponseBody, self.pending.len(), size)
    }

    /// Puts `output` in place of the new part. `size` is `None` at the trailers. Returns whether that was possible.
    pub(crate) fn write(&mut self, size: Option<usize>, mut output: Vec<u8>, is_unchanged: bool) -> bool {
        self.catch_up();
        if size.is_none() && (output.is_empty() || !self.has_paused) {
            return output.is_empty();
        }
        let size = size.unwrap_or(self.pending.len());
        if self.pending.is_empty() {
            self.pending = output;
        } else {
            self.pending.append(&mut output);
        }
        is_unchanged || hostcalls::set_buffer(BufferType::HttpResponseBody, 0, size, &self.pending).is_ok()
    }

    /// Sends what was written. With `has_tail`, it stays possible to write at the trailers.
    pub(crate) fn send(&mut self, timer: &Timer, has_tail: bool) -> Action {
        let was_resumed = self.errands.as_ref().is_some_and(|errands| errands.was_resumed.get());
        if !was_resumed && (!has_tail || self.pending.len() > MOST_PENDING) {
            self.cancel_resume();
            (self.pending, self.has_paused) = (Vec::new(), false);
            return Action::Continue;
        }
        if !has_tail || !self.pending.is_empty() {
            timer.resume_soon(self.errands());
        }
        self.hold()
    }

    pub(crate) fn hold(&mut self) -> Action {
        self.errands.iter().for_each(|errands| errands.was_resumed.set(false));
        self.has_paused = true;
        Action::Pause
    }

    pub(crate) fn cancel_resume(&self) {
        self.errands.iter().for_each(|errands| errands.wants_resume.set(false));
    }

    pub(crate) fn cancel_close(&self) {
        self.errands.iter().for_each(|errands| errands.close_at.set(None));
    }

    pub(crate) fn errands(&mut self) -> &Rc<Errands> {
        self.errands.get_or_insert_with(|| Errands::new(self.context))
    }

    /// Forgets the pending bytes if the timer has sent them.
    fn catch_up(&mut self) {
        if self.errands.as_ref().is_some_and(|errands| errands.was_resumed.get()) {
            self.pending = Vec::new();
        }
    }
}

/// The bytes of a buffer from `start` up to its `size`.
pub(crate) fn read(buffer: BufferType, start: usize, size: usize) -> Vec<u8> {
    if size <= start {
        Vec::new()
    } else {
        hostcalls::get_buffer(buffer, start, size - start).ok().flatten().unwrap_or_default()
    }
}
