//! Puts each mutant of one file behind a switch.

use crate::list::Mutant;
use std::cmp::Reverse;
use std::ops::Range;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, ExprBinary, ExprMatch, ExprUnary, Pat};

#[derive(Default)]
pub struct Rewritten {
    pub text: String,
    /// The bytes of `text` that stand for each mutant. A mutant has a wide range, and may have a narrow one inside that.
    pub ranges: Vec<(usize, Range<usize>)>,
}

/// What takes the place of some of the source.
struct Site {
    span: Range<usize>,
    pieces: Vec<Piece>,
}

enum Piece {
    Text(String),
    /// Text that only this mutant needs.
    Switch(usize, String),
    /// Source, in which there may be other sites.
    Source(Range<usize>),
}

use Piece::{Source, Switch};

struct Sites<'a> {
    source: &'a str,
    mutants: &'a [&'a Mutant],
    found: Vec<Site>,
}

/// A mutant that can have no switch, as in a chain with `let`, gets no range.
pub fn rewrite(source: &str, mutants: &[&Mutant]) -> syn::Result<Rewritten> {
    let mut sites = Sites { source, mutants, found: mutants.iter().filter_map(|mutant| plain_site(mutant)).collect() };
    sites.visit_file(&syn::parse_file(source)?);
    // Outer sites come before those inside them, and an insertion before what it is inserted in front of.
    sites.found.sort_by_key(|site| (site.span.start, !site.span.is_empty(), Reverse(site.span.end)));
    let mut rewritten = Rewritten::default();
    rewritten.write(source, 0..source.len(), &sites.found);
    Ok(rewritten)
}

impl Rewritten {
    fn write(&mut self, source: &str, span: Range<usize>, sites: &[Site]) {
        let mut at = span.start;
        for (index, site) in sites.iter().enumerate() {
            if at <= site.span.start && site.span.end <= span.end {
                self.text.push_str(&source[at..site.span.start]);
                self.write_site(source, site, &sites[index + 1..]);
                at = site.span.end;
            }
        }
        self.text.push_str(&source[at..span.end]);
    }

    fn write_site(&mut self, source: &str, site: &Site, later_sites: &[Site]) {
        let (start, mut mutants) = (self.text.len(), Vec::new());
        for piece in &site.pieces {
            match piece {
                Piece::Text(text) => self.text.push_str(text),
                Switch(id, text) => {
                    self.ranges.push((*id, self.text.len()..self.text.len() + text.len()));
                    self.text.push_str(text);
                    mutants.push(*id);
                }
                Source(span) => self.write(source, span.clone(), later_sites),
            }
        }
        self.ranges.extend(mutants.into_iter().map(|id| (id, start..self.text.len())));
    }
}

/// A site that the mutant's own span is enough for.
fn plain_site(mutant: &Mutant) -> Option<Site> {
    let Mutant { id, span, replacement, .. } = mutant;
    let switch = |then: &str| Switch(*id, format!("if {} {{ {then} }} ", is_on(mutant)));
    match mutant.genre.as_str() {
        "FnValue" => {
            Some(Site { span: span.start..span.start, pieces: vec![switch(&format!("return {replacement};"))] })
        }
        "MatchArmGuard" => Some(Site {
            span: span.clone(),
            pieces: vec![text("("), switch(replacement), text("else { "), Source(span.clone()), text(" })")],
        }),
        _ => None,
    }
}

impl<'a> Sites<'a> {
    fn starting_at(&self, node: &impl Spanned, genre: &str) -> Vec<&'a Mutant> {
        let is_here = |mutant: &&Mutant| mutant.span.start == bytes(node).start && mutant.genre == genre;
        self.mutants.iter().copied().filter(is_here).collect()
    }

    /// Each operand is evaluated as often as it was.
    fn binary_pieces(&self, node: &ExprBinary, mutants: &[&Mutant]) -> Option<Vec<Piece>> {
        let (first, operator) = (mutants.first()?, &self.source[bytes(&node.op)]);
        let (left, right) = (Source(bytes(&node.left)), Source(bytes(&node.right)));
        let choice = |left: &str| {
            let switch = |mutant: &&Mutant| {
                Switch(mutant.id, format!("if {} {{ {left} {} right }} else ", is_on(mutant), mutant.replacement))
            };
            mutants
                .iter()
                .map(switch)
                .chain([Piece::Text(format!("{{ {left} {operator} right }} }})"))])
                .collect::<Vec<_>>()
        };
        let (mut pieces, rest) = match node.op {
            BinOp::And(_) | BinOp::Or(_) if has_let(&node.left) || has_let(&node.right) => return None,
            BinOp::And(_) | BinOp::Or(_) => {
                let is_or = format!("{} != {}", is_on(first), operator == "||");
                let arms = ") { (true, true) => true, (false, false) => false, _ => ";
                (
                    vec![text("(match ("), left, text(", "), Switch(first.id, is_or), text(arms), right, text(" })")],
                    Vec::new(),
                )
            }
            BinOp::Eq(_) | BinOp::Ne(_) => (
                vec![text("(("), left, text(operator), right, text(") ^ "), Switch(first.id, is_on(first)), text(")")],
                Vec::new(),
            ),
            _ if operator.ends_with('=') && !matches!(operator, "<=" | ">=") => {
                (vec![text("(match "), right, text(" { right => ")], choice(&self.source[bytes(&node.left)]))
            }
            _ => (vec![text("(match ("), left, text(", "), right, text(") { (left, right) => ")], choice("left")),
        };
        pieces.extend(rest);
        Some(pieces)
    }
}

impl Visit<'_> for Sites<'_> {
    fn visit_expr_binary(&mut self, node: &ExprBinary) {
        if let Some(pieces) = self.binary_pieces(node, &self.starting_at(&node.op, "BinaryOperator")) {
            self.found.push(Site { span: bytes(node), pieces });
        }
        visit::visit_expr_binary(self, node);
    }

    fn visit_expr_unary(&mut self, node: &ExprUnary) {
        for mutant in self.starting_at(&node.op, "UnaryOperator") {
            let operator = &self.source[bytes(&node.op)];
            let choice = format!("if {} {{ value }} else {{ {operator}value }}", is_on(mutant));
            let pieces = vec![
                text("(match ("),
                Source(bytes(&node.expr)),
                text(") { value => "),
                Switch(mutant.id, choice),
                text(" })"),
            ];
            self.found.push(Site { span: bytes(node), pieces });
        }
        visit::visit_expr_unary(self, node);
    }

    /// An arm can be deleted only if it has no guard, and another arm takes all that is left.
    fn visit_expr_match(&mut self, node: &ExprMatch) {
        if node.arms.iter().any(|arm| matches!(arm.pat, Pat::Wild(_)) && arm.guard.is_none()) {
            for arm in &node.arms {
                for mutant in self.starting_at(arm, "MatchArm") {
                    let (end, guard) = (bytes(&arm.pat).end, format!(" if !{}", is_on(mutant)));
                    self.found.push(Site { span: end..end, pieces: vec![Switch(mutant.id, guard)] });
                }
            }
        }
        visit::visit_expr_match(self, node);
    }
}

fn has_let(expression: &Expr) -> bool {
    match expression {
        Expr::Let(_) => true,
        Expr::Binary(binary) => has_let(&binary.left) || has_let(&binary.right),
        _ => false,
    }
}

fn is_on(mutant: &Mutant) -> String {
    format!("crate::switch::is_on({})", mutant.id)
}

fn text(text: &str) -> Piece {
    Piece::Text(text.into())
}

fn bytes(node: &impl Spanned) -> Range<usize> {
    node.span().byte_range()
}
