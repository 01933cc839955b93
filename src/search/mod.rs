//! The convex core: minimises a convex quadratic with integer data over mixed-integer points.
//!
//! Start at [`pipeline`], which shows a whole solve.

mod best_first;
mod budgets;
mod context;
mod enumeration;
mod fallback;
mod heuristics;
mod incumbent;
mod lenstra;
mod on_off;
mod partition;
mod pipeline;
mod root;
mod runners_up;
mod strengthen;
mod switches;
mod tree;
mod warm_start;
mod workspace;

pub(crate) use best_first::{BestFirst, Bounded};
pub(crate) use context::Search;
pub(crate) use incumbent::{FeasiblePoint, Goal, IncumbentStore};
pub(crate) use partition::partition;
pub(crate) use pipeline::{SearchResult, minimise};
pub(crate) use runners_up::RunnersUp;
pub(crate) use warm_start::WarmStart;
pub(crate) use workspace::Workspace;
