//! What can be wrong with the text of a marking.

use crate::suggest::{IS_TERSE, hint};
use alloc::borrow::ToOwned;
use alloc::string::String;
use core::fmt;
use core::ops::Range;

/// Text that cannot be read as a marking. Such text is never taken for a lower marking.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MarkingError {
    span: Range<usize>,
    message: String,
    suggestion: Option<String>,
}

impl MarkingError {
    #[cfg_attr(markgate_terse, inline(always))]
    pub(crate) fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { span, message: if IS_TERSE { String::new() } else { message.into() }, suggestion: None }
    }

    pub(crate) fn suggesting<'a>(self, word: impl FnOnce() -> Option<&'a str>) -> Self {
        if IS_TERSE { self } else { Self { suggestion: word().map(ToOwned::to_owned), ..self } }
    }

    /// The bytes of the text that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The nearest known word, if one is near.
    pub fn suggestion(&self) -> Option<&str> {
        self.suggestion.as_deref()
    }
}

impl fmt::Display for MarkingError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.message, hint(self.suggestion()))
    }
}

impl core::error::Error for MarkingError {}

/// A rule that a readable marking breaks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The kind of rule.
    pub rule: Rule,
    /// The bytes of the text that break it.
    pub span: Range<usize>,
    /// The rule, as it applies here.
    pub message: String,
}

/// The kinds of rule that strict reading checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// Case, spacing, separators, and long or short words.
    Form,
    /// The order of categories or of a list, or a repeat in one.
    Order,
    /// A control at a level where it may not stand.
    Level,
    /// A control without one that it needs.
    Requires,
    /// Two controls that may not stand together.
    Excludes,
    /// A name that is not in the vocabulary, or has the wrong shape.
    Vocabulary,
    /// Unusual but allowed. A marking with nothing worse is valid.
    Advice,
}

impl Rule {
    /// The rule's name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Form => "form",
            Self::Order => "order",
            Self::Level => "level",
            Self::Requires => "requires",
            Self::Excludes => "excludes",
            Self::Vocabulary => "vocabulary",
            Self::Advice => "advice",
        }
    }
}

/// Where a reader reports broken rules. Lenient reading uses `()`, which compiles the checks away.
pub(crate) trait Report {
    const STRICT: bool;
    fn add(&mut self, rule: Rule, span: Range<usize>, message: impl FnOnce() -> String);
}

impl Report for () {
    const STRICT: bool = false;
    fn add(&mut self, _: Rule, _: Range<usize>, _: impl FnOnce() -> String) {}
}

impl Report for alloc::vec::Vec<Violation> {
    const STRICT: bool = true;
    fn add(&mut self, rule: Rule, span: Range<usize>, message: impl FnOnce() -> String) {
        let violation = Violation { rule, span, message: message() };
        if !self.contains(&violation) {
            self.push(violation);
        }
    }
}
