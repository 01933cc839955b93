//! Splits a problem into independent subproblems, for hosts that distribute work themselves.

use std::collections::BTreeMap;

use rug::Integer;

use super::compile::{Curvature, compile};
use super::context::{Context, Shared};
use super::keeper::{Goal, Keeper};
use super::optimise::centred_root;
use super::presolve::{Exit, Stage};
use super::solver::watch;
use super::tree::{Branch, Halt, Memory, Plan};
use crate::error::{Error, Result};
use crate::model::{Options, Problem};
use crate::number::Interval;
use crate::qp::Miqp;
use crate::watch::Watch;

const MOST_PARTS: usize = 1 << 20;
/// A search of this many nodes chooses the directions and learns which of them matter.
const SAMPLE_NODES: u64 = 3000;

/// Splits `problem` into at most `parts` problems, along the directions that the search would choose.
///
/// Each is `problem` with tighter bounds and further rows on its integer variables, and every feasible
/// point is in exactly one. The most promising come first. There is always at least one, and there
/// are fewer than `parts` if the search would not branch that often. Of `options`, the limits on time
/// and memory, the interrupt and `convexify` apply.
pub fn split(problem: &Problem, parts: usize, options: &Options) -> Result<Vec<Problem>> {
    if !(1..=MOST_PARTS).contains(&parts) {
        return Err(Error::Invalid(format!(
            "the number of parts must be from 1 to {MOST_PARTS}, not {parts}"
        )));
    }
    let watch = watch(&Options { node_limit: None, ..options.clone() });
    let curvature = if options.convexify { Curvature::MayBeRepaired } else { Curvature::MustBeConvex };
    let mut stage = Stage::new(compile(problem, curvature, &watch)?.0, true);
    let paths = match paths(&mut stage, parts, &watch) {
        Err(Exit::Stopped(stop)) => return Err(stop.into()),
        Ok(paths) if !paths.is_empty() => paths,
        _ => vec![Vec::new()],
    };
    let bytes = 100
        * (problem.num_variables()
            + problem.quadratic().len()
            + problem.structure.rows.iter().map(Vec::len).sum::<usize>());
    watch.allow(paths.len().saturating_mul(bytes))?;
    paths
        .iter()
        .map(|path| watch.check().map_err(Error::from).and_then(|()| subproblem(problem, &stage, path)))
        .collect()
}

fn paths(stage: &mut Stage, parts: usize, watch: &Watch) -> Result<Vec<Vec<Branch>>, Exit> {
    stage.presolve(watch)?;
    let mut memory = Memory::default();
    let Ok(root) = centred_root(stage, &mut memory, watch)? else { return Ok(Vec::new()) };
    let Stage { problem: Miqp { qp, integer }, rebased, .. } = &*stage;
    if parts == 1 || !integer.contains(&true) {
        return Ok(Vec::new());
    }
    let plan =
        Plan { base_rows: qp.rows.len(), branches_on_rows: *rebased, threads: 1, most_nodes: SAMPLE_NODES };
    let keeper = Keeper::new(Goal::default());
    let context = Context { shared: Shared { keeper: &keeper, trail: &stage.trail, proof: None }, watch };
    if let Err(Halt::Stopped(stop)) = plan.search(&mut stage.problem, root, &mut memory, context) {
        return Err(stop.into());
    }
    Ok(plan.partition(&stage.problem, memory, parts, watch)?)
}

fn subproblem(problem: &Problem, stage: &Stage, path: &[Branch]) -> Result<Problem> {
    let mut limits: BTreeMap<_, Interval> = BTreeMap::new();
    for branch in path {
        let direction = stage.problem.qp.normal(branch.constraint as usize);
        let (direction, at) = stage.trail.direction(&direction, &Integer::from(branch.at));
        let limit = if branch.up { Interval::at_least(at + 1u32) } else { Interval::at_most(at) };
        limits.entry(direction).or_default().intersect(&limit);
    }
    let mut part = problem.clone();
    for (direction, limit) in limits {
        if let [(j, coefficient)] = &direction[..] {
            let mut bounds = limit.scaled(&(1, coefficient).into());
            bounds.intersect(&problem.bounds()[*j]);
            part.set_bounds(*j, bounds)?;
        } else {
            part.add_row(direction, limit)?;
        }
    }
    Ok(part)
}
