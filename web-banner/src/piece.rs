//! Draws a look. The Yew components and the custom elements all come down to this one component.

use crate::look::{Look, State};
use web_sys::HtmlElement;
use yew::prelude::*;
use yew::virtual_dom::{VTag, VText};

/// Astro's colours, each with the name of its token.
const TONES: [([u8; 3], &str); 6] = [
    ([0x00, 0x7a, 0x33], "unclassified"),
    ([0x50, 0x2b, 0x85], "cui"),
    ([0x00, 0x33, 0xa0], "confidential"),
    ([0xc8, 0x10, 0x2e], "secret"),
    ([0xff, 0x8c, 0x00], "topsecret"),
    ([0xfc, 0xe8, 0x3a], "topsecretsci"),
];
const WATERMARK_COPIES: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Header,
    Footer,
    /// The footer of a banner that has none on screen.
    #[cfg(feature = "elements")]
    PrintedFooter,
    /// The banner that a picker shows.
    #[cfg(feature = "picker")]
    Preview,
    Tag,
    Watermark,
}

#[derive(PartialEq, Properties)]
pub(crate) struct PieceProps {
    pub(crate) kind: Kind,
    pub(crate) look: Look,
}

/// A struct component, which spares the npm package the code behind hooks.
pub(crate) struct Piece {
    node: NodeRef,
}

impl Component for Piece {
    type Message = ();
    type Properties = PieceProps;

    fn create(_: &Context<Self>) -> Self {
        Self { node: NodeRef::default() }
    }

    fn view(&self, context: &Context<Self>) -> Html {
        let PieceProps { kind, look } = context.props();
        let (tag, class, part) = match kind {
            Kind::Header => ("div", "markgate-bar", Some("header")),
            Kind::Footer => ("div", "markgate-bar markgate-footer", Some("footer")),
            #[cfg(feature = "elements")]
            Kind::PrintedFooter => ("div", "markgate-bar markgate-footer markgate-printed", None),
            #[cfg(feature = "picker")]
            Kind::Preview => ("div", "markgate-bar", Some("banner")),
            Kind::Tag => ("span", "markgate-tag", Some("tag")),
            Kind::Watermark if look.state == State::Unmarked => return Html::default(),
            Kind::Watermark => ("div", "markgate-watermark", Some("watermark")),
        };
        let for_header = |value| (*kind == Kind::Header).then_some(value);
        let attributes = [
            ("class", Some(class)),
            ("part", part),
            ("data-state", Some(look.state.name())),
            ("data-tone", tone(look)),
            ("role", for_header("status")),
            ("aria-live", for_header("polite")),
            ("aria-label", for_header("Classification")),
            // The footer repeats the header, so a screen reader is told only once.
            ("aria-hidden", (!matches!(kind, Kind::Header | Kind::Tag)).then_some("true")),
        ];
        let mut element = VTag::new(tag);
        element.node_ref = self.node.clone();
        for (name, value) in attributes {
            if let Some(value) = value {
                element.add_attribute(name, value);
            }
        }
        let text = Html::from(VText::new(look.text.clone()));
        if *kind == Kind::Watermark {
            let mut copy = VTag::new("span");
            copy.add_child(text);
            let copy = Html::from(copy);
            for _ in 0..WATERMARK_COPIES {
                element.add_child(copy.clone());
            }
        } else {
            element.add_child(text);
        }
        element.into()
    }

    /// A strict Content-Security-Policy forbids the `style` attribute, but not the style object.
    fn rendered(&mut self, context: &Context<Self>, _: bool) {
        let Some(style) = self.node.cast::<HtmlElement>().map(|element| element.style()) else { return };
        let look = &context.props().look;
        let own = look.color.filter(|_| tone(look).is_none());
        let (background, text) =
            own.map(|[r, g, b]| (format!("rgb({r} {g} {b})"), text_color([r, g, b]))).unwrap_or_default();
        style
            .set_property("--markgate-background", &background)
            .and(style.set_property("--markgate-text", text))
            .unwrap_or_default();
    }
}

fn tone(look: &Look) -> Option<&'static str> {
    TONES.iter().find(|(color, _)| Some(*color) == look.color).map(|(_, tone)| *tone)
}

/// Black or white, whichever has more contrast. On any colour that is at least 4.58 to 1, and WCAG AA asks for 4.5.
fn text_color(color: [u8; 3]) -> &'static str {
    let linear = |channel: u8| match f64::from(channel) / 255.0 {
        low if low <= 0.04045 => low / 12.92,
        high => js_sys::Math::pow((high + 0.055) / 1.055, 2.4),
    };
    let luminance: f64 =
        color.into_iter().zip([0.2126, 0.7152, 0.0722]).map(|(channel, weight)| linear(channel) * weight).sum();
    if (luminance + 0.05) / 0.05 > 1.05 / (luminance + 0.05) { "#000" } else { "#fff" }
}
