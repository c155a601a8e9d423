//! Turns a `google.protobuf.Struct` into JSON. Envoy passes such a configuration in its binary form.

use serde_json::{Map, Number, Value};

const DEEPEST: u8 = 64;

/// `None` if the bytes are not a `Struct`.
pub(crate) fn struct_to_json(bytes: &[u8]) -> Option<String> {
    members(bytes, DEEPEST).filter(|members| !members.is_empty()).map(|members| Value::Object(members).to_string())
}

fn members(mut bytes: &[u8], depth: u8) -> Option<Map<String, Value>> {
    let mut members = Map::new();
    while !bytes.is_empty() {
        let mut entry = delimited(&mut bytes, 1)?;
        let key = str::from_utf8(delimited(&mut entry, 1)?).ok()?;
        members.insert(key.into(), value(delimited(&mut entry, 2)?, depth)?);
    }
    Some(members)
}

/// A `Value` has one field, whose tag is its number times eight, plus its wire type.
fn value(mut bytes: &[u8], depth: u8) -> Option<Value> {
    let depth = depth.checked_sub(1)?;
    Some(match bytes {
        [0x08, _] => Value::Null,
        [0x11, double @ ..] => Number::from_f64(f64::from_le_bytes(double.try_into().ok()?))?.into(),
        [0x1a, ..] => str::from_utf8(delimited(&mut bytes, 3)?).ok()?.into(),
        [0x20, flag] => (*flag != 0).into(),
        [0x2a, ..] => members(delimited(&mut bytes, 5)?, depth)?.into(),
        _ => {
            let mut items = delimited(&mut bytes, 6)?;
            std::iter::from_fn(|| (!items.is_empty()).then(|| value(delimited(&mut items, 1)?, depth)))
                .collect::<Option<_>>()?
        }
    })
}

/// Takes the length-delimited field `number` from the front.
fn delimited<'a>(bytes: &mut &'a [u8], number: u8) -> Option<&'a [u8]> {
    let rest = bytes.strip_prefix(&[number << 3 | 2])?;
    let (digits, rest) = rest.split_at_checked(rest.iter().take(4).position(|digit| *digit < 0x80)? + 1)?;
    let content;
    (content, *bytes) =
        rest.split_at_checked(digits.iter().rfold(0, |length, digit| length << 7 | usize::from(digit & 0x7f)))?;
    Some(content)
}
