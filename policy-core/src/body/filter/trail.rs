//! How far each of the rules' paths has been followed, at the value that is being read.

use crate::json::{Path, Quoted, Step};
use crate::policy::rules::Target;
use alloc::vec::Vec;
use core::ops::Range;

/// A step past the end of every path: all that is inside a value that a path has reached.
const INSIDE: u32 = u32::MAX;

/// A stack of states. A value's states are a range of it, which is handed down with the value.
pub(super) struct Trail<'a> {
    targets: &'a [(Path, Target)],
    states: Vec<State>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State {
    pub(super) target: u32,
    step: u32,
    /// The path names this very member or element, rather than passing through whatever is there.
    pub(super) is_named: bool,
}

impl<'a> Trail<'a> {
    /// `first_step` says where each path stands at the root, or that it does not apply.
    pub(super) fn new(targets: &'a [(Path, Target)], first_step: impl Fn(&[Step], &Target) -> Option<u32>) -> Self {
        let mut states = Vec::with_capacity(4 * targets.len());
        for (index, (path, target)) in (0..).zip(targets) {
            states.extend(first_step(&path.0, target).map(|step| State { target: index, step, is_named: true }));
        }
        Self { targets, states }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.states.len()
    }

    #[inline(always)]
    pub(super) fn truncate(&mut self, length: usize) {
        self.states.truncate(length);
    }

    /// The state at `index`, the steps that it has left, and its target.
    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> Option<(State, &'a [Step], &'a Target)> {
        let state = *self.states.get(index)?;
        let (path, target) = self.targets.get(state.target as usize)?;
        Some((state, path.0.get(state.step as usize..).unwrap_or_default(), target))
    }

    /// The target of a state, if a value that opens with `first` is what its path points at.
    #[inline]
    pub(super) fn reached(&self, index: usize, first: u8) -> Option<&'a Target> {
        let (_, steps, target) = self.get(index)?;
        // Where a list was expected and something else came, a guard takes all of it rather than nothing.
        let is_reached = match steps.first() {
            None => true,
            Some(step) => step.is_into_list() && target.is_guard() && !matches!(first, b'[' | b'n'),
        };
        is_reached.then_some(target)
    }

    /// Whether the elements of a list can differ in their states.
    pub(super) fn picks_elements(&self, states: Range<usize>) -> bool {
        states.filter_map(|index| self.get(index)).any(|(_, steps, _)| matches!(steps.first(), Some(Step::Element(_))))
    }

    /// Whether paths go on from these states only through keys that are among [`Trail::names`].
    /// They do not if a `*` comes next, or a `portions` path has ended, since that takes in every string below it.
    #[inline]
    pub(super) fn goes_on_only_by_name(&self, states: Range<usize>) -> bool {
        states.filter_map(|index| self.get(index)).all(|(_, steps, target)| match steps.first() {
            Some(Step::Key(_) | Step::Anywhere(_)) => true,
            Some(Step::AnyMember) => false,
            None | Some(Step::AnyElement | Step::Element(_)) => !matches!(target, Target::Portions),
        })
    }

    /// Every key that a path has.
    pub(super) fn names(&self) -> impl Iterator<Item = &'a str> {
        self.targets.iter().flat_map(|(path, _)| &path.0).filter_map(|step| match step {
            Step::Key(name) | Step::Anywhere(name) => Some(name.as_str()),
            Step::AnyMember | Step::AnyElement | Step::Element(_) => None,
        })
    }

    /// Pushes the states of the member with this key.
    #[inline(always)]
    pub(super) fn enter_member(&mut self, states: Range<usize>, key: Quoted<'_>) {
        if states.is_empty() {
            return;
        }
        for index in states.clone() {
            let Some((state, steps, target)) = self.get(index) else { break };
            // A rule that delivers is matched letter for letter.
            let is = |name: &str| if matches!(target, Target::Pass) { key.is_exactly(name) } else { key.is(name) };
            match (steps.first(), target) {
                (Some(Step::Key(name)), _) if is(name) => self.states.push(state.after_name()),
                (Some(Step::AnyMember), _) => self.states.push(state.at(state.step + 1)),
                (Some(Step::Anywhere(name)), _) => {
                    self.push_new(states.end, state.at(state.step));
                    if is(name) {
                        self.push_new(states.end, state.after_name());
                    }
                }
                (None | Some(Step::AnyElement | Step::Element(_)), Target::Portions) => {
                    self.push_new(states.end, state.at(INSIDE))
                }
                _ => {}
            }
        }
        if !key.is_plain_key {
            self.enter_dotted(states, &key.text());
        }
    }

    /// Pushes the states of the element at `position`.
    pub(super) fn enter_element(&mut self, states: Range<usize>, position: u32) {
        for index in states.clone() {
            let Some((state, steps, target)) = self.get(index) else { break };
            let next = match (steps.first(), target) {
                (Some(Step::AnyElement), _) => state.after_name(),
                (Some(Step::Element(wanted)), _) if *wanted == position => state.after_name(),
                (Some(Step::AnyMember), _) => state.at(state.step + 1),
                // A list where an object was expected: the path goes on in each element.
                (Some(Step::Key(_) | Step::Anywhere(_)), _) | (None, Target::Entity | Target::CountingObject(_)) => {
                    state.at(state.step)
                }
                (None, Target::Portions) => state.at(INSIDE),
                _ => continue,
            };
            self.push_new(states.end, next);
        }
    }

    /// Some stores write the member `b` of `a` under the key `"a.b"`. Guards follow such a key part by part.
    fn enter_dotted(&mut self, states: Range<usize>, key: &str) {
        if !key.contains('.') {
            return;
        }
        for index in states.clone() {
            let Some((state, steps, target)) = self.get(index).filter(|(.., target)| target.is_guard()) else {
                continue;
            };
            let mut taken = alloc::vec![0];
            for part in key.split('.') {
                taken = steps_after(part, steps, &taken, target);
            }
            for count in taken {
                self.push_new(states.end, state.at(state.step.saturating_add(count as u32)));
            }
        }
    }

    /// Pushes a state, unless those from `from` on have it.
    fn push_new(&mut self, from: usize, state: State) {
        if !self.states.get(from..).unwrap_or_default().contains(&state) {
            self.states.push(state);
        }
    }
}

/// How many of `steps` may have been taken after one part of a dotted key, given how many may have been before it.
fn steps_after(part: &str, steps: &[Step], before: &[usize], target: &Target) -> Vec<usize> {
    let mut after = Vec::new();
    for count in before.iter().copied() {
        // Such a key may give a list's index, or leave it out.
        let lists = steps.iter().skip(count).take_while(|step| step.is_into_list()).count();
        if lists > 0 && part.bytes().all(|byte| byte.is_ascii_digit()) {
            after.push(count + 1);
        }
        let count = count + lists;
        match steps.get(count) {
            Some(Step::Key(name)) if name.eq_ignore_ascii_case(part) => after.push(count + 1),
            Some(Step::Anywhere(name)) if name.eq_ignore_ascii_case(part) => after.extend([count, count + 1]),
            Some(Step::Anywhere(_)) => after.push(count),
            Some(Step::AnyMember) => after.push(count + 1),
            // The key goes on into the value that is guarded.
            None if !matches!(target, Target::Entity) => after.push(count),
            _ => {}
        }
    }
    crate::sorted::into_set(&mut after);
    after
}

impl State {
    fn after_name(self) -> Self {
        Self { step: self.step + 1, is_named: true, ..self }
    }

    fn at(self, step: u32) -> Self {
        Self { step, is_named: false, ..self }
    }
}
