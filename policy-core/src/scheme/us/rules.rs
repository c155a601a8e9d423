//! The rules about what may stand together. Strict reading checks them once the whole marking is known.

use super::classification::Owner;
use super::programs::{category_of, tiers};
use super::read::Reader;
use super::register::{self, Category, Control};
use crate::model::marking::Clause;
use crate::model::token::{Kind, names};
use crate::scheme::error::{Report, Rule};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::{Range, RangeInclusive};

impl<R: Report> Reader<'_, R> {
    pub(super) fn check_rules(&mut self, whole: Range<usize>) {
        for control in Control::each(self.marking.flags) {
            self.check_company(control.banner, control.levels.clone(), control.needs, control.excludes);
        }
        let read_ins: Vec<String> = names(&self.marking.required, Kind::ReadIn).map(String::from).collect();
        for name in &read_ins {
            match category_of(name) {
                Category::Sci => self.check_sci(name, &read_ins),
                Category::Sap | Category::NatoProgram | Category::Accm => {
                    self.check_company(name, register::C..=register::TS, 0, 0)
                }
                Category::Atomic => self.check_company(name, register::S..=register::TS, 0, 0),
                _ => {}
            }
        }
        self.check_joint(&whole);
        if self.has(register::RD | register::FRD) && !self.has(register::NOFORN) {
            self.report.add(Rule::Advice, whole.clone(), || {
                "RD and FRD come with NOFORN unless a sharing agreement applies".into()
            });
        }
        let is_privileged = names(&self.marking.shown, Kind::Category).any(|name| name.ends_with("PRIVILEGE"));
        if self.has(register::ATTORNEY_CLIENT | register::ATTORNEY_WP) && !is_privileged {
            self.report.add(Rule::Requires, whole, || "the attorney controls need the category PRIVILEGE".into());
        }
    }

    fn check_sci(&mut self, name: &str, all: &[String]) {
        let applies = |pattern: &str| pattern.strip_suffix('*').map_or(pattern == name, |stem| name.starts_with(stem));
        let rules = register::SCI_RULES.iter().filter(|(pattern, ..)| applies(pattern));
        let (least, needs, excludes) =
            rules.fold((register::C, 0, 0), |all, rule| (all.0.max(rule.1), all.1 | rule.2, all.2 | rule.3));
        self.check_company(name, least..=register::TS, needs, excludes);
        let has_compartment =
            all.iter().any(|other| other.strip_prefix(name).is_some_and(|rest| rest.starts_with('-')));
        let (rule, message) = match tiers(name) {
            ["RSV", "", _] if !has_compartment => (Rule::Requires, "RSV needs a compartment"),
            ["HCS", "", _] if !has_compartment => (Rule::Advice, "HCS alone is a legacy marking"),
            ["KDK", ..] => (Rule::Advice, "KDK is retired"),
            ["HCS", "P", sub] if sub.len() > 6 => {
                (Rule::Vocabulary, "a sub-compartment of HCS-P has up to 6 characters")
            }
            ["SI", "G", sub]
                if !sub.is_empty() && (sub.len() != 4 || !sub.bytes().all(|byte| byte.is_ascii_alphabetic())) =>
            {
                (Rule::Vocabulary, "a sub-compartment of SI-G has 4 letters")
            }
            _ => return,
        };
        self.report.add(rule, self.span_of(name), || message.into());
    }

    fn check_joint(&mut self, whole: &Range<usize>) {
        let Owner::Joint(owners) = &self.owner else { return };
        let excluded = [
            ("NOFORN", self.has(register::NOFORN)),
            ("HCS", names(&self.marking.required, Kind::ReadIn).any(|name| name == "HCS")),
            ("RESTRICTED", self.level == Some(register::R)),
        ];
        for (name, _) in excluded.into_iter().filter(|(_, is_present)| *is_present) {
            self.report.add(Rule::Excludes, whole.clone(), || format!("JOINT excludes {name}"));
        }
        let owners = self.us.release_to(owners.iter().map(String::as_str)).tokens;
        let names_all = |list: &Clause| owners.iter().all(|owner| !owner.can_be_held() || list.tokens.contains(owner));
        if !self.release_lists.iter().any(names_all) {
            self.report.add(Rule::Requires, whole.clone(), || "JOINT needs a REL TO that names every owner".into());
        }
    }

    fn check_company(&mut self, name: &str, levels: RangeInclusive<u8>, needs: u64, excludes: u64) {
        let span = self.span_of(name);
        let level = self.level.unwrap_or(register::U);
        let word = |level: u8| super::print::level_words(level, false).0;
        if level < *levels.start() {
            self.report.add(Rule::Level, span.clone(), || format!("{name} needs {} or above", word(*levels.start())));
        } else if level > *levels.end() {
            self.report.add(Rule::Level, span.clone(), || format!("{name} is for unclassified data only"));
        }
        let missing = needs & !self.marking.flags;
        for other in
            Control::each(missing).map(|other| other.banner).chain((missing & register::HAS_CUI != 0).then_some("CUI"))
        {
            self.report.add(Rule::Requires, span.clone(), || format!("{name} needs {other}"));
        }
        for other in Control::each(excludes & self.marking.flags) {
            self.report.add(Rule::Excludes, span.clone(), || format!("{name} excludes {}", other.banner));
        }
    }

    fn span_of(&self, name: &str) -> Range<usize> {
        self.places.iter().find(|(other, _)| other == name).map(|(_, span)| span.clone()).unwrap_or_default()
    }
}
