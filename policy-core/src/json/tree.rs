//! A document that is being patched. Only the lists and objects that a pointer enters are taken apart, and each only
//! once, so that an operation costs the same in a document of any size.

use super::patch::{PatchError, Result, UNCLEAR_KEY};
use super::view::View;
use super::work::Work;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

/// What keeping an object or one element of a list counts as, in bytes read. These bound the tree's memory.
const BYTES_PER_OBJECT: usize = 4096;
const BYTES_PER_ELEMENT: usize = 256;

/// How large and how deep a patched document may be.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub(crate) bytes: usize,
    pub(crate) depth: usize,
}

pub(super) struct Tree<'a> {
    /// The text of every value: the document's, and then that of each value that was added.
    text: Vec<u8>,
    nodes: Vec<Node>,
    root: Id,
    bounds: Bounds,
    pub(super) work: &'a mut Work,
}

/// The index of a node.
#[derive(Clone, Copy)]
pub(super) struct Id(usize);

enum Node {
    /// A value that no pointer has entered, as a span of the tree's text.
    Text(Range<usize>),
    List(VecDeque<Id>),
    Object(Members),
}

/// What a new value does to the element at its index.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum InList {
    Insert,
    Replace,
}

/// The members of an object, under their keys in lower case. Some servers ignore case, so those under one key are twins.
#[derive(Default)]
struct Members(BTreeMap<String, Vec<(String, Id)>>);

impl<'a> Tree<'a> {
    pub(super) fn new(document: View<'_>, bounds: Bounds, work: &'a mut Work) -> Result<Self> {
        let mut tree = Self { text: Vec::new(), nodes: Vec::new(), root: Id(0), bounds, work };
        tree.root = tree.add_text(document.bytes())?;
        Ok(tree)
    }

    /// A value that has no place yet.
    pub(super) fn add_text(&mut self, value: &[u8]) -> Result<Id> {
        self.work.spend(value.len())?;
        let span = self.text.len()..self.text.len() + value.len();
        // There is room for the document, the patch's values and as much again in copies.
        if span.end > self.bounds.bytes.saturating_mul(3) {
            return Err(PatchError::TooMuchWork);
        }
        self.text.extend_from_slice(value);
        Ok(add_node(&mut self.nodes, span))
    }

    /// A copy of the value at `pointer`, which has no place yet.
    pub(super) fn copy(&mut self, pointer: &[String]) -> Result<Id> {
        let (original, mut bytes) = (self.find(pointer)?, Vec::new());
        self.write(original, self.bounds.depth, &mut bytes)?;
        View::read(&bytes, self.bounds.depth).map_err(|_| PatchError::TooMuchWork)?;
        self.add_text(&bytes)
    }

    /// An index past the end of a list stands for its end.
    pub(super) fn put(&mut self, pointer: &[String], value: Id, in_list: InList) -> Result<()> {
        let Some((token, above)) = pointer.split_last() else {
            self.root = value;
            return Ok(());
        };
        let parent = self.find(above)?;
        let shifted = match self.enter(parent)? {
            Node::Object(members) => {
                members.get(token)?;
                members.0.insert(token.to_ascii_lowercase(), alloc::vec![(token.clone(), value)]);
                return Ok(self.work.keep_one()?);
            }
            Node::List(elements) => {
                let is_end = token == "-" && in_list == InList::Insert;
                let index = if is_end { elements.len() } else { index(token)?.min(elements.len()) };
                if let (Some(old), InList::Replace) = (elements.get_mut(index), in_list) {
                    *old = value;
                    return Ok(());
                }
                elements.insert(index, value);
                shifted_by(index, elements)
            }
            Node::Text(_) => return Err(PatchError::NoSuchPlace),
        };
        Ok(self.work.spend(shifted)?)
    }

    /// Takes out the value at `pointer`, if its parent has one there.
    pub(super) fn remove(&mut self, pointer: &[String]) -> Result<Option<Id>> {
        let (token, above) = pointer.split_last().ok_or(PatchError::NoSuchPlace)?;
        let parent = self.find(above)?;
        let (removed, work) = match self.enter(parent)? {
            Node::Object(members) => (members.take(token)?, 0),
            Node::List(elements) => {
                let index = index(token)?;
                (elements.remove(index), shifted_by(index, elements))
            }
            Node::Text(_) => return Err(PatchError::NoSuchPlace),
        };
        self.work.spend(work)?;
        Ok(removed)
    }

    pub(super) fn into_bytes(self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.write(self.root, self.bounds.depth, &mut bytes)?;
        Ok(bytes)
    }

    fn find(&mut self, pointer: &[String]) -> Result<Id> {
        let mut at = self.root;
        for token in pointer {
            let child = match self.enter(at)? {
                Node::Object(members) => members.get(token)?,
                Node::List(elements) => elements.get(index(token)?).copied(),
                Node::Text(_) => None,
            };
            at = child.ok_or(PatchError::NoSuchPlace)?;
        }
        Ok(at)
    }

    /// The node, taken apart if it is a list or an object.
    fn enter(&mut self, Id(id): Id) -> Result<&mut Node> {
        let opened = match self.nodes.get(id) {
            Some(Node::Text(span)) => self.take_apart(span.clone())?,
            _ => None,
        };
        let node = self.nodes.get_mut(id).ok_or(PatchError::NoSuchPlace)?;
        if let Some(opened) = opened {
            *node = opened;
        }
        Ok(node)
    }

    fn take_apart(&mut self, span: Range<usize>) -> Result<Option<Node>> {
        self.work.spend(span.len())?;
        let value = View::new(&self.text, span);
        if value.is_object() {
            self.work.spend(BYTES_PER_OBJECT)?;
            let mut members = Members::default();
            for (key, member) in value.members() {
                self.work.keep_one()?;
                let key = key.text().into_owned();
                let twins = members.0.entry(key.to_ascii_lowercase()).or_insert_with(|| Vec::with_capacity(1));
                twins.push((key, add_node(&mut self.nodes, member.span())));
            }
            Ok(Some(Node::Object(members)))
        } else if value.is_list() {
            let mut elements = VecDeque::new();
            for element in value.items() {
                self.work.spend(BYTES_PER_ELEMENT)?;
                elements.push_back(add_node(&mut self.nodes, element.span()));
            }
            Ok(Some(Node::List(elements)))
        } else {
            Ok(None)
        }
    }

    /// Appends a value to `out`, if that stays within the limit and no more than `depth` entered values nest in it.
    fn write(&self, Id(id): Id, depth: usize, out: &mut Vec<u8>) -> Result<()> {
        let inside = || depth.checked_sub(1).ok_or(PatchError::TooMuchWork);
        match self.nodes.get(id).ok_or(PatchError::NoSuchPlace)? {
            Node::Text(span) => out.extend_from_slice(View::new(&self.text, span.clone()).bytes()),
            Node::List(elements) => {
                out.push(b'[');
                for (position, element) in elements.iter().enumerate() {
                    out.extend((position > 0).then_some(b','));
                    self.write(*element, inside()?, out)?;
                }
                out.push(b']');
            }
            Node::Object(members) => {
                out.push(b'{');
                for (position, (key, value)) in members.0.values().flatten().enumerate() {
                    out.extend((position > 0).then_some(b','));
                    out.extend_from_slice(serde_json::Value::from(key.as_str()).to_string().as_bytes());
                    out.push(b':');
                    self.write(*value, inside()?, out)?;
                }
                out.push(b'}');
            }
        }
        if out.len() > self.bounds.bytes { Err(PatchError::TooMuchWork) } else { Ok(()) }
    }
}

impl Members {
    /// The value of the one member with exactly this key. A twin of the key is an error.
    fn get(&self, key: &str) -> Result<Option<Id>> {
        match self.0.get(&key.to_ascii_lowercase()).map(Vec::as_slice) {
            None | Some([]) => Ok(None),
            Some([(stored, value)]) if stored == key => Ok(Some(*value)),
            Some(_) => Err(UNCLEAR_KEY),
        }
    }

    fn take(&mut self, key: &str) -> Result<Option<Id>> {
        let value = self.get(key)?;
        if let Some(twins) = self.0.get_mut(&key.to_ascii_lowercase()) {
            twins.clear();
        }
        Ok(value)
    }
}

fn add_node(nodes: &mut Vec<Node>, span: Range<usize>) -> Id {
    nodes.push(Node::Text(span));
    Id(nodes.len() - 1)
}

fn index(token: &str) -> Result<usize> {
    if token == "-" {
        return Err(PatchError::Invalid(
            "it has `-` for an element of a list, which only names the place for a new one",
        ));
    }
    token.parse().map_err(|_| PatchError::NoSuchPlace)
}

/// How many elements move when one comes or goes at `index`: those on its shorter side.
fn shifted_by(index: usize, elements: &VecDeque<Id>) -> usize {
    index.min(elements.len().saturating_sub(index))
}
