//! The pass over a document: follows the rules' paths down, and edits on the way back up.

use super::filtered::{Filtered, Remainder};
use super::items::Items;
use super::judge::{Judge, LabelId};
use super::ledger::{Entry, Fact, Run, What};
use super::output::Output;
use super::parts::LabelledValue;
use super::scope::{Root, Scope};
use super::trail::Trail;
use crate::body::findings::Detail;
use crate::json::{Cursor, JsonError, KeySet, Member, Object, View};
use crate::labels::{Base, Finder};
use crate::policy::cause::Cause;
use crate::policy::obligations::Duties;
use crate::policy::rules::{Rules, Target};
use crate::policy::viewer::Viewer;
use alloc::vec::Vec;
use core::ops::Range;

/// The ledger may have one entry for this many bytes of `limits.body_bytes`, and at least [`LEAST_ENTRIES`].
const BYTES_PER_ENTRY: usize = 16;
const LEAST_ENTRIES: usize = 500_000;

pub(super) type Walked<T = ()> = Result<T, JsonError>;

pub(super) struct Walk<'a> {
    pub(super) json: Cursor<'a>,
    pub(super) rules: &'a Rules,
    pub(super) viewer: &'a Viewer,
    pub(super) judge: &'a mut Judge,
    pub(super) output: Output<'a>,
    pub(super) ledger: Vec<Entry>,
    pub(super) trail: Trail<'a>,
    finder: Finder<'a>,
    /// The keys that may belong to a label or to a path. A member with none of them in it is only skimmed.
    stops: KeySet,
    /// How far the last skim has looked.
    skimmed_up_to: usize,
    depth: usize,
    /// The value that is being read is in no entity and at no `pass` path, and the rules are closed.
    pub(super) is_outside: bool,
    /// One of the paths that account for data has occurred.
    pub(super) has_expected_shape: bool,
    pub(super) is_root_labelled: bool,
    /// Nothing was left in the object or list that closed last.
    pub(super) has_closed_empty: bool,
    /// Which rules have met a value. It is empty unless that will be asked for.
    matched: Vec<bool>,
    most_entries: usize,
    /// Where the entities that name the caller start: those known from an earlier pass, and those found in this one.
    known_grants: &'a [usize],
    pub(super) grants: Vec<usize>,
    is_granted: bool,
    missed_a_grant: bool,
    /// The values with labels of their own: those that this pass has found, and those of an earlier one that are to come.
    pub(super) labelled_values: Vec<LabelledValue>,
    pub(super) known_values: &'a [LabelledValue],
    /// Where the first of those starts.
    pub(super) next_labelled: usize,
}

/// What an earlier pass over the document has found out.
pub(super) struct Known {
    pub(super) root: Root,
    pub(super) labelled_values: Vec<LabelledValue>,
    /// Where the entities that name the caller start.
    pub(super) grants: Vec<usize>,
}

/// What was left of a list.
struct List {
    length: u32,
    /// A text, a number or a flag was withheld from it.
    has_lost_a_scalar: bool,
    has_kept_an_object: bool,
}

/// Where a value starts: in the input, in the output and in the ledger.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub(super) input: usize,
    pub(super) output: usize,
    pub(super) ledger: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Kept,
    /// Its container must remove it.
    Dropped,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        document: &'a [u8],
        rules: &'a Rules,
        scope: Scope,
        viewer: &'a Viewer,
        judge: &'a mut Judge,
        known: &'a Known,
    ) -> Self {
        let (most_entries, matched) = match judge.detail {
            Detail::Counts => (LEAST_ENTRIES.max(viewer.policy.limits.body_bytes / BYTES_PER_ENTRY), Vec::new()),
            Detail::List => (usize::MAX, alloc::vec![false; rules.targets.len()]),
        };
        let is_closed = scope.is_closed(rules, known.root);
        let trail = Trail::new(&rules.targets, |steps, target| scope.first_step(rules, known.root, steps, target));
        let finder = Finder::new(&rules.labels, &viewer.policy.scheme, document.len());
        let mut stops = finder.keys().clone();
        for name in trail.names() {
            stops.add(name.as_bytes());
        }
        Self {
            json: Cursor::new(document),
            output: Output::new(document),
            ledger: Vec::new(),
            trail,
            finder,
            stops,
            skimmed_up_to: 0,
            depth: 0,
            is_outside: is_closed,
            has_expected_shape: !is_closed,
            is_root_labelled: false,
            has_closed_empty: false,
            grants: Vec::new(),
            is_granted: viewer.is_named_by_route(),
            missed_a_grant: false,
            known_grants: &known.grants,
            labelled_values: Vec::new(),
            known_values: &known.labelled_values,
            next_labelled: known.labelled_values.first().map_or(usize::MAX, |value| value.start),
            most_entries,
            matched,
            rules,
            viewer,
            judge,
        }
    }

    /// Reads the document, and returns its root's fate.
    pub(super) fn run(&mut self) -> Walked<Fate> {
        let fate = if self.is_outside { self.outside_root()? } else { self.value(0, None)? };
        self.json.finish().map(|()| fate)
    }

    pub(super) fn grants_found_late(&mut self) -> Option<Vec<usize>> {
        (self.missed_a_grant && !self.grants.is_empty()).then(|| {
            crate::sorted::into_set(&mut self.grants);
            core::mem::take(&mut self.grants)
        })
    }

    pub(super) fn finish(self, root: Fate) -> Filtered {
        let remainder = match root {
            _ if !self.has_expected_shape => Remainder::UnexpectedShape,
            Fate::Kept => self.output.finish().map_or(Remainder::All, Remainder::Part),
            Fate::Dropped => Remainder::Nothing,
        };
        let mut filtered = Filtered::new(self.json.bytes, remainder, &self.ledger, self.rules, self.viewer, self.judge);
        filtered.findings.tally.matched = self.matched;
        filtered
    }

    /// Whether the object that is closing is the document's root.
    pub(super) fn is_at_root(&self) -> bool {
        self.depth == 1
    }

    pub(super) fn enter(&mut self, at: usize, fact: Fact) {
        self.ledger.push(Entry { at: at as u32, fact, times: 1 });
    }

    /// Enters that the value at `start`, or a part of it, was withheld.
    pub(super) fn enter_withheld(&mut self, start: Start, what: What, cause: Cause, label: LabelId) {
        self.enter(start.output, Fact::Withheld { what, cause, label, source: self.source(start) });
    }

    /// Where a value stood in the input, or 0 if that will not be asked for, so that repeats can be merged.
    pub(super) fn source(&self, start: Start) -> u32 {
        if self.judge.detail == Detail::List { start.input as u32 } else { 0 }
    }

    /// Strikes out all that was entered for the value at `start`, and enters that it was withheld.
    pub(super) fn withhold(&mut self, start: Start, what: What, cause: Cause, label: LabelId) {
        self.ledger.truncate(start.ledger);
        self.enter_withheld(start, what, cause, label);
    }

    /// Replaces the value that was just read.
    pub(super) fn replace(&mut self, start: Start, with: &[u8]) -> Walked {
        self.replace_up_to(start.output, self.json.at, with)
    }

    /// Replaces all from the output position `from` up to the input's byte `to`.
    pub(super) fn replace_up_to(&mut self, from: usize, to: usize, with: &[u8]) -> Walked {
        let limit = 2 * self.viewer.policy.limits.body_bytes;
        if from + with.len() + (self.json.bytes.len() - to) > limit {
            return Err(JsonError::OutputTooLarge { limit });
        }
        self.output.replace(from, to, with);
        Ok(())
    }

    /// The verdict on a field or portion, which takes any named grant from the entities around it.
    pub(super) fn verdict_on_part(&mut self, label: LabelId) -> Result<(), Cause> {
        if self.judge.get(label).verdict?.has(Duties::NAMED_GRANT) && !self.is_granted {
            self.missed_a_grant = true;
            return Err(Cause::NotNamed);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn start(&self) -> Start {
        Start { input: self.json.at, output: self.output.position(self.json.at), ledger: self.ledger.len() }
    }

    #[inline(always)]
    pub(super) fn value(&mut self, states: usize, outer: Option<&Member<'a, '_>>) -> Walked<Fate> {
        match self.json.peek() {
            _ if self.json.at >= self.next_labelled => self.labelled_value(states, outer),
            _ if self.is_outside => self.outside_value(states, outer),
            _ if states < self.trail.len() => self.value_on_a_path(states, outer),
            b'{' => self.object(states, outer, false),
            b'[' => self.array(states, outer).map(|_| Fate::Kept),
            _ => self.json.scalar().map(|()| Fate::Kept),
        }
    }

    pub(super) fn value_on_a_path(&mut self, states: usize, outer: Option<&Member<'a, '_>>) -> Walked<Fate> {
        let (start, first, end) = (self.start(), self.json.peek(), self.trail.len());
        let (mut needs_label, mut has_portions, mut has_edits) = (false, false, false);
        for index in states..end {
            match self.trail.reached(index, first) {
                None => continue,
                Some(Target::Entity) => needs_label = true,
                Some(Target::Portions) => has_portions = true,
                Some(Target::Pass) => {}
                Some(_) => has_edits = true,
            }
            self.note_match(index);
        }
        let mut length = None;
        let mut fate = match first {
            b'{' => self.object(states, outer, needs_label)?,
            b'[' => {
                let list = self.array(states, outer)?;
                length = Some(list.length);
                // A row that is written as a list has no label, and an emptied one would show that it exists.
                let has_only_cells = list.has_lost_a_scalar && !list.has_kept_an_object;
                let is_row =
                    needs_label && has_only_cells && self.depth > outer.map_or(0, |member| member.object.depth);
                if is_row { self.judge_unlabelled(start)? } else { Fate::Kept }
            }
            b'"' if has_portions => self.portions(start).map(|()| Fate::Kept)?,
            _ => self.json.scalar().map(|()| Fate::Kept)?,
        };
        if needs_label && !matches!(first, b'{' | b'[' | b'n') {
            fate = self.judge_unlabelled(start)?;
        }
        if fate == Fate::Kept && has_edits { self.edit(start, states..end, first, length) } else { Ok(fate) }
    }

    #[inline]
    fn note_match(&mut self, index: usize) {
        if !self.matched.is_empty()
            && let Some((state, ..)) = self.trail.get(index)
            && let Some(matched) = self.matched.get_mut(state.target as usize)
        {
            *matched = true;
        }
    }

    fn object(&mut self, states: usize, outer: Option<&Member<'a, '_>>, needs_label: bool) -> Walked<Fate> {
        let (start, found, end, was_granted) = (self.start(), self.finder.count(), self.trail.len(), self.is_granted);
        self.is_granted |= !self.known_grants.is_empty() && self.known_grants.binary_search(&start.input).is_ok();
        let mut run = Run::new(&self.ledger);
        let (mut items, mut more) = self.open(b'}')?;
        let object = Object { start: start.input, depth: self.depth, outer };
        let may_skim = self.may_skim(states..end);
        let mut is_empty = true;
        while more {
            items.begin(self);
            let fate = if may_skim && self.skim() { Fate::Kept } else { self.member(states..end, &object)? };
            is_empty &= fate == Fate::Dropped;
            if run.is_long(&self.ledger) {
                // A stub keeps some members and not others, so it must know where each entry stands.
                if self.rules.keep.as_ref().is_none_or(Vec::is_empty) {
                    run.merge_repeats(&mut self.ledger);
                }
                self.check_ledger()?;
            }
            more = items.end(self, fate, b'}')?;
        }
        self.is_granted = was_granted;
        self.has_closed_empty = is_empty;
        let is_judged = needs_label || self.finder.count() > found;
        let fate = if is_judged { self.close_object(start, found, &object, needs_label)? } else { Fate::Kept };
        self.depth -= 1;
        Ok(fate)
    }

    /// Skimming keeps a member whole. So it is not for members that need a path in order to stay, that a label
    /// from an earlier pass may be for, or that a path could reach under any key.
    #[inline(always)]
    fn may_skim(&self, states: Range<usize>) -> bool {
        !self.is_outside && self.known_values.is_empty() && self.trail.goes_on_only_by_name(states)
    }

    /// Passes over the next members, up to one that a label or a path may be in. Says whether there were any.
    #[inline(always)]
    fn skim(&mut self) -> bool {
        let from = self.json.at;
        if from > self.skimmed_up_to {
            self.skimmed_up_to = self.json.skim_members(&self.stops, self.viewer.policy.limits.depth - self.depth);
        }
        self.json.at > from
    }

    #[inline(always)]
    fn member(&mut self, states: Range<usize>, object: &Object<'a, '_>) -> Walked<Fate> {
        let key = self.json.key()?;
        let (member, from, end) = (Member { key, object }, self.json.at, states.end);
        self.trail.enter_member(states, key);
        let fate = self.value(end, Some(&member))?;
        self.trail.truncate(end);
        if self.finder.may_want(key) {
            self.finder.note(&member, View::new(self.json.bytes, from..self.json.at));
        }
        Ok(fate)
    }

    /// Judges the object that was just read, if it has a label or must have one.
    fn close_object(&mut self, start: Start, found: usize, object: &Object<'a, '_>, needs_label: bool) -> Walked<Fate> {
        let label =
            self.finder.close(found, object, View::new(self.json.bytes, start.input..self.json.at), needs_label);
        self.is_root_labelled |= self.is_at_root() && label.has_marking();
        if !label.parts.is_empty() {
            self.note_parts(&label)?;
        }
        let fate = match (needs_label, label.restricts() && !label.is_handed_on) {
            (true, _) => self.judge_entity(start, &label, self.required())?,
            (false, true) => self.judge_entity(start, &label, Base::Inherited)?,
            (false, false) => Fate::Kept,
        };
        self.finder.recycle(label);
        Ok(fate)
    }

    fn array(&mut self, states: usize, outer: Option<&Member<'a, '_>>) -> Walked<List> {
        let (end, mut run) = (self.trail.len(), Run::new(&self.ledger));
        let (mut list, mut position) = (List { length: 0, has_lost_a_scalar: false, has_kept_an_object: false }, 0);
        let picks_elements = states < end && self.trail.picks_elements(states..end);
        let (mut items, mut more) = self.open(b']')?;
        while more {
            items.begin(self);
            if states < end && (position == 0 || picks_elements) {
                self.trail.truncate(end);
                self.trail.enter_element(states..end, position);
            }
            position += 1;
            let first = self.json.peek();
            let fate = self.value(end, outer)?;
            match fate {
                Fate::Kept => {
                    list.length += 1;
                    list.has_kept_an_object |= first == b'{';
                }
                Fate::Dropped => list.has_lost_a_scalar |= !matches!(first, b'{' | b'['),
            }
            if run.is_long(&self.ledger) {
                run.merge_repeats(&mut self.ledger);
                self.check_ledger()?;
            }
            more = items.end(self, fate, b']')?;
        }
        self.trail.truncate(end);
        self.has_closed_empty = list.length == 0;
        self.depth -= 1;
        Ok(list)
    }

    #[inline(always)]
    fn open(&mut self, close: u8) -> Walked<(Items, bool)> {
        let limit = self.viewer.policy.limits.depth;
        self.depth += 1;
        if self.depth > limit {
            return Err(JsonError::TooDeep { limit });
        }
        Ok(Items::open(self, close))
    }

    fn check_ledger(&self) -> Walked {
        if self.ledger.len() > self.most_entries {
            return Err(JsonError::TooManyPlaces { limit: self.most_entries });
        }
        Ok(())
    }
}
