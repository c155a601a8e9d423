//! The name that audit records give a policy.

use crate::config::{Node, Result, Value, same_key};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use sha2::{Digest, Sha256};

/// The keys of `identity` that `markgate config` fits to a control plane.
const BOUND_KEYS: [&str; 3] = ["metadata_key", "issuer", "audiences"];

/// With `as_written`, the fingerprint is that of the policy before `markgate config` set those keys.
pub(super) fn of(document: &Node, as_written: Option<&Value<'_>>) -> Result<String> {
    let mut digest = Sha256::new();
    match (as_written, document) {
        (Some(value), Node::Map(members)) => {
            value.map(&BOUND_KEYS)?;
            let restored = members.iter().filter(|(key, _)| !same_key(key.trim(), "deployment")).map(|(key, node)| {
                let is_identity = same_key(key.trim(), "identity");
                (key.clone(), if is_identity { unbound(node, value.node) } else { node.clone() })
            });
            add(&Node::Map(restored.collect()), &mut digest);
        }
        _ => add(document, &mut digest),
    }
    Ok(hex::encode(digest.finalize().get(..8).unwrap_or_default()))
}

fn unbound(identity: &Node, as_written: &Node) -> Node {
    let (Node::Map(members), Node::Map(written)) = (identity, as_written) else { return identity.clone() };
    let others = members.iter().filter(|(key, _)| !BOUND_KEYS.iter().any(|bound| same_key(key.trim(), bound)));
    Node::Map(others.chain(written).cloned().collect())
}

/// Hashes a document whatever the order of its keys, which a protobuf `Struct` does not keep.
fn add(node: &Node, digest: &mut Sha256) {
    let text = |digest: &mut Sha256, text: &str| digest.update(format!("{}:{text}", text.len()));
    match node {
        Node::Null => digest.update("n"),
        Node::Bool(flag) => digest.update(if *flag { "t" } else { "f" }),
        Node::Whole(number) | Node::Fraction(number) => text(digest, &format!("{number}")),
        Node::Text(content) => text(digest, content),
        Node::List(items) => {
            digest.update("[");
            for item in items {
                add(item, digest);
            }
            digest.update("]");
        }
        Node::Map(members) => {
            let mut order: Vec<(&str, usize)> = members.iter().map(|(key, _)| key.as_str()).zip(0..).collect();
            crate::sorted::into_set(&mut order);
            digest.update("{");
            for (key, value) in order.into_iter().filter_map(|(_, index)| members.get(index)) {
                text(digest, key);
                add(value, digest);
            }
            digest.update("}");
        }
    }
}
