//! Turns YAML into JSON text, keeping repeated keys and the position of every place.

use saphyr_parser::{Event, Parser, ScalarStyle, Span, StrInput};
use serde_json::Value;
use std::collections::HashMap;

/// A line and a column, both from 1.
pub(super) type Position = (usize, usize);

type Converted<T> = Result<T, (Position, String)>;

const DEEPEST: usize = 64;
/// Aliases of aliases grow exponentially, so what they add is bounded.
const MOST_ALIASED_BYTES: usize = 16 << 20;

struct Converter<'a> {
    parser: Parser<'a, StrInput<'a>>,
    json: String,
    positions: HashMap<String, Position>,
    anchors: HashMap<usize, std::ops::Range<usize>>,
    aliased_bytes: usize,
}

pub(super) fn to_json(text: &str) -> Converted<(String, HashMap<String, Position>)> {
    let mut converter = Converter {
        parser: Parser::new_from_str(text),
        json: String::new(),
        positions: HashMap::new(),
        anchors: HashMap::new(),
        aliased_bytes: 0,
    };
    loop {
        match converter.next()? {
            (Event::StreamEnd, _) => return Ok((converter.json, converter.positions)),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (Event::Scalar(text, ScalarStyle::Plain, ..), _) if matches!(text.as_ref(), "" | "~") => {}
            (_, position) if !converter.json.is_empty() => {
                return Err((position, "the file holds more than one YAML document".into()));
            }
            (event, position) => converter.value(event, position, "", 0)?,
        }
    }
}

impl<'a> Converter<'a> {
    fn next(&mut self) -> Converted<(Event<'a>, Position)> {
        match self.parser.next().unwrap_or(Ok((Event::StreamEnd, Span::default()))) {
            Ok((event, span)) => Ok((event, (span.start.line(), span.start.col() + 1))),
            Err(error) => Err((
                (error.marker().line(), error.marker().col() + 1),
                format!("not valid YAML or JSON: {}", error.info()),
            )),
        }
    }

    fn value(&mut self, event: Event<'a>, position: Position, place: &str, depth: usize) -> Converted<()> {
        let start = self.json.len();
        let anchor = match event {
            _ if depth > DEEPEST => return Err((position, format!("the document nests deeper than {DEEPEST}"))),
            Event::Scalar(text, style, anchor, _) => {
                self.json.push_str(&scalar(&text, style).to_string());
                anchor
            }
            Event::SequenceStart(anchor, _) => self.items(place, depth, ['[', ']']).map(|()| anchor)?,
            Event::MappingStart(anchor, _) => self.items(place, depth, ['{', '}']).map(|()| anchor)?,
            Event::Alias(anchor) => {
                let span = self
                    .anchors
                    .get(&anchor)
                    .cloned()
                    .ok_or((position, "an alias cannot stand inside its own anchor".into()))?;
                self.aliased_bytes += span.len();
                if self.aliased_bytes > MOST_ALIASED_BYTES {
                    return Err((position, format!("aliases expand to more than {MOST_ALIASED_BYTES} bytes")));
                }
                self.json.extend_from_within(span);
                0
            }
            _ => return Err((position, "expected a value".into())),
        };
        self.anchors.insert(anchor, start..self.json.len());
        Ok(())
    }

    fn items(&mut self, place: &str, depth: usize, [open, close]: [char; 2]) -> Converted<()> {
        self.json.push(open);
        for index in 0.. {
            let (mut event, mut position) = self.next()?;
            if matches!(event, Event::SequenceEnd | Event::MappingEnd) {
                break;
            }
            self.json.push_str(if index == 0 { "" } else { "," });
            let inner = match &event {
                _ if open == '[' => format!("{place}[{index}]"),
                Event::Scalar(key, ..) => {
                    self.json.push_str(&format!("{}:", Value::from(key.as_ref())));
                    format!("{place}{}{}", if place.is_empty() { "" } else { "." }, key.trim().to_lowercase())
                }
                _ => return Err((position, "a key must be text".into())),
            };
            self.positions.insert(inner.clone(), position);
            if open == '{' {
                (event, position) = self.next()?;
            }
            self.value(event, position, &inner, depth + 1)?;
        }
        self.json.push(close);
        Ok(())
    }
}

/// A plain scalar is typed only if nothing is lost by that, so `007` and `NO` stay text.
fn scalar(text: &str, style: ScalarStyle) -> Value {
    match text {
        _ if style != ScalarStyle::Plain => text.into(),
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "true" | "false" => (text == "true").into(),
        _ => text
            .parse::<i64>()
            .ok()
            .filter(|number| number.to_string() == text)
            .map_or_else(|| text.into(), Value::from),
    }
}
