//! Sums of terms: the objective and the left side of a row.

use rug::Rational;

use super::scanner::{Kind, Token};
use super::state::Reader;
use crate::error::Result;
use crate::io::refusal::refuse;
use crate::model::Products;
use crate::number::{SparseVec, quoted};

#[derive(Default)]
pub(super) struct Expression {
    /// Each variable once, in the order of appearance.
    pub terms: SparseVec<Rational>,
    pub products: Products,
    pub constant: Rational,
}

impl<'a> Reader<'a> {
    /// Reads terms for as long as signs join them.
    pub fn expression(&mut self, is_objective: bool) -> Result<Expression> {
        let mut sum = Expression::default();
        let opens = matches!(self.lexer.token.kind, Kind::Number | Kind::Name | Kind::Open);
        let mut sign = self.lexer.take_signs().or(opens.then_some(false));
        while let Some(negative) = sign {
            match self.lexer.token.kind {
                Kind::Open => self.bracket(negative, is_objective, &mut sum.products)?,
                Kind::Number | Kind::Name => self.linear_term(negative, &mut sum)?,
                _ => return self.expected("a term after the sign"),
            }
            sign = self.lexer.take_signs();
        }
        match self.lexer.token.kind {
            Kind::Times | Kind::Power => refuse!(
                "{} stands only in quadratic terms, inside `[ ]`; write `2 x` for a multiple",
                quoted(self.lexer.token.text)
            ),
            Kind::Name | Kind::Number | Kind::Open => self.expected("an operator between two terms"),
            _ => Ok(sum),
        }
    }

    /// The number that stands here, or else 1, with the sign.
    fn coefficient(&mut self, negative: bool) -> Result<Rational> {
        let Some(numeral) = self.lexer.token.numeral() else {
            return Ok(if negative { -1 } else { 1 }.into());
        };
        let value = self.draft.budget.value(&numeral)?;
        self.lexer.advance();
        Ok(if negative { -value } else { value })
    }

    fn linear_term(&mut self, negative: bool, sum: &mut Expression) -> Result<()> {
        let value = self.coefficient(negative)?;
        let Some(name) = self.lexer.take(Kind::Name) else {
            return self.draft.budget.add(&mut sum.constant, value);
        };
        let column = self.column(name)?;
        // A place left from an earlier sum is out of range or holds another variable.
        let place = &mut self.notes[column].place;
        match sum.terms.get_mut(*place) {
            Some((known, total)) if *known == column => self.draft.budget.add(total, value),
            _ => {
                *place = sum.terms.len();
                sum.terms.push((column, value));
                self.draft.budget.term()
            }
        }
    }

    /// Reads `[ ... ]`, and in the objective the `/ 2` after it.
    fn bracket(&mut self, negated: bool, is_objective: bool, products: &mut Products) -> Result<()> {
        self.lexer.advance();
        let opens = self.lexer.token.kind != Kind::Close;
        let mut sign = self.lexer.take_signs().or(opens.then_some(false));
        while let Some(negative) = sign {
            let value = self.coefficient(negative != negated)? >> u32::from(is_objective);
            let (i, j) = self.product()?;
            self.draft.budget.term()?;
            self.draft.budget.add(products.entry((i.min(j), i.max(j))).or_default(), value)?;
            sign = self.lexer.take_signs();
        }
        if self.lexer.take(Kind::Close).is_none() {
            return self.expected("a sign or the closing bracket after a quadratic term");
        }
        let line = self.lexer.last_line;
        if !is_objective && self.lexer.token.kind == Kind::Slash {
            refuse!("in a row the closing bracket has no `/ 2`: its terms count as they stand");
        } else if is_objective && !(self.lexer.take(Kind::Slash).is_some() && self.take_two()) {
            self.lexer.token.line = line;
            refuse!(
                "the closing bracket must be followed by `/ 2`, since solvers differ on what it means alone"
            );
        }
        Ok(())
    }

    /// Reads `x ^ 2` or `x * y`.
    fn product(&mut self) -> Result<(usize, usize)> {
        let first = self.name().and_then(|name| self.column(name))?;
        if self.lexer.take(Kind::Times).is_some() {
            Ok((first, self.name().and_then(|name| self.column(name))?))
        } else if self.lexer.take(Kind::Power).is_none() {
            self.expected("`^ 2` or `*`, as every term in brackets is quadratic")
        } else if self.take_two() {
            Ok((first, first))
        } else {
            self.expected("the power 2")
        }
    }

    fn take_two(&mut self) -> bool {
        let is_two = |token: &Token| {
            let (whole, decimals) = token.text.split_once('.').unwrap_or((token.text, ""));
            whole.trim_start_matches('0') == "2" && decimals.bytes().all(|digit| digit == b'0')
        };
        is_two(&self.lexer.token) && self.lexer.take(Kind::Number).is_some()
    }
}
