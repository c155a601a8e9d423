//! Envoy's counters. Each call to the host costs, so counts are gathered and sent together at the next tick.

use crate::calls::{self, Failed, Level};
use markgate_core::exchange::Counter;
use std::cell::Cell;

/// In the order of [`Counter::ALL`].
pub(crate) struct Counters([Gathered; Counter::ALL.len()]);

struct Gathered {
    /// `None` if the host would not define it.
    id: Option<u32>,
    unsent: Cell<u32>,
}

impl Counters {
    pub(crate) fn define() -> Self {
        let define = |name| calls::define_counter(&format!("markgate.{name}")).ok();
        Self(Counter::ALL.map(|(_, name)| Gathered { id: define(name), unsent: Cell::new(0) }))
    }

    pub(crate) fn add_one(&self, counter: Counter) {
        if let Some(gathered) = self.0.get(counter as usize) {
            gathered.unsent.update(|unsent| unsent.saturating_add(1));
        }
    }

    pub(crate) fn send(&self) {
        for Gathered { id, unsent } in &self.0 {
            if let (Some(id), count @ 1..) = (id, unsent.take())
                && let Err(Failed(call)) = calls::increment(*id, count)
            {
                let message = format!("markgate: {count} of the requests were not counted, as the call {call} failed");
                calls::log(Level::Warn, &message);
            }
        }
    }
}
