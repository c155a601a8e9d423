//! The words that the scanner looks for in one scheme.

use super::matcher::LONGEST_GAP;
use crate::model::marking::Marking;
use crate::scheme::error::MarkingError;
use crate::scheme::spelling::without_accents;
use crate::scheme::us::{self, register};
use crate::scheme::{Grammar, Scheme};
use alloc::string::String;
use alloc::vec::Vec;

const BREAKS: [char; 3] = ['\n', '\r', '\x0c'];

#[derive(Debug)]
pub(crate) struct Lexicon {
    /// The scheme that marks are written in.
    grammar: Scheme,
    /// The scheme that they are then rounded up to, for `us-ladder`.
    ladder: Option<Scheme>,
    /// In capitals, longest first.
    pub(super) levels: Vec<String>,
    pub(super) markers: Vec<(String, Marking)>,
    pub(super) controls: Vec<String>,
    /// The most bytes that a level can take up, with all the blanks that it may have.
    pub(super) longest_level: usize,
    /// Whether a level or a marker can start with each byte.
    initials: [bool; 256],
    finals: [bool; 256],
}

impl Lexicon {
    pub(crate) fn new(scheme: &Scheme) -> Self {
        let ladder = Scheme::preset("us-ladder").ok().filter(|ladder| ladder == scheme);
        let grammar = if ladder.is_some() { Scheme::default() } else { scheme.clone() };
        // Aliases are left out: `RED` and `CLEAR` are fine in a label, and ordinary words in prose.
        let mut levels: Vec<&str> = grammar
            .levels
            .iter()
            .flat_map(|level| [&level.name, &level.banner, &level.short])
            .map(String::as_str)
            .collect();
        let controls: Vec<String> = match &grammar.grammar {
            Grammar::Us(us) => {
                levels.retain(|word| !matches!(*word, "R" | "RESTRICTED"));
                levels.extend(register::NATO_LEVELS.iter().map(|(long, ..)| *long).chain([
                    "CONTROLLED",
                    "UNCLASS",
                    "TOPSECRET",
                    "TS/SCI",
                ]));
                // A name follows each of the last two.
                let words = us.words().into_iter().filter(|word| *word != "REL").chain(["SP-", "ACCM-"]);
                words.map(String::from).collect()
            }
            Grammar::Custom(custom) => custom.words().into_iter().flat_map(spellings).collect(),
        };
        let levels: Vec<String> =
            longest_first(levels.into_iter().map(|word| (word, 0))).into_iter().map(|(word, _)| word).collect();
        let markers = grammar
            .levels
            .iter()
            .zip(0..)
            .flat_map(|(level, rank)| level.markers.iter().map(move |marker| (marker.as_str(), rank)));
        let markers: Vec<(String, Marking)> =
            longest_first(markers).into_iter().map(|(marker, rank)| (marker, grammar.level_alone(rank))).collect();
        let starts = |byte: u8| {
            levels
                .iter()
                .chain(markers.iter().map(|(marker, _)| marker))
                .any(|word| word.as_bytes().first() == Some(&byte))
        };
        let initials = core::array::from_fn(|byte| starts((byte as u8).to_ascii_uppercase()));
        let words = || levels.iter().flat_map(|level| level.split(' '));
        let finals = core::array::from_fn(|byte| words().any(|word| word.as_bytes().last() == Some(&(byte as u8))));
        let longest_level =
            levels.iter().map(|level| level.len() + level.matches(' ').count() * LONGEST_GAP).max().unwrap_or(0);
        Self { grammar, ladder, levels, markers, controls, longest_level, initials, finals }
    }

    #[inline(always)]
    pub(super) fn is_initial(&self, byte: u8) -> bool {
        self.initials.get(usize::from(byte)) == Some(&true)
    }

    /// Whether a word of a level in capitals can end with this byte.
    #[inline(always)]
    pub(super) fn is_final(&self, byte: u8) -> bool {
        self.finals.get(usize::from(byte)) == Some(&true)
    }

    /// Whether the triggers lead to every mark. They take a full stop for the end of prose.
    pub(super) fn has_triggers(&self) -> bool {
        self.markers.is_empty() && !self.is_final(b'.')
    }

    pub(super) fn is_us(&self) -> bool {
        matches!(self.grammar.grammar, Grammar::Us(_))
    }

    /// Whether names may follow this control, as `G` does in `SI-G`.
    pub(super) fn has_compartments(&self, control: &[u8]) -> bool {
        self.is_us()
            && (control == b"SAR" || register::SCI_SYSTEMS.iter().any(|(short, _)| short.as_bytes() == control))
    }

    /// Whether this word is a published compartment, or a letter that is no word.
    pub(super) fn is_compartment(&self, word: &[u8]) -> bool {
        let mut names = register::SCI_COMPARTMENTS.iter().flat_map(|(_, short, long)| [short, long]);
        matches!(word, [b'B'..=b'H' | b'J'..=b'Z']) || names.any(|name| name.as_bytes() == word)
    }

    /// Whether this is a word of a known control, in any case.
    pub(super) fn is_word_of_control(&self, word: &[u8]) -> bool {
        self.controls
            .iter()
            .flat_map(|control| control.split(' '))
            .any(|known| known.as_bytes().eq_ignore_ascii_case(word))
    }

    pub(super) fn read(&self, mark: &[u8]) -> Result<Marking, MarkingError> {
        let text = String::from_utf8_lossy(mark);
        let text = if text.contains(BREAKS) || text.contains('<') { unbroken(&text).into() } else { text };
        let text = self.with_spaced_level(&text).map_or(text, Into::into);
        let marking = self.grammar.parse(&text);
        let Some(ladder) = &self.ladder else { return marking };
        match marking {
            Ok(marking) => Ok(Marking::at(ladder.level_spelled(us::ladder_level(&marking)).unwrap_or(u8::MAX))),
            Err(error) => ladder.parse(&text).map_err(|_| error),
        }
    }

    /// The text with spaces for the signs between the words of its level, as in `TOP_SECRET`. Its length stays, so that
    /// an error's place does too.
    fn with_spaced_level(&self, text: &str) -> Option<String> {
        // A foreign mark has its owner first.
        let after_owner = text.strip_prefix("//").and_then(|rest| rest.find(' ')).map(|blank| blank + 3);
        let first = if text.starts_with("//") { 2 } else { 0 };
        for start in [first].into_iter().chain(after_owner) {
            let (before, rest) = text.split_at_checked(start)?;
            let mut long_levels = self.levels.iter().filter(|level| level.contains(' '));
            if let Some(spaced) = long_levels.find_map(|level| spaced(rest, level)) {
                return Some([before, &spaced].concat());
            }
        }
        None
    }
}

/// `text` with spaces between the words of `level`, if it starts with those.
fn spaced(mut text: &str, level: &str) -> Option<String> {
    let mut spaced = String::new();
    for word in level.split(' ') {
        if !spaced.is_empty() {
            let next = text
                .trim_start_matches("%20")
                .trim_start_matches(|sign: char| sign.is_ascii_punctuation() || sign == ' ');
            spaced.extend(core::iter::repeat_n(' ', text.len() - next.len()));
            text = next;
        }
        let (head, rest) = text.split_at_checked(word.len()).filter(|(head, _)| head.eq_ignore_ascii_case(word))?;
        spaced.push_str(head);
        text = rest;
    }
    Some(spaced + text)
}

/// A level may have tags between its words, or be wrapped there, inside a quotation too.
fn unbroken(text: &str) -> String {
    let mut parts = text.split('<');
    let first = parts.next().into_iter();
    let words = first.chain(parts.map(|part| part.split_once('>').map_or("<", |(_, after)| after)));
    words.collect::<Vec<_>>().join(" ").replace(BREAKS, " ").replace('>', " ")
}

fn longest_first<'a>(words: impl Iterator<Item = (&'a str, u8)>) -> Vec<(String, u8)> {
    let mut words: Vec<(usize, String, u8)> =
        words.flat_map(|(word, rank)| spellings(word).into_iter().map(move |word| (word.len(), word, rank))).collect();
    crate::sorted::into_set(&mut words);
    words.into_iter().rev().map(|(_, word, rank)| (word, rank)).collect()
}

/// A word with its ASCII in capitals. The matcher knows no other case, so each way to write accents is a word of its own.
fn spellings(word: &str) -> Vec<String> {
    if word.is_ascii() {
        return [word.to_ascii_uppercase()].into();
    }
    let capital = |letter: char| match u8::try_from(letter) {
        Ok(small @ 0xe0..=0xfe) => char::from(small - 0x20),
        _ => letter,
    };
    let forms = [word.into(), word.to_lowercase(), word.chars().map(capital).collect(), without_accents(word)];
    forms.map(|form: String| form.to_ascii_uppercase()).into()
}
