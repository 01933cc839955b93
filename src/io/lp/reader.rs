//! The sections of an LP file.

use super::keywords::is_free;
use super::lexer::Lexer;
use super::scanner::{Kind, Section, Token, keyword};
use super::state::Reader;
use crate::error::Result;
use crate::io::bound::{Relation, SpelledBound};
use crate::io::draft::{Draft, Row, USER_CUT};
use crate::io::refusal::{at_line, refuse};
use crate::model::{Indicator, infinity_sign};
use crate::number::{Interval, quoted};

pub(in crate::io) fn read(text: &str) -> Result<Draft<'_>> {
    let mut reader = Reader { lexer: Lexer::new(text), draft: Draft::default(), notes: Vec::new() };
    reader.sections().map_err(|error| at_line(error, reader.lexer.token.line))?;
    reader.settle_bounds();
    Ok(reader.draft)
}

/// Passes a signed number or infinity, if one stands here.
fn take_bound<'a>(lexer: &mut Lexer<'a>) -> Option<SpelledBound<'a>> {
    let mut ahead = lexer.clone();
    let negative = ahead.take_signs().unwrap_or(false);
    let bound = match ahead.token.numeral() {
        Some(numeral) => SpelledBound::Number(numeral.with_sign(negative)),
        None if ahead.token.kind == Kind::Name => {
            infinity_sign(ahead.token.text).map(|_| SpelledBound::Infinite { negative })?
        }
        None => return None,
    };
    ahead.advance();
    *lexer = ahead;
    Some(bound)
}

/// The `condition` that stands before an `arrow`.
fn indicator(condition: &Row, arrow: &str) -> Result<Indicator> {
    match (&condition.terms[..], condition.sides.fixed()) {
        _ if arrow != "->" => {
            refuse!("an indicator with `<->` is not supported: its converse is a strict inequality")
        }
        ([(variable, coefficient)], Some(value))
            if *coefficient == 1 && condition.products.is_empty() && (*value == 0 || *value == 1) =>
        {
            Ok(Indicator { variable: *variable, value: *value == 1 })
        }
        _ => refuse!("the indicator before `->` must be a variable equal to 0 or 1, as in `b = 1 -> x <= 3`"),
    }
}

impl<'a> Reader<'a> {
    /// Reads the name of a column in a section that should only mention known ones.
    fn listed_column(&mut self) -> Result<usize> {
        self.name().and_then(|name| self.listed(name))
    }

    pub fn listed(&mut self, name: Token<'a>) -> Result<usize> {
        if self.draft.find_column(name.text).is_none() {
            self.draft.warnings.add(
                name.line,
                name.text,
                "is in no row and not in the objective: it is a new variable",
            );
        }
        let column = self.column(name)?;
        self.draft.columns[column].line = name.line;
        Ok(column)
    }

    fn sections(&mut self) -> Result<()> {
        self.objective()?;
        while let Kind::Section(section) = self.lexer.token.kind {
            let Token { text, line, .. } = self.lexer.token;
            let header = quoted(text);
            if self.lexer.is_doubtful {
                self.draft.warnings.add(line, text, "is indented like a variable but is taken for a keyword");
            }
            match section {
                Section::Objective(_) => refuse!("{header}: several objectives are not supported"),
                Section::Unsupported => refuse!("the section {header} is not supported"),
                Section::End => return self.trailer(),
                _ => self.lexer.advance(),
            };
            // Gurobi may say here how lazy the rows are, which would pass for a coefficient.
            let is_last_on_line = !self.lexer.token.opens_line && !self.lexer.scanner.continues_line();
            if section == Section::LazyRows && is_last_on_line {
                self.lexer.take(Kind::Number);
            }
            while !self.lexer.token.ends_section() {
                match section {
                    Section::Rows if self.lexer.take(Kind::Guard).is_some() => {}
                    Section::Rows | Section::LazyRows => {
                        let row = self.row()?;
                        self.draft.add_row(row)?;
                    }
                    Section::UserCuts => {
                        let Row { name, line, .. } = self.row()?;
                        self.draft.warnings.add(line, if name.is_empty() { text } else { name }, USER_CUT);
                    }
                    Section::Bounds => self.bound()?,
                    Section::SemiContinuous => {
                        let column = self.listed_column()?;
                        self.draft.columns[column].is_semicontinuous = true;
                    }
                    Section::Sos => self.set()?,
                    _ => self.integer(section)?,
                }
            }
        }
        self.draft.warnings.add(
            self.lexer.token.line,
            "End",
            "is missing, so the file may have been cut short",
        );
        Ok(())
    }

    fn objective(&mut self) -> Result<()> {
        let Kind::Section(Section::Objective(sense)) = self.lexer.token.kind else {
            return self.expected("`Minimize` or `Maximize`");
        };
        self.lexer.advance();
        let mut ahead = self.lexer.clone();
        if [ahead.advance(), ahead.advance(), ahead.advance()]
            .iter()
            .zip(["multi", "-", "objectives"])
            .all(|(token, word)| token.text.eq_ignore_ascii_case(word))
        {
            refuse!("`multi-objectives`: several objectives are not supported");
        }
        self.lexer.take(Kind::Label);
        let objective = self.expression(true)?;
        (self.draft.sense, self.draft.constant, self.draft.quadratic) =
            (sense, objective.constant, objective.products);
        for (column, cost) in objective.terms {
            self.draft.columns[column].cost = cost;
        }
        match self.lexer.token.kind {
            Kind::Section(_) | Kind::EndOfFile => Ok(()),
            Kind::Label => self.expected("`Subject To` (several objectives are not supported)"),
            _ => self.expected("a sign or a section such as `Subject To`"),
        }
    }

    /// After `End` a note is harmless, but more of a model is not.
    fn trailer(&mut self) -> Result<()> {
        self.lexer.advance();
        if self.lexer.token.kind != Kind::EndOfFile {
            self.draft.warnings.add(
                self.lexer.token.line,
                self.lexer.token.text,
                "and all else after End is ignored",
            );
        }
        while self.lexer.token.kind != Kind::EndOfFile {
            match self.lexer.token.kind {
                Kind::Section(Section::End) => {}
                Kind::Section(_) | Kind::Relation(_) => refuse!("the model goes on after `End`"),
                _ => {}
            }
            self.lexer.advance();
        }
        Ok(())
    }

    /// Reads `bound relation`, if a ranged row or a bound opens so, and turns the relation round.
    ///
    /// `inf >= 2` is about a variable called `inf`, and `0 >= 2` is a row without variables, provided
    /// that the statement visibly ends there.
    fn leading_bound(&mut self) -> Option<(Relation, SpelledBound<'a>)> {
        let mut ahead = self.lexer.clone();
        let (bound, relation) = (take_bound(&mut ahead)?, ahead.take_relation()?);
        let mut beyond = ahead.clone();
        if ahead.token.kind != Kind::Name
            && take_bound(&mut beyond).is_some()
            && !matches!(beyond.token.kind, Kind::Relation(_))
        {
            let next = beyond.token;
            let may_be_name = matches!(bound, SpelledBound::Infinite { .. });
            if next.ends_section() || next.kind == Kind::Label || (may_be_name && next.opens_line) {
                return None;
            }
            if next.opens_line && !ahead.token.opens_line {
                self.draft.warnings.add(
                    next.line,
                    next.text,
                    "is taken to continue the line above as a ranged row",
                );
            }
        }
        self.lexer = ahead;
        Some((relation.reversed(), bound))
    }

    /// Reads `relation bound`.
    fn trailing_bound(&mut self) -> Result<(Relation, SpelledBound<'a>)> {
        let Some(relation) = self.lexer.take_relation() else { return self.expected("`<=`, `>=` or `=`") };
        let Some(bound) = take_bound(&mut self.lexer) else {
            self.lexer.take_signs();
            return self.expected("a number (no variable may stand on the right-hand side)");
        };
        Ok((relation, bound))
    }

    /// Applies the one or two bounds of a statement to `interval`.
    fn apply(
        &mut self,
        ranges: [Option<(Relation, SpelledBound)>; 2],
        interval: &mut Interval,
    ) -> Result<()> {
        if let [Some((first, _)), Some((second, _))] = ranges
            && (first == second || first != second.reversed())
        {
            self.lexer.token.line = self.lexer.last_line;
            refuse!("two relations in one statement must both be `<=` or both be `>=`");
        }
        for (relation, bound) in ranges.into_iter().flatten() {
            let line = self.lexer.last_line;
            let value =
                self.draft.bound(bound, relation, line).inspect_err(|_| self.lexer.token.line = line)?;
            relation.set(interval, value);
        }
        Ok(())
    }

    fn row(&mut self) -> Result<Row<'a>> {
        let line = self.lexer.token.line;
        let name = self.lexer.take(Kind::Label).map_or("", |label| label.text);
        if self.lexer.token.opens_line && matches!(keyword(name), Some((Section::Bounds, _))) {
            self.draft.warnings.add(line, name, "has a colon, so it names a row and opens no section");
        }
        let mut row = self.comparison()?;
        if let Some(arrow) = self.lexer.take(Kind::Arrow) {
            let indicator =
                indicator(&row, arrow.text).inspect_err(|_| self.lexer.token.line = arrow.line)?;
            row = Row { indicator: Some(indicator), ..self.comparison()? };
        }
        self.check_end_of_row()?;
        Ok(Row { name, line, ..row })
    }

    /// Reads terms and their one or two sides.
    fn comparison(&mut self) -> Result<Row<'a>> {
        let leading = self.leading_bound();
        let mut sum = self.expression(false)?;
        if leading.is_some() && !matches!(self.lexer.token.kind, Kind::Relation(_) | Kind::Bad) {
            self.lexer.token.line = self.lexer.last_line;
            refuse!("no variable may stand on the right-hand side, unless a second limit follows");
        }
        let trailing = self.trailing_bound()?;
        let mut sides = Interval::FREE;
        self.apply([leading, Some(trailing)], &mut sides)?;
        if !sum.constant.is_zero() {
            sides.lower.iter().chain(&sides.upper).try_for_each(|_| self.draft.budget.copy(&sum.constant))?;
            sides.subtract(&sum.constant);
        }
        sum.terms.shrink_to_fit();
        Ok(Row { terms: sum.terms, products: sum.products, sides, ..Row::default() })
    }

    /// Line breaks mean nothing, so in `x <= 2 y` the `y` would open the next row. Text after a
    /// right-hand side passes for a row only if it has a name or a relation on that same line.
    fn check_end_of_row(&mut self) -> Result<()> {
        let next = self.lexer.token;
        if next.opens_line || matches!(next.kind, Kind::Label | Kind::EndOfFile) {
            return Ok(());
        }
        let mut ahead = self.lexer.clone();
        while matches!(ahead.token.kind, Kind::Name | Kind::Number | Kind::Plus | Kind::Minus)
            && !ahead.token.opens_line
        {
            ahead.advance();
        }
        if matches!(next.kind, Kind::Relation(_)) || ahead.token.opens_line || ahead.take_relation().is_none()
        {
            return self.expected("the end of the row (the right-hand side is one number, and no variable)");
        }
        self.draft.warnings.add(
            next.line,
            next.text,
            "follows a right-hand side and is taken to open a new row",
        );
        Ok(())
    }

    fn bound(&mut self) -> Result<()> {
        let leading = self.leading_bound();
        let column = self.listed_column()?;
        let next = self.lexer.token;
        let ranges = if leading.is_none() && is_free(next) {
            self.lexer.advance();
            [(Relation::AtLeast, true), (Relation::AtMost, false)]
                .map(|(relation, negative)| Some((relation, SpelledBound::Infinite { negative })))
        } else if leading.is_none() || matches!(next.kind, Kind::Relation(_)) {
            [leading, Some(self.trailing_bound()?)]
        } else {
            [leading, None]
        };
        let mut bounds = std::mem::take(&mut self.draft.columns[column].bounds);
        self.apply(ranges, &mut bounds)?;
        self.draft.columns[column].bounds = bounds;
        self.notes[column].has_lower |=
            ranges.iter().flatten().any(|(relation, _)| *relation != Relation::AtMost);
        Ok(())
    }

    fn integer(&mut self, section: Section) -> Result<()> {
        let column = self.listed_column()?;
        self.draft.columns[column].integer = true;
        self.notes[column].binary |= section == Section::Binaries;
        self.notes[column].listed_under_integers |= section == Section::Integers;
        Ok(())
    }

    /// Sections may come in any order, so what depends on both bounds and lists waits for the end.
    fn settle_bounds(&mut self) {
        let unit = Interval::between(0, 1);
        for (column, notes) in self.draft.columns.iter_mut().zip(&self.notes) {
            let mut warn = |what| self.draft.warnings.add(column.line, column.name, what);
            let Interval { lower, upper } = &column.bounds;
            if !notes.has_lower && upper.as_ref().is_some_and(|upper| upper.is_negative()) {
                warn("has a negative upper bound alone, and its lower bound stays 0");
            }
            if notes.binary {
                if *lower < unit.lower || *upper > unit.upper {
                    warn("is binary, so its wider bounds are cut to [0, 1]");
                }
                column.bounds.intersect(&unit);
            } else if notes.listed_under_integers && upper.is_none() {
                warn("is listed under Integers with no upper bound, where CPLEX would assume 1");
            }
        }
    }
}
