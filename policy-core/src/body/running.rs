//! Follows text that runs on from one record of a stream to the next. A record waits while its text could start a mark.

use super::deltas::{self, Channel, Delta};
use super::fault::Fault;
use super::inspector::Inspector;
use crate::json::View;
use crate::scan::Scanner;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::format;
use alloc::vec::Vec;

const MOST_TEXTS: usize = 512;
/// After this many records that add nothing to a text, none waits for it any more, unless it is inside a mark.
const PATIENCE: u64 = 32;
/// About what a running text takes in memory, and a waiting record beside its bytes.
const BYTES_PER_TEXT: usize = 1024;
const BYTES_PER_RECORD: usize = 64;

#[derive(Default)]
pub(super) struct Running {
    texts: BTreeMap<Channel, Text>,
    waiting: VecDeque<Waiting>,
    waiting_bytes: usize,
    /// How many records with data have come.
    count: u64,
}

struct Text {
    scanner: Scanner,
    length: u64,
    /// The text before this may leave.
    clean: u64,
    /// The last record that added to it.
    last_record: u64,
    last_byte: u8,
}

/// A record may leave once this text is clean up to this length.
type Need = (Channel, u64);

struct Waiting {
    bytes: Vec<u8>,
    needs: Vec<Need>,
}

impl Running {
    /// Queues a record. Its `data` is scanned, if the route scans.
    pub(super) fn push(&mut self, inspector: &Inspector, bytes: Vec<u8>, data: Option<&[u8]>) -> Result<(), Fault> {
        let needs = data.map(|data| self.scan(inspector, data)).transpose()?.unwrap_or_default();
        self.waiting_bytes += bytes.len();
        match self.waiting.back_mut() {
            // It waits only for the record before it.
            Some(last) if needs.is_empty() => last.bytes.extend_from_slice(&bytes),
            _ => self.waiting.push_back(Waiting { bytes, needs }),
        }
        Ok(())
    }

    /// Judges the end of every text.
    pub(super) fn end(&mut self, inspector: &Inspector) -> Result<(), Fault> {
        self.texts.values_mut().try_for_each(|text| text.extend(inspector, b"", true))?;
        self.texts.clear();
        for record in &mut self.waiting {
            record.needs.clear();
        }
        Ok(())
    }

    /// Moves to `out` the records at the front whose text may all leave.
    pub(super) fn release(&mut self, out: &mut Vec<u8>) {
        while let Some(record) =
            self.waiting.pop_front_if(|record| record.needs.iter().all(|need| is_met(&self.texts, *need)))
        {
            self.waiting_bytes -= record.bytes.len();
            out.extend_from_slice(&record.bytes);
        }
    }

    pub(super) fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    pub(super) fn held(&self) -> usize {
        BYTES_PER_TEXT * self.texts.len() + self.waiting_bytes + BYTES_PER_RECORD * self.waiting.len()
    }

    /// Scans the strings of a record as parts of their running texts, and then all but its known pieces by itself.
    fn scan(&mut self, inspector: &Inspector, data: &[u8]) -> Result<Vec<Need>, Fault> {
        let Some(scan) = &inspector.viewer.route.scan else { return Ok(Vec::new()) };
        if self.texts.len() >= MOST_TEXTS / 2 {
            self.forget_texts_before(self.count);
        }
        self.count += 1;
        let (mut needs, mut rest) = (Vec::new(), data.to_vec());
        match View::read(data, inspector.viewer.policy.limits.depth).ok().filter(|root| !is_word_or_number(*root)) {
            Some(root) => deltas::each(root, scan, |Delta { channel, string, is_piece }| {
                let piece = string.text().unwrap_or_default();
                if is_piece && !self.texts.get(&channel).is_some_and(|text| text.may_hide_start_of(piece.as_bytes())) {
                    rest.get_mut(string.span()).unwrap_or_default().fill(b'0');
                }
                needs.extend(self.extend(inspector, channel, piece.as_bytes(), is_piece)?);
                Ok(())
            })?,
            // Data that is not JSON may be running text too.
            None => needs.extend(self.extend(inspector, Channel::default(), data, true)?),
        }
        inspector.scan_alone(&rest)?;
        self.stop_waiting_for_idle_texts(inspector)?;
        Ok(needs)
    }

    /// Returns what the record must wait for, if anything.
    fn extend(
        &mut self,
        inspector: &Inspector,
        channel: Channel,
        piece: &[u8],
        is_piece: bool,
    ) -> Result<Option<Need>, Fault> {
        if piece.is_empty() || !(self.texts.contains_key(&channel) || self.has_room(is_piece)?) {
            return Ok(None);
        }
        let text = self.texts.entry(channel).or_insert_with(|| Text::new(inspector, is_piece));
        text.last_record = self.count;
        text.extend(inspector, piece, false)?;
        if !is_piece && text.clean < text.length {
            text.settle_as_whole(inspector, piece)?;
        }
        Ok((text.clean < text.length).then_some((channel, text.length)))
    }

    /// Half of the room is kept for known pieces. Any other string is scanned by itself in any case.
    fn has_room(&mut self, is_piece: bool) -> Result<bool, Fault> {
        if !is_piece {
            return Ok(self.texts.len() < MOST_TEXTS / 2);
        } else if self.texts.len() >= MOST_TEXTS {
            self.forget_texts_before(u64::MAX);
        }
        if self.texts.len() >= MOST_TEXTS {
            return Err(Fault::Uninspectable(format!("{MOST_TEXTS} texts of the stream end in the start of a mark")));
        }
        Ok(true)
    }

    /// Forgets the texts that nothing waits for, unless this record or a later one has added to them.
    fn forget_texts_before(&mut self, record: u64) {
        for record in &mut self.waiting {
            record.needs.retain(|need| !is_met(&self.texts, *need));
        }
        self.texts.retain(|_, text| text.clean < text.length || text.last_record >= record);
    }

    /// A text that has stopped must be clean as it stands. If it does go on to make a mark, the stream is cut there.
    fn stop_waiting_for_idle_texts(&mut self, inspector: &Inspector) -> Result<(), Fault> {
        for (channel, _) in self.waiting.front().into_iter().flat_map(|record| &record.needs) {
            if let Some(text) = self.texts.get_mut(channel)
                && text.clean < text.length
                && self.count - text.last_record >= PATIENCE
                && !text.is_inside_mark(inspector)
            {
                text.let_go(inspector)?;
            }
        }
        Ok(())
    }
}

impl Text {
    fn new(inspector: &Inspector, is_piece: bool) -> Self {
        let mut scanner = inspector.scanner();
        // A string that may be a whole value, such as "SECRET", does not stand alone on a line.
        let opening: &[u8] = if is_piece { b"" } else { b"=\"" };
        scanner.push(opening);
        Self { scanner, length: opening.len() as u64, clean: 0, last_record: 0, last_byte: 0 }
    }

    fn extend(&mut self, inspector: &Inspector, piece: &[u8], is_last: bool) -> Result<(), Fault> {
        self.length += piece.len() as u64;
        self.last_byte = piece.last().copied().unwrap_or(self.last_byte);
        let result = inspector.scan_on(&mut self.scanner, piece, is_last);
        self.clean = self.clean.max(result.as_ref().map_or_else(|spill| spill.start, |()| self.scanner.settled()));
        result.map_err(|spill| spill.fault)
    }

    /// Whether a mark at the start of `piece` would be taken for the end of a word, as if `piece` began a new message.
    fn may_hide_start_of(&self, piece: &[u8]) -> bool {
        let could_be_mark = match piece {
            // `FILE(S)` is prose.
            [b'(', letter, ..] => letter.is_ascii_uppercase() && !self.last_byte.is_ascii_uppercase(),
            [letter, ..] => letter.is_ascii_uppercase(),
            [] => false,
        };
        could_be_mark && self.last_byte.is_ascii_alphanumeric() && !self.has_telling_tail()
    }

    /// Whether it ends in what is plainly part of a mark.
    fn has_telling_tail(&self) -> bool {
        let tail = self.scanner.unsettled();
        let is_capitals = tail.len() > 2 && !tail.iter().any(u8::is_ascii_lowercase);
        let has_sign = tail.starts_with(b"(") || tail.contains(&b'/');
        is_capitals || (has_sign && tail.iter().any(u8::is_ascii_uppercase))
    }

    /// Whether it ends in a mark that has been opened or has a slash, and is not finished.
    fn is_inside_mark(&self, inspector: &Inspector) -> bool {
        let tail = self.scanner.unsettled();
        (matches!(tail, [b'(', _, ..]) && !tail.contains(&b')'))
            || (tail.contains(&b'/') && !ends_in_whole_mark(inspector, tail))
    }

    fn let_go(&mut self, inspector: &Inspector) -> Result<(), Fault> {
        inspector.scan_on(&mut self.scanner.clone(), b"", true).map_err(|spill| spill.fault)?;
        self.clean = self.length;
        Ok(())
    }

    /// A string that may be a whole text keeps its record waiting only if it ends in what is plainly part of a mark.
    fn settle_as_whole(&mut self, inspector: &Inspector, piece: &[u8]) -> Result<(), Fault> {
        if self.scanner.unsettled().contains(&b'/') && ends_in_whole_mark(inspector, piece) {
            // The next record's string is no part of that mark.
            self.extend(inspector, b" .", false)
        } else if self.has_telling_tail() {
            Ok(())
        } else {
            self.let_go(inspector)
        }
    }
}

/// Only a text that is clean to its end is ever forgotten.
fn is_met(texts: &BTreeMap<Channel, Text>, (channel, end): Need) -> bool {
    texts.get(&channel).is_none_or(|text| text.clean >= end)
}

fn ends_in_whole_mark(inspector: &Inspector, text: &[u8]) -> bool {
    let marks = inspector.scanner().ignoring_ambiguous().scan(text, true);
    marks.iter().any(|mark| mark.marking.is_some() && mark.span.end == text.trim_ascii_end().len() as u64)
}

/// Tokens that are sent bare may be valid JSON.
fn is_word_or_number(value: View<'_>) -> bool {
    !matches!(value.bytes().first(), Some(b'{' | b'[' | b'"'))
}
