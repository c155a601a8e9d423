//! How much of a route's rules applies to a document.

use crate::json::{Path, Step};
use crate::policy::rules::{Rules, Target};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// A response with data. If the rules are closed, only what they account for stays.
    Data,
    /// A request's body, or an error under version 1's default. What is outside entities stays.
    Open,
    /// An error that the policy passes. Its root needs no label.
    Error,
    /// One entity, taken out of the document that the rules' paths describe.
    Alone,
}

/// What is known of a document's root.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Root {
    List,
    /// Anything else, until it shows a label.
    Other,
    Entity,
}

impl Scope {
    pub(super) fn is_closed(self, rules: &Rules, root: Root) -> bool {
        self == Self::Data && rules.is_closed && root != Root::Entity
    }

    /// Whether an object is filtered in another way if it has a label.
    pub(super) fn depends_on_root(self, rules: &Rules) -> bool {
        let is_named = || rules.entity_paths().any(|path| path.0.is_empty());
        let differs = |(path, target): &(Path, Target)| {
            self.first_step(rules, Root::Other, &path.0, target)
                != self.first_step(rules, Root::Entity, &path.0, target)
        };
        (self.is_closed(rules, Root::Other) && !is_named()) || rules.targets.iter().any(differs)
    }

    /// How many steps of a rule's path have been taken at the root. `None` if the rule does not apply.
    pub(super) fn first_step(self, rules: &Rules, root: Root, steps: &[Step], target: &Target) -> Option<u32> {
        let is_entity = matches!(target, Target::Entity);
        if self == Self::Alone || (self == Self::Error && is_entity && steps.iter().all(Step::is_into_list)) {
            return None;
        } else if root == Root::Entity && target.is_for_a_count() && steps.first().is_some_and(Step::is_into_list) {
            // A detail view is one element of the list that the count was written for.
            return Some(1);
        } else if root == Root::List || !target.is_guard() || !steps.first().is_some_and(Step::is_into_list) {
            return Some(0);
        }
        // The rule was written for a list, and this is not one.
        let is_exact = rules.is_closed && self == Self::Data;
        match root {
            // A detail view is one element of that list.
            Root::Entity if steps.len() > 1 && (is_exact || !is_entity) => Some(1),
            Root::Other if is_entity && is_exact => None,
            _ => Some(0),
        }
    }
}
