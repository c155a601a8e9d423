//! The plugin instance. Each policy gets its own, even within one VM, so nothing here is static.

use crate::stream::Stream;
use crate::timer::Timer;
use crate::{envoy, protobuf, system};
use markgate_core::Policy;
use markgate_core::exchange::{Counter, Guard};
use proxy_wasm::hostcalls;
use proxy_wasm::traits::{Context, HttpContext, RootContext};
use proxy_wasm::types::{ContextType, LogLevel, MetricType};
use std::error::Error;
use std::rc::Rc;

#[derive(Default)]
pub(crate) struct Root(Option<Rc<Instance>>);

/// What the streams of one instance share.
pub(crate) struct Instance {
    pub(crate) guard: Rc<Guard>,
    pub(crate) timer: Timer,
    counters: [Option<u32>; Counter::ALL.len()],
}

impl Context for Root {}

impl RootContext for Root {
    fn on_configure(&mut self, _: usize) -> bool {
        match Instance::new(&self.get_plugin_configuration().unwrap_or_default()) {
            Ok(instance) => self.0 = Some(Rc::new(instance)),
            Err(error) => {
                envoy::log(LogLevel::Critical, &format!("markgate: the policy is rejected: {error}"));
                return false;
            }
        }
        true
    }

    fn on_tick(&mut self) {
        self.0.iter().for_each(|instance| instance.timer.run());
    }

    fn get_type(&self) -> Option<ContextType> {
        Some(ContextType::HttpContext)
    }

    fn create_http_context(&self, id: u32) -> Option<Box<dyn HttpContext>> {
        Some(match &self.0 {
            Some(instance) => Box::new(Stream::new(id, instance)),
            None => Box::new(Unconfigured),
        })
    }
}

impl Instance {
    fn new(configuration: &[u8]) -> Result<Self, Box<dyn Error>> {
        let json = protobuf::struct_to_json(configuration).or_else(|| String::from_utf8(configuration.into()).ok());
        let json = json.ok_or("it is neither JSON in a StringValue nor a Struct")?;
        let random = system::random().ok_or("the host gives no random bytes for the audit chain's id")?;
        Ok(Self {
            guard: Rc::new(Guard::new(Policy::from_json(&json)?, system::variable, random)?),
            timer: Timer::default(),
            counters: Counter::ALL
                .map(|(_, name)| hostcalls::define_metric(MetricType::Counter, &format!("markgate.{name}")).ok()),
        })
    }

    pub(crate) fn count(&self, counter: Counter) {
        if let Some(Some(id)) = self.counters.get(counter as usize) {
            hostcalls::increment_metric(*id, 1).unwrap_or_default();
        }
    }
}

/// Refuses everything, for a host that sends requests after the policy was rejected.
struct Unconfigured;

impl Context for Unconfigured {}

impl HttpContext for Unconfigured {
    fn on_http_request_headers(&mut self, _: usize, _: bool) -> proxy_wasm::types::Action {
        self.send_http_response(503, Vec::new(), None);
        proxy_wasm::types::Action::Pause
    }
}
