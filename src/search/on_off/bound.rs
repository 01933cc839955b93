//! A rigorous bound on a node, from any point and any multipliers.
//!
//! Let `R = Q - D` be convex. For a point `p`, negated multipliers `v` on the rows `A x` and `l` on the rows `B z`, let `b`
//! be the sides that their signs select, `g = R p + c + A'v` and `m = f + B'l`. Then every feasible point costs at least
//!
//! ```text
//! -p'Rp / 2 - (v, l)'b + sum over the variables that are on of min (d_i x^2 / 2 + g_i x + m_i),
//! ```
//!
//! with each minimum over the variable's range. An undecided variable counts if its term is negative.
//!
//! **Rounding.** As in [`crate::qp::float`], a sum of `t` products of stored data is off by less than half of `slack(t)`
//! times their magnitudes. For `Q p` these are bounded by `|Q_ij| <= sqrt(Q_ii Q_jj)`. An error `e` in `g_i` moves the
//! minimiser by at most `e / d_i`, and so the minimum by at most `e` times the *reach*: the size of the computed minimiser
//! plus that distance, or else of the range. An overflow makes the sum of magnitudes infinite or NaN, and voids the bound.

use super::form::{Form, State};
use super::relaxation::{Point, Relaxation};
use crate::linalg::dot;
use crate::qp::float::{TINY, slack};

#[derive(Default)]
pub(super) struct Bound {
    pub value: f64,
    /// For each variable that is not off, at most its term.
    terms: Vec<f64>,
    /// `-(v, l)'b`, and the magnitudes in it.
    charge: (f64, f64),
    /// The magnitudes in `A'v`, and in `m`.
    row_sizes: Vec<f64>,
    price_sizes: Vec<f64>,
}

impl Bound {
    /// Needs the `products` and `fixed_costs` of the relaxation's point.
    pub fn evaluate(&mut self, form: &Form, relaxation: &Relaxation) {
        let Relaxation { point, products, fixed_costs, .. } = relaxation;
        let (n, slack) = (form.variables.len(), slack(2 * form.order() + form.count_rows.len()));
        let (mut sum, mut size) = (0.0, 0.0);
        let mut charge = |price: f64, sides: (f64, f64), coefficients: &[f64], sizes: &mut [f64]| {
            if price != 0.0 {
                let term = price * if price > 0.0 { sides.1 } else { sides.0 };
                (sum, size) = (sum - term, size + term.abs());
                sizes.iter_mut().zip(coefficients).for_each(|(size, a)| *size += (price * a).abs());
            }
        };
        for sizes in [&mut self.row_sizes, &mut self.price_sizes, &mut self.terms] {
            sizes.clear();
            sizes.resize(n, 0.0);
        }
        (n..form.order())
            .for_each(|k| charge(point.unknowns[k], form.sides[k - n], form.row(k), &mut self.row_sizes));
        for (row, price) in form.count_rows.iter().zip(&point.prices) {
            charge(*price, row.sides, &row.coefficients, &mut self.price_sizes);
        }
        self.charge = (sum, size);
        // The products of the variables hold `p'A'v` beside `p'Qp`, and those of the rows take it out again.
        sum += (n..form.order()).map(|k| point.unknowns[k] * products[k]).sum::<f64>() / 2.0;
        let length: f64 = form.variables.iter().zip(&point.unknowns).map(|(v, p)| v.norm * p.abs()).sum();
        for (j, variable) in form.variables.iter().enumerate() {
            let (p, d, (lower, upper)) = (point.unknowns[j], variable.curvature, variable.range);
            if p == 0.0 && point.states[j] == State::Off {
                continue;
            }
            let (product, product_size) =
                (products[j] - d * p, 2.0 * variable.norm * length + self.row_sizes[j]);
            (sum, size) = (sum - p * product / 2.0, size + p.abs() * product_size);
            let (slope, slope_size) = (product + variable.cost, product_size + variable.cost.abs() + TINY);
            let x = (-slope / d).max(lower).min(upper);
            let reach = (x.abs() + slack * slope_size / d).min(upper.max(-lower));
            let term_size =
                reach * (2.0 * slope_size + d * reach) + variable.fixed_cost.abs() + self.price_sizes[j];
            self.terms[j] = x * (d * x / 2.0 + slope) + fixed_costs[j] - slack * term_size;
            let term = match point.states[j] {
                State::Off => 0.0,
                State::Undecided if self.terms[j] > 0.0 => 0.0,
                _ => self.terms[j],
            };
            (sum, size) = (sum + term, size + term.abs());
        }
        let value = (sum - slack * size - TINY).next_down();
        self.value = if size.is_finite() && value.is_finite() { value } else { f64::NEG_INFINITY };
    }

    /// Whether the multipliers of the last evaluation show that the node has no point: they bound the zero function above zero.
    pub fn is_infeasible(&self, form: &Form, point: &Point) -> bool {
        let (n, slack) = (form.variables.len(), slack(2 * form.order() + form.count_rows.len()));
        let (mut sum, mut size) = self.charge;
        for (j, variable) in form.variables.iter().enumerate().filter(|(j, _)| point.states[*j] != State::Off)
        {
            let slope = dot(&form.row(j)[n..], &point.unknowns[n..]);
            let fixed_cost: f64 = form
                .count_rows
                .iter()
                .zip(&point.prices)
                .map(|(row, price)| price * row.coefficients[j])
                .sum();
            let (lower, upper) = variable.range;
            let term_size = (self.row_sizes[j] + TINY) * upper.max(-lower) + self.price_sizes[j];
            let term = (slope * lower).min(slope * upper) + fixed_cost - slack * term_size;
            let term = if point.states[j] == State::Undecided && term > 0.0 { 0.0 } else { term };
            (sum, size) = (sum + term, size + term.abs());
        }
        size.is_finite() && sum > slack * size + TINY
    }

    /// The bound if an undecided variable takes this state.
    pub fn with(&self, j: usize, state: State) -> f64 {
        let (preferred, otherwise) = self.if_overruled(j);
        if state == preferred { self.value } else { otherwise }
    }

    /// The state that the bound prefers for an undecided variable, and the bound with the other state.
    pub fn if_overruled(&self, j: usize) -> (State, f64) {
        let term = self.terms[j];
        let bound = if term.is_finite() { (self.value + term.abs()).next_down() } else { self.value };
        (if term > 0.0 { State::Off } else { State::On }, bound)
    }
}
