//! The one marking model, whatever the scheme.

use super::token::{Kind, Token};
use crate::sorted::into_set;
use alloc::vec::Vec;

/// What it takes to read some data: a level, tokens that are all required, and clauses that each need one token.
///
/// A marking comes from [`Scheme::parse`](crate::Scheme::parse) and means nothing beside one of another scheme.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Marking {
    pub(crate) level: u8,
    /// The least clearance. It can be above `level`: SCI takes TOP SECRET at any level.
    pub(crate) clearance: u8,
    pub(crate) required: Vec<Token>,
    pub(crate) clauses: Vec<Clause>,
    /// Facts for printing alone, as bits that the scheme defines.
    pub(crate) flags: u64,
    /// Facts for printing alone that have names.
    pub(crate) shown: Vec<Token>,
}

/// Satisfied by any one of its tokens.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Clause {
    pub(crate) role: Role,
    pub(crate) tokens: Vec<Token>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// The nations that may see the data.
    Release,
    /// The nations that may keep a copy. Failing it is no denial: the reader owes `display_only`.
    Copy,
    /// Read-ins or controls of which any one will do.
    Grant,
    /// A list of the scheme's category with this index.
    Category(u8),
}

impl Marking {
    /// A level with no controls. At level 0 it is the identity of the join.
    pub(crate) const fn at(level: u8) -> Self {
        Self { level, clearance: level, required: Vec::new(), clauses: Vec::new(), flags: 0, shown: Vec::new() }
    }

    /// The marking of both pieces of data together: a subject may read it exactly when they may read each.
    #[must_use]
    pub fn join(&self, other: &Self) -> Self {
        Self::join_all([self, other])
    }

    /// The join of any number of markings, in time that is near linear in their total size.
    pub(crate) fn join_all<'a>(markings: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::at(0);
        for marking in markings {
            all.level = all.level.max(marking.level);
            all.clearance = all.clearance.max(marking.clearance);
            all.flags |= marking.flags;
            all.required.extend_from_slice(&marking.required);
            all.clauses.extend_from_slice(&marking.clauses);
            all.shown.extend_from_slice(&marking.shown);
        }
        all.normalized()
    }

    /// Whether everyone who may read `self` may read `other`.
    pub fn covers(&self, other: &Self) -> bool {
        self.clearance >= other.clearance
            && other.required.iter().all(|token| self.guarantees_one_of(core::slice::from_ref(token)))
            && other.binding_clauses().all(|clause| self.guarantees_one_of(&clause.tokens))
    }

    /// Whether `other` fits under `self` as a ceiling or a viewing limit: it is covered, and its level is no higher.
    ///
    /// Covering alone is not enough for a banner. Only TOP SECRET clearances read `SECRET//SI`, so that marking
    /// covers `TOP SECRET`, and yet it reads lower.
    pub fn bounds(&self, other: &Self) -> bool {
        self.level >= other.level && self.covers(other)
    }

    /// Whether everyone who may keep a copy of `self` may keep one of `other`.
    pub(crate) fn limits_copies_as(&self, other: &Self) -> bool {
        let ours = || self.clauses.iter().filter(|clause| clause.role == Role::Copy);
        let mut theirs = other.clauses.iter().filter(|clause| clause.role == Role::Copy);
        theirs.all(|theirs| self.guarantees_one_of(&theirs.tokens) || ours().any(|ours| ours.is_within(&theirs.tokens)))
    }

    /// The shown names that a new label must have too. Release lists are judged by access instead.
    pub(crate) fn names_to_keep(&self) -> impl Iterator<Item = &Token> {
        self.shown.iter().filter(|token| !token.is(Kind::Written))
    }

    /// How many names it holds, which is a measure of its size.
    pub(crate) fn name_count(&self) -> usize {
        self.required.len() + self.shown.len() + self.clauses.iter().map(|clause| clause.tokens.len()).sum::<usize>()
    }

    pub(crate) fn binding_clauses(&self) -> impl Iterator<Item = &Clause> {
        self.clauses.iter().filter(|clause| clause.role != Role::Copy)
    }

    /// The tokens that every clause with this role has, or `None` if there is no such clause.
    pub(crate) fn common_tokens(&self, role: Role) -> Option<Vec<Token>> {
        let mut clauses = self.clauses.iter().filter(|clause| clause.role == role);
        let mut common = clauses.next()?.tokens.clone();
        for clause in clauses {
            common.retain(|token| token.is_in(&clause.tokens));
        }
        Some(common)
    }

    pub(crate) fn normalized(mut self) -> Self {
        into_set(&mut self.required);
        into_set(&mut self.clauses);
        into_set(&mut self.shown);
        self
    }

    fn guarantees_one_of(&self, tokens: &[Token]) -> bool {
        self.required.iter().any(|token| token.is_in(tokens))
            || self.binding_clauses().any(|clause| clause.is_within(tokens))
    }
}

impl Clause {
    pub(crate) fn new(role: Role, mut tokens: Vec<Token>) -> Self {
        into_set(&mut tokens);
        Self { role, tokens }
    }

    /// Whether whoever satisfies it holds one of `tokens`.
    fn is_within(&self, tokens: &[Token]) -> bool {
        self.tokens.iter().all(|token| !token.can_be_held() || token.is_in(tokens))
    }

    #[inline]
    pub(crate) fn is_satisfied_by(&self, held: &[Token]) -> bool {
        self.tokens.iter().any(|token| token.is_in(held))
    }
}
