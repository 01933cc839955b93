//! Connects a search of the presolved problem to the incumbent, the proof and the callbacks.

use std::sync::atomic::Ordering::Relaxed;

use rug::{Integer, Rational};

use super::keeper::Keeper;
use super::presolve::Trail;
use super::proof::Proof;
use super::referee::{Level, NodeId, Referee};
use crate::number::RatVec;
use crate::watch::{Stop, Watch};

pub(super) const ROOT: NodeId = 0;

/// What all threads of a search share.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a> {
    pub keeper: &'a Keeper,
    /// The way back from the problem being searched to the user's.
    pub trail: &'a Trail,
    pub proof: Option<&'a Proof<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub shared: Shared<'a>,
    pub watch: &'a Watch<'a>,
}

impl<'a> Context<'a> {
    pub fn keeper(&self) -> &'a Keeper {
        self.shared.keeper
    }

    pub fn count_node(&self) -> Result<(), Stop> {
        // The solve will end with the writer's error, so there is no point in going on.
        if self.shared.proof.is_some_and(|proof| proof.writer.has_failed()) {
            return Err(Stop::Interrupt);
        }
        self.watch.count_node()
    }

    /// Puts the node's exact bound, or its infeasibility, in the proof if there is one.
    pub fn prove(&self, node: NodeId) -> Result<(), Stop> {
        self.shared.proof.map_or(Ok(()), |proof| proof.prove(node, self.watch()))
    }

    /// Discards the proof's tree, since the search begins again at the root.
    pub fn restart(&self) {
        if let Some(proof) = self.shared.proof {
            proof.restart();
            self.keeper().forget_bounds();
        }
    }

    pub fn in_parallel(&self, threads: usize, work: impl Fn(Context) + Sync) {
        let shared = self.shared;
        self.watch.in_parallel(threads, |watch| work(Context { shared, watch }));
    }
}

impl Referee for Context<'_> {
    fn watch(&self) -> &Watch<'_> {
        self.watch
    }

    fn level(&self) -> Option<Level> {
        self.keeper().level()
    }

    fn closes(&self, bound: &Rational) -> bool {
        self.keeper().closes(bound)
    }

    fn offer(&self, point: &RatVec, value: &Rational) -> Result<(), Stop> {
        self.keeper().offer(value, || self.shared.trail.point(point), self.watch)
    }

    fn count_lenstra_node(&self) -> Result<(), Stop> {
        self.count_node()?;
        self.watch().lenstra_nodes.fetch_add(1, Relaxed);
        Ok(())
    }

    fn is_proving(&self) -> bool {
        self.shared.proof.is_some()
    }

    fn split(&self, node: NodeId, direction: &[(usize, Integer)], at: &Integer) -> (NodeId, NodeId) {
        self.shared.proof.map_or((ROOT, ROOT), |proof| {
            let (direction, at) = self.shared.trail.direction(direction, at);
            proof.split(node, direction, at)
        })
    }

    fn record(&self, node: NodeId) -> Result<(), Stop> {
        self.prove(node)
    }
}
