//! The categories that take read-ins: SCI, special access, atomic energy and NATO's programs.
//!
//! A read-in is named by its whole path: `SI`, `SI-G`, `SI-G ABCD`, `SAR-BP`, `SAR-BP-123 XY`.

use super::read::{Read, Reader};
use super::register::{self, Category, Control};
use crate::model::marking::Marking;
use crate::model::token::{Kind, Token, names};
use crate::scheme::error::{Report, Rule};
use crate::scheme::text::{Entry, after_words};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

const SAP_PREFIXES: [&str; 2] = ["SAR-", "SPECIAL ACCESS REQUIRED-"];

impl<R: Report> Reader<'_, R> {
    /// Takes the entry if it starts with a published SCI control system.
    pub(super) fn published_sci(&mut self, entry: &Entry<'_>) -> Read<bool> {
        let (written, compartments) = split_tier(&entry.text);
        let Some(system) = published_system(written) else { return Ok(false) };
        self.sci_of(entry, system, written, compartments).map(|()| true)
    }

    /// Takes an entry as SCI, such as `SI-G ABCD DEFG-MMM AACD`.
    pub(super) fn sci(&mut self, entry: &Entry<'_>) -> Read {
        let (written, compartments) = split_tier(&entry.text);
        let system = match published_system(written) {
            Some(system) => system,
            // KLONDIKE's compartments moved under TK.
            None if matches!(written, "KDK" | "KLONDIKE") && compartments.is_some() => "TK",
            None if self.us.read_ins.iter().any(|known| known == written) => written,
            None if written.len() > 1 && is_name(written) && self.is_new_name(written) => written,
            None => return Err(self.unknown(entry, &entry.text)),
        };
        self.sci_of(entry, system, written, compartments)
    }

    fn sci_of(&mut self, entry: &Entry<'_>, system: &str, written: &str, compartments: Option<&str>) -> Read {
        if R::STRICT && system != written && (self.bracketed || published_system(written).is_none()) {
            self.report.add(Rule::Form, entry.span_of(written), || format!("this is written {system}"));
        }
        self.has_sci = true;
        self.place(entry, Category::Sci, || system.into());
        self.read_in(entry, system)?;
        compartments.map_or(Ok(()), |text| self.compartments(entry, system, text))
    }

    /// Takes the entry if it is a special access, atomic energy or NATO program, or the shorthand `SCI`.
    pub(super) fn program(&mut self, entry: &Entry<'_>) -> Read<bool> {
        let word = entry.text.as_ref();
        let (head, tail) = split_tier(word);
        if let Some(prefix) = SAP_PREFIXES.into_iter().find(|prefix| word.starts_with(prefix)) {
            self.special_access(entry, Some(prefix))?;
        } else if register::NATO_PROGRAMS.contains(&word) {
            self.nato_program(word);
            self.place(entry, Category::NatoProgram, || word.into());
            self.locate(word, entry);
        } else if word == "SCI" {
            self.report.add(Rule::Vocabulary, entry.span.clone(), || {
                "SCI is shorthand; the register names each control system".into()
            });
            self.marking.flags |= register::SOME_SCI;
            self.place(entry, Category::Sci, || word.into());
        } else if let Some(control) =
            Control::named(head).filter(|control| control.flag & (register::RD | register::FRD | register::CNWDI) != 0)
        {
            self.control(entry, control, head);
            tail.into_iter().flat_map(|tail| tail.split('-')).try_for_each(|part| self.atomic_part(entry, part))?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    pub(super) fn nato_program(&mut self, program: &str) {
        self.marking.required.extend([program, "NATO"].map(|name| Token::new(Kind::ReadIn, name)));
    }

    /// Takes one special access program. `prefix` is what opened the category, if this entry did.
    pub(super) fn special_access(&mut self, entry: &Entry<'_>, prefix: Option<&str>) -> Read {
        let repeated = SAP_PREFIXES.into_iter().find(|again| prefix.is_none() && entry.text.starts_with(again));
        if repeated.is_some() || (self.bracketed && prefix.is_some_and(|prefix| prefix != "SAR-")) {
            self.report.add(Rule::Form, entry.span.clone(), || "SAR- is written once, before the first program".into());
        }
        let (program, compartments) =
            split_tier(entry.text.get(prefix.or(repeated).map_or(0, str::len)..).unwrap_or_default());
        // A nickname may have spaces in it. A control that lost a slash must not become part of one.
        // A program named like the prefix could not be told from it when printed.
        let is_prefix = SAP_PREFIXES.iter().any(|prefix| prefix.strip_suffix('-') == Some(program));
        if is_prefix || !program.split(' ').all(is_name) || (program.len() > 3 && Control::named(program).is_some()) {
            return Err(entry.not_a(program, "the name of a special access program"));
        }
        let name = format!("SAR-{program}");
        self.place(entry, Category::Sap, || program.into());
        self.read_in(entry, &name)?;
        compartments.map_or(Ok(()), |text| self.compartments(entry, &name, text))
    }

    fn compartments(&mut self, entry: &Entry<'_>, parent: &str, text: &str) -> Read {
        let mut previous = "";
        for tier in text.split('-') {
            let mut words = tier.split(' ');
            let written = words.next().unwrap_or_default();
            let compartment = short_compartment(parent, written);
            if self.bracketed && compartment != written {
                self.report.add(Rule::Form, entry.span_of(written), || format!("a portion mark writes {compartment}"));
            }
            self.tier_word(entry, written, compartment <= core::mem::replace(&mut previous, compartment))?;
            let name = format!("{parent}-{compartment}");
            self.read_in(entry, &name)?;
            let mut previous = "";
            for sub in words {
                self.tier_word(entry, sub, sub <= core::mem::replace(&mut previous, sub))?;
                self.read_in(entry, &format!("{name} {sub}"))?;
            }
        }
        Ok(())
    }

    fn tier_word(&mut self, entry: &Entry<'_>, word: &str, is_misplaced: bool) -> Read {
        if !is_name(word) || (word.len() > 4 && Control::named(word).is_some()) {
            return Err(entry.not_a(word, "the name of a compartment"));
        } else if is_misplaced {
            self.report.add(Rule::Order, entry.span_of(word), || format!("{word} is repeated or out of order"));
        }
        Ok(())
    }

    pub(super) fn read_in(&mut self, entry: &Entry<'_>, name: &str) -> Read {
        if self.us.closed && !is_published(name) && !self.us.read_ins.iter().any(|known| known == name) {
            return Err(self.unknown(entry, name));
        }
        self.marking.required.push(Token::new(Kind::ReadIn, name));
        self.locate(name, entry);
        Ok(())
    }

    /// Takes `CNWDI` or `SIGMA 14 18` after `RD-` or `FRD-`.
    fn atomic_part(&mut self, entry: &Entry<'_>, part: &str) -> Read {
        if part == "N" || Control::named(part).is_some_and(|control| control.flag == register::CNWDI) {
            self.marking.flags |= register::CNWDI;
            self.locate("CNWDI", entry);
            return Ok(());
        }
        let expected = if self.bracketed { "SG" } else { "SIGMA" };
        let numbers =
            after_words(part, "SIGMA").or_else(|| after_words(part, "SG")).filter(|numbers| !numbers.is_empty());
        let numbers = numbers.ok_or_else(|| entry.not_a(part, "CNWDI, or SIGMA and its numbers"))?;
        if !part.starts_with(expected) {
            self.report.add(Rule::Form, entry.span_of(part), || format!("this is written {expected} here"));
        }
        let mut previous = 0;
        for word in numbers.split(' ') {
            let number = word
                .parse()
                .ok()
                .filter(|number: &u8| (1..100).contains(number))
                .ok_or_else(|| entry.not_a(word, "a SIGMA number"))?;
            if number <= core::mem::replace(&mut previous, number) {
                self.report.add(Rule::Order, entry.span_of(word), || format!("{word} is repeated or out of order"));
            }
            if !register::SIGMAS.contains(&word) {
                self.report
                    .add(Rule::Vocabulary, entry.span_of(word), || "the SIGMA numbers are 14, 15, 18 and 20".into());
            }
            let name = format!("SIGMA {number}");
            self.marking.required.push(Token::new(Kind::ReadIn, &name));
            self.locate(&name, entry);
        }
        Ok(())
    }
}

/// The marking's read-ins that are printed in `category`.
pub(super) fn read_ins(marking: &Marking, category: Category) -> impl Iterator<Item = &str> {
    names(&marking.required, Kind::ReadIn).filter(move |name| category_of(name) == category)
}

pub(super) fn category_of(read_in: &str) -> Category {
    match read_in {
        "NATO" => Category::Level,
        "RD" | "CNWDI" => Category::Atomic,
        _ if read_in.starts_with("SIGMA ") => Category::Atomic,
        _ if read_in.starts_with("SAR-") => Category::Sap,
        _ if read_in.starts_with(super::accm::PREFIX) => Category::Accm,
        _ if register::NATO_PROGRAMS.contains(&read_in) => Category::NatoProgram,
        _ => Category::Sci,
    }
}

/// The system or program, the compartment and the sub-compartment of a read-in. Absent ones are empty.
pub(super) fn tiers(read_in: &str) -> [&str; 3] {
    let (system, rest) = split_tier(read_in.strip_prefix("SAR-").unwrap_or(read_in));
    let rest = rest.unwrap_or_default();
    let (compartment, sub) = rest.split_once(' ').unwrap_or((rest, ""));
    [system, compartment, sub]
}

/// A read-in and those above it.
pub(super) fn with_parents(read_in: &str) -> Vec<String> {
    let [system, compartment, _] = tiers(read_in);
    let top = format!("{}{system}", if read_in.starts_with("SAR-") { "SAR-" } else { "" });
    let middle = if compartment.is_empty() { top.clone() } else { format!("{top}-{compartment}") };
    [top, middle, read_in.into()].into()
}

/// A read-in's name with its long words abbreviated.
pub(super) fn canonical_read_in(name: &str) -> String {
    if let Some(program) = name.strip_prefix("SPECIAL ACCESS REQUIRED-") {
        return format!("SAR-{program}");
    }
    let [written, compartment, sub] = tiers(name);
    match published_system(written) {
        Some(system) if name.starts_with(written) && compartment.is_empty() => system.into(),
        Some(system) if name.starts_with(written) => {
            format!("{system}-{} {sub}", short_compartment(system, compartment)).trim_end().into()
        }
        _ => name.into(),
    }
}

/// The read-in that a subject holds by the name `Q`, `RD-CNWDI`, `RD-SG 14` or the like.
pub(super) fn atomic_read_in(name: &str) -> Option<String> {
    match name.strip_prefix("RD-").or_else(|| name.strip_prefix("FRD-")).unwrap_or(name) {
        "Q" | "RD" => Some("RD".into()),
        "CNWDI" => Some("CNWDI".into()),
        part => {
            let number = part.strip_prefix("SIGMA").or_else(|| part.strip_prefix("SG"))?.strip_prefix([' ', '-'])?;
            Some(format!("SIGMA {}", number.parse::<u8>().ok()?))
        }
    }
}

fn split_tier(text: &str) -> (&str, Option<&str>) {
    let hyphen = text.bytes().position(|byte| byte == b'-');
    hyphen.and_then(|at| Some((text.get(..at)?, text.get(at + 1..)))).unwrap_or((text, None))
}

fn published_system(word: &str) -> Option<&'static str> {
    register::SCI_SYSTEMS.iter().find(|(short, long)| word == *short || word == *long).map(|(short, _)| *short)
}

fn short_compartment<'a>(system: &str, word: &'a str) -> &'a str {
    let found = register::SCI_COMPARTMENTS.iter().find(|(parent, _, long)| *parent == system && *long == word);
    found.map_or(word, |(_, short, _)| short)
}

fn is_published(read_in: &str) -> bool {
    published_system(read_in).is_some() || register::SCI_RULES.iter().any(|(name, ..)| *name == read_in)
}

/// An entry that ends in `EYES` is a release list, so no name may have that word.
pub(super) fn is_name(word: &str) -> bool {
    word != "EYES"
        && (1..=64).contains(&word.len())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// Words that mean something else in a marking or among a subject's read-ins.
pub(super) fn is_reserved(word: &str) -> bool {
    matches!(word, "NATO" | "SIGMA" | "SG" | "SP" | "USA" | "JOINT" | "COSMIC" | "TOP")
        || register::control_words().contains(&word)
        || register::NATO_LEVELS.iter().any(|(_, short, _)| *short == word)
        || register::TETRAGRAPHS.iter().any(|(name, _)| *name == word)
}
