//! Probes each 0-1 variable by propagation, to fix it or to shrink its coefficients.
//!
//! If `a'x <= b - d` whenever `z` is in some state, then `d` times that state may be added to the left side.

use std::cell::OnceCell;

use rug::{Integer, Rational};

use super::step::{Change, Edit, Effect, Reformulation, Rule};
use crate::number::{Interval, SparseVec, float_to_rational, magnitude, primitive, scale_by_power};
use crate::proof::{NodeId, ROOT, ScaledProof, Target, Writer};
use crate::qp::float::{Domain, Scaled};
use crate::qp::{Miqp, Objective, Qp};
use crate::watch::{Stop, Watch};

pub(super) const RULE: Rule = Rule { run: probe, effect: Effect::Tightens, survives: Edit::Costs };

/// With fewer, the tree is small however weak the rows are.
const LEAST_BINARIES: usize = 14;
/// The entries of rows that one probe may scan.
const PROBE_WORK: usize = 1000;
/// Longer rows are seldom big-M rows, and take long to sum exactly.
const LONGEST_ROW: usize = 20;
/// A coefficient changes only if it shrinks by this factor. It then keeps so many bits.
const LEAST_SHRINKAGE: (u32, u32) = (9, 10);
const PRECISION: i64 = 16;

fn probe(Reformulation { problem, proof, .. }: &mut Reformulation, watch: &Watch) -> Result<Change, Stop> {
    let is_big_m = |row: &SparseVec<Integer>| {
        row.len() <= LONGEST_ROW
            && (1..row.len()).contains(&row.iter().filter(|(j, _)| problem.is_binary(*j)).count())
    };
    if problem.count_binaries() < LEAST_BINARIES || !problem.qp.rows.iter().any(is_big_m) {
        return Ok(Change::None);
    }
    let objective = std::mem::replace(&mut problem.qp.objective, Objective::zero(problem.integer.len()));
    let data = Scaled::new(&problem.qp, &problem.integer);
    problem.qp.objective = objective;
    let Some(mut domain) = Domain::new(&data, &problem.integer, proof.is_written()) else {
        return Ok(Change::None);
    };
    let proof = ScaledProof::new(proof, &problem.qp, &data);
    proof.iter().for_each(|proof| proof.deduce(ROOT, domain.drain_deductions()));
    let (mut fixed, mut shrunk) = (0, 0);
    for z in problem.integers() {
        watch.check()?;
        if !problem.is_open_binary(z) {
            continue;
        }
        for state in [false, true] {
            let value = scale_by_power(f64::from(state), -data.exponent[z]);
            // Both always run, since only propagation empties the queue of rows.
            let is_feasible = domain.narrow(&data, z, (value, value))
                & domain.propagate(&data, (&data.lower, &data.upper), PROBE_WORK);
            let (deductions, parts) = (domain.drain_deductions().collect::<Vec<_>>(), OnceCell::new());
            // The part of the root with this state, and the other. Most probes find nothing, and write nothing.
            let parts = |proof: &ScaledProof| {
                *parts.get_or_init(|| {
                    let mut parts = proof.split(ROOT, z, 0);
                    parts.rotate_left(state.into());
                    proof.deduce(parts[0], deductions.iter().copied());
                    parts
                })
            };
            if is_feasible {
                let prove = |old: &SparseVec<Integer>, new: &Shrunk| {
                    proof.iter().for_each(|proof| new.prove(proof.writer(), old, parts(proof)))
                };
                shrunk += data
                    .kkt
                    .entries(z)
                    .filter_map(|(k, _)| shrink(problem, k, (z, state), (&domain, &data), prove))
                    .count();
            } else {
                proof.iter().for_each(|proof| proof.writer().merge(parts(proof)[0], Target::Variable(z)));
                problem.qp.ranges[z].intersect(&Interval::exactly(u8::from(!state)));
                fixed += 1;
            }
            domain.undo(0);
        }
    }
    if fixed + shrunk == 0 {
        return Ok(Change::None);
    }
    watch.log(|| format!("Probing fixes {fixed} variables and shrinks {shrunk} coefficients."));
    Ok(Change::Constraints)
}

/// A row with a smaller coefficient. But for that, it is `factor` times the old one.
struct Shrunk<'a> {
    row: &'a SparseVec<Integer>,
    is_upper: bool,
    side: &'a Rational,
    factor: &'a Rational,
}

impl Shrunk<'_> {
    /// It follows from the bounds in the part that was probed, and from the old row in the other.
    fn prove(&self, writer: &Writer, old: &SparseVec<Integer>, [probed, other]: [NodeId; 2]) {
        let (new, old) = (writer.form(self.row), [(writer.form(old), self.factor)]);
        writer.derive((probed, new), self.is_upper, self.side, old.into_iter().take(0));
        writer.derive((other, new), self.is_upper, self.side, old);
        writer.merge(probed, new);
    }
}

/// Shrinks the coefficient of `z` in the side of constraint `k` that the `state` relaxes, if `domain` leaves that slack.
fn shrink(
    problem: &mut Miqp,
    k: usize,
    (z, state): (usize, bool),
    (domain, data): (&Domain, &Scaled),
    prove: impl Fn(&SparseVec<Integer>, &Shrunk),
) -> Option<()> {
    let (row, sides) = (&problem.qp.rows[k - data.variables], &problem.qp.ranges[k]);
    // An equation is worth more whole.
    sides.fixed().is_none().then_some(())?;
    let at = row.iter().position(|(j, _)| *j == z).filter(|_| row.len() <= LONGEST_ROW)?;
    let is_upper = row[at].1.is_negative() == state;
    let sign = if is_upper { 1 } else { -1 };
    let side = sides.end(is_upper)?.clone() * sign;
    let mut terms: Vec<(usize, Rational)> = row.iter().map(|(j, a)| (*j, Rational::from(a) * sign)).collect();
    let old = terms[at].1.clone().abs();
    let most = |(j, a): &(usize, Rational)| {
        let (lower, upper) = domain.bounds(*j);
        Some(float_to_rational(if a.is_positive() { upper } else { lower }, data.exponent[*j])? * a)
    };
    // What is left of the coefficient once the slack is taken off, rounded up. A row that never binds stays as it is.
    let needed = Some(old.clone() - &side + terms.iter().map(most).sum::<Option<Rational>>()?)
        .filter(Rational::is_positive)?;
    let places = (PRECISION - magnitude(&needed)).max(0) as u32;
    let new = Some((needed << places).ceil() >> places)
        .filter(|new| *new < old.clone() * Rational::from(LEAST_SHRINKAGE))?;
    let side = if state { side } else { side - old + &new };
    terms[at].1 = if state { -new } else { new };
    terms.iter_mut().for_each(|(_, a)| *a *= sign);
    let (old, (row, factor)) = (row, primitive(&terms));
    let sides = Interval::at_most(side).scaled(&(factor.clone() * sign));
    prove(old, &Shrunk { row: &row, is_upper, side: sides.end(is_upper)?, factor: &factor });
    let Qp { rows, ranges, .. } = &mut problem.qp;
    *(if is_upper { &mut ranges[k].upper } else { &mut ranges[k].lower }) = None;
    if ranges[k].is_free() {
        (rows[k - data.variables], ranges[k]) = (row, sides);
    } else {
        problem.qp.push_row(row, sides);
    }
    Some(())
}
