//! Reads a US marking, entry by entry. The categories with a grammar of their own have their own files.

use super::Us;
use super::classification::Owner;
use super::register::{self, Asks, Category, Control};
use crate::model::marking::{Clause, Marking};
use crate::model::token::{Kind, Token};
use crate::scheme::Extent;
use crate::scheme::error::{MarkingError, Report, Rule};
use crate::scheme::text::{Entry, Text};
use crate::suggest::{is_near_miss, nearest_level, nearest_whole};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

pub(super) type Read<T = ()> = Result<T, MarkingError>;

/// One marking as it is being read.
pub(super) struct Reader<'a, R> {
    pub(super) us: &'a Us,
    pub(super) report: &'a mut R,
    pub(super) bracketed: bool,
    pub(super) level: Option<u8>,
    pub(super) owner: Owner,
    /// Flags, read-ins and names so far. `finish` adds the level, and what the controls ask.
    pub(super) marking: Marking,
    /// Each REL TO or EYES ONLY list.
    pub(super) release_lists: Vec<Clause>,
    pub(super) display_lists: Vec<Clause>,
    /// The nations read so far of `USA/CAN/GBR EYES ONLY`.
    pub(super) eyes: Vec<(String, Range<usize>)>,
    pub(super) has_sci: bool,
    /// The category of the last entry.
    pub(super) last: Option<Category>,
    /// For strict reading: what the last entry sorts by, and where each entry stood.
    last_key: String,
    pub(super) places: Vec<(String, Range<usize>)>,
}

impl Us {
    pub(in crate::scheme) fn read_marking<R: Report>(
        &self,
        text: &Text<'_>,
        extent: Extent,
        report: &mut R,
    ) -> Read<Marking> {
        if R::STRICT {
            text.check_separators(report);
            // NARA writes two of its controls in mixed case.
            if text
                .body
                .replace("Attorney-Client", "")
                .replace("Attorney-WP", "")
                .contains(|c: char| c.is_ascii_lowercase())
            {
                report.add(Rule::Form, text.span(), || "a marking is written in capitals".into());
            }
        }
        let mut reader = Reader::new(self, report, text.bracketed);
        if extent == Extent::Part || !reader.ladder_spelling(text) {
            for entry in text.entries() {
                // `SAR-` is written once for all its programs, and a program may be spelt like a control.
                if reader.continues(&entry, Category::Sap) {
                    reader.special_access(&entry, None)?;
                } else if !reader.accm(&entry)? && !reader.classification(&entry)? {
                    reader.entry(&entry, text).map_err(|error| reader.blame_level(error, text, extent))?;
                }
            }
        }
        if let Some((_, span)) = reader.eyes.first() {
            return Err(MarkingError::new(span.clone(), "a nation stands in a list, such as REL TO USA, GBR"));
        }
        if reader.level.is_none() && reader.has(register::HAS_CUI) {
            reader.level = Some(register::CUI);
        }
        if reader.level.is_none() && (extent == Extent::Whole || reader.last.is_none()) {
            return Err(reader.blame_level(
                MarkingError::new(text.span(), "the marking has no level"),
                text,
                Extent::Whole,
            ));
        }
        if R::STRICT {
            reader.check_rules(text.span());
        }
        Ok(reader.finish())
    }
}

impl<'a, R: Report> Reader<'a, R> {
    pub(super) fn new(us: &'a Us, report: &'a mut R, bracketed: bool) -> Self {
        Self {
            us,
            report,
            bracketed,
            level: None,
            owner: Owner::Us,
            marking: Marking::at(0),
            release_lists: Vec::new(),
            display_lists: Vec::new(),
            eyes: Vec::new(),
            has_sci: false,
            last: None,
            last_key: String::new(),
            places: Vec::new(),
        }
    }

    pub(super) fn has(&self, flags: u64) -> bool {
        self.marking.flags & flags != 0
    }

    /// Whether the marking follows the CUI handbook's conventions, where they differ from the IC's.
    pub(super) fn is_cui(&self) -> bool {
        self.has(register::HAS_CUI) && self.level.is_none_or(|level| level <= register::CUI)
    }

    /// Notes that an entry of `category` was read, and checks its separator and order against the last one.
    pub(super) fn place(&mut self, entry: &Entry<'_>, category: Category, key: impl FnOnce() -> String) {
        let last = self.last.replace(category);
        // ACCM shares its segment with the non-IC controls.
        if !R::STRICT || (last == Some(Category::NonIc) && category == Category::Accm && entry.slashes == 1) {
            return;
        }
        let (key, span) = (key(), entry.span.clone());
        // With CUI as the level, it and its categories come first.
        let follows_cui_level = self.is_cui() && matches!(last, Some(Category::Cui | Category::CuiKind));
        match last {
            _ if follows_cui_level && category == Category::Atomic && entry.slashes >= 2 => {}
            Some(last) if category < last => {
                self.report.add(Rule::Order, span, || format!("{} belongs to an earlier category", entry.text))
            }
            Some(last) if category > last && entry.slashes < 2 => {
                self.report.add(Rule::Form, span, || "categories are separated by //".into())
            }
            Some(last) if category == last => {
                if entry.slashes > 1 {
                    self.report.add(Rule::Form, span.clone(), || "entries of one category are separated by /".into());
                }
                if key <= self.last_key {
                    self.report.add(Rule::Order, span, || format!("{} is repeated or out of order", entry.text));
                }
            }
            _ => {}
        }
        self.last_key = key;
    }

    /// Remembers where `name` stood, for the rules that are checked at the end.
    pub(super) fn locate(&mut self, name: &str, entry: &Entry<'_>) {
        if R::STRICT {
            self.places.push((name.into(), entry.span.clone()));
        }
    }

    /// Takes a control, written as `word`.
    pub(super) fn control(&mut self, entry: &Entry<'_>, control: &Control, word: &str) {
        self.marking.flags |= control.flag;
        let alphabetical = R::STRICT && self.is_cui() && control.category == Category::Dissemination;
        self.place(entry, control.category, || {
            if alphabetical { control.banner.into() } else { format!("{:02}", control.flag.ilog2()) }
        });
        self.locate(control.banner, entry);
        if self.bracketed && word != control.portion {
            self.report.add(Rule::Form, entry.span.clone(), || format!("a portion mark writes {}", control.portion));
        } else if R::STRICT && !self.bracketed && word != control.banner && word != control.long {
            self.report.add(Rule::Form, entry.span.clone(), || format!("a banner line writes {}", control.banner));
        }
    }

    /// Whether an open vocabulary can take `word` as a name that it has not seen.
    pub(super) fn is_new_name(&self, word: &str) -> bool {
        let is_slip =
            is_near_miss(word, &self.us.words()) || is_near_miss(word, &register::LEVELS.map(|(name, ..)| name));
        !self.us.closed && super::clearance(word).is_none() && !super::programs::is_reserved(word) && !is_slip
    }

    pub(super) fn unknown(&self, entry: &Entry<'_>, word: &str) -> MarkingError {
        let what = if self.us.closed { "in the scheme's closed vocabulary" } else { "a known control" };
        entry.not_a(word, what).suggesting(|| {
            let mut known = self.us.words();
            known.retain(|known| *known != word);
            // What follows the opening of a list is its nations, which a hint need not repeat.
            let two_words = word.match_indices(' ').nth(1).and_then(|(at, _)| word.get(..at));
            nearest_whole(word, &known).or_else(|| nearest_whole(two_words?, &["REL TO", "DISPLAY ONLY"]))
        })
    }

    /// Whether `entry` is in the same segment as a last entry of `category`.
    pub(super) fn continues(&self, entry: &Entry<'_>, category: Category) -> bool {
        entry.slashes < 2 && self.last == Some(category) && self.eyes.is_empty()
    }

    fn entry(&mut self, entry: &Entry<'_>, text: &Text<'_>) -> Read {
        let word = entry.text.as_ref();
        let follows_controls = self.continues(entry, Category::Dissemination) || self.continues(entry, Category::NonIc);
        if self.published_sci(entry)? || self.list(entry, text)? {
            return Ok(());
        }
        if let Some(control) = Control::named(word).filter(|control| control.asks != Asks::Special) {
            self.control(entry, control, word);
            return Ok(());
        }
        if self.program(entry)? || self.cui_word(entry) {
            Ok(())
        } else if follows_controls && !self.us.read_ins.iter().any(|known| known == word) {
            Err(self.unknown(entry, word))
        } else {
            self.sci(entry)
        }
    }

    /// Takes a CUI category or control. Without a vocabulary, the first segment after `CUI` holds categories.
    pub(super) fn cui_word(&mut self, entry: &Entry<'_>) -> bool {
        let word = entry.text.as_ref();
        let listed = |names: &[String], word: &str| names.iter().any(|name| name == word);
        let specified = word.strip_prefix("SP-").filter(|name| !name.is_empty());
        let kind = if listed(&self.us.cui_controls, word) {
            Kind::CuiControl
        } else if !self.has(register::HAS_CUI) || listed(&self.us.read_ins, word.split('-').next().unwrap_or(word)) {
            return false;
        } else if listed(&self.us.cui_categories, word)
            || specified.is_some_and(|name| listed(&self.us.cui_categories, name))
            // The registry has this category, which would otherwise be taken for a slip for FISA.
            || (word == "VISA" && !self.us.closed)
        {
            Kind::Category
        } else if !word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
            || !self.is_new_name(word)
            || hides_control(word)
        {
            return false;
        } else if specified.is_some() || self.last == Some(Category::Cui) || self.continues(entry, Category::CuiKind) {
            Kind::Category
        } else if self.marking.shown.iter().any(|token| token.is(Kind::Category)) && !self.us.is_known_code(word) {
            Kind::CuiControl
        } else {
            // Printed, it would stand where a category does, or run into an EYES ONLY list.
            return false;
        };
        self.marking.shown.push(Token::new(kind, word));
        if kind == Kind::Category {
            self.place(entry, Category::CuiKind, || format!("{}{word}", u8::from(specified.is_none())));
        } else {
            self.marking.required.push(Token::new(Kind::Control, word));
            self.place(entry, Category::Dissemination, || word.to_string());
        }
        true
    }

    /// With no level yet, a first entry that resembles one is the better thing to point at.
    fn blame_level(&self, error: MarkingError, text: &Text<'_>, extent: Extent) -> MarkingError {
        let Some(first) = text
            .entries()
            .next()
            .filter(|_| self.level.is_none() && !self.has(register::HAS_CUI) && extent == Extent::Whole)
        else {
            return error;
        };
        let levels =
            register::LEVELS.iter().map(|(name, ..)| *name).chain(register::NATO_LEVELS.iter().map(|(name, ..)| *name));
        first.not_a(&first.text, "a level").suggesting(|| nearest_level(&first.text, &levels.collect::<Vec<_>>()))
    }
}

/// As a category, `NOFORN-DRAFT` would ask nothing of a reader. `SP-NNPI` is one of the registry's own.
fn hides_control(name: &str) -> bool {
    let mut controls = name.split('-').filter_map(Control::named);
    controls.any(|control| control.asks != Asks::Nothing && control.flag & register::LISTABLE == 0)
}
