//! What the custom elements in `js/` call. This is not part of the npm package's interface.

use crate::look::{self, Format, State};
use crate::piece::{Kind, Piece, PieceProps};
use wasm_bindgen::prelude::*;
use web_sys::Element;
use yew::{AppHandle, Renderer};

/// What to show.
#[wasm_bindgen]
pub struct Look(look::Look);

#[wasm_bindgen]
impl Look {
    pub fn banner(scheme: &str, lines: Vec<String>, portion_lists: Vec<String>, is_bracketed: bool) -> Self {
        Self(look::Look::banner(
            scheme,
            &lines,
            &portion_lists,
            if is_bracketed { Format::Bracketed } else { Format::Standard },
        ))
    }

    pub fn tag(scheme: &str, marking: &str) -> Self {
        Self(look::Look::tag(scheme, marking))
    }

    pub fn watermark(text: Option<String>) -> Self {
        Self(look::Look::plain(if text.is_some() { State::Marked } else { State::Unmarked }, &text.unwrap_or_default()))
    }

    pub fn state(&self) -> String {
        self.0.state.name().into()
    }

    pub fn line(&self) -> String {
        self.0.line.clone()
    }

    pub fn text(&self) -> String {
        self.0.text.clone()
    }
}

/// A component that is mounted in a container.
#[wasm_bindgen]
pub struct View(AppHandle<Piece>);

#[wasm_bindgen]
impl View {
    #[wasm_bindgen(constructor)]
    pub fn new(container: Element, kind: &str, look: &Look) -> Self {
        Self(Renderer::<Piece>::with_root_and_props(container, props(kind, look)).render())
    }

    pub fn show(&mut self, kind: &str, look: &Look) {
        self.0.update(props(kind, look));
    }

    pub fn destroy(self) {
        self.0.destroy();
    }
}

fn props(kind: &str, look: &Look) -> PieceProps {
    let kind = match kind {
        "header" => Kind::Header,
        "footer" => Kind::Footer,
        "printed-footer" => Kind::PrintedFooter,
        "watermark" => Kind::Watermark,
        _ => Kind::Tag,
    };
    PieceProps { kind, look: look.0.clone() }
}
