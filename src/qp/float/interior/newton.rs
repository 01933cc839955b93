//! The Newton equations of the interior-point method.
//!
//! Each constraint ties the change of its multiplier to that of its value: `dy = offset - stiffness * dv`. With
//! stationarity that makes one quasi-definite system, on the pattern of the KKT matrix.

use std::sync::Arc;

use crate::linalg::largest;
use crate::linalg::ldl::{Ldl, LdlPattern};
use crate::qp::float::Scaled;
use crate::watch::{Stop, Watch};

/// The stiffness of a row without sides.
const LEAST_STIFFNESS: f64 = 1e-30;
/// A pivot that rounding has given the wrong sign is replaced by one of this size, which drops its unknown.
const DROPPED_PIVOT: f64 = 1e30;
/// Iterative refinement ends at a residual of this share of the right-hand side, or after so many steps.
const RESIDUAL_SHARE: f64 = 1e-9;
const MOST_REFINEMENTS: usize = 3;

#[derive(Clone)]
pub(super) struct NewtonSystem {
    ldl: Ldl<f64>,
    /// What is added to the KKT matrix's diagonal.
    shifts: Vec<f64>,
    rhs: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
}

impl NewtonSystem {
    pub fn new(pattern: Arc<LdlPattern>) -> Self {
        let zeros = vec![0.0; pattern.size()];
        let (shifts, rhs, solution) = (zeros.clone(), zeros.clone(), zeros.clone());
        Self { ldl: Ldl::new(pattern), shifts, rhs, solution, residual: zeros }
    }

    /// `proximity` is added to the curvature of each variable. Returns false if it was too small to keep the
    /// signs of all pivots.
    pub fn factor(
        &mut self,
        data: &Scaled,
        stiffness: &[f64],
        proximity: f64,
        watch: &Watch,
    ) -> Result<bool, Stop> {
        let (n, diagonal) = (data.variables, &mut self.residual);
        for (k, &stiffness) in stiffness.iter().enumerate() {
            self.shifts[k] =
                if k < n { stiffness + proximity } else { -1.0 / stiffness.max(LEAST_STIFFNESS) };
            diagonal[k] = self.shifts[k] + if k < n { data.curvature(k) } else { 0.0 };
        }
        let mut is_sound = true;
        let accept = |k: usize, pivot: f64| {
            // In exact arithmetic the ratio is at least 1.
            let is_right = pivot / self.shifts[k] > 0.1;
            is_sound &= is_right;
            Some(if is_right { pivot } else { DROPPED_PIVOT.copysign(self.shifts[k]) })
        };
        self.ldl.factor(&data.kkt.value, diagonal, accept, watch)?;
        Ok(is_sound)
    }

    /// The changes of all values and multipliers that remove the `excess` of the gradient over the weighted normals.
    pub fn solve(
        &mut self,
        data: &Scaled,
        (stiffness, offsets): (&[f64], &[f64]),
        excess: &[f64],
        refines: bool,
        (values, multipliers): (&mut [f64], &mut [f64]),
    ) {
        let n = data.variables;
        for (k, rhs) in self.rhs.iter_mut().enumerate() {
            *rhs = if k < n { offsets[k] - excess[k] } else { -offsets[k] * self.shifts[k] };
        }
        self.solution.copy_from_slice(&self.rhs);
        self.ldl.solve(&mut self.solution);
        if refines {
            self.refine(data, RESIDUAL_SHARE * largest(&self.rhs));
        }
        for (k, &unknown) in self.solution.iter().enumerate() {
            (values[k], multipliers[k]) = match k < n {
                true => (unknown, offsets[k] - stiffness[k] * unknown),
                false => (self.rhs[k] - self.shifts[k] * unknown, -unknown),
            };
        }
    }

    fn refine(&mut self, data: &Scaled, enough: f64) {
        let mut last = f64::INFINITY;
        for _ in 0..MOST_REFINEMENTS {
            for (k, residual) in self.residual.iter_mut().enumerate() {
                let product: f64 = data.kkt.entries(k).map(|(j, value)| value * self.solution[j]).sum();
                *residual = self.rhs[k] - self.shifts[k] * self.solution[k] - product;
            }
            let size = largest(&self.residual);
            if size <= enough || size > last / 4.0 {
                break;
            }
            last = size;
            self.ldl.solve(&mut self.residual);
            crate::linalg::axpy(&mut self.solution, 1.0, &self.residual);
        }
    }
}
