//! From the user's terms to the solver's.

use std::time::Instant;

use rug::Rational;

use crate::error::{Error, Result};
use crate::model::{Options, Problem, Sense, Status};
use crate::qp::convexity::{Convexity, examine, repair};
use crate::qp::{Objective, Qp};
use crate::watch::{Stop, Watch};

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self::Stopped(match stop {
            Stop::Time => Status::TimeLimit,
            Stop::Nodes => Status::NodeLimit,
            Stop::Memory => Status::MemoryLimit,
            Stop::Interrupt | Stop::Satisfied => Status::Interrupted,
        })
    }
}

pub(super) fn watch(options: &Options) -> Watch {
    Watch {
        deadline: options.time_limit.and_then(|limit| Instant::now().checked_add(limit)),
        interrupt: options.interrupt.clone(),
        memory_limit: options.memory_limit,
        ..Watch::default()
    }
}

/// The relaxation as a minimisation, and the factor by which each row was multiplied.
pub(super) fn program(problem: &Problem) -> (Qp, Vec<Rational>) {
    let mut objective = Objective::new(problem.quadratic(), problem.costs(), problem.constant().clone());
    if problem.sense() == Sense::Maximize {
        let entries = objective.hessian.iter_mut().flatten().map(|(_, v)| v);
        entries.chain(&mut objective.linear).for_each(|v| *v *= -1);
        objective.constant *= -1;
    }
    let mut qp = Qp { objective, rows: Vec::new(), limits: problem.bounds().to_vec() };
    let rows = problem.structure.rows.iter().zip(problem.sides());
    let factors = rows.map(|(row, sides)| qp.push_rational_row(row, sides)).collect();
    (qp, factors)
}

/// The relaxation with an objective that is convex everywhere and unchanged on the equalities.
pub(super) fn convex_program(problem: &Problem, watch: &Watch) -> Result<Qp> {
    let (qp, _) = program(problem);
    match examine(&qp, watch)? {
        Convexity::Convex => Ok(qp),
        Convexity::OnEqualities { objective, .. } => Ok(Qp { objective, ..qp }),
        Convexity::NotConvex { direction } => Err(Error::NotConvex {
            message: "the objective is not convex".into(),
            direction: direction.into_iter().map(Rational::from).collect(),
            shift: repair(&qp, watch)?.into_iter().max().unwrap_or_default(),
        }),
    }
}
