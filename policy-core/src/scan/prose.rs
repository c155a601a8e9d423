//! The forms in which a bracket, a slash or a line end is plainly prose.
//!
//! Prose has one of these every thirty bytes or so, and which comes next cannot be predicted. So they are looked up in
//! a table, with no branch.

const FORMS: usize = 6;
/// A form has the byte before the trigger, the trigger, and the two bytes after it.
const PLACES: usize = 4;

/// For each form, whether it allows `byte` in each of its places.
const fn allowed(byte: u8) -> [[bool; PLACES]; FORMS] {
    const ANY: bool = true;
    let (is_lower, is_line_end) = (byte.is_ascii_lowercase(), matches!(byte, b'\n' | b'\r'));
    let ends_plainly = is_lower || is_line_end || byte == b'.';
    [
        // `(see`. A mark in lower case has a slash, which will look back to its bracket.
        [ANY, byte == b'(', is_lower, ANY],
        // The first slash of `://example`, and the last of any run of slashes.
        [byte == b':', byte == b'/', ANY, !byte.is_ascii_uppercase()],
        [byte == b'/', byte == b'/', byte != b'/', ANY],
        // `and/or`
        [is_lower, byte == b'/', byte != b'/', ANY],
        // The next line is empty or starts in lower case.
        [ends_plainly, is_line_end, is_lower || byte == b'\n', ANY],
        // The next line starts with a word like `The`.
        [ends_plainly, is_line_end, ANY, is_lower],
    ]
}

/// For each byte and each place, one bit for each form that allows it there.
#[expect(clippy::indexing_slicing, reason = "the compiler runs this")]
static TABLE: [[u8; PLACES]; 256] = {
    let (mut table, mut byte) = ([[0; PLACES]; 256], 0);
    while byte < 256 {
        let mut form = 0;
        while form < FORMS {
            let mut place = 0;
            while place < PLACES {
                table[byte][place] |= (allowed(byte as u8)[form][place] as u8) << form;
                place += 1;
            }
            form += 1;
        }
        byte += 1;
    }
    table
};

#[inline(always)]
pub(super) fn is_prose(&[previous, trigger, next, after]: &[u8; PLACES]) -> bool {
    let forms = |byte: u8| TABLE.get(usize::from(byte)).unwrap_or(&[0; PLACES]);
    forms(previous)[0] & forms(trigger)[1] & forms(next)[2] & forms(after)[3] != 0
}
