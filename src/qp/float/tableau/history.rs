//! The last few tableaus before the present one, so that backtracking past a factorisation needs no new one.

use super::Tableau;
use crate::qp::float::Scaled;

const MOST_KEPT: usize = 4;
/// With more constraints the copies would take too much memory.
const MOST_CONSTRAINTS: usize = 3000;

#[derive(Clone, Default)]
pub(in crate::qp::float) struct History {
    /// Oldest first.
    kept: Vec<Tableau>,
    /// Only their memory is of use.
    spare: Vec<Tableau>,
}

impl History {
    /// Keeps `tableau` if the last snapshot was `saved` in its epoch, and leaves one in its place that needs a factorisation.
    pub fn keep(&mut self, tableau: &mut Tableau, data: &Scaled, saved: u64) {
        if data.constraints() <= MOST_CONSTRAINTS && tableau.epoch == saved {
            let oldest = (self.kept.len() == MOST_KEPT).then(|| self.kept.remove(0));
            let next = oldest
                .or_else(|| self.spare.pop())
                .unwrap_or_else(|| Tableau::with_dense(data, tableau.dense.clone()));
            let old = replace(tableau, next);
            self.kept.push(old);
            tableau.is_regular = false;
        }
    }

    /// Brings back the tableau of `epoch` if it is kept. Those after it are given up.
    pub fn recall(&mut self, tableau: &mut Tableau, epoch: u64) {
        if let Some(at) = self.kept.iter().position(|kept| kept.epoch == epoch) {
            self.spare.extend(self.kept.drain(at + 1..));
            let wanted = self.kept.remove(at);
            let old = replace(tableau, wanted);
            self.spare.push(old);
        }
    }
}

/// The counters go on.
fn replace(tableau: &mut Tableau, mut next: Tableau) -> Tableau {
    (next.cost, next.last_epoch) = (tableau.cost, tableau.last_epoch);
    std::mem::replace(tableau, next)
}
