//! Checks the body of a write: its own labels, and what it does to those that are stored.

use super::filter::{Denial, Judge, Scope, filter};
use super::findings::{Detail, Findings};
use crate::json::operations;
use crate::json::patch::{self, Depth, PatchError};
use crate::json::{JsonError, TooMuchWork, View, Work};
use crate::labels::{Comparison, Located};
use crate::model::marking::Marking;
use crate::model::roll_up::RollUp;
use crate::policy::cause::Cause;
use crate::policy::rules::Rules;
use crate::policy::viewer::{Transit, Viewer};
use alloc::vec::Vec;

/// Comparing may read this many times `limits.body_bytes`.
const MOST_READINGS: usize = 32;

/// What a write does to what is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Replace,
    MergePatch,
    JsonPatch,
    /// A PATCH whose type does not say how it is applied.
    OtherPatch,
}

/// A document that the caller may read all of.
pub(crate) struct Stored {
    pub(crate) bytes: Vec<u8>,
    /// Its marking if it has no label.
    pub(crate) assumed: Option<Marking>,
}

/// Why a write is refused.
pub(crate) enum Objection {
    Json(JsonError),
    Denied(Denial),
    Patch(PatchError),
    RemovesLabel,
    OverridesMethod,
}

/// A write that the caller may make, if they may make its downgrade.
#[derive(Default)]
pub(crate) struct Revision {
    pub(crate) findings: Findings,
    pub(crate) downgrade: Option<Downgrade>,
}

pub(crate) struct Downgrade {
    pub(crate) from: Marking,
    pub(crate) to: Marking,
}

/// Checks the labels of one request's body.
pub(crate) struct Reviser<'a> {
    viewer: &'a Viewer,
    rules: &'a Rules,
    judge: Judge,
    comparison: Comparison<'a>,
    pub(crate) findings: Findings,
}

impl<'a> Reviser<'a> {
    pub(crate) fn new(viewer: &'a Viewer, rules: &'a Rules) -> Self {
        let comparison = Comparison {
            scheme: &viewer.policy.scheme,
            labels: &rules.labels,
            work: Work(viewer.policy.limits.body_bytes.max(1 << 20).saturating_mul(MOST_READINGS)),
            from: RollUp::default(),
            to: RollUp::default(),
            has_removal: false,
        };
        Self {
            viewer,
            rules,
            judge: Judge::new(Transit::Write, Detail::Counts),
            comparison,
            findings: Findings::default(),
        }
    }

    pub(crate) fn finish(self) -> Revision {
        let downgrade = self.comparison.from.joined().zip(self.comparison.to.joined());
        Revision { findings: self.findings, downgrade: downgrade.map(|(from, to)| Downgrade { from, to }) }
    }

    /// A body that stands alone must have a label, and each label must be one that the caller may write.
    pub(crate) fn check_new(&mut self, body: &[u8]) -> Result<(), Objection> {
        self.check_labels(body, Scope::Open)?;
        if self.findings.markings.is_empty() {
            return Err(Objection::Denied(Cause::Unlabelled.into()));
        }
        // Some frameworks take this member of a POST for its method.
        let overrides_method = || View::read(body, usize::MAX).is_ok_and(|root| root.member("_method").is_some());
        if self.viewer.route.checks_stored() && overrides_method() { Err(Objection::OverridesMethod) } else { Ok(()) }
    }

    pub(crate) fn check_against(&mut self, stored: &Stored, kind: Kind, body: &[u8]) -> Result<(), Objection> {
        let depth = self.viewer.policy.limits.depth;
        let (root, written) = (View::read(&stored.bytes, depth)?, View::read(body, depth)?);
        let mut entities = Vec::new();
        self.comparison.locate(root, &[written], false, &mut entities)?;
        if entities.is_empty() {
            // The stored document was readable without a label only if the policy gives it one.
            stored.assumed.as_ref().ok_or(Objection::Denied(Cause::Unlabelled.into()))?;
            entities.push(Located { entity: root, is_in_list: false, counterparts: [written].into() });
        }
        let assumed = stored.assumed.as_ref();
        if kind == Kind::Replace {
            self.check_new(body)?;
            return self.replace(entities, assumed, written);
        }
        // Some servers take a JSON Patch under any type.
        let has_operations = written.is_list() && written.children().any(|child| child.value.member("op").is_some());
        if kind == Kind::JsonPatch || has_operations {
            self.apply_operations(root, &entities, assumed, written)?;
        }
        if kind != Kind::JsonPatch {
            self.merge(entities, assumed, kind, written)?;
        }
        if self.comparison.has_removal { Err(Objection::RemovesLabel) } else { Ok(()) }
    }

    fn replace<'v>(
        &mut self,
        mut entities: Vec<Located<'v>>,
        assumed: Option<&Marking>,
        written: View<'v>,
    ) -> Result<(), Objection> {
        let mut candidates = self.named_entities(written)?;
        self.comparison.outermost(written, &mut candidates)?;
        let starts = starts_of(candidates.iter());
        let is_wrapper = |new: &View<'_>| {
            let next = starts.get(starts.partition_point(|start| *start <= new.span().start));
            !self.comparison.has_label(*new) && next.is_some_and(|start| new.span().contains(start))
        };
        for located in &mut entities {
            located.counterparts.retain(|new| !is_wrapper(new));
        }
        for (old, new) in pairs(&entities, candidates, &mut self.comparison.work)? {
            self.comparison.compare(old, assumed, Some(new), &Marking::at(0))?;
        }
        Ok(())
    }

    fn merge<'v>(
        &mut self,
        mut entities: Vec<Located<'v>>,
        assumed: Option<&Marking>,
        kind: Kind,
        written: View<'v>,
    ) -> Result<(), Objection> {
        if !written.is_object() && !written.is_list() {
            return Err(Objection::RemovesLabel);
        }
        let mut candidates = self.named_entities(written)?;
        written.select(&[], &mut candidates, &mut self.comparison.work)?;
        for located in &mut entities {
            located.counterparts.retain(|new| new.is_object());
        }
        for (old, change) in pairs(&entities, candidates, &mut self.comparison.work)? {
            let mut deep = Vec::new();
            patch::merge(Some(old), change, Depth::Deep, &mut deep, &mut self.comparison.work)?;
            self.check_result(old, assumed, &deep)?;
            if kind == Kind::OtherPatch {
                self.check_shallow_merge(old, assumed, change, &deep)?;
            }
        }
        Ok(())
    }

    /// Many servers replace each member of a patch whole. If that took the entity's own label, all of it would be withheld.
    fn check_shallow_merge(
        &mut self,
        old: View<'_>,
        assumed: Option<&Marking>,
        change: View<'_>,
        checked: &[u8],
    ) -> Result<(), Objection> {
        let mut result = Vec::new();
        patch::merge(Some(old), change, Depth::Shallow, &mut result, &mut self.comparison.work)?;
        if result == checked {
            return Ok(());
        }
        let is_labelled = self.comparison.has_label(View::read(&result, self.viewer.policy.limits.depth)?);
        if is_labelled || assumed.is_some() { self.check_result(old, assumed, &result) } else { Ok(()) }
    }

    /// What the write has at the rules' paths, below its root.
    fn named_entities<'v>(&mut self, written: View<'v>) -> Result<Vec<View<'v>>, Objection> {
        let mut found = Vec::new();
        for path in self.rules.entity_paths().filter(|path| !path.0.is_empty()) {
            written.select(&path.0, &mut found, &mut self.comparison.work)?;
        }
        Ok(found)
    }

    /// The pointers may start at the document's root, or at an entity that it wraps.
    fn apply_operations(
        &mut self,
        root: View<'_>,
        entities: &[Located<'_>],
        assumed: Option<&Marking>,
        list: View<'_>,
    ) -> Result<(), Objection> {
        let limits = &self.viewer.policy.limits;
        let bounds = operations::Bounds { bytes: limits.body_bytes, depth: limits.depth };
        let wrapped = entities.iter().map(|located| located.entity).filter(|entity| entity.span() != root.span());
        let mut outcome = Err(PatchError::Invalid("it is not a list of operations"));
        for base in [root].into_iter().chain(wrapped).filter(|_| list.is_list()) {
            match operations::apply(base, list, bounds, &mut self.comparison.work) {
                Ok(result) => {
                    self.check_result(base, assumed, &result)?;
                    outcome = Ok(());
                }
                Err(PatchError::NoSuchPlace) => outcome = outcome.or(Err(PatchError::NoSuchPlace)),
                Err(other) => return Err(other.into()),
            }
        }
        Ok(outcome?)
    }

    /// Checks what a patch makes of `old`.
    fn check_result(&mut self, old: View<'_>, assumed: Option<&Marking>, result: &[u8]) -> Result<(), Objection> {
        self.comparison.work.spend(result.len())?;
        let new = View::read(result, self.viewer.policy.limits.depth)?;
        let above = assumed.filter(|_| !self.comparison.has_label(old)).cloned().unwrap_or(Marking::at(0));
        self.comparison.compare(old, assumed, Some(new), &above)?;
        if self.comparison.has_removal || (self.comparison.has_label(old) && !new.is_object()) {
            return Err(Objection::RemovesLabel);
        }
        // The rules' paths hold for an entity only if they start at one.
        let starts_at_entity =
            self.rules.entity_paths().any(|path| path.0.is_empty()) && self.comparison.has_label(old);
        self.check_labels(result, if starts_at_entity { Scope::Open } else { Scope::Alone })
    }

    fn check_labels(&mut self, document: &[u8], scope: Scope) -> Result<(), Objection> {
        let checked = filter(document, self.rules, scope, self.viewer, &mut self.judge)?;
        self.findings.tally.violations += checked.findings.tally.violations;
        if let Some(marking) = checked.findings.markings.joined() {
            self.findings.add_marking(&marking, checked.findings.duties);
        }
        checked.denial.map_or(Ok(()), |denial| Err(Objection::Denied(denial)))
    }
}

/// Each stored entity, with each written object that may be meant for it.
///
/// Either side may wrap its entity. So a candidate that stands in no entity's place is tried on the entities that are in
/// no list, or else on the only one, or else on those that nothing stands in for.
fn pairs<'v>(
    entities: &[Located<'v>],
    mut candidates: Vec<View<'v>>,
    work: &mut Work,
) -> Result<Vec<(View<'v>, View<'v>)>, TooMuchWork> {
    let mut pairs = Vec::new();
    for located in entities {
        pairs.extend(located.counterparts.iter().map(|new| (located.entity, *new)));
    }
    let placed = starts_of(pairs.iter().map(|(_, new)| new));
    candidates.retain(|new| placed.binary_search(&new.span().start).is_err());
    let has_single = entities.iter().any(|located| !located.is_in_list);
    let is_open = |located: &&Located<'_>| match (has_single, entities) {
        (true, _) => !located.is_in_list,
        (false, [_]) => true,
        (false, _) => located.counterparts.is_empty(),
    };
    for located in entities.iter().filter(is_open) {
        for new in &candidates {
            work.keep_one()?;
            pairs.push((located.entity, *new));
        }
    }
    Ok(pairs)
}

/// Where values of one document start, in order.
fn starts_of<'v>(values: impl Iterator<Item = &'v View<'v>>) -> Vec<usize> {
    let mut starts = values.map(|value| value.span().start).collect();
    crate::sorted::into_set(&mut starts);
    starts
}

impl From<JsonError> for Objection {
    fn from(error: JsonError) -> Self {
        Self::Json(error)
    }
}

impl From<PatchError> for Objection {
    fn from(error: PatchError) -> Self {
        Self::Patch(error)
    }
}

impl From<TooMuchWork> for Objection {
    fn from(_: TooMuchWork) -> Self {
        Self::Patch(PatchError::TooMuchWork)
    }
}
