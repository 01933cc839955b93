//! The operators of an .nl file, by their codes, and what they do to polynomials.

use std::fmt;

use micqp::{Integer, Rational};

use super::coefficient::digit_bytes;
use super::polynomial::Polynomial;
use crate::double::{nearest, shortest_decimal};

/// Repeated powers double the length of a number each time. A double has at most about 140 bytes.
const MOST_CONSTANT_BYTES: usize = 1 << 13;

/// Why an expression has no polynomial. That is an error only once the model needs the expression.
#[derive(Clone, Copy)]
pub enum Obstacle {
    Operator(&'static str),
    ImportedFunction,
    Degree,
    Exponent,
    Divisor,
    DivisionByZero,
    NotFinite(&'static str),
    LongConstant,
    Memory,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let cause = match self {
            Self::Operator(name) => &format!("uses the operator `{name}`"),
            Self::ImportedFunction => "calls an imported function",
            Self::Degree => "has a degree above 2",
            Self::Exponent => "has a power whose exponent is not 0, 1 or 2",
            Self::Divisor => "divides by an expression with variables",
            Self::DivisionByZero => return write!(formatter, "divides by zero"),
            Self::NotFinite(name) => {
                return write!(formatter, "has a constant whose `{name}` is not a finite number");
            }
            Self::LongConstant => {
                return write!(formatter, "has a constant of over {MOST_CONSTANT_BYTES} bytes");
            }
            Self::Memory => return write!(formatter, "needs more than memory_limit to be multiplied out"),
        };
        write!(formatter, "{cause}; micqp takes only linear and quadratic expressions")
    }
}

pub type Value = Result<Polynomial, Obstacle>;

#[derive(Clone, Copy)]
pub enum Operands {
    Fixed(usize),
    /// Their number follows the code.
    Counted,
    /// The number of slopes follows. With the breakpoints and the variable, there are twice as many operands.
    Slopes,
}

#[derive(Clone, Copy)]
pub enum Operator {
    Sum,
    Difference,
    Product,
    Quotient,
    Power,
    Negation,
    Square,
    /// These three are taken for constants only.
    Exact(&'static str, fn(Rational) -> Rational),
    Extreme(&'static str, fn(Rational, Rational) -> Rational),
    Rounded(&'static str, fn(f64) -> f64),
    Refused(Obstacle),
}

impl Operator {
    pub fn of(code: i32) -> Option<(Self, Operands)> {
        use Operands::{Counted, Fixed, Slopes};
        let rounded = |name, function| (Self::Rounded(name, function), Fixed(1));
        let refused = |name, operands| (Self::Refused(Obstacle::Operator(name)), operands);
        Some(match code {
            0 => (Self::Sum, Fixed(2)),
            1 => (Self::Difference, Fixed(2)),
            2 => (Self::Product, Fixed(2)),
            3 => (Self::Quotient, Fixed(2)),
            4 => refused("mod", Fixed(2)),
            5 | 76 | 78 => (Self::Power, Fixed(2)),
            6 => refused("less", Fixed(2)),
            11 => (Self::Extreme("min", Rational::min), Counted),
            12 => (Self::Extreme("max", Rational::max), Counted),
            13 => (Self::Exact("floor", Rational::floor), Fixed(1)),
            14 => (Self::Exact("ceil", Rational::ceil), Fixed(1)),
            15 => (Self::Exact("abs", Rational::abs), Fixed(1)),
            16 => (Self::Negation, Fixed(1)),
            20 => refused("or", Fixed(2)),
            21 => refused("and", Fixed(2)),
            22..=24 | 28..=30 => refused("comparison", Fixed(2)),
            34 => refused("not", Fixed(1)),
            35 | 65 => refused("if", Fixed(3)),
            37 => rounded("tanh", f64::tanh),
            38 => rounded("tan", f64::tan),
            39 => rounded("sqrt", f64::sqrt),
            40 => rounded("sinh", f64::sinh),
            41 => rounded("sin", f64::sin),
            42 => rounded("log10", f64::log10),
            43 => rounded("log", f64::ln),
            44 => rounded("exp", f64::exp),
            45 => rounded("cosh", f64::cosh),
            46 => rounded("cos", f64::cos),
            47 => rounded("atanh", f64::atanh),
            48 => refused("atan2", Fixed(2)),
            49 => rounded("atan", f64::atan),
            50 => rounded("asinh", f64::asinh),
            51 => rounded("asin", f64::asin),
            52 => rounded("acosh", f64::acosh),
            53 => rounded("acos", f64::acos),
            54 => (Self::Sum, Counted),
            55 => refused("div", Fixed(2)),
            56 => refused("precision", Fixed(2)),
            57 => refused("round", Fixed(2)),
            58 => refused("trunc", Fixed(2)),
            59 => refused("count", Counted),
            60 | 61 => refused("numberof", Counted),
            62 | 68 => refused("atleast", Fixed(2)),
            63 | 69 => refused("atmost", Fixed(2)),
            64 => refused("piecewise-linear", Slopes),
            66 | 67 => refused("exactly", Fixed(2)),
            70 => refused("forall", Counted),
            71 => refused("exists", Counted),
            72 => refused("==>", Fixed(3)),
            73 => refused("<==>", Fixed(2)),
            74 | 75 => refused("alldiff", Counted),
            77 => (Self::Square, Fixed(1)),
            _ => return None,
        })
    }

    /// Takes in one more operand, given the value of the earlier ones and the bytes that a product may take.
    pub fn fold(self, earlier: Option<Value>, operand: Value, room: usize) -> Value {
        if let Self::Refused(obstacle) = self {
            return Err(obstacle);
        }
        let constant = |name, operand: Polynomial| operand.as_constant().ok_or(Obstacle::Operator(name));
        match (self, earlier.transpose()?, operand?) {
            (Self::Negation, _, operand) => Ok(operand.negated()),
            (Self::Square, _, operand) => product(&operand, &operand, room),
            (Self::Exact(name, function), _, operand) => Ok(function(constant(name, operand)?).into()),
            (Self::Rounded(name, function), _, operand) => {
                finite(name, function(nearest(&constant(name, operand)?)))
            }
            (_, None, operand) => Ok(operand),
            (Self::Sum, Some(left), right) => Ok(left.plus(right)),
            (Self::Difference, Some(left), right) => Ok(left.plus(right.negated())),
            (Self::Product, Some(left), right) => product(&left, &right, room),
            (Self::Quotient, Some(left), right) => product(&left, &reciprocal(&right)?, room),
            (Self::Power, Some(base), exponent) => power(base, &exponent, room),
            (Self::Extreme(name, function), Some(left), right) => {
                Ok(function(constant(name, left)?, constant(name, right)?).into())
            }
            (Self::Refused(obstacle), ..) => Err(obstacle),
        }
    }
}

fn finite(name: &'static str, double: f64) -> Value {
    shortest_decimal(double).map(Polynomial::from).ok_or(Obstacle::NotFinite(name))
}

fn reciprocal(divisor: &Polynomial) -> Value {
    let divisor = divisor.as_constant().ok_or(Obstacle::Divisor)?;
    if divisor.is_zero() { Err(Obstacle::DivisionByZero) } else { Ok(divisor.recip().into()) }
}

fn product(left: &Polynomial, right: &Polynomial, room: usize) -> Value {
    if left.degree() + right.degree() > 2 {
        return Err(Obstacle::Degree);
    }
    let constants = [left, right].map(Polynomial::as_constant);
    if constants.iter().flatten().any(|constant| digit_bytes(constant) > MOST_CONSTANT_BYTES) {
        return Err(Obstacle::LongConstant);
    }
    match constants {
        // In lowest terms, so that the test above bounds what a constant takes.
        [Some(left), Some(right)] => Ok((left * right).into()),
        _ if left.product_bytes(right) > room => Err(Obstacle::Memory),
        _ => Ok(left.times(right)),
    }
}

fn power(base: Polynomial, exponent: &Polynomial, room: usize) -> Value {
    let exponent = exponent.as_constant().ok_or(Obstacle::Exponent)?;
    match (base.as_constant(), exponent.numer().to_i32().filter(|_| exponent.is_integer())) {
        (_, Some(0)) => Ok(Rational::from(1).into()),
        (_, Some(1)) => Ok(base),
        (_, Some(2)) => product(&base, &base, room),
        (None, Some(3..)) => Err(Obstacle::Degree),
        (None, _) => Err(Obstacle::Exponent),
        (Some(base), Some(whole))
            if digit_bytes(&base).saturating_mul(whole.unsigned_abs() as usize) <= MOST_CONSTANT_BYTES =>
        {
            let raised = |part: &Integer| (0..whole.unsigned_abs()).map(|_| part).product::<Integer>();
            let value = Rational::from((raised(base.numer()), raised(base.denom()))).into();
            if whole < 0 { reciprocal(&value) } else { Ok(value) }
        }
        (Some(base), _) => finite("^", nearest(&base).powf(nearest(&exponent))),
    }
}
