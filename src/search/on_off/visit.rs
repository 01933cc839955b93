//! Solves one node in floats, and closes it or splits it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::dive::Diver;
use super::form::{Form, State};
use super::pool::{Exit, Node};
use super::{diagonal, leaf, prices};

/// A switch this near 0 or 1 is integral.
const INTEGRALITY: f64 = 1e-6;
/// Exact solves that change nothing show ties, which the tree closes at once. So many are allowed, and one for so many nodes.
const MOST_IN_VAIN: u64 = 16;
const NODES_PER_IN_VAIN: u64 = 200;
/// A form with at least so many variables is restricted to those that are left, once half are off.
const LEAST_TO_RESTRICT: usize = 32;
/// A node from the pool is restricted anyway if it has this share of the root's gap, since its subtree will be large.
const WIDE_GAP: f64 = 0.4;
/// A restricted form gets a new diagonal, by so many steps, if at least so many switches are fractional.
const DIAGONAL_STEPS: usize = 4;
const LEAST_FRACTIONAL: usize = 10;

impl Diver<'_> {
    /// Closes the current node, or makes it its first child and says so. Raises its `bound`, and may restrict its `form`.
    pub(super) fn visit(&mut self, form: &mut Arc<Form>, bound: &mut f64) -> Result<bool, Exit> {
        let (mut is_from_pool, mut is_restricted) = (std::mem::take(&mut self.is_from_pool), false);
        loop {
            if !form.propagate(&mut self.relaxation.point.states) {
                return Ok(false);
            }
            let cutoff = self.cutoff();
            prices::optimise(form, &mut self.relaxation, &mut self.bound, cutoff, self.context.watch)?;
            if self.bound.value == f64::NEG_INFINITY {
                return Err(Exit::GivenUp);
            }
            *bound = bound.max(self.bound.value);
            if self.try_close(*bound) {
                return Ok(false);
            }
            let is_leaf = self.undecided().next().is_none();
            if self.fractional().next().is_none() {
                self.solve_support(form)?;
                if is_leaf || self.try_close(*bound) {
                    return Ok(false);
                }
            }
            if self.fix_by_reduced_costs() {
                continue;
            }
            let (states, cutoff, root) = (form.variables.len(), self.cutoff(), self.shared.root.bound);
            let left = self.relaxation.point.states.iter().filter(|state| **state != State::Off).count();
            let is_wide = std::mem::take(&mut is_from_pool)
                && left < states
                && cutoff - *bound > WIDE_GAP * (cutoff - root);
            if !is_restricted && states >= LEAST_TO_RESTRICT && (is_wide || 2 * left < states) {
                is_restricted = true;
                self.restrict(form)?;
            } else if let Some((j, first, second)) = self.choose(form) {
                let mut point = self.relaxation.point.clone();
                (self.relaxation.point.states[j], point.states[j]) = (first, second);
                self.push(Node { form: form.clone(), point, bound: bound.max(self.bound.with(j, second)) });
                return Ok(true);
            }
        }
    }

    fn undecided(&self) -> impl Iterator<Item = usize> {
        let states = &self.relaxation.point.states;
        (0..states.len()).filter(|&j| states[j] == State::Undecided)
    }

    fn fractional(&self) -> impl Iterator<Item = usize> {
        self.undecided().filter(|&j| (INTEGRALITY..1.0 - INTEGRALITY).contains(&self.relaxation.share(j)))
    }

    /// Says whether that cuts off the relaxation's optimum.
    fn fix_by_reduced_costs(&mut self) -> bool {
        let (cutoff, mut has_moved) = (self.cutoff(), false);
        for j in 0..self.relaxation.point.states.len() {
            if self.relaxation.point.states[j] == State::Undecided
                && let (state, bound) = self.bound.if_overruled(j)
                && bound > cutoff
                && self.try_close(bound)
            {
                self.relaxation.point.states[j] = state;
                has_moved |= (self.relaxation.share(j) - f64::from(state == State::On)).abs() > INTEGRALITY;
            }
        }
        has_moved
    }

    /// Drops the variables that are off. That makes each step cheaper, and leaves room for a larger diagonal.
    fn restrict(&mut self, form: &mut Arc<Form>) -> Result<(), Exit> {
        let (watch, states) = (self.context.watch, &self.relaxation.point.states);
        let kept: Vec<usize> = (0..states.len()).filter(|&j| states[j] != State::Off).collect();
        let is_weak = self.fractional().count() >= LEAST_FRACTIONAL;
        *form = Arc::new(form.restricted(&kept));
        self.relaxation.restrict(&kept);
        if is_weak {
            self.relaxation.solve(form, watch)?;
            diagonal::choose(Arc::make_mut(form), (&mut self.relaxation, true), DIAGONAL_STEPS, watch)?;
        }
        Ok(())
    }

    /// An undecided variable, and its states in the two children. The largest amount is the one that the bound misses most.
    fn choose(&self, form: &Form) -> Option<(usize, State, State)> {
        let amount = |j: &usize| self.relaxation.point.unknowns[*j].abs() * form.variables[*j].norm;
        let by_amount = |a: &usize, b: &usize| amount(a).total_cmp(&amount(b));
        let j = self.fractional().max_by(by_amount).or_else(|| self.undecided().max_by(by_amount))?;
        Some(if self.relaxation.share(j) >= INTEGRALITY {
            (j, State::On, State::Off)
        } else {
            (j, State::Off, State::On)
        })
    }

    /// Solves the support of the relaxation's optimum exactly, unless that has been done.
    fn solve_support(&mut self, form: &Form) -> Result<(), Exit> {
        let (watch, incumbent) = (self.context.watch, self.context.incumbent);
        let is_on = |&j: &usize| match self.relaxation.point.states[j] {
            State::Undecided => self.relaxation.share(j) > 0.5,
            state => state == State::On,
        };
        let on: Vec<usize> = (0..form.variables.len()).filter(is_on).collect();
        let support: Vec<usize> = on.iter().map(|&j| form.variables[j].index).collect();
        if watch.lock(&self.shared.pool).solved.contains(&support) {
            return Ok(());
        }
        let version = incumbent.version();
        leaf::solve(form, &on, self.context)?.inspect(|value| _ = incumbent.try_close(value));
        let mut pool = watch.lock(&self.shared.pool);
        pool.solved.insert(support);
        pool.in_vain += u64::from(incumbent.version() == version);
        let has_ties = pool.in_vain > MOST_IN_VAIN + watch.nodes.load(Relaxed) / NODES_PER_IN_VAIN;
        if has_ties { Err(Exit::GivenUp) } else { Ok(()) }
    }
}
