//! Turns what was read into what it asks of a subject.

use super::classification::Owner;
use super::read::Reader;
use super::register::{self, Asks, Control};
use crate::model::marking::{Clause, Marking, Role};
use crate::model::token::{Kind, Token};
use crate::scheme::error::Report;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

impl<R: Report> Reader<'_, R> {
    pub(super) fn finish(mut self) -> Marking {
        let level = self.level.unwrap_or(register::U).max(if self.has(register::HAS_CUI) {
            register::CUI
        } else {
            register::U
        });
        self.marking.level = level;
        self.marking.clearance = if self.has_sci || self.has(register::SOME_SCI) { register::TS } else { level };
        self.ask_for_controls();
        // A read-in on an unclassified marking breaks a rule. It is guarded as classified data is.
        let is_classified =
            self.marking.clearance >= register::R || self.marking.required.iter().any(|token| token.is(Kind::ReadIn));
        // A part with no level is no portion: it adds to the marking that it is joined to, and claims nothing else.
        if self.level.is_some() {
            self.note_portion(is_classified);
        }
        self.ask_for_lists();
        self.marking.normalized()
    }

    fn ask_for_controls(&mut self) {
        if self.has(register::CNWDI) {
            self.marking.flags |= register::RD;
            self.require(Kind::ReadIn, "CNWDI");
        }
        if self.has(register::RD) {
            self.require(Kind::ReadIn, "RD");
        }
        if self.has(register::SOME_SCI) {
            self.require_any(Kind::ReadIn, register::SCI_SYSTEMS.iter().map(|(system, _)| *system).chain(["SCI"]));
        }
        for control in Control::each(self.marking.flags) {
            if matches!(control.asks, Asks::Usa | Asks::UsaAudience) {
                self.require(Kind::Nation, "USA");
            }
            match control.asks {
                Asks::Audience(names) => self.require_any(Kind::Control, names.iter().copied()),
                Asks::UsaAudience => self.require(Kind::Control, control.banner),
                _ if self.us.enforced & control.flag != 0 => self.require(Kind::Control, control.banner),
                _ => {}
            }
        }
    }

    /// Records the owner and what roll-up needs to know. With no release list, only owners and the US may read.
    fn note_portion(&mut self, is_classified: bool) {
        let is_unlisted = !self.has(register::LISTS);
        let (prefix, owners) = match core::mem::replace(&mut self.owner, Owner::Us) {
            Owner::Us => ("", Vec::new()),
            Owner::Foreign(owners) => ("", owners),
            Owner::Joint(owners) => ("JOINT ", owners),
        };
        let is_joint = !prefix.is_empty();
        if is_classified || is_joint || self.has(register::ANY_CONTROL) {
            self.marking.flags |= if is_unlisted { register::UNLISTED } else { 0 };
            self.marking.flags |= if self.has(register::RELIDO) { 0 } else { register::NOT_RELIDO };
        }
        if owners.is_empty() {
            self.marking.flags |= register::US_OWNED;
            if is_unlisted && is_classified {
                self.require(Kind::Nation, "USA");
            }
            return;
        }
        self.marking.shown.push(Token::new(Kind::Owner, &format!("{prefix}{}", owners.join(" "))));
        if self.marking.level >= register::R && owners.iter().any(|owner| owner == "NATO") {
            self.require(Kind::ReadIn, "NATO");
        }
        if is_unlisted && (is_classified || is_joint) {
            let readers =
                owners.iter().map(String::as_str).filter(|owner| *owner != "FGI").chain((!is_joint).then_some("USA"));
            self.marking.clauses.push(self.us.release_to(readers));
        }
    }

    /// DISPLAY ONLY lets its nations see what only the US and the REL TO nations may keep.
    fn ask_for_lists(&mut self) {
        if self.display_lists.is_empty() {
            // Mostly there are no other clauses, and the lists' room then serves for them all.
            self.release_lists.append(&mut self.marking.clauses);
            self.marking.clauses = core::mem::take(&mut self.release_lists);
            return;
        }
        if self.release_lists.is_empty() {
            self.release_lists.push(Clause::new(Role::Release, [Token::new(Kind::Nation, "USA")].into()));
        }
        let (keepers, viewers) = (common(&self.release_lists), common(&self.display_lists));
        self.marking.clauses.push(Clause::new(Role::Release, [keepers.as_slice(), &viewers].concat()));
        self.marking.clauses.push(Clause::new(Role::Copy, keepers));
    }

    fn require(&mut self, kind: Kind, name: &str) {
        self.marking.required.push(Token::new(kind, name));
    }

    fn require_any<'n>(&mut self, kind: Kind, names: impl Iterator<Item = &'n str>) {
        self.marking.clauses.push(Clause::new(Role::Grant, names.map(|name| Token::new(kind, name)).collect()));
    }
}

/// What a repeated list has in each of its copies.
fn common(lists: &[Clause]) -> Vec<Token> {
    let first = lists.first().into_iter().flat_map(|list| &list.tokens);
    first.filter(|token| lists.iter().skip(1).all(|list| token.is_in(&list.tokens))).cloned().collect()
}
