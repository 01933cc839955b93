//! The perspective relaxation of a node, for given prices on the rows in 0-1 variables.
//!
//! Each 0-1 variable is minimised out, which leaves a convex piecewise quadratic in its continuous variable. With `u` for
//! those variables and the negated multipliers of their rows, the optimality conditions are `K u + c + w = 0` for a
//! variable and `K u - w = 0` for a row, where each `(u_k, w_k)` lies on a [`Curve`]. From any point on the curves the
//! residual is led to zero along a straight line, one piece at a time (Katzenelson's method). A step costs the square of the
//! number of variables off their kinks, and that number times all.

use super::curve::{AT_ZERO, Curve, LINEAR, Piece, is_kink};
use super::form::{Form, State};
use crate::linalg::{SymmetricInverse, add_columns, axpy, dot};
use crate::watch::{Stop, Watch};

const ABSENT: usize = usize::MAX;
/// A solve ends after so many steps for each unknown, since degenerate corners can make it cycle.
const STEPS_PER_UNKNOWN: usize = 8;
/// If a larger share of the basis leaves at once, inverting what stays is quicker than updating.
const MOST_LEAVING: f64 = 0.3;
/// The inverse is computed anew if a residual is left of this size, relative to the terms of its sum.
const LARGEST_RESIDUAL: f64 = 1e-7;

/// A range of this many times the size of the point ends at a big M.
const FAR_END: f64 = 1e3;

/// What a solve starts from.
#[derive(Clone, Default)]
pub(super) struct Point {
    pub states: Vec<State>,
    /// The `u` above.
    pub unknowns: Vec<f64>,
    /// For each row in 0-1 variables, its negated multiplier.
    pub prices: Vec<f64>,
}

/// The inverse of the matrix on the unknowns that are off their kinks.
#[derive(Default)]
pub(super) struct Basis {
    /// Each with the curvature of its piece.
    members: Vec<(usize, f64)>,
    inverse: SymmetricInverse,
}

impl Basis {
    pub fn copy_from(&mut self, other: &Self) {
        self.members.clone_from(&other.members);
        self.inverse.copy_from(&other.inverse);
    }

    pub fn clear(&mut self) {
        self.members.clear();
        self.inverse.clear();
    }
}

#[derive(Default)]
pub(super) struct Relaxation {
    pub point: Point,
    pub basis: Basis,
    /// `K u` without regularisation and with the whole Hessian, after a solve.
    pub products: Vec<f64>,
    /// What being on costs each variable, prices included.
    pub fixed_costs: Vec<f64>,
    curves: Vec<Curve>,
    pieces: Vec<Piece>,
    /// Each unknown's place in the basis.
    places: Vec<usize>,
    /// The coordinate that moves along each piece, which is `w` on a kink and otherwise `u`, and its extent.
    positions: Vec<f64>,
    extents: Vec<(f64, f64)>,
    rates: Vec<f64>,
    residuals: Vec<f64>,
    terms: Vec<(f64, usize)>,
    rhs: Vec<f64>,
    direction: Vec<f64>,
}

impl Point {
    pub fn origin(form: &Form) -> Self {
        let state = |switch: Option<usize>| if switch.is_some() { State::Undecided } else { State::On };
        Self {
            states: form.variables.iter().map(|variable| state(variable.switch)).collect(),
            unknowns: vec![0.0; form.order()],
            prices: vec![0.0; form.count_rows.len()],
        }
    }

    /// The same in a form with only the variables `kept`.
    pub fn restricted(&self, kept: &[usize]) -> Self {
        let unknowns = kept.iter().copied().chain(self.states.len()..self.unknowns.len());
        Self {
            states: kept.iter().map(|&j| self.states[j]).collect(),
            unknowns: unknowns.map(|k| self.unknowns[k]).collect(),
            prices: self.prices.clone(),
        }
    }

    /// The same in the form `whole`, of which its own is a restriction.
    pub fn extended(self, own: &Form, whole: &Form) -> Self {
        let n = whole.variables.len();
        let mut point = Self { states: vec![State::Off; n], unknowns: vec![0.0; n], prices: self.prices };
        for (j, variable) in own.variables.iter().enumerate() {
            let at = whole.variables.partition_point(|other| other.index < variable.index);
            (point.states[at], point.unknowns[at]) = (self.states[j], self.unknowns[j]);
        }
        point.unknowns.extend(&self.unknowns[own.variables.len()..]);
        point
    }
}

impl Relaxation {
    /// Goes on in a form with only the variables `kept`.
    pub fn restrict(&mut self, kept: &[usize]) {
        let n = self.point.states.len();
        self.point = self.point.restricted(kept);
        let place = |k: usize| if k < n { kept.binary_search(&k).ok() } else { Some(k - n + kept.len()) };
        match self.basis.members.iter().map(|&(k, curvature)| Some((place(k)?, curvature))).collect() {
            Some(members) => self.basis.members = members,
            None => self.basis.clear(),
        }
    }

    pub fn solve(&mut self, form: &Form, watch: &Watch) -> Result<(), Stop> {
        self.set_curves(form);
        self.pass(form, watch)?;
        if !self.is_accurate(form) {
            self.basis.clear();
            self.pass(form, watch)?;
        }
        if self.has_far_end(form) {
            self.pass(form, watch)?;
        }
        Ok(())
    }

    /// Brings `products` and `fixed_costs` up to date with a point that no solve has left.
    #[cfg(test)]
    pub fn evaluate(&mut self, form: &Form) {
        self.set_curves(form);
        self.multiply(form);
    }

    fn pass(&mut self, form: &Form, watch: &Watch) -> Result<(), Stop> {
        self.settle(form, watch)?;
        self.follow_path(form, watch)?;
        self.multiply(form);
        Ok(())
    }

    /// Whether the bound will multiply the residual of some variable by a big M, so that a second pass pays.
    fn has_far_end(&self, form: &Form) -> bool {
        let variables = || {
            self.basis
                .members
                .iter()
                .filter_map(|&(k, _)| Some((form.variables.get(k)?, self.point.unknowns[k])))
        };
        let size = variables().fold(0.0, |size: f64, (v, x)| size.max(v.norm * x.abs()));
        variables().any(|(v, _)| v.curvature == 0.0 && v.norm * (v.range.1 - v.range.0) > FAR_END * size)
    }

    fn set_curves(&mut self, form: &Form) {
        self.fixed_costs.clear();
        self.fixed_costs.extend(form.variables.iter().map(|variable| variable.fixed_cost));
        for (row, price) in form.count_rows.iter().zip(&self.point.prices) {
            axpy(&mut self.fixed_costs, *price, &row.coefficients);
        }
        self.curves.clear();
        let variables = form.variables.iter().zip(&self.point.states).zip(&self.fixed_costs);
        self.curves.extend(variables.map(|((variable, state), fixed_cost)| match state {
            State::Off => Curve::OFF,
            State::On => Curve::on(variable.range, variable.curvature),
            State::Undecided => Curve::undecided(variable.range, variable.curvature, *fixed_cost),
        }));
        self.curves.extend(form.sides.iter().map(|sides| Curve::of_row(*sides)));
    }

    /// Puts the unknowns on their curves, and finds the basis and the residuals there.
    fn settle(&mut self, form: &Form, watch: &Watch) -> Result<(), Stop> {
        let order = form.order();
        self.pieces.resize(order, AT_ZERO);
        for ((unknown, piece), curve) in
            self.point.unknowns.iter_mut().zip(&mut self.pieces).zip(&self.curves)
        {
            (*unknown, *piece) = curve.locate(if unknown.is_finite() { *unknown } else { 0.0 });
        }
        let leaving = self.basis.members.iter().filter(|(k, _)| is_kink(self.pieces[*k])).count();
        if leaving as f64 > MOST_LEAVING * self.basis.members.len() as f64 {
            self.basis.clear();
        }
        self.places.clear();
        self.places.resize(order, ABSENT);
        self.basis.members.iter().enumerate().for_each(|(at, (k, _))| self.places[*k] = at);
        for k in 0..order {
            if self.places[k] != ABSENT || !is_kink(self.pieces[k]) {
                self.update_basis(form, k);
                watch.check_at(k)?;
            }
        }
        self.multiply(form);
        self.positions.resize(order, 0.0);
        self.extents.resize(order, (0.0, 0.0));
        self.residuals.resize(order, 0.0);
        for k in 0..order {
            let (curve, piece, unknown) = (&self.curves[k], self.pieces[k], self.point.unknowns[k]);
            let (wanted, extent) = (self.wanted_slope(form, k), curve.extent(piece));
            let slope =
                if is_kink(piece) { wanted.max(extent.0).min(extent.1) } else { curve.slope(piece, unknown) };
            (self.positions[k], self.extents[k]) = (if is_kink(piece) { slope } else { unknown }, extent);
            self.residuals[k] = wanted - slope;
        }
        Ok(())
    }

    /// The `w` that would meet the condition of unknown `k`. A variable is regularised towards where the pass began, and a
    /// multiplier towards zero, which keeps it finite at an infeasible node.
    fn wanted_slope(&self, form: &Form, k: usize) -> f64 {
        let (product, unknown) = (self.products[k], self.point.unknowns[k]);
        match form.variables.get(k) {
            Some(variable) => variable.curvature * unknown - product - variable.cost,
            None => product + form.regularisation[k] * unknown,
        }
    }

    fn multiply(&mut self, form: &Form) {
        let order = form.order();
        self.terms.clear();
        self.terms.extend(
            self.point.unknowns.iter().enumerate().filter(|(_, u)| **u != 0.0).map(|(k, u)| (*u, k * order)),
        );
        self.products.clear();
        self.products.resize(order, 0.0);
        add_columns(&mut self.products, &form.kkt, &self.terms);
    }

    fn is_accurate(&self, form: &Form) -> bool {
        let (mut residual, mut size) = (0.0, 0.0);
        for &(k, _) in &self.basis.members {
            let (unknown, wanted) = (self.point.unknowns[k], self.wanted_slope(form, k));
            residual += (unknown * (wanted - self.curves[k].slope(self.pieces[k], unknown))).abs();
            size += unknown.abs() * (wanted.abs() + self.products[k].abs());
        }
        residual <= LARGEST_RESIDUAL * size
    }

    /// Makes the basis agree with the piece of unknown `k`.
    fn update_basis(&mut self, form: &Form, k: usize) {
        let Basis { members, inverse } = &mut self.basis;
        match (self.places[k], self.curves[k].curvature(self.pieces[k])) {
            (ABSENT, None) => {}
            (ABSENT, Some(curvature)) => {
                let (row, set_aside) = (form.row(k), form.variables.get(k).map_or(0.0, |v| v.curvature));
                self.rhs.clear();
                self.rhs.extend(members.iter().map(|(j, _)| row[*j]));
                inverse.push(&self.rhs, row[k] - set_aside + curvature + form.regularisation[k]);
                self.places[k] = members.len();
                members.push((k, curvature));
            }
            (at, None) => {
                inverse.swap_remove(at);
                members.swap_remove(at);
                self.places[k] = ABSENT;
                members.get(at).inspect(|(moved, _)| self.places[*moved] = at);
            }
            (at, Some(curvature)) if curvature == members[at].1 => {}
            (at, Some(curvature)) => {
                inverse.add_to_diagonal(at, curvature - members[at].1);
                members[at].1 = curvature;
            }
        }
    }

    fn follow_path(&mut self, form: &Form, watch: &Watch) -> Result<(), Stop> {
        let (n, order) = (form.variables.len(), form.order());
        // The rates are for the whole of the first residuals, of which this share is left.
        let mut left = 1.0;
        for step in 0..STEPS_PER_UNKNOWN * order {
            watch.check_at(step)?;
            let Basis { members, inverse } = &mut self.basis;
            self.rhs.clear();
            self.rhs.extend(
                members.iter().map(|&(k, _)| if k < n { self.residuals[k] } else { -self.residuals[k] }),
            );
            inverse.solve(&self.rhs, &mut self.direction);
            self.terms.clear();
            self.terms.extend(members.iter().zip(&self.direction).map(|((k, _), rate)| (-rate, k * order)));
            self.rates.clone_from(&self.residuals);
            self.rates[n..].iter_mut().for_each(|rate| *rate = -*rate);
            add_columns(&mut self.rates, &form.kkt, &self.terms);
            self.rates[n..].iter_mut().for_each(|rate| *rate = -*rate);
            members.iter().zip(&self.direction).for_each(|((k, _), rate)| self.rates[*k] = *rate);

            let (mut length, mut blocker) = (left, None);
            for (k, ((position, rate), extent)) in
                self.positions.iter().zip(&self.rates).zip(&self.extents).enumerate()
            {
                let end = position + length * rate;
                if (end < extent.0 || end > extent.1) && (*rate > 0.0) == (end > extent.1) && *rate != 0.0 {
                    let limit = if *rate > 0.0 { extent.1 } else { extent.0 };
                    (length, blocker) = (((limit - position) / rate).max(0.0), Some(k));
                }
            }
            axpy(&mut self.positions, length, &self.rates);
            members.iter().for_each(|&(k, _)| self.point.unknowns[k] = self.positions[k]);
            left -= length;
            let Some(k) = blocker else { break };
            let (piece, unknown, slope) = self.curves[k].neighbour(self.pieces[k], self.rates[k] > 0.0);
            (self.pieces[k], self.point.unknowns[k]) = (piece, unknown);
            (self.positions[k], self.extents[k]) =
                (if is_kink(piece) { slope } else { unknown }, self.curves[k].extent(piece));
            self.update_basis(form, k);
        }
        Ok(())
    }

    /// The relaxed value of a variable's switch.
    pub fn share(&self, j: usize) -> f64 {
        match self.pieces[j].abs() {
            AT_ZERO => 0.0,
            LINEAR => self.point.unknowns[j] / self.curves[j].tangent(self.pieces[j]).0,
            _ => 1.0,
        }
    }

    /// The activity of a row in 0-1 variables, and the rate at which it falls as its price rises.
    pub fn demand(&mut self, coefficients: &[f64]) -> (f64, f64) {
        let activity = coefficients.iter().enumerate().map(|(j, a)| a * self.share(j)).sum();
        let mut rate = 0.0;
        self.rhs.clear();
        self.rhs.resize(self.basis.members.len(), 0.0);
        for (at, &(k, _)) in self.basis.members.iter().enumerate() {
            if k < coefficients.len() && self.pieces[k].abs() == LINEAR {
                let (tangent, moves) = self.curves[k].tangent(self.pieces[k]);
                self.rhs[at] = coefficients[k] / tangent;
                if moves {
                    rate += coefficients[k].powi(2) * self.share(k) / (2.0 * self.fixed_costs[k]);
                }
            }
        }
        self.basis.inverse.solve(&self.rhs, &mut self.direction);
        (activity, rate + dot(&self.rhs, &self.direction))
    }
}
