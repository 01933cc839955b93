//! Iterative refinement of a basis: the float solver sees the exact violations, magnified to size 1.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::kkt::{Kkt, Point};
use crate::number::{magnitude, ratio_to_float};
use crate::qp::Basis;
use crate::qp::float::{ActiveSet, QpStatus, Scaled};
use crate::watch::{Stop, Watch};

const ROUNDS: usize = 12;
/// With so few variables, an exact pivot costs no more than looking for a better start.
pub(super) const TINY: usize = 4;
/// Magnified slacks and multipliers are cut off here, where doubles can still add 1e-6 to them.
const FAR: f64 = 1e9;

#[derive(Default)]
pub(super) struct Refiner {
    data: Option<Arc<Scaled>>,
    tried: Vec<Basis>,
}

impl Refiner {
    /// A basis that has not been tried yet, or none once floats have no more to offer.
    pub fn improve(
        &mut self,
        kkt: &Kkt,
        point: &Point,
        watch: &Watch,
    ) -> Result<Option<(Basis, QpStatus)>, Stop> {
        if self.tried.len() == ROUNDS || kkt.qp.variables() <= TINY {
            return Ok(None);
        }
        self.tried.push(kkt.basis.clone());
        let data = self.data.get_or_insert_with(|| Arc::new(Scaled::new(kkt.qp, &[])));
        let (values, multipliers) = (&point.values, &point.multipliers);
        let distance = |k: usize, bound: &Rational| {
            let numer = Integer::from(bound.numer() * &values.denom) - bound.denom() * &values.numer[k];
            (numer, Integer::from(bound.denom() * &values.denom))
        };

        let log = |(numer, denom): (Integer, Integer)| magnitude(&numer.into()) - magnitude(&denom.into());
        let violations = (0..kkt.basis.len()).filter_map(|k| {
            let (sense, ranges) = (kkt.violation(point, k)?, &kkt.ranges[k]);
            Some(if kkt.is_active(k) {
                log((multipliers.numer[k].clone(), multipliers.denom.clone())) + data.exponent[k]
                    - data.objective_exponent
            } else {
                log(distance(k, if sense.is_gt() { &ranges.lower } else { &ranges.upper }.as_ref()?))
                    - data.exponent[k]
            })
        });
        let zoom = -violations.max().unwrap_or(0);

        let mut solver = ActiveSet::new(data.clone());
        for (k, ranges) in kkt.ranges.iter().enumerate() {
            let relative = |bound: &Option<Rational>, far: f64| {
                let Some(bound) = bound else { return far * f64::INFINITY };
                let (numer, denom) = distance(k, bound);
                ratio_to_float(&numer, &denom, zoom - data.exponent[k]).clamp(-FAR, FAR)
            };
            solver.set_ranges(k, (relative(&ranges.lower, -1.0), relative(&ranges.upper, 1.0)));
        }
        solver.start(&kkt.basis, watch)?;
        if solver.basis() != kkt.basis {
            return Ok(None);
        }
        solver.recentre(|k| {
            data.scale_multiplier(k, &multipliers.numer[k], &multipliers.denom, zoom).clamp(-FAR, FAR)
        });
        let status = solver.solve(f64::INFINITY, watch)?;
        let is_new = !self.tried.iter().any(|basis| basis == solver.basis());
        Ok((is_new && status != QpStatus::Failed).then(|| (solver.basis().to_vec(), status)))
    }
}
