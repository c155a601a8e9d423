//! The plugin instance. Each policy gets its own, even within one VM, so nothing here is static.

use crate::calls::{self, Level};
use crate::counters::Counters;
use crate::system;
use crate::timer::Timer;
use markgate_core::exchange::{Counter, Ending, Guard, Sink, read_policy};
use std::cell::RefCell;
use std::error::Error;
use std::rc::Rc;

/// What the streams of one instance share.
pub(crate) struct Instance {
    pub(crate) guard: Rc<Guard>,
    pub(crate) timer: Timer,
    pub(crate) counters: Counters,
    /// The token of each GET of what is stored that is under way, and the stream that waits for it, oldest first.
    lookups: RefCell<Vec<(u32, u32)>>,
}

impl Instance {
    pub(crate) fn note_lookup(&self, token: u32, stream: u32) {
        self.lookups.borrow_mut().push((token, stream));
    }

    /// The stream that waits for the GET with this token.
    pub(crate) fn take_lookup(&self, token: u32) -> Option<u32> {
        let mut lookups = self.lookups.borrow_mut();
        let index = lookups.iter().position(|(other, _)| *other == token)?;
        Some(lookups.remove(index).1)
    }

    /// `size` is that of the plugin's configuration.
    pub(crate) fn new(size: usize) -> Result<Self, Box<dyn Error>> {
        let configuration = calls::configuration(size).map_err(|_| "the host does not give it")?;
        let random = system::random().ok_or("the host gives no random bytes for the audit chain's id")?;
        Ok(Self {
            guard: Rc::new(Guard::new(read_policy(&configuration)?, system::variable, random)?),
            timer: Timer::default(),
            lookups: RefCell::default(),
            counters: Counters::define(),
        })
    }

    /// Writes an exchange's record, and counts it.
    pub(crate) fn report(&self, ending: &Ending) {
        if let Some(record) = &ending.record {
            let is_in_access_log =
                self.guard.sink() != Sink::Log && calls::set_property("markgate.audit", record).is_ok();
            if !is_in_access_log {
                // Istio's proxies log nothing below a warning.
                calls::log(Level::Warn, &String::from_utf8_lossy(record));
            }
        }
        self.counters.add_one(ending.outcome);
        if ending.has_violation {
            self.counters.add_one(Counter::CeilingViolations);
        }
        if self.timer.tick_soon().is_err() {
            self.counters.send();
        }
    }
}
