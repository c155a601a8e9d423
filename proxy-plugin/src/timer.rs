//! Work on a stream that must wait until its callback has returned. The tick runs only while there is some.

use crate::envoy::Envoy;
use markgate_core::exchange::Host;
use proxy_wasm::hostcalls;
use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(1);
/// Time for a last event to leave, or for the upstream to end the stream cleanly, before it is closed.
const CLOSE_AFTER_MILLIS: u64 = 100;

#[derive(Default)]
pub(crate) struct Timer {
    waiting: RefCell<Vec<Weak<Errands>>>,
}

/// What one stream has asked for. The stream owns this, so its errands end with it.
#[derive(Default)]
pub(crate) struct Errands {
    context: u32,
    is_listed: Cell<bool>,
    pub(crate) wants_resume: Cell<bool>,
    pub(crate) was_resumed: Cell<bool>,
    pub(crate) close_at: Cell<Option<u64>>,
}

impl Errands {
    pub(crate) fn new(context: u32) -> Rc<Self> {
        Rc::new(Self { context, ..Self::default() })
    }
}

impl Timer {
    pub(crate) fn resume_soon(&self, errands: &Rc<Errands>) {
        errands.wants_resume.set(true);
        self.list(errands);
    }

    pub(crate) fn close_soon(&self, errands: &Rc<Errands>) {
        errands.close_at.set(Some(Envoy.now_millis().saturating_add(CLOSE_AFTER_MILLIS)));
        self.list(errands);
    }

    pub(crate) fn run(&self) {
        let now = Envoy.now_millis();
        let mut waiting: Vec<Rc<Errands>> = self.waiting.take().iter().filter_map(Weak::upgrade).collect();
        waiting.retain(|errands| {
            // A clock that stepped back must not keep the stream open.
            let is_due = |at: u64| now >= at || at - now > CLOSE_AFTER_MILLIS;
            if hostcalls::set_effective_context(errands.context).is_err() {
                errands.close_at.set(None);
            } else if errands.wants_resume.take() {
                errands.was_resumed.set(true);
                hostcalls::resume_http_response().unwrap_or_default();
            } else if errands.close_at.get().is_some_and(is_due) {
                errands.close_at.set(None);
                hostcalls::reset_http_response().unwrap_or_default();
            }
            errands.is_listed.set(errands.close_at.get().is_some());
            errands.is_listed.get()
        });
        if waiting.is_empty() {
            hostcalls::set_tick_period(Duration::ZERO).unwrap_or_default();
        }
        self.waiting.replace(waiting.iter().map(Rc::downgrade).collect());
    }

    fn list(&self, errands: &Rc<Errands>) {
        if errands.is_listed.replace(true) {
            return;
        }
        let mut waiting = self.waiting.borrow_mut();
        waiting.push(Rc::downgrade(errands));
        if waiting.len() == 1 {
            hostcalls::set_tick_period(TICK).unwrap_or_default();
        }
    }
}
