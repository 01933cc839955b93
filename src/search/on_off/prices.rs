//! Maximises the bound of a node over the prices of the rows in 0-1 variables, by Newton's method within a bracket.

use super::bound::Bound;
use super::form::{CountRow, Form, State};
use super::relaxation::Relaxation;
use crate::watch::{Stop, Watch};

const MOST_SOLVES: usize = 30;
/// A row whose activity is this near its side is met.
const TOLERANCE: f64 = 1e-6;
/// Without a bracket, a step changes the price by at most this many times its size.
const MOST_GROWTH: f64 = 3.0;
/// A step must promise half this share of the gap.
const LEAST_GAIN: f64 = 0.02;
/// Without a cutoff, the gap is taken to be this share of what the row charges.
const GUESSED_GAP: f64 = 0.1;

/// Solves the relaxation, and leaves its bound in `bound`. It ends early once that is above the `cutoff`.
pub(super) fn optimise(
    form: &Form,
    relaxation: &mut Relaxation,
    bound: &mut Bound,
    cutoff: f64,
    watch: &Watch,
) -> Result<(), Stop> {
    let rows = form.count_rows.len();
    let (mut at, mut bracket, mut settled) = (0, (f64::NEG_INFINITY, f64::INFINITY), 0);
    for solves in 1.. {
        relaxation.solve(form, watch)?;
        bound.evaluate(form, relaxation);
        if cutoff == f64::INFINITY && bound.is_infeasible(form, &relaxation.point) {
            bound.value = f64::INFINITY;
            break;
        } else if bound.value > cutoff || solves >= MOST_SOLVES {
            break;
        }
        loop {
            if settled == rows {
                return Ok(());
            }
            let gap = cutoff - bound.value;
            if let Some(price) = next_price(form, at, relaxation, &mut bracket, gap) {
                (relaxation.point.prices[at], settled) = (price, 0);
                break;
            }
            (at, bracket, settled) = ((at + 1) % rows, (f64::NEG_INFINITY, f64::INFINITY), settled + 1);
        }
    }
    Ok(())
}

/// A better price for one row. None if that would close little of the `gap`.
fn next_price(
    form: &Form,
    at: usize,
    relaxation: &mut Relaxation,
    bracket: &mut (f64, f64),
    gap: f64,
) -> Option<f64> {
    let (CountRow { coefficients, sides }, price) = (&form.count_rows[at], relaxation.point.prices[at]);
    let (activity, rate) = relaxation.demand(coefficients);
    let side = match price {
        0.0 => activity.max(sides.0).min(sides.1),
        0.0.. => sides.1,
        _ => sides.0,
    };
    let excess = activity - side;
    (excess.abs() > TOLERANCE).then_some(())?;
    if excess > 0.0 {
        bracket.0 = price
    } else {
        bracket.1 = price
    }
    let size =
        if price == 0.0 { typical_price(form, coefficients, relaxation) } else { MOST_GROWTH * price.abs() };
    let step = excess / rate.max(0.0);
    let is_cut_short = step.abs() > size && !(bracket.1 - bracket.0).is_finite();
    let mut next = price + step.max(-size).min(size);
    if next * price < 0.0 {
        next = 0.0;
    }
    if next <= bracket.0 || next >= bracket.1 {
        next = bracket.0.midpoint(bracket.1);
    }
    let gap = if gap.is_finite() { gap } else { GUESSED_GAP * price.abs() };
    (next.is_finite() && (is_cut_short || excess * (next - price) > LEAST_GAIN * gap)).then_some(next)
}

/// About what it is worth to be on, for the undecided variables that are not zero.
fn typical_price(form: &Form, coefficients: &[f64], relaxation: &Relaxation) -> f64 {
    let (mut sum, mut weight) = (0.0, 0.0);
    for (j, variable) in form.variables.iter().enumerate() {
        let x = relaxation.point.unknowns[j];
        if relaxation.point.states[j] == State::Undecided && coefficients[j] != 0.0 {
            let x = if x == 0.0 { 0.0f64.max(variable.range.0).min(variable.range.1) } else { x };
            sum += (variable.norm * x).powi(2) / 2.0 + variable.fixed_cost.abs();
            weight += coefficients[j].abs();
        }
    }
    if sum > 0.0 { sum / weight } else { 1.0 }
}
