//! Replaces the integer variables that equations bind by coordinates of the lattice of solutions
//! (Proposition 1). Continuous variables stay, so that sparse models stay sparse.

use rug::{Integer, Rational};

use super::postsolve::{ImpliedBounds, VariableMap, WEIGHT_BITS};
use super::step::{Change, Edit, Effect, Infeasibility, Reformulation, Rule};
use super::substitute::{eliminate, work_budget};
use crate::lattice::{IntegerSolutions, solve_integer};
use crate::linalg::elimination::{Equation, equation};
use crate::linalg::rational::scatter;
use crate::linalg::{Cholesky, dot};
use crate::number::{Interval, SparseVec, scale_by_power};
use crate::qp::Miqp;
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: solve, effect: Effect::Restates, survives: Edit::Costs };

/// The dense lattice algebra is not worth its cost on more variables.
const MOST_VARIABLES: usize = 120;
/// Hidden equations are rare, so the search for them gets the work budget divided by this.
const BUDGET_DIVISOR: usize = 20;
/// How often the rows are scanned for those that cannot take part.
const MOST_SCANS: usize = 8;

fn solve(Reformulation { problem, .. }: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let n = problem.integer.len();
    let equations = integer_equations(problem, watch)?;
    let terms = || equations.iter().flatten().filter(|(j, _)| *j < n);
    let mut places: Vec<usize> = terms().map(|(j, _)| *j).collect();
    places.sort_unstable();
    places.dedup();
    // Sums of bounded variables are best branched on as they are.
    let is_plain = |(j, value): &(usize, Integer)| value.significant_bits() == 1 && problem.is_boxed(*j);
    if places.len() > MOST_VARIABLES || terms().all(is_plain) {
        return Ok(Change::None);
    }

    let local = |(j, value): &(usize, Integer)| Some((places.binary_search(j).ok()?, value.clone()));
    let rows: Vec<SparseVec<Integer>> =
        equations.iter().map(|terms| terms.iter().filter_map(local).collect()).collect();
    let constant =
        |terms: &Equation| terms.last().filter(|(j, _)| *j == n).map(|(_, value)| -Rational::from(value));
    let rhs: Vec<Rational> = equations.iter().map(|terms| constant(terms).unwrap_or_default()).collect();
    match solve_integer(&rows, &rhs, places.len(), watch)? {
        IntegerSolutions::None { direction, value } => {
            let direction: SparseVec<Integer> =
                places.into_iter().zip(direction).filter(|(_, v)| !v.is_zero()).collect();
            let at = value.floor().into_numer_denom().0;
            Ok(Change::Infeasible(if direction.is_empty() {
                Infeasibility::Relaxation
            } else {
                Infeasibility::Split { direction, at }
            }))
        }
        IntegerSolutions::Lattice { origin, basis, coordinates } => {
            let bounds = places.iter().zip(&origin).map(|(&j, origin)| {
                let mut bounds = problem.qp.ranges[j].clone();
                bounds.subtract(&origin.into());
                bounds
            });
            let mut new = VariableMap::lattice(&problem.integer, &places, &origin, &basis, &coordinates);
            new.implied_bounds =
                coordinate_ranges(&rows, &coordinates, (&places, &bounds.collect::<Vec<_>>()), watch)?;
            Ok(Change::Variables(new))
        }
    }
}

/// The combinations of equality rows that hold no continuous variable.
fn integer_equations(problem: &Miqp, watch: &Watch) -> Result<Vec<Equation>, Stop> {
    let (qp, integer) = (&problem.qp, &problem.integer);
    let n = integer.len();
    let mut rows: Vec<_> =
        qp.rows.iter().zip(&qp.ranges[n..]).filter_map(|(row, sides)| Some((row, sides.fixed()?))).collect();
    // A row with a continuous variable of its own takes part in no such combination.
    let mut uses = vec![0; n];
    rows.iter().flat_map(|(row, _)| row.iter()).for_each(|(j, _)| uses[*j] += 1);
    for _ in 0..MOST_SCANS {
        rows.retain(|(row, _)| {
            let is_loose = row.iter().any(|(j, _)| !integer[*j] && uses[*j] == 1);
            row.iter().filter(|_| is_loose).for_each(|(j, _)| uses[*j] -= 1);
            !is_loose
        });
    }
    let mut equations: Vec<_> = rows.into_iter().map(|(row, value)| equation(row, value, n)).collect();
    let continuous: Vec<bool> = integer.iter().map(|integer| !integer).collect();
    eliminate(&mut equations, &continuous, work_budget(problem) / BUDGET_DIVISOR, watch)?;
    equations.retain(|terms| {
        terms.first().is_some_and(|(j, _)| *j < n) && terms.iter().all(|(j, _)| *j == n || integer[*j])
    });
    Ok(equations)
}

/// The range of each of the `forms` over the solutions of `rows x = 0` within `bounds`, if all those are
/// finite. Safe bounds work best on variables with such a box. Any multiple of the rows may be taken off
/// a form; floats choose the one that leaves it shortest.
fn coordinate_ranges(
    rows: &[SparseVec<Integer>],
    forms: &[Vec<Integer>],
    (places, bounds): (&[usize], &[Interval]),
    watch: &Watch,
) -> Result<Vec<ImpliedBounds>, Stop> {
    /// Keeps the Gram matrix of dependent rows definite.
    const RIDGE: f64 = 1e-13;
    let ends =
        bounds.iter().map(|bounds| Some([bounds.lower.clone()?.floor(), bounds.upper.clone()?.ceil()]));
    let Some(ends) = ends.collect::<Option<Vec<_>>>() else { return Ok(Vec::new()) };
    let mut dense = vec![vec![0.0; bounds.len()]; rows.len()];
    dense
        .iter_mut()
        .zip(rows)
        .for_each(|(dense, row)| row.iter().for_each(|(j, value)| dense[*j] = value.to_f64()));
    let gram = |i: usize, j: usize| dot(&dense[i], &dense[j]) * if i == j { 1.0 + RIDGE } else { 1.0 };
    let Some(factor) = Cholesky::new(rows.len(), gram, watch)? else { return Ok(Vec::new()) };
    let range = |form: &Vec<Integer>| {
        let floats: Vec<f64> = form.iter().map(Integer::to_f64).collect();
        let mut weights: Vec<f64> = dense.iter().map(|row| dot(row, &floats)).collect();
        factor.solve(&mut weights);
        let mut short: Vec<Integer> = form.iter().map(|value| Integer::from(value << WEIGHT_BITS)).collect();
        for (row, weight) in rows.iter().zip(weights) {
            let weight = Integer::from_f64(scale_by_power(weight, WEIGHT_BITS.into())).unwrap_or_default();
            row.iter().for_each(|(j, value)| short[*j] -= &weight * value);
        }
        let end = |upper: bool| {
            let terms = short
                .iter()
                .zip(&ends)
                .map(|(value, ends)| value * ends[usize::from(value.is_positive() == upper)].numer());
            terms.sum::<Integer>() >> WEIGHT_BITS
        };
        ImpliedBounds {
            bounds: Interval::between(end(false), end(true) + 1u32),
            weights: scatter(&short, places),
        }
    };
    Ok(forms.iter().map(range).collect())
}
