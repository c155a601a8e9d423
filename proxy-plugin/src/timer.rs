//! Ticks only while a stream has work to do between its callbacks, or counts wait to be sent.

use crate::calls::{self, Result};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

const STREAM_MILLIS: u32 = 1;
const COUNTER_MILLIS: u32 = 50;

#[derive(Default)]
pub(crate) struct Timer {
    /// The contexts of the streams that wait for the next tick.
    waiting: RefCell<BTreeSet<u32>>,
    is_running: Cell<bool>,
}

/// A moment that is some milliseconds away.
#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    set_at: u64,
    millis: u64,
}

impl Timer {
    pub(crate) fn wake(&self, context: u32) -> Result {
        let mut waiting = self.waiting.borrow_mut();
        if waiting.is_empty() {
            self.set_period(STREAM_MILLIS)?;
        }
        waiting.insert(context);
        Ok(())
    }

    /// Sees to it that a tick comes, though no stream waits for it.
    pub(crate) fn tick_soon(&self) -> Result {
        if self.is_running.get() { Ok(()) } else { self.set_period(COUNTER_MILLIS) }
    }

    /// Takes the streams that are to be woken now.
    pub(crate) fn tick(&self) -> BTreeSet<u32> {
        let waiting = self.waiting.take();
        if waiting.is_empty() && self.set_period(0).is_err() {
            calls::log(calls::Level::Warn, "markgate: the timer could not be stopped");
        }
        waiting
    }

    fn set_period(&self, millis: u32) -> Result {
        calls::set_tick_period(millis)?;
        self.is_running.set(millis > 0);
        Ok(())
    }
}

impl Deadline {
    pub(crate) fn new(now: u64, millis: u64) -> Self {
        Self { set_at: now, millis }
    }

    /// A clock that stepped back must not keep a stream waiting.
    pub(crate) fn has_passed(self, now: u64) -> bool {
        now.abs_diff(self.set_at) >= self.millis
    }
}
