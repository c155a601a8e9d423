//! JSON that is only scanned. Its first bytes tell whether it is a model's stream, as Gemini sends one without `alt=sse`.

use super::charset::Charset;
use super::fault::Fault;
use super::inspector::Inspector;
use super::records::Records;
use super::stage::{Output, Stage};
use super::text::Text;
use alloc::boxed::Box;
use alloc::vec::Vec;

/// How such a stream starts, without its blanks.
const OPENING: &[u8] = br#"[{"candidates""#;
const LONGEST_OPENING: usize = 64;

pub(crate) enum Sniffed {
    Opening(Box<Inspector>, Charset, Vec<u8>),
    Known(Box<dyn Stage>),
}

impl Sniffed {
    pub(crate) fn new(inspector: Inspector, charset: Charset) -> Self {
        Self::Opening(Box::new(inspector), charset, Vec::new())
    }
}

impl Stage for Sniffed {
    fn push(&mut self, mut chunk: Vec<u8>, is_last: bool, output: &mut Output) -> Result<(), Fault> {
        let (inspector, charset, bytes) = match self {
            Self::Known(stage) => return stage.push(chunk, is_last, output),
            Self::Opening(inspector, charset, bytes) => (inspector, *charset, bytes),
        };
        bytes.append(&mut chunk);
        let start: Vec<u8> =
            bytes.iter().take(LONGEST_OPENING).copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
        let mut stage: Box<dyn Stage> = if start.starts_with(OPENING) {
            if charset != Charset::Plain {
                return Err(Fault::Uninspectable("a model's stream cannot be read in a two-byte character set".into()));
            }
            Box::new(Records::elements(inspector.afresh()))
        } else if OPENING.starts_with(&start) && bytes.len() < LONGEST_OPENING && !is_last {
            return Ok(());
        } else {
            Box::new(Text::new(inspector.afresh(), charset))
        };
        let result = stage.push(core::mem::take(bytes), is_last, output);
        *self = Self::Known(stage);
        result
    }

    fn has_tail(&self) -> bool {
        match self {
            Self::Opening(.., bytes) => !bytes.is_empty(),
            Self::Known(stage) => stage.has_tail(),
        }
    }

    fn held(&self) -> usize {
        match self {
            Self::Opening(.., bytes) => bytes.len(),
            Self::Known(stage) => stage.held(),
        }
    }
}
