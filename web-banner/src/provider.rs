//! Holds a page's markings for the components below it.

use crate::look::{Format, Look, State};
use std::rc::Rc;
use wasm_bindgen::prelude::*;
use yew::prelude::*;

#[wasm_bindgen(module = "/js/track.js")]
extern "C" {
    fn follow(origins: &str, listener: &Closure<dyn Fn(String, String, String)>) -> js_sys::Function;
    fn forget();
}

/// The distinct values of each header since the last reset.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Seen {
    pub(crate) lines: Vec<String>,
    pub(crate) portion_lists: Vec<String>,
    obligations: Vec<String>,
    resets: u32,
}

pub(crate) enum Change {
    Add([String; 3]),
    Reset,
}

impl Reducible for Seen {
    type Action = Change;

    fn reduce(self: Rc<Self>, change: Change) -> Rc<Self> {
        let Change::Add(values) = change else {
            return Rc::new(Self { resets: self.resets.wrapping_add(1), ..Self::default() });
        };
        let mut seen = Rc::unwrap_or_clone(self);
        for (known, value) in [&mut seen.lines, &mut seen.portion_lists, &mut seen.obligations].into_iter().zip(values)
        {
            if !value.trim().is_empty() && !known.contains(&value) {
                known.push(value);
            }
        }
        Rc::new(seen)
    }
}

/// The page's marking, from [`use_marking`].
#[derive(Clone, PartialEq)]
pub struct MarkingHandle {
    pub(crate) scheme: AttrValue,
    pub(crate) seen: UseReducerHandle<Seen>,
}

impl MarkingHandle {
    /// Whether the page is marked.
    pub fn state(&self) -> State {
        self.look().state
    }

    /// The banner line. It is empty while the page is unmarked.
    pub fn line(&self) -> String {
        self.look().line
    }

    /// Whether a response has carried this obligation, such as `display_only`.
    pub fn has_obligation(&self, name: &str) -> bool {
        self.seen.obligations.iter().flat_map(|list| list.split(',')).any(|other| other.trim() == name)
    }

    /// Joins a marking to the page's.
    pub fn add(&self, marking: &str) {
        self.seen.dispatch(Change::Add([marking.into(), String::new(), String::new()]));
    }

    /// Forgets all but the document's own marking. Call it once the data has left the screen.
    pub fn reset(&self) {
        forget();
        self.seen.dispatch(Change::Reset);
    }

    fn look(&self) -> Look {
        Look::banner(&self.scheme, &self.seen.lines, &[], Format::Standard)
    }
}

/// The properties of [`MarkingProvider`].
#[derive(PartialEq, Properties)]
pub struct MarkingProviderProps {
    /// A preset's name, or a scheme in JSON.
    #[prop_or(AttrValue::Static("us"))]
    pub scheme: AttrValue,
    /// Whether to follow the responses that the page receives.
    #[prop_or_default]
    pub track: bool,
    /// Other origins whose responses count, separated by spaces.
    #[prop_or_default]
    pub origins: AttrValue,
    /// The application.
    #[prop_or_default]
    pub children: Html,
}

/// Gives the components below it one marking, which only [`MarkingHandle::reset`] lowers.
#[component]
pub fn MarkingProvider(props: &MarkingProviderProps) -> Html {
    let seen = use_reducer_eq(Seen::default);
    let dispatcher = seen.dispatcher();
    // Following anew after a reset replays the document's own marking.
    use_effect_with((props.track, props.origins.clone(), seen.resets), move |(track, origins, _)| {
        let listener = Closure::<dyn Fn(_, _, _)>::new(move |line, portions, obligations| {
            dispatcher.dispatch(Change::Add([line, portions, obligations]))
        });
        let stop = track.then(|| follow(origins, &listener));
        move || drop((stop.map(|stop| stop.call0(&JsValue::NULL)), listener))
    });
    let context = MarkingHandle { scheme: props.scheme.clone(), seen };
    html!(<ContextProvider<MarkingHandle> {context}>{ props.children.clone() }</ContextProvider<MarkingHandle>>)
}

/// The marking of the nearest [`MarkingProvider`]. Without one, a marking of this component's own in the `us` scheme.
#[hook]
pub fn use_marking() -> MarkingHandle {
    let own = use_reducer_eq(Seen::default);
    use_context().unwrap_or(MarkingHandle { scheme: AttrValue::Static("us"), seen: own })
}
