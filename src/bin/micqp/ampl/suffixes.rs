//! The S segments. Only those that state special ordered sets and branching priorities mean anything here.

use std::collections::BTreeMap;

use micqp::{Problem, Result, SosType};

use super::scanner::Scanner;

/// The bits of a suffix's kind that say what it belongs to. They are 0 for variables.
const OWNER_BITS: usize = 3;
const IS_REAL: usize = 4;
/// The suffix `sos`, which AMPL makes for piecewise-linear terms, has flags below the number of the set.
const FLAG_BITS: u32 = 4;
const IS_TYPE_TWO: i64 = 1;
/// Marks the 0-1 variables with which AMPL states the same set by rows. They are no members.
const IS_AUXILIARY: i64 = 2;

#[derive(Default)]
pub struct Suffixes {
    sosno: BTreeMap<usize, f64>,
    reference: BTreeMap<usize, f64>,
    sos: BTreeMap<usize, f64>,
    sosref: BTreeMap<usize, f64>,
    priority: BTreeMap<usize, f64>,
}

impl Suffixes {
    pub fn read(&mut self, scanner: &mut Scanner, variables: usize) -> Result<()> {
        let (kind, count, name) = (scanner.count()?, scanner.count()?, scanner.name()?);
        let mut values = match (kind & OWNER_BITS, name) {
            (0, b"sosno") => Some(&mut self.sosno),
            (0, b"ref") => Some(&mut self.reference),
            (0, b"sos") => Some(&mut self.sos),
            (0, b"sosref") => Some(&mut self.sosref),
            (0, b"priority") => Some(&mut self.priority),
            _ => None,
        };
        for _ in 0..count {
            let index = scanner
                .next_entry()?
                .index("variable", if values.is_some() { variables } else { usize::MAX })?;
            let value = if kind & IS_REAL == 0 { scanner.integer_suffix()? } else { scanner.double()? };
            if let Some(values) = &mut values {
                scanner.exact(value)?;
                values.insert(index, value);
            }
        }
        Ok(())
    }

    pub fn apply(&self, problem: &mut Problem) -> Result<()> {
        self.priority.iter().try_for_each(|(j, priority)| problem.set_priority(*j, *priority as i32))?;
        let stated = self.sosno.iter().map(|(j, number)| (*j, *number as i64, *number < 0.0));
        add(problem, stated, &self.reference)?;
        let codes =
            self.sos.iter().map(|(j, code)| (*j, *code as i64)).filter(|(_, code)| code & IS_AUXILIARY == 0);
        add(problem, codes.map(|(j, code)| (j, code >> FLAG_BITS, code & IS_TYPE_TWO != 0)), &self.sosref)
    }
}

/// Each member is a variable, the number of its set or 0, and whether that is of type 2.
fn add(
    problem: &mut Problem,
    members: impl Iterator<Item = (usize, i64, bool)>,
    weights: &BTreeMap<usize, f64>,
) -> Result<()> {
    let mut sets = BTreeMap::new();
    for (variable, number, is_type_two) in members.filter(|(_, number, _)| *number != 0) {
        sets.entry(number).or_insert((is_type_two, Vec::new())).1.push(variable);
    }
    // AMPL leaves out the values that are zero.
    let weight = |variable: &usize| weights.get(variable).copied().unwrap_or(0.0);
    for (is_type_two, mut variables) in sets.into_values() {
        variables.sort_by(|first, second| weight(first).total_cmp(&weight(second)));
        problem.add_sos(if is_type_two { SosType::Two } else { SosType::One }, &variables)?;
    }
    Ok(())
}
