//! The SOS section, in which a set reads `name: S2:: x:1 y:2 z:3`.

use super::scanner::Kind;
use super::state::Reader;
use crate::error::Result;
use crate::io::draft::sos_type;
use crate::io::refusal::refuse;
use crate::number::quoted;

impl Reader<'_> {
    pub fn set(&mut self) -> Result<()> {
        let Some(mut label) = self.lexer.take(Kind::Label) else {
            return self.expected("a special ordered set, as in `name: S1:: x:1 y:2`");
        };
        label = self.lexer.take(Kind::Label).unwrap_or(label);
        let Some(kind) = sos_type(label.text).filter(|_| self.lexer.token.text == ":") else {
            self.lexer.token.line = label.line;
            refuse!("the type of a special ordered set is `S1::` or `S2::`, not {}", quoted(label.text));
        };
        self.lexer.advance();
        self.draft.open_set(kind, label.line)?;
        loop {
            let mut ahead = self.lexer.clone();
            let (name, negative) = (ahead.take(Kind::Label), ahead.take_signs().unwrap_or(false));
            let (Some(name), Some(weight)) = (name, ahead.token.numeral()) else { return Ok(()) };
            let (column, weight) =
                (self.listed(name)?, self.draft.budget.value(&weight.with_sign(negative))?);
            self.draft.add_member(column, Some(weight))?;
            ahead.advance();
            self.lexer = ahead;
        }
    }
}
