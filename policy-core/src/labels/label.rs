//! All that labels one object, in any format.

use super::parts::Part;
use super::{Flaw, Read, Reading, fhir, fields, ism, stix};
use crate::json::{Quoted, View};
use crate::model::marking::Marking;
use crate::policy::cause::Cause;
use crate::policy::labels::{Format, LabelField, Labels};
use crate::scheme::Scheme;
use crate::suggest::quoted;
use alloc::format;
use alloc::vec::Vec;

/// Bounds the time and memory that one object's markings can take, and again its compartments and portion markings.
const MOST_BYTES: usize = 64 << 10;

/// A value that belongs to the label of the object at `depth`.
#[derive(Clone, Copy)]
pub(super) struct Found<'a> {
    pub(super) depth: usize,
    pub(super) role: Role,
    pub(super) place: Option<Place>,
    pub(super) key: Quoted<'a>,
    pub(super) value: View<'a>,
}

/// How one of the policy's paths leads to a value. Two values in one place are a repeat.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    /// The index of the path.
    pub(super) path: u8,
    /// Where the innermost list element on the way starts.
    pub(super) element: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It is at the end of one of the policy's paths.
    Field(LabelField),
    /// It holds a place on a path, and says nothing itself: a list on the way, or a tag that is no label.
    Way,
    /// It stands where a path expects an object.
    Misshapen,
    /// As `Misshapen`, and it looks like a marking, or like an object that is kept as text.
    Disguised,
    /// It is past the limit on values.
    Excess,
    /// It is read as the format's marking is, but can only add to another.
    Extra,
    /// A banner line, whatever the format.
    Line,
    /// An object of ISM attributes.
    Ism,
    /// An ISM attribute of the object that starts here.
    Attribute(usize),
    /// A note with no value: some of the ISM attributes are those of a marked inner object, so they can only add to
    /// this object's marking and never stand in for it.
    Borrowed,
    // The rest label parts of the object. `parts::place` uses them up.
    /// A field of an inner object that is spelt with dots. So many bytes of the key name that object.
    Dotted(LabelField, usize),
    /// The same, for an ISM attribute or holder.
    DottedIsm(usize),
    /// The format's label for some members.
    OfMembers,
    /// FHIR's text for people, which repeats the other members.
    Narrative,
}

/// What an object's label makes of it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    #[default]
    Unlabelled,
    /// It has something that restricts, and no marking of its own. That can withhold it, and never accounts for it.
    Guarded,
    Marked,
}

/// What stands in for the marking of an object that has none.
#[derive(Clone, Copy)]
pub(crate) enum Base<'m> {
    /// It must have one, or else takes this default.
    Required(Option<&'m Marking>),
    /// Nothing, since it is a part of something that has.
    Inherited,
}

#[derive(Default)]
pub(crate) struct Label<'a> {
    pub(super) found: Vec<Found<'a>>,
    pub(super) standing: Standing,
    /// An object around it has taken the label, and is judged in its place.
    pub(crate) is_handed_on: bool,
    /// The labels of single members.
    pub(crate) parts: Vec<Part<'a>>,
}

impl<'a> Label<'a> {
    #[inline]
    pub(super) fn new(found: Vec<Found<'a>>, labels: &Labels) -> Self {
        let mut standing = Standing::Unlabelled;
        for found in &found {
            standing = standing.max(found.standing(labels));
        }
        Self { found, standing, is_handed_on: false, parts: Vec::new() }
    }

    /// Whether its object is to be judged.
    pub(crate) fn restricts(&self) -> bool {
        self.standing != Standing::Unlabelled
    }

    /// Whether it makes its object an entity.
    pub(crate) fn has_marking(&self) -> bool {
        self.standing == Standing::Marked
    }

    pub(super) fn has_parts(&self) -> bool {
        self.found.iter().any(Found::is_of_part)
    }

    pub(super) fn values(&self, field: LabelField) -> impl Iterator<Item = View<'a>> {
        self.found.iter().filter(move |found| found.role == Role::Field(field)).map(|found| found.value)
    }

    /// Whether a path leads to two values with no list to part them. Decoders disagree about which of them wins.
    #[inline]
    pub(crate) fn has_repeat(&self) -> bool {
        let places = || self.found.iter().filter_map(|found| found.place);
        if self.found.len() < 2 {
            return false;
        } else if self.found.len() <= 8 {
            return places().enumerate().any(|(index, place)| places().take(index).any(|other| other == place));
        }
        let mut distinct: Vec<(usize, usize)> =
            places().map(|place| (place.path.into(), place.element.unwrap_or(0))).collect();
        crate::sorted::into_set(&mut distinct);
        distinct.len() < places().count()
    }

    /// The label that a caller must satisfy to learn that the entity exists, if it has one.
    pub(crate) fn discovery(&self, labels: &Labels) -> Option<Self> {
        let own = self.found.iter().filter(|found| found.role == Role::Field(LabelField::Discovery));
        let label = Self::new(own.map(|found| Found { role: Role::Line, ..*found }).collect(), labels);
        label.has_marking().then_some(label)
    }

    /// The marking's text, if that is all that [`Label::read`] depends on.
    #[inline]
    pub(crate) fn sole_text(&self) -> Option<&'a [u8]> {
        let mut read = self.found.iter().filter(|found| found.is_read());
        let first = read.next().filter(|found| found.role == Role::Field(LabelField::Marking))?;
        (self.has_marking() && read.next().is_none()).then(|| first.value.bytes())
    }

    /// Writes all that [`Label::read`] depends on, so that equal labels need be read only once.
    pub(crate) fn write_text(&self, base: Base<'_>, text: &mut Vec<u8>) {
        text.extend([self.standing as u8, u8::from(matches!(base, Base::Required(_)))]);
        let mut last = None;
        for found in self.found.iter().filter(|found| found.is_read()) {
            // A NUL, which no JSON has, parts the values.
            text.extend([0, found.role.letter(), u8::from(last.replace(found.role) == Some(found.role))]);
            if !matches!(found.role, Role::Field(_)) {
                text.extend_from_slice(found.key.raw);
                text.push(0);
            }
            text.extend_from_slice(found.value.bytes());
        }
    }

    /// The join of all that it says.
    pub(crate) fn read(&self, scheme: &Scheme, labels: &Labels, base: Base<'_>) -> Read<Reading> {
        self.check_size()?;
        let mut markings = Vec::new();
        for found in &self.found {
            match (found.role, labels.format) {
                (Role::Misshapen | Role::Disguised, _) => {
                    return Err(Flaw::new(format!(
                        "{} is not an object, or a list of them",
                        quoted(&found.key.text())
                    )));
                }
                (Role::Excess, _) => return Err(Flaw::new("it has too many values".into())),
                (Role::Line, _) => fields::read(scheme, None, found.value, &mut markings)?,
                (Role::Field(LabelField::Marking) | Role::Extra, format) => match format {
                    Format::Fields => fields::read(scheme, Some(labels), found.value, &mut markings)?,
                    Format::Stix => stix::read(scheme, labels, found.value, &mut markings)?,
                    Format::Fhir => fhir::read(scheme, labels, found.value, &mut markings)?,
                    Format::Ism => {}
                },
                _ => {}
            }
        }
        if let (false, Base::Required(default)) = (self.has_marking(), base) {
            markings.push(default.cloned().ok_or_else(|| self.lacks_marking(labels))?);
        }
        if labels.heeds_ism {
            ism::read(scheme, labels, &self.found, &mut markings)?;
        }
        let portions = fields::read_additions(scheme, self, &mut markings)?;
        Ok(Reading { marking: Marking::join_all(&markings), portions })
    }

    fn lacks_marking(&self, labels: &Labels) -> Flaw {
        let has_ism = labels.format == Format::Fields && self.found.iter().any(|found| found.role == Role::Ism);
        Flaw {
            cause: Cause::Unlabelled,
            detail: if has_ism { "it has ISM attributes, which `labels.format: ism` reads" } else { "" }.into(),
        }
    }

    fn check_size(&self) -> Read<()> {
        let (mut markings, mut additions) = (0, 0);
        for found in self.found.iter().filter(|found| found.is_read()) {
            let is_addition = matches!(found.role, Role::Field(LabelField::Compartments | LabelField::PortionMarkings));
            *(if is_addition { &mut additions } else { &mut markings }) += found.value.bytes().len();
        }
        if markings.max(additions) > MOST_BYTES { Err(Flaw::new("it is larger than 64 KiB".into())) } else { Ok(()) }
    }
}

impl Role {
    fn letter(self) -> u8 {
        match self {
            Self::Field(field) => b'0' + field as u8,
            Self::Attribute(_) => b'a',
            Self::Ism => b'i',
            Self::Extra => b'e',
            Self::Line => b'l',
            Self::Excess => b'x',
            Self::Borrowed => b'b',
            Self::Misshapen | Self::Disguised => b'm',
            Self::Way | Self::Dotted(..) | Self::DottedIsm(_) | Self::OfMembers | Self::Narrative => b'-',
        }
    }
}

impl Found<'_> {
    #[inline]
    fn standing(&self, labels: &Labels) -> Standing {
        match self.role {
            Role::Field(LabelField::Marking) if labels.format == Format::Fhir => fhir::standing(labels, self.value),
            Role::Field(LabelField::Marking) if labels.format == Format::Stix => stix::standing(labels, self.value),
            Role::Field(LabelField::Marking) | Role::Disguised | Role::Line => Standing::Marked,
            Role::Ism | Role::Attribute(_) => ism::standing(labels, self),
            Role::Extra | Role::Excess => Standing::Guarded,
            _ => Standing::Unlabelled,
        }
    }

    /// What stands for it, and for any number more, past a limit.
    pub(super) fn as_excess(&self) -> Found<'static> {
        Found::blank(self.depth, Role::Excess)
    }

    pub(super) fn blank(depth: usize, role: Role) -> Found<'static> {
        let key = Quoted { raw: b"", has_escapes: false, is_plain_key: true };
        Found { depth, role, place: None, key, value: View::new(b"", 0..0) }
    }

    pub(super) fn is_of_part(&self) -> bool {
        matches!(self.role, Role::Dotted(..) | Role::DottedIsm(_) | Role::OfMembers | Role::Narrative)
    }

    /// Whether [`Label::read`] looks at it.
    #[inline]
    fn is_read(&self) -> bool {
        !matches!(self.role, Role::Way | Role::Field(LabelField::Groups | LabelField::Users | LabelField::Discovery))
    }
}
