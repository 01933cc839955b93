//! Solves one node in floats, and closes it or splits it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rug::Rational;

use super::dive::Diver;
use super::form::{Form, State};
use super::pool::{Exit, Node};
use super::{diagonal, leaf, prices};
use crate::proof::NodeId;
use crate::search::context::Context;
use crate::watch::Stop;

/// A switch this near 1 is on. No share is too small to count, since it may be a large amount over a big M.
const INTEGRALITY: f64 = 1e-6;
/// A value within this share of the cutoff ties with it.
const TIE_SHARE: (u32, u32) = (1, 1_000_000_000);
/// Many leaves that tie, or that floats take for feasible, are better left to the tree. So many are allowed, and one for so
/// many nodes.
const MOST_WASTED_SOLVES: u64 = 16;
const NODES_PER_WASTED_SOLVE: u64 = 200;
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
            let (mut decisions, is_proved) = (Vec::new(), self.id.is_some());
            let is_open = form.propagate(&mut self.relaxation.point.states, &mut |decision| {
                decisions.extend(is_proved.then_some(decision))
            });
            self.prove_decisions(form, &decisions);
            if !is_open {
                return Ok(false);
            }
            self.step.clear();
            let cutoff = self.cutoff();
            prices::optimise(form, &mut self.relaxation, &mut self.bound, cutoff, self.context.watch)?;
            if self.bound.value == f64::NEG_INFINITY {
                return Err(Exit::GivenUp("it has no rigorous bound"));
            }
            if self.bound.value > *bound {
                self.prove_bound(form)?;
                *bound = self.bound.value;
            }
            if self.try_close(*bound) {
                return Ok(false);
            }
            let is_leaf = self.undecided().next().is_none();
            if self.fractional().next().is_none() {
                let proved_leaf = self.id.filter(|_| is_leaf);
                self.solve_support(form, proved_leaf)?;
                if is_leaf || self.try_close(*bound) {
                    return Ok(false);
                }
            }
            if self.fix_by_reduced_costs(form)? {
                continue;
            }
            let (size, cutoff, root) = (form.variables.len(), self.cutoff(), self.shared.root.bound);
            let left = self.relaxation.point.states.iter().filter(|state| **state != State::Off).count();
            let is_wide = std::mem::take(&mut is_from_pool)
                && left < size
                && cutoff - *bound > WIDE_GAP * (cutoff - root);
            if !is_restricted && size >= LEAST_TO_RESTRICT && (is_wide || 2 * left < size) {
                is_restricted = true;
                self.restrict(form)?;
            } else if let Some((j, first, second)) = self.choose(form) {
                let (mut point, other) = (self.relaxation.point.clone(), self.bound.with(j, second));
                let id = self.prove_states(form, &[(j, first)], other)?;
                (self.relaxation.point.states[j], point.states[j]) = (first, second);
                self.push(Node { form: form.clone(), point, bound: bound.max(other), id });
                return Ok(true);
            }
        }
    }

    fn undecided(&self) -> impl Iterator<Item = usize> {
        let states = &self.relaxation.point.states;
        (0..states.len()).filter(|&j| states[j] == State::Undecided)
    }

    fn fractional(&self) -> impl Iterator<Item = usize> {
        self.undecided().filter(|&j| !self.is_at(j, State::Off) && !self.is_at(j, State::On))
    }

    /// Whether the relaxation's optimum has variable `j` in this state.
    fn is_at(&self, j: usize, state: State) -> bool {
        let share = self.relaxation.share(j);
        if state == State::On { share >= 1.0 - INTEGRALITY } else { share <= 0.0 }
    }

    /// Says whether that cuts off the relaxation's optimum.
    fn fix_by_reduced_costs(&mut self, form: &Form) -> Result<bool, Stop> {
        let (cutoff, mut fixed, mut least) = (self.cutoff(), Vec::new(), f64::INFINITY);
        for j in 0..self.relaxation.point.states.len() {
            if self.relaxation.point.states[j] == State::Undecided
                && let (state, bound) = self.bound.if_overruled(j)
                && bound > cutoff
                && self.try_close(bound)
            {
                fixed.push((j, state));
                least = least.min(bound);
            }
        }
        if !fixed.is_empty() {
            self.prove_states(form, &fixed, least)?;
        }
        fixed.iter().for_each(|&(j, state)| self.relaxation.point.states[j] = state);
        Ok(fixed.into_iter().any(|(j, state)| !self.is_at(j, state)))
    }

    /// Drops the variables that are off. That makes each step cheaper, and leaves room for a larger diagonal.
    fn restrict(&mut self, form: &mut Arc<Form>) -> Result<(), Exit> {
        let (watch, states) = (self.context.watch, &self.relaxation.point.states);
        let kept: Vec<usize> = (0..states.len()).filter(|&j| states[j] != State::Off).collect();
        let is_weak = self.fractional().count() >= LEAST_FRACTIONAL;
        self.proof().map(|(proof, _)| form.name_diagonal(proof, watch)).transpose()?;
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
        let priority = |j: &usize| form.variables[*j].switch.and_then(|z| self.shared.priorities.get(z));
        let by_amount =
            |a: &usize, b: &usize| priority(a).cmp(&priority(b)).then(amount(a).total_cmp(&amount(b)));
        let j = self.fractional().max_by(by_amount).or_else(|| self.undecided().max_by(by_amount))?;
        Some(if !self.is_at(j, State::Off) { (j, State::On, State::Off) } else { (j, State::Off, State::On) })
    }

    /// Solves the support of the relaxation's optimum exactly, unless that has been done. A proof's `leaf` holds no other.
    fn solve_support(&mut self, form: &Form, leaf: Option<NodeId>) -> Result<(), Exit> {
        let (watch, incumbent) = (self.context.watch, self.context.incumbent);
        let rounded = |(j, &state): (usize, &State)| match state {
            State::Undecided if self.is_at(j, State::On) => State::On,
            State::Undecided => State::Off,
            decided => decided,
        };
        let mut states: Vec<State> = self.relaxation.point.states.iter().enumerate().map(rounded).collect();
        // The prices are only near their best, so the rows in 0-1 variables need not hold.
        if !form.propagate_counts(&mut states, &mut drop) {
            return Ok(());
        }
        let on: Vec<usize> = (0..states.len()).filter(|&j| states[j] == State::On).collect();
        let support: Vec<usize> = on.iter().map(|&j| form.variables[j].index).collect();
        if watch.lock(&self.shared.pool).solved.contains(&support) {
            let watch = &watch.without_log(None);
            return Ok(leaf
                .map(|_| leaf::solve(form, &on, leaf, Context { watch, ..self.context }))
                .transpose()
                .map(drop)?);
        }
        let version = incumbent.version();
        let value =
            leaf::solve(form, &on, leaf, self.context)?.inspect(|value| _ = incumbent.try_close(value));
        let is_worse =
            |value: Rational, best: Rational| value - &best > best.abs() * Rational::from(TIE_SHARE);
        let is_clear =
            value.zip(incumbent.cutoff()).is_some_and(|(value, cutoff)| is_worse(value, cutoff.value));
        let mut pool = watch.lock(&self.shared.pool);
        pool.solved.insert(support);
        pool.wasted_solves += u64::from(incumbent.version() == version && !is_clear);
        let has_ties =
            pool.wasted_solves > MOST_WASTED_SOLVES + watch.nodes.load(Relaxed) / NODES_PER_WASTED_SOLVE;
        if has_ties { Err(Exit::GivenUp("it meets many ties")) } else { Ok(()) }
    }
}
