//! Finds the variables that a 0-1 variable switches off.

use std::collections::BTreeMap;

use rug::Rational;

use crate::number::Interval;
use crate::qp::Miqp;

pub(super) struct Switch {
    pub variable: usize,
    pub binary: usize,
    /// The value of `binary` that forces `variable` to be `off`.
    pub off_state: bool,
    pub off: Rational,
    /// Roughly the range of `variable - off` in the other state.
    pub on: (f64, f64),
    /// The exact range of `variable` there.
    pub on_range: Interval,
    /// The rows in just these two variables.
    pub rows: Vec<usize>,
}

/// At most one switch for each continuous variable that has curvature.
pub(super) fn find_switches(problem: &Miqp) -> Vec<Switch> {
    let qp = &problem.qp;
    let is_curved = |j: usize| !problem.integer[j] && !qp.objective.hessian[j].is_empty();
    let mut pairs: BTreeMap<(usize, usize), Vec<usize>> = BTreeMap::new();
    for (i, row) in qp.rows.iter().enumerate() {
        if let [(a, _), (b, _)] = row[..]
            && let Some(pair) =
                [(a, b), (b, a)].into_iter().find(|&(x, z)| is_curved(x) && problem.is_open_binary(z))
        {
            pairs.entry(pair).or_default().push(i);
        }
    }
    let switch = |((variable, binary), rows): ((usize, usize), Vec<usize>)| {
        let range = |state: bool| {
            let mut range = qp.ranges[variable].clone();
            rows.iter().for_each(|&i| range.intersect(&qp.range_at_state(i, variable, state)));
            range
        };
        let ranges = [range(false), range(true)];
        let off_state =
            [false, true].into_iter().find(|&state| ranges[usize::from(state)].fixed().is_some())?;
        let (off, on) = (ranges[usize::from(off_state)].lower.clone()?, &ranges[usize::from(!off_state)]);
        let end = |end: &Option<Rational>, open: f64| {
            end.as_ref().map_or(open, |end| Rational::from(end - &off).to_f64())
        };
        let on_range = on.clone();
        let on = (end(&on.lower, f64::NEG_INFINITY), end(&on.upper, f64::INFINITY));
        Some(Switch { variable, binary, off_state, off, on, on_range, rows })
    };
    let mut switches: Vec<Switch> = pairs.into_iter().filter_map(switch).collect();
    switches.dedup_by_key(|switch| switch.variable);
    switches
}
