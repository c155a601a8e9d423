//! What the text before a bracket or a word says about it. Nothing here looks back further than [`CONTEXT`].

pub(super) const CONTEXT: usize = 128;

/// Blanks, and what Markdown and plain text put around a heading.
pub(super) fn is_decoration(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'*' | b'#' | b'=')
}

pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Where the line starts, if `before` ends in a line that so far has only indentation, a bullet or a number.
pub(crate) fn start_of_paragraph(before: &[u8]) -> Option<usize> {
    let length = before.iter().rev().take(CONTEXT).take_while(|byte| !is_line_end(**byte)).count();
    let (start, lead) = (before.len() - length, last(before, length).trim_ascii());
    let is_lead = |byte: &u8| is_decoration(*byte) || byte.is_ascii_digit() || b"-.)>".contains(byte);
    let is_numbered = matches!(lead, [letter, b'.' | b')'] if letter.is_ascii_alphabetic());
    let ends_in_digit = lead.last().is_some_and(u8::is_ascii_digit);
    (length < CONTEXT && (is_numbered || (lead.iter().all(is_lead) && !ends_in_digit))).then_some(start)
}

/// Whether a portion mark would stand here: at the head of a paragraph, a sentence, a string or an element.
pub(super) fn is_portion_place(before: &[u8]) -> bool {
    let words = last(before, CONTEXT).trim_ascii_end();
    let follows_blank = words.len() < last(before, CONTEXT).len();
    match words {
        _ if start_of_paragraph(before).is_some() => true,
        [.., b'.' | b'!' | b'?' | b':'] | [.., b'.' | b'!' | b'?', b'"' | b'\'' | b')'] if follows_blank => true,
        [.., b'"'] => !follows_blank,
        // After a tag that opens an element.
        [.., b'>'] => words
            .rsplit(|byte| *byte == b'<')
            .next()
            .is_some_and(|tag| tag.len() < words.len() && tag.first().is_some_and(u8::is_ascii_lowercase)),
        _ => false,
    }
}

/// Whether a level that is alone in its brackets, and not at the head of a paragraph, could be a portion mark.
pub(crate) fn may_be_lone_mark(before: &[u8], level: &[u8]) -> bool {
    let is_attached = before.last().is_some_and(|byte| is_word_byte(*byte));
    if level.len() > 2 && level.iter().any(u8::is_ascii_lowercase) || level.len() == 1 {
        level.iter().any(u8::is_ascii_uppercase) && is_portion_place(before)
    } else {
        !is_attached
            && !level.iter().any(u8::is_ascii_lowercase)
            && (is_portion_place(before) || !abbreviates(before, level))
    }
}

/// Whether the brackets give the initials of the words before them, as in `TypeScript (TS)`.
fn abbreviates(before: &[u8], letters: &[u8]) -> bool {
    let words = || last(before, CONTEXT).rsplit(|byte| !byte.is_ascii_alphabetic()).filter(|word| !word.is_empty());
    let initials = words().filter_map(|word| word.first()).map(u8::to_ascii_uppercase);
    let capitals = words().take(1).flat_map(|word| word.iter().rev().copied().filter(u8::is_ascii_uppercase));
    initials.take(letters.len()).eq(letters.iter().rev().copied()) || capitals.eq(letters.iter().rev().copied())
}

pub(super) fn mentions_copyright(before: &[u8]) -> bool {
    let line = last(before, CONTEXT).rsplit(|byte| is_line_end(*byte)).next().unwrap_or_default();
    line.windows(9).any(|word| word.eq_ignore_ascii_case(b"copyright"))
}

/// The byte before any decoration that `before` ends in.
pub(super) fn before_decoration(before: &[u8]) -> Option<u8> {
    last(before, CONTEXT).iter().copied().rfind(|byte| !is_decoration(*byte))
}

fn last(bytes: &[u8], count: usize) -> &[u8] {
    bytes.get(bytes.len().saturating_sub(count)..).unwrap_or_default()
}
