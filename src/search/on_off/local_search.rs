//! Short searches near the best point. They close no node of the pool.

use super::dive::Diver;
use super::form::State;
use super::pool::{Exit, Node};
use crate::search::context::Context;

/// The nodes for replacing one variable, and for a search among few variables.
const SWAP_NODES: u64 = 10;
const NEIGHBOURHOOD_NODES: u64 = 300;
/// That search has so many more variables for each one of the best point.
const OTHERS_PER_MEMBER: f64 = 2.5;

impl Diver<'_> {
    /// Dives to a first point, and improves it by swaps.
    pub(super) fn find_point(&mut self) -> Result<(), Exit> {
        if !self.shared.has_heuristics {
            return Ok(());
        }
        self.start_from(self.shared.root.clone());
        self.dive(1, false)?;
        self.swap()
    }

    /// The variables with a switch that are on at the best point.
    fn best_support(&self) -> Vec<usize> {
        let (Context { incumbent, postsolve, .. }, variables) =
            (self.context, &self.shared.root.form.variables);
        let Some(best) = incumbent.best().map(|(_, point)| postsolve.assignment(&point)) else {
            return Vec::new();
        };
        (0..variables.len()).filter(|&j| variables[j].switch.is_some_and(|z| best[z] == 1)).collect()
    }

    /// Takes each variable in turn out of the best support, and lets the search replace it, until that finds nothing.
    fn swap(&mut self) -> Result<(), Exit> {
        let mut support = self.best_support();
        let (mut left, mut turn) = (support.len(), 0);
        while left > 0 {
            let (mut node, version) = (self.shared.root.clone(), self.context.incumbent.version());
            node.point.unknowns.fill(0.0);
            for (at, &j) in support.iter().enumerate() {
                node.point.states[j] = if at == turn % support.len() { State::Off } else { State::On };
                node.point.unknowns[j] = self.shared.root.point.unknowns[j];
            }
            self.start_from(node);
            self.dive(SWAP_NODES, false)?;
            (left, turn) = (left - 1, turn + 1);
            if self.context.incumbent.version() != version {
                let better = self.best_support();
                left = if better == support { left } else { better.len() };
                support = better;
            }
        }
        Ok(())
    }

    /// Searches among the variables of the best point and those that `node` uses most, as RINS would.
    pub(super) fn search_near(&mut self, node: &Node) -> Result<(), Exit> {
        let (mut part, support) = (self.shared.root.clone(), self.best_support());
        let is_other = |j: &usize| part.point.states[*j] == State::Undecided && !support.contains(j);
        let mut others: Vec<usize> = (0..part.point.states.len()).filter(is_other).collect();
        let amount = |j: &usize| node.point.unknowns[*j].abs() * node.form.variables[*j].norm;
        others.sort_by(|a, b| amount(b).total_cmp(&amount(a)));
        let used = others.partition_point(|j| amount(j) > 0.0);
        let kept = used.min((OTHERS_PER_MEMBER * support.len() as f64) as usize);
        others[kept..].iter().for_each(|&j| part.point.states[j] = State::Off);
        self.start_from(part);
        self.dive(NEIGHBOURHOOD_NODES, false)?;
        if self.best_support() == support { Ok(()) } else { self.swap() }
    }
}
