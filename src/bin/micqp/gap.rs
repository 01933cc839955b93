//! The distance between objective and bound, for the eye.

use micqp::Rational;

use crate::decimal::rounded;

const DIGITS: i64 = 3;
/// The most characters of a percentage, without its sign.
const WIDTH: usize = 6;
const LARGEST_PERCENTAGE: u32 = 999;

/// The gap as `--relative-gap` measures it, in at most seven characters.
pub fn percent(objective: &Rational, bound: &Rational) -> String {
    if objective == bound {
        return "0%".into();
    }
    if objective.is_zero() {
        return "inf".into();
    }
    let percentage = (Rational::from(objective - bound) / objective).abs() * 100;
    if percentage > LARGEST_PERCENTAGE {
        return format!(">{LARGEST_PERCENTAGE}%");
    }
    let fitting =
        (1..=DIGITS).rev().map(|digits| rounded(&percentage, digits)).find(|text| text.len() <= WIDTH);
    fitting.unwrap_or("<1e-99".into()) + "%"
}

/// The relative gap and, unless it is closed, the absolute one.
pub fn phrase(objective: &Rational, bound: &Rational) -> String {
    let (relative, absolute) = (percent(objective, bound), Rational::from(objective - bound).abs());
    if absolute.is_zero() {
        relative
    } else {
        format!("{relative} (absolute {})", rounded(&absolute, DIGITS))
    }
}
