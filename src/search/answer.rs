//! Decides between optimal, infeasible and unbounded (Proposition 5), as a minimisation.

use rug::{Integer, Rational};

use super::compile::Translation;
use super::fibre::best_in_fibre;
use super::keeper::{Goal, Grid, Keeper};
use super::optimise::{Legacy, Ray, Search};
use super::proof::Proof;
use crate::certificate::Writer;
use crate::model::{Options, Status};
use crate::number::RatVec;
use crate::qp::{Miqp, Objective};
use crate::watch::{Stop, Watch};

pub(super) struct Answer {
    pub status: Status,
    pub incumbent: Option<(Rational, Vec<Rational>)>,
    pub bound: Option<Rational>,
    pub ray: Option<Ray>,
    pub stop: Option<Stop>,
}

impl Answer {
    pub fn empty(status: Status) -> Self {
        Self { status, incumbent: None, bound: None, ray: None, stop: None }
    }
}

/// The surroundings of the searches that one call makes.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub options: &'a Options,
    pub watch: &'a Watch<'a>,
    pub writer: Option<(&'a Writer, &'a Translation)>,
}

impl Call<'_> {
    fn search(&self, program: Miqp, keeper: &Keeper, legacy: &mut Legacy) -> Result<Option<Ray>, Stop> {
        let proof = self.writer.map(|(writer, translation)| {
            if translation.is_plain() {
                keeper.set_grid(Grid::of(&program, true));
            }
            Proof::new(writer, program.qp.clone(), &translation.row_factors, keeper.goal.ignores_objective)
        });
        let Options { strategy, threads, .. } = *self.options;
        let outcome = Search { keeper, proof: proof.as_ref(), watch: self.watch, strategy, threads }
            .run(program, legacy);
        // A halt may have cut the proof short even if the search ran to its end.
        let outcome = self.watch.halted.get().map_or(outcome, |stop| Err(*stop));
        self.watch.poll();
        outcome
    }

    /// Minimises `program`. `rebuild` gives it again, should its relaxation be unbounded.
    pub fn minimise(
        &self,
        program: Miqp,
        rebuild: impl FnOnce() -> Miqp,
        keeper: &Keeper,
        start: Option<&[Rational]>,
        legacy: &mut Legacy,
    ) -> Answer {
        let started = start.map_or(Ok(()), |start| match best_in_fibre(&program, start, self.watch)? {
            Some(optimum) => keeper.offer(&optimum.value, || optimum.point, self.watch),
            None => Ok(()),
        });
        let outcome = started.and_then(|()| self.search(program, keeper, legacy));
        let standing = keeper.standing();
        let (bound, incumbent) = (standing.bound(outcome.is_ok()), standing.incumbent.clone());
        drop(standing);
        let (status, bound) = match (&outcome, &incumbent) {
            (Ok(Some(ray)), _) => {
                return self.follow(ray.clone(), rebuild(), incumbent, keeper.goal.cutoff.as_ref());
            }
            (Ok(None), None) if keeper.goal.cutoff.is_some() => (Status::Cutoff, keeper.goal.cutoff.clone()),
            (Ok(None), None) => (Status::Infeasible, None),
            (Ok(None), Some((value, _))) if bound.as_ref() == Some(value) => (Status::Optimal, bound),
            (Ok(None), Some(_)) => (Status::GapLimit, bound),
            (Err(stop), _) => ((*stop).into(), bound),
        };
        Answer { status, incumbent, bound, ray: None, stop: outcome.err() }
    }

    /// The relaxation is unbounded along `ray`, so the problem is too unless it is infeasible.
    fn follow(
        &self,
        ray: Ray,
        mut program: Miqp,
        known: Option<(Rational, Vec<Rational>)>,
        cutoff: Option<&Rational>,
    ) -> Answer {
        let objective = std::mem::replace(&mut program.qp.objective, Objective::zero(ray.len()));
        self.writer.inspect(|(writer, _)| writer.restart());
        let keeper = Keeper::new(Goal { first_point: true, ignores_objective: true, ..Goal::default() });
        let outcome =
            if known.is_some() { Ok(None) } else { self.search(program, &keeper, &mut Legacy::default()) };
        let Some((_, point)) = known.or_else(|| keeper.standing().incumbent.take()) else {
            return match (outcome, cutoff) {
                (Err(stop), _) => Answer { stop: Some(stop), ..Answer::empty(stop.into()) },
                (Ok(_), Some(cutoff)) => {
                    Answer { bound: Some(cutoff.clone()), ..Answer::empty(Status::Cutoff) }
                }
                (Ok(_), None) => Answer::empty(Status::Infeasible),
            };
        };
        let mut point = RatVec::from_rationals(&point);
        if let Some(cutoff) = cutoff {
            let slope: Integer = objective.linear.iter().zip(&ray).map(|(c, r)| c * r).sum();
            let steps =
                ((cutoff - objective.value(&point)) / &objective.unit / slope).ceil().max(Rational::new());
            let steps = Integer::from(steps.numer() * &point.denom);
            point.numer.iter_mut().zip(&ray).for_each(|(x, r)| *x += r * &steps);
        }
        Answer {
            incumbent: Some((objective.value(&point), point.to_rationals())),
            ray: Some(ray),
            ..Answer::empty(Status::Unbounded)
        }
    }
}
