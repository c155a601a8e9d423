//! Lists of nations: REL TO, DISPLAY ONLY, EYES ONLY and FGI.

use super::Us;
use super::read::{Read, Reader};
use super::register::{self, Category, Control};
use crate::model::marking::{Clause, Role};
use crate::model::token::{Kind, Token};
use crate::scheme::error::{MarkingError, Report, Rule};
use crate::scheme::text::{Entry, Text, after_words};
use crate::sorted::into_set;
use crate::suggest::{message, nearest};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

const OPENERS: [(&str, u64); 4] = [
    ("REL TO", register::REL_TO),
    ("DISPLAY ONLY", register::DISPLAY_ONLY),
    ("AUTHORIZED FOR RELEASE TO", register::REL_TO),
    ("REL", register::REL_TO),
];

impl Us {
    /// The members of a tetragraph, if they are known.
    pub(super) fn members(&self, code: &str) -> impl Iterator<Item = &str> {
        let published = register::TETRAGRAPHS.iter().find(|(name, _)| *name == code).map(|(_, members)| *members);
        let added = self.tetragraphs.iter().find(|(name, _)| name == code).map(|(_, members)| members.as_slice());
        published.unwrap_or_default().iter().copied().chain(added.unwrap_or_default().iter().map(String::as_str))
    }

    /// Whether `code` is a country, or a tetragraph that is published or listed.
    pub(super) fn is_known_code(&self, code: &str) -> bool {
        register::is_country(code) || self.tetragraph_names().any(|name| name == code)
    }

    /// Admits the nations that `codes` stand for.
    pub(super) fn release_to<'a>(&self, codes: impl Iterator<Item = &'a str> + Clone) -> Clause {
        let mut tokens = Vec::with_capacity(8);
        let mut is_expanded = false;
        for code in codes.clone() {
            is_expanded |= self.push_nations(code, &mut tokens);
        }
        if is_expanded {
            tokens.extend(codes.map(|code| Token::new(Kind::Written, code)));
        }
        Clause::new(Role::Release, tokens)
    }

    /// Adds the members of a tetragraph, and says whether there were any. Any other code stands for itself.
    fn push_nations(&self, code: &str, tokens: &mut Vec<Token>) -> bool {
        let before = tokens.len();
        if code.len() != 3 || !self.tetragraphs.is_empty() {
            tokens.extend(self.members(code).map(|member| Token::new(Kind::Nation, member)));
        }
        let has_members = tokens.len() > before;
        if !has_members {
            tokens.push(Token::new(Kind::Nation, code));
        }
        has_members
    }

    fn tetragraph_names(&self) -> impl Iterator<Item = &str> {
        let published = register::TETRAGRAPHS.iter().map(|(name, _)| *name).chain(register::OPAQUE_TETRAGRAPHS);
        published.chain(self.tetragraphs.iter().map(|(name, _)| name.as_str()))
    }
}

impl<R: Report> Reader<'_, R> {
    /// Takes the entry if it is a list of nations, or part of one.
    pub(super) fn list(&mut self, entry: &Entry<'_>, text: &Text<'_>) -> Read<bool> {
        let word = entry.text.as_ref();
        if let Some((opener, flag, codes)) =
            OPENERS.iter().find_map(|(opener, flag)| Some((*opener, *flag, after_words(word, opener)?)))
        {
            self.release_list(entry, opener, flag, codes)?;
        } else if let Some(codes) =
            after_words(word, "FGI").or_else(|| after_words(word, "FOREIGN GOVERNMENT INFORMATION"))
        {
            self.sources(entry, codes)?;
        } else if let Some(last) = word
            .strip_suffix("EYES ONLY")
            .or_else(|| word.strip_suffix("EYES"))
            .filter(|last| last.is_empty() || last.ends_with(' '))
        {
            self.eyes_only(entry, last)?;
        } else if self.us.is_known_code(word) && leads_to_eyes_only(entry, text) {
            self.eyes.push((word.into(), entry.span.clone()));
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Splits a list into its codes, and checks each.
    pub(super) fn codes<'e>(&mut self, entry: &Entry<'_>, list: &'e str, separator: char) -> Read<Vec<&'e str>> {
        let codes: Vec<&str> = split(list).collect();
        codes.iter().try_for_each(|code| self.check_code(entry, code))?;
        let separator = if separator == ',' { ", " } else { " " };
        if R::STRICT && codes.join(separator) != list {
            self.report
                .add(Rule::Form, entry.span_of(list), || format!("these codes are separated by \"{separator}\""));
        }
        Ok(codes)
    }

    pub(super) fn check_code_order(&mut self, entry: &Entry<'_>, codes: &[&str]) {
        if R::STRICT && in_code_order(codes.to_vec()) != codes {
            self.report.add(Rule::Order, entry.span.clone(), || {
                "codes are sorted, trigraphs before tetragraphs, without repeats".into()
            });
        }
    }

    #[inline]
    fn check_code(&mut self, entry: &Entry<'_>, code: &str) -> Read {
        if is_trigraph(code) && !R::STRICT && !self.us.closed { Ok(()) } else { self.look_code_up(entry, code) }
    }

    fn look_code_up(&mut self, entry: &Entry<'_>, code: &str) -> Read {
        let is_letters = code.bytes().all(|byte| byte.is_ascii_uppercase());
        let is_known = || self.us.is_known_code(code);
        // A control that lost its slash must not pass for a tetragraph.
        let is_plausible =
            !self.us.closed && is_letters && (code.len() == 3 || (code.len() == 4 && Control::named(code).is_none()));
        if !is_plausible && !is_known() {
            return Err(entry
                .not_a(code, "a nation or a tetragraph")
                .suggesting(|| nearest(code, &self.us.tetragraph_names().collect::<Vec<_>>())));
        }
        if R::STRICT && code.len() == 3 && !is_known() {
            self.report.add(Rule::Vocabulary, entry.span_of(code), || format!("{code} is not a country code"));
        }
        Ok(())
    }

    pub(super) fn release_list(&mut self, entry: &Entry<'_>, opener: &str, flag: u64, list: &str) -> Read {
        if list.bytes().all(is_gap) {
            return Err(MarkingError::new(
                entry.span.clone(),
                message!("{opener} needs its list of nations: a portion is judged without its banner"),
            ));
        }
        let nations = match self.plain_countries(list) {
            Some(nations) => nations,
            None => self.checked_nations(entry, flag, list)?,
        };
        if flag == register::REL_TO { &mut self.release_lists } else { &mut self.display_lists }.push(nations);
        for control in Control::each(flag) {
            self.control(entry, control, opener);
        }
        Ok(())
    }

    /// Reads in one pass a list like `USA, GBR`, if no code needs to be looked up. This only saves time.
    fn plain_countries(&self, mut list: &str) -> Option<Clause> {
        if R::STRICT || cfg!(markgate_terse) || self.us.closed || !self.us.tetragraphs.is_empty() {
            return None;
        }
        let mut tokens = Vec::with_capacity(8);
        loop {
            let (code, rest) = list.split_at_checked(3).filter(|(code, _)| is_trigraph(code))?;
            tokens.push(Token::new(Kind::Nation, code));
            if rest.is_empty() {
                return Some(Clause::new(Role::Release, tokens));
            }
            list = rest.strip_prefix(", ")?;
        }
    }

    fn checked_nations(&mut self, entry: &Entry<'_>, flag: u64, list: &str) -> Read<Clause> {
        if R::STRICT {
            let codes = self.codes(entry, list, ',')?;
            self.check_usa(entry, &codes, flag == register::REL_TO || self.is_cui());
        } else {
            split(list).try_for_each(|code| self.check_code(entry, code))?;
        }
        Ok(self.us.release_to(split(list)))
    }

    fn check_usa(&mut self, entry: &Entry<'_>, codes: &[&str], usa_leads: bool) {
        let others: Vec<&str> = codes.iter().copied().filter(|code| *code != "USA").collect();
        let span = entry.span.clone();
        match (usa_leads, codes.len() - others.len()) {
            (true, 0) => self.report.add(Rule::Requires, span, || "this list needs USA".into()),
            (true, _) if others.is_empty() => self.report.add(Rule::Requires, span, || "a code must follow USA".into()),
            (true, count) if count > 1 || codes.first() != Some(&"USA") => {
                self.report.add(Rule::Order, span, || "USA goes first, once".into())
            }
            (false, 1..) => self.report.add(Rule::Form, span, || "DISPLAY ONLY does not list USA".into()),
            _ => {}
        }
        self.check_code_order(entry, &others);
    }

    pub(super) fn eyes_only(&mut self, entry: &Entry<'_>, last: &str) -> Read {
        let earlier = core::mem::take(&mut self.eyes);
        let mut codes: Vec<&str> = earlier.iter().map(|(code, _)| code.as_str()).collect();
        codes.extend(self.codes(entry, last.trim_end(), ' ')?);
        if codes.is_empty() {
            return Err(MarkingError::new(
                entry.span.clone(),
                "EYES ONLY needs its list of nations: a portion is judged without its banner",
            ));
        }
        if R::STRICT {
            self.check_usa(entry, &codes, true);
            self.report.add(Rule::Advice, entry.span.clone(), || "EYES ONLY is retired in favour of REL TO".into());
        }
        self.release_lists.push(self.us.release_to(codes.iter().copied()));
        let slashes = if self.last == Some(Category::Dissemination) { 1 } else { 2 };
        let whole = Entry { text: entry.text.clone(), span: entry.span.clone(), slashes };
        for control in Control::each(register::EYES_ONLY) {
            self.control(&whole, control, control.banner);
        }
        Ok(())
    }

    pub(super) fn sources(&mut self, entry: &Entry<'_>, list: &str) -> Read {
        let codes = self.codes(entry, list, ' ')?;
        self.check_code_order(entry, &codes);
        if codes.is_empty() {
            self.marking.flags |= register::HIDDEN_SOURCE;
        } else if codes.contains(&"NATO") {
            self.marking.required.push(Token::new(Kind::ReadIn, "NATO"));
        }
        self.marking.shown.extend(codes.iter().map(|code| Token::new(Kind::Source, code)));
        self.place(entry, Category::Fgi, String::new);
        Ok(())
    }
}

/// Whether an entry starts as a list of nations does.
pub(super) fn opens_list(word: &str) -> bool {
    OPENERS.iter().any(|(opener, _)| after_words(word, opener).is_some())
}

/// Sorted trigraphs, then sorted tetragraphs, without repeats.
pub(super) fn in_code_order(mut codes: Vec<&str>) -> Vec<&str> {
    into_set(&mut codes);
    let (mut trigraphs, others): (Vec<_>, Vec<_>) = codes.into_iter().partition(|code| code.len() == 3);
    trigraphs.extend(others);
    trigraphs
}

fn is_trigraph(code: &str) -> bool {
    matches!(code.as_bytes(), [b'A'..=b'Z', b'A'..=b'Z', b'A'..=b'Z'])
}

fn is_gap(byte: u8) -> bool {
    matches!(byte, b',' | b' ')
}

fn split(list: &str) -> impl Iterator<Item = &str> + Clone {
    let mut rest = list;
    core::iter::from_fn(move || {
        rest = rest.get(rest.bytes().position(|byte| !is_gap(byte))?..)?;
        let code;
        (code, rest) = rest.split_at_checked(rest.bytes().position(is_gap).unwrap_or(rest.len()))?;
        Some(code)
    })
}

/// Whether only codes and single slashes stand between `entry` and `EYES`.
fn leads_to_eyes_only(entry: &Entry<'_>, text: &Text<'_>) -> bool {
    let mut pieces = text.after(entry).split('/').skip(1).map(str::trim_ascii);
    let last = pieces.find(|piece| !matches!(piece.len(), 3 | 4));
    last.is_some_and(|piece| piece.split(' ').any(|word| word.eq_ignore_ascii_case("EYES")))
}
