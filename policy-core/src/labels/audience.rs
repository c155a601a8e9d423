//! The groups and the named users that a label lists.

use super::label::{Label, Role};
use crate::json::View;
use crate::model::subject::Subject;
use crate::policy::cause::Cause;
use crate::policy::labels::{LabelField, Labels};
use crate::scheme::names::split_at_commas;
use alloc::string::String;
use alloc::vec::Vec;

impl Label<'_> {
    #[inline]
    pub(crate) fn lists_an_audience(&self) -> bool {
        self.found.iter().any(|found| matches!(found.role, Role::Field(LabelField::Groups | LabelField::Users)))
    }

    /// Whether `subject` is in one of the entity's groups. `None` if it lists none.
    pub(crate) fn has_group_of(&self, subject: &Subject, labels: &Labels) -> Result<Option<bool>, Cause> {
        self.lists(LabelField::Groups, labels, &|group| subject.is_in_group(group))
    }

    /// Whether `subject` is one of the entity's users. `None` if it lists none.
    pub(crate) fn names(&self, subject: &Subject, labels: &Labels) -> Result<Option<bool>, Cause> {
        self.lists(LabelField::Users, labels, &|user| subject.id() == Some(user))
    }

    /// Whether it admits anyone by group or by name whom `old` keeps out.
    pub(crate) fn widens_audience_of(&self, old: &Label<'_>, labels: &Labels) -> bool {
        self.widens(old, LabelField::Groups, labels) || self.widens(old, LabelField::Users, labels)
    }

    /// Whether the field has a name that is the caller's. `None` if it is absent or empty.
    fn lists(
        &self,
        field: LabelField,
        labels: &Labels,
        is_caller: &dyn Fn(&str) -> bool,
    ) -> Result<Option<bool>, Cause> {
        let mut found = None;
        self.each_name(field, labels, &mut |name| found = Some(found == Some(true) || is_caller(name)))?;
        Ok(found)
    }

    /// Whether it has a name that `old` lacks, or has none where `old` had some. A list that cannot be read widens.
    fn widens(&self, old: &Label<'_>, field: LabelField, labels: &Labels) -> bool {
        if old.values(field).map(View::bytes).eq(self.values(field).map(View::bytes)) {
            return false;
        }
        let mut old_names = Vec::new();
        let is_read = old.each_name(field, labels, &mut |name| old_names.push(String::from(name))).is_ok();
        crate::sorted::into_set(&mut old_names);
        let is_new = |name: &str| old_names.binary_search_by(|old| old.as_str().cmp(name)).is_err();
        !is_read || (!old_names.is_empty() && self.lists(field, labels, &is_new) != Ok(Some(false)))
    }

    fn each_name(&self, field: LabelField, labels: &Labels, each: &mut dyn FnMut(&str)) -> Result<(), Cause> {
        let splits = field == LabelField::Users || labels.splits_groups;
        for found in self.found.iter().filter(|found| found.role == Role::Field(field)) {
            // A name that stands in a list stays whole, as it does in a list of texts.
            let is_listed = found.value.is_list() || found.place.is_some_and(|place| place.element.is_some());
            for item in found.value.items() {
                let text = item.word().ok_or(Cause::Unreadable)?;
                if !is_listed && text.trim_ascii().is_empty() {
                    continue;
                } else if is_listed || !splits {
                    each(text.trim_ascii());
                } else {
                    for name in split_at_commas(&text) {
                        each(name);
                    }
                }
            }
        }
        Ok(())
    }
}
