//! Multiplies out expressions as they are read. There is no recursion, and all that is held is counted.

use std::collections::HashMap;

use micqp::{Rational, Result};

use super::operators::{Obstacle, Operands, Operator, Value};
use super::polynomial::Polynomial;
use super::scanner::Scanner;

/// An operator that waits for operands.
struct Pending {
    operator: Operator,
    missing: usize,
    value: Option<Value>,
}

enum Node {
    Leaf(Value),
    Operation(Operator, usize),
}

pub struct Expressions {
    variables: usize,
    defined: HashMap<usize, Value>,
    /// The bytes of all values so far that are kept, and of the pending operators.
    held: usize,
    memory_limit: usize,
}

fn bytes(value: &Value) -> usize {
    value.as_ref().map_or(0, Polynomial::bytes)
}

impl Expressions {
    pub fn new(variables: usize, memory_limit: Option<usize>) -> Self {
        Self { variables, defined: HashMap::new(), held: 0, memory_limit: memory_limit.unwrap_or(usize::MAX) }
    }

    fn room(&self) -> usize {
        self.memory_limit.saturating_sub(self.held)
    }

    fn variable(&self, scanner: &mut Scanner) -> Result<Value> {
        let index = scanner.count()?;
        if index < self.variables {
            return Ok(Ok(Polynomial::variable(index)));
        }
        match self.defined.get(&index) {
            Some(value) if bytes(value) > self.room() => Ok(Err(Obstacle::Memory)),
            Some(value) => Ok(value.clone()),
            None => Err(scanner.malformed(&format!("variable {index} has not been defined"))),
        }
    }

    fn node(&self, scanner: &mut Scanner) -> Result<Node> {
        let constant = |value: Rational| Node::Leaf(Ok(value.into()));
        Ok(match scanner.letter()? {
            b'n' => constant(scanner.rational()?),
            b's' => constant(scanner.short()?.into()),
            b'l' => constant(scanner.integer()?.into()),
            b'v' => Node::Leaf(self.variable(scanner)?),
            b'h' => scanner.string().map(|_| Node::Leaf(Err(Obstacle::Operator("string"))))?,
            b'f' => {
                scanner.count()?;
                Node::Operation(Operator::Refused(Obstacle::ImportedFunction), scanner.count()?)
            }
            b'o' => {
                let code = scanner.integer()?;
                let (operator, operands) = Operator::of(code)
                    .ok_or_else(|| scanner.malformed(&format!("the operator o{code} is unknown")))?;
                let count = match operands {
                    Operands::Fixed(count) => count,
                    Operands::Counted => scanner.next_entry()?.count()?,
                    Operands::Slopes => 2 * scanner.next_entry()?.count()?,
                };
                Node::Operation(operator, count)
            }
            other => {
                return Err(
                    scanner.malformed(&format!("expected an expression, not `{}`", other.escape_ascii()))
                );
            }
        })
    }

    /// The next expression. It does not count as held until it is [kept](Self::keep).
    pub fn read(&mut self, scanner: &mut Scanner) -> Result<Value> {
        let mut stack = Vec::new();
        loop {
            let mut value = match self.node(scanner)? {
                Node::Leaf(value) => value,
                Node::Operation(Operator::Refused(obstacle), 0) => Err(obstacle),
                Node::Operation(Operator::Sum, 0) => Ok(Polynomial::default()),
                Node::Operation(_, 0) => return Err(scanner.malformed("an operator has no operands")),
                Node::Operation(..) if size_of::<Pending>() > self.room() => {
                    return Err(scanner.malformed("the expressions need more than memory_limit"));
                }
                Node::Operation(operator, missing) => {
                    self.held += size_of::<Pending>();
                    stack.push(Pending { operator, missing, value: None });
                    continue;
                }
            };
            loop {
                let Some(top) = stack.last_mut() else { return Ok(value) };
                self.held -= top.value.as_ref().map_or(0, bytes);
                value = top.operator.fold(top.value.take(), value, self.room());
                top.missing -= 1;
                if top.missing > 0 {
                    top.value = Some(self.keep(value));
                    break;
                }
                stack.pop();
                self.held -= size_of::<Pending>();
            }
        }
    }

    pub fn keep(&mut self, value: Value) -> Value {
        if bytes(&value) > self.room() {
            return Err(Obstacle::Memory);
        }
        self.held += bytes(&value);
        value
    }

    /// Reads a V segment: linear terms, in which earlier defined variables may occur, and an expression.
    pub fn define(&mut self, scanner: &mut Scanner) -> Result<()> {
        let (index, terms, _user) = (scanner.count()?, scanner.count()?, scanner.integer()?);
        if index < self.variables || self.defined.contains_key(&index) {
            return Err(scanner.malformed(&format!("variable {index} exists already")));
        }
        let mut sum = Ok(Polynomial::default());
        for _ in 0..terms {
            let (variable, coefficient) = (self.variable(scanner.next_entry()?)?, scanner.rational()?);
            let room = self.room().saturating_sub(bytes(&sum));
            sum = Operator::Sum.fold(
                Some(sum),
                Operator::Product.fold(Some(variable), Ok(coefficient.into()), room),
                room,
            );
        }
        let value = Operator::Sum.fold(Some(sum), self.read(scanner)?, self.room());
        let value = self.keep(value);
        self.defined.insert(index, value);
        Ok(())
    }
}
