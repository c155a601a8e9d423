//! Works out what a JSON Patch (RFC 6902) makes of a document.
//!
//! A server may have members that it does not show. So it is no error to remove or replace one that is not there.

use super::patch::{PatchError, Result};
pub(crate) use super::tree::Bounds;
use super::tree::{InList, Tree};
use super::view::View;
use super::work::Work;
use alloc::string::String;
use alloc::vec::Vec;

/// What `operations` make of `target`.
pub(crate) fn apply(target: View<'_>, operations: View<'_>, bounds: Bounds, work: &mut Work) -> Result<Vec<u8>> {
    let mut tree = Tree::new(target, bounds, work)?;
    for operation in operations.children().map(|child| child.value) {
        tree.work.spend(operation.bytes().len())?;
        let (pointer, value) = (|name| pointer(operation, name, bounds.depth), || member(operation, "value"));
        let path = pointer("path")?;
        let (value, in_list) = match member(operation, "op")?.text().as_deref() {
            Some("test") => continue,
            Some("remove") => {
                tree.remove(&path)?;
                continue;
            }
            Some("add") => (tree.add_text(value()?.bytes())?, InList::Insert),
            Some("replace") => (tree.add_text(value()?.bytes())?, InList::Replace),
            Some("copy") => (tree.copy(&pointer("from")?)?, InList::Insert),
            Some("move") => {
                let moved = tree.remove(&pointer("from")?)?;
                (moved.ok_or(PatchError::NoSuchPlace)?, InList::Insert)
            }
            _ => return Err(PatchError::Invalid("it has an `op` that JSON Patch does not have")),
        };
        tree.put(&path, value, in_list)?;
    }
    tree.into_bytes()
}

fn member<'a>(operation: View<'a>, name: &str) -> Result<View<'a>> {
    let mut named = operation.members().filter(|(key, _)| key.is(name));
    match (named.next(), named.next()) {
        (Some((key, value)), None) if key.is_exactly(name) => Ok(value),
        _ => Err(PatchError::Invalid("each of its operations must have `op`, `path` and what that `op` takes, once")),
    }
}

/// The tokens of the JSON Pointer in one member of an operation. None leads deeper than `depth`.
fn pointer(operation: View<'_>, name: &str, depth: usize) -> Result<Vec<String>> {
    let text = member(operation, name)?.text().ok_or(PatchError::NoSuchPlace)?;
    if (!text.is_empty() && !text.starts_with('/')) || text.matches('/').nth(depth).is_some() {
        return Err(PatchError::NoSuchPlace);
    }
    Ok(text.split('/').skip(1).map(|token| token.replace("~1", "/").replace("~0", "~")).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::string::ToString;
    use serde_json::{Value, json};

    const TOKENS: [&str; 8] = ["a", "b", "c~1d", "q\"", "0", "1", "2", "-"];

    fn applied(target: &str, operations: &Value, work: usize) -> Result<Value> {
        let operations = operations.to_string();
        let bounds = Bounds { bytes: 1 << 20, depth: 128 };
        let [target, operations] = [target, &operations].map(|text| View::read(text.as_bytes(), 128).unwrap());
        apply(target, operations, bounds, &mut Work(work)).map(|bytes| serde_json::from_slice(&bytes).unwrap())
    }

    #[test]
    fn a_valid_patch_gives_what_the_json_patch_crate_gives() {
        let target = r#"{ "a": [1, {"b": [ ]}, [2, 3]], "\u0062" : {"a": {}, "c/d": null, "0": [true]} }"#;
        let values = [json!(7), json!("x"), json!([]), json!({}), json!([1, [2]]), json!({ "a": { "b": 1 } })];
        let mut seed = 7_u64;
        let mut below = |bound: usize| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (seed >> 33) as usize % bound
        };
        let mut count = 0;
        for _ in 0..300 {
            let (mut expected, mut operations): (Value, _) = (serde_json::from_str(target).unwrap(), Vec::new());
            for _ in 0..100 {
                let mut pointer = || (0..=below(3)).flat_map(|_| ["/", TOKENS[below(8)]]).collect::<String>();
                let (path, from) = (pointer(), pointer());
                let op = ["add", "replace", "remove", "copy", "move"][below(5)];
                let operation = json!({ "op": op, "path": path, "from": from, "value": values[below(6)] });
                if json_patch::patch(&mut expected, &[serde_json::from_value(operation.clone()).unwrap()]).is_ok() {
                    operations.push(operation);
                }
            }
            count += operations.len();
            let operations = Value::from(operations);
            assert!(applied(target, &operations, usize::MAX) == Ok(expected), "{operations}");
        }
        assert!(count > 3000, "only {count} operations were valid");
    }

    #[test]
    fn the_work_of_an_operation_does_not_grow_with_the_document() {
        for place in ["/key", "/list/0", "/list/-"] {
            let operation =
                |n| json!({ "op": "add", "path": place.replace("key", &alloc::format!("{n}")), "value": n });
            let operations: Value = (0..20_000).map(operation).collect();
            assert!(applied(r#"{"list": []}"#, &operations, 20_000 * 2000).is_ok(), "at {place}");
        }
    }

    #[test]
    fn copies_cannot_grow_a_document_without_bound() {
        let double: Value = (0..60).map(|_| json!({ "op": "copy", "from": "", "path": "/-" })).collect();
        assert!(applied(&json!(["x".repeat(1000)]).to_string(), &double, usize::MAX) == Err(PatchError::TooMuchWork));
    }

    #[test]
    fn copies_that_are_overwritten_count_towards_a_bound_too() {
        let target = json!({ "a": "x".repeat(500_000) }).to_string();
        let copies = |count| Value::from(alloc::vec![json!({ "op": "copy", "from": "/a", "path": "/b" }); count]);
        assert!(applied(&target, &copies(5), usize::MAX).is_ok());
        assert!(applied(&target, &copies(6), usize::MAX) == Err(PatchError::TooMuchWork));
    }

    #[test]
    fn an_insert_in_the_middle_of_a_list_counts_the_elements_that_it_moves() {
        let target = json!(alloc::vec![0; 10_000]).to_string();
        let inserts = |path| Value::from(alloc::vec![json!({ "op": "add", "path": path, "value": 1 }); 1000]);
        assert!(applied(&target, &inserts("/0"), 4_000_000).is_ok());
        assert!(applied(&target, &inserts("/5000"), 4_000_000) == Err(PatchError::TooMuchWork));
    }

    #[test]
    fn an_operation_names_its_members_in_lower_case() {
        let operations = json!([{ "op": "remove", "PATH": "/a" }]);
        assert!(matches!(applied("{}", &operations, usize::MAX), Err(PatchError::Invalid(_))));
    }

    #[test]
    fn moves_cannot_nest_a_document_without_bound() {
        let wrap = [
            json!({ "op": "add", "path": "/b", "value": [] }),
            json!({ "op": "move", "from": "/a", "path": "/b/0" }),
            json!({ "op": "move", "from": "/b", "path": "/a" }),
        ];
        let operations: Value = wrap.into_iter().cycle().take(30_000).collect();
        assert!(applied(r#"{"a": 1}"#, &operations, usize::MAX) == Err(PatchError::TooMuchWork));
    }

    #[test]
    fn a_pointer_may_be_no_deeper_than_a_document() {
        let test = |tokens| applied("{}", &json!([{ "op": "test", "path": "/".repeat(tokens) }]), usize::MAX);
        assert!(test(128).is_ok());
        assert!(test(129) == Err(PatchError::NoSuchPlace));
    }

    /// Some servers take it for the last element.
    #[test]
    fn the_end_of_a_list_can_only_be_added_to() {
        for op in ["remove", "replace", "copy", "move"] {
            let operations = json!([{ "op": op, "path": "/-", "from": "/-", "value": 1 }]);
            assert!(matches!(applied("[1]", &operations, usize::MAX), Err(PatchError::Invalid(_))), "{op}");
        }
    }

    #[test]
    fn a_key_that_is_stored_twice_cannot_be_patched_and_is_otherwise_kept() {
        let (target, set) = (r#"{"a": 1, "A": 2}"#, |path| json!([{ "op": "add", "path": path, "value": 3 }]));
        assert!(matches!(applied(target, &set("/a"), usize::MAX), Err(PatchError::Invalid(_))));
        assert!(applied(target, &set("/b"), usize::MAX) == Ok(json!({ "a": 1, "A": 2, "b": 3 })));
    }
}
