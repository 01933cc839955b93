//! The problem in the lattice coordinates that the recursion has reached.

use rug::{Integer, Rational};

use crate::geometry::{AffineMap, unskewed_basis};
use crate::lattice::{KernelBasis, Unimodular};
use crate::linalg::rational::{ENTRY_BYTES, scatter, transpose};
use crate::number::{RatVec, SparseVec, merge_terms};
use crate::qp::{Miqp, Qp};
use crate::watch::{Stop, Watch};

/// Coefficients of more bits than this suggest a skewed basis, which would defeat the float solver.
const LARGE_BITS: u32 = 20;
/// The most free continuous variables that `straighten` eliminates, as that takes cubic time.
const MOST_SHEARED: usize = 64;
/// A shear of up to this many bits is not worth the fill that it makes.
const SMALL_SHEAR_BITS: u32 = 4;

/// The problem after an invertible change of variables that keeps the mixed-integer points.
///
/// Variables and rows keep their indices, and the bounds of integer variables become further rows. The
/// bounds of an integer variable are then free to hold the branching on it, and a basis stays a good
/// guess across changes.
pub(super) struct TransformedProblem<'a> {
    pub qp: Qp,
    /// The integer variables on which the level sets are bounded. Branching takes them from the end.
    pub integers: Vec<usize>,
    /// To the problem's own variables; integral.
    map: AffineMap,
    /// Integer variable `j` here is `normals[j]'(x - origin)` in the problem's own variables.
    normals: Vec<SparseVec<Integer>>,
    watch: &'a Watch<'a>,
}

fn unit_columns(size: usize) -> Vec<SparseVec<Rational>> {
    (0..size).map(|j| vec![(j, Rational::from(1))]).collect()
}

impl<'a> TransformedProblem<'a> {
    pub fn new(problem: &Miqp, watch: &'a Watch<'a>) -> Result<Self, Stop> {
        let mut qp = problem.qp.clone();
        let size = qp.variables();
        let integers = problem.integers();
        watch.allow(8 * integers.len() * integers.len() * ENTRY_BYTES)?;
        for &j in integers.iter().filter(|j| !problem.qp.ranges[**j].is_free()) {
            let bounds = std::mem::take(&mut qp.ranges[j]);
            qp.push_row(qp.normal(j), bounds);
        }
        let map = AffineMap { origin: vec![Rational::new(); size], columns: unit_columns(size) };
        let normals = (0..size).map(|j| qp.normal(j)).collect();
        let mut new = Self { qp, integers, map, normals, watch };
        new.straighten(&problem.integer)?;
        Ok(new)
    }

    /// Substitutes an integral map that moves only variables without bounds.
    fn substitute(&mut self, step: &AffineMap) -> Result<(), Stop> {
        let size = self.qp.variables();
        let (mut pulled, _) = step.pull_back(&self.qp, self.watch)?;
        pulled.rows.drain(..size);
        pulled.ranges.splice(..2 * size, self.qp.ranges.drain(..size));
        self.qp = pulled;
        let compose = |column: &SparseVec<Rational>| {
            let term = |(j, weight): &(usize, Rational)| {
                self.map.columns[*j].iter().map(|(i, v)| (*i, Rational::from(v * weight))).collect::<Vec<_>>()
            };
            let mut terms = column.iter().flat_map(term).collect();
            merge_terms(&mut terms);
            terms
        };
        self.map = AffineMap {
            origin: self.map.apply(&RatVec::from_rationals(&step.origin)).to_rationals(),
            columns: step.columns.iter().map(compose).collect(),
        };
        Ok(())
    }

    /// Gives the leading integer variables, which are not branched on, a new basis and origin.
    pub fn rebase(&mut self, change: &Unimodular, origin: &[Integer]) -> Result<(), Stop> {
        let (size, variables) = (self.qp.variables(), &self.integers[..change.matrix.len()]);
        let mut step = AffineMap { origin: vec![Rational::new(); size], columns: unit_columns(size) };
        variables.iter().zip(origin).for_each(|(j, v)| step.origin[*j] = v.into());
        let old: Vec<_> = variables.iter().map(|j| std::mem::take(&mut self.normals[*j])).collect();
        for (i, &j) in variables.iter().enumerate() {
            step.columns[j] = scatter(&change.matrix[i], variables);
            for (normal, row) in old.iter().zip(&change.inverse) {
                self.normals[j].extend(normal.iter().map(|(k, v)| (*k, Integer::from(v * &row[i]))));
            }
            merge_terms(&mut self.normals[j]);
        }
        self.substitute(&step)
    }

    /// Rebases the first `count` integers so that `directions` depend only on the last of them.
    pub fn isolate(&mut self, directions: &[SparseVec<Integer>], count: usize) -> Result<(), Stop> {
        let KernelBasis { vectors, duals, .. } = KernelBasis::new(directions, count, self.watch)?;
        self.rebase(&Unimodular { matrix: vectors, inverse: transpose(&duals, count) }, &[])
    }

    /// Makes the equalities that bind only integers fix the last variables (Proposition 1).
    pub fn isolate_equalities(&mut self) -> Result<(), Stop> {
        let sides = &self.qp.ranges[self.qp.variables()..];
        let on_integers = |row: &SparseVec<Integer>| -> Option<SparseVec<Integer>> {
            row.iter().map(|(j, v)| Some((self.integers.binary_search(j).ok()?, v.clone()))).collect()
        };
        let equalities = self.qp.rows.iter().zip(sides).filter(|(_, sides)| sides.fixed().is_some());
        let rows: Vec<_> = equalities.filter_map(|(row, _)| on_integers(row)).collect();
        if rows.is_empty() { Ok(()) } else { self.isolate(&rows, self.integers.len()) }
    }

    /// Undoes a skewed basis, if coefficients are large. Only free continuous variables can follow it.
    fn straighten(&mut self, integer: &[bool]) -> Result<(), Stop> {
        let (qp, size) = (&self.qp, self.qp.variables());
        let mut entries = qp.rows.iter().chain(&qp.objective.hessian).flatten();
        if !entries.any(|(j, v)| integer[*j] && v.significant_bits() > LARGE_BITS) {
            return Ok(());
        }
        let mut free: Vec<_> = (0..size).filter(|j| !integer[*j] && qp.ranges[*j].is_free()).collect();
        if free.len() > MOST_SHEARED {
            free.clear();
        }
        let (basis, shears) = unskewed_basis(qp, &self.integers, &free, self.watch)?;
        self.rebase(&basis, &[])?;
        let mut shear = AffineMap { origin: vec![Rational::new(); size], columns: unit_columns(size) };
        for (terms, &j) in shears.into_iter().zip(&self.integers) {
            shear.columns[j]
                .extend(terms.into_iter().filter(|(_, v)| v.numer().significant_bits() > SMALL_SHEAR_BITS));
            merge_terms(&mut shear.columns[j]);
        }
        self.substitute(&shear)
    }

    pub fn original_point(&self, point: &RatVec) -> RatVec {
        self.map.apply(point)
    }

    /// The split of the problem's own variables that `variable <= at` stands for.
    pub fn original_split(&self, variable: usize, at: &Integer) -> (SparseVec<Integer>, Integer) {
        let normal = self.normals[variable].clone();
        let at = normal.iter().fold(at.clone(), |sum, (j, v)| sum + v * self.map.origin[*j].numer());
        (normal, at)
    }
}
