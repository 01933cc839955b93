//! The QUADOBJ, QSECTION and QMATRIX sections, which state the Hessian Q of `(1/2) x'Qx`.

use super::record::{self, Record, Section, check_unused, pairs};
use super::state::Reader;
use crate::error::Result;
use crate::io::refusal::refuse;
use crate::number::quoted;

impl<'a> Reader<'a> {
    /// HiGHS and Pyomo leave a column out of COLUMNS if it has no linear coefficient.
    fn hessian_column(&mut self, name: &'a str) -> Result<usize> {
        let column = self.column(name)?;
        if self.undeclared.remove(&column).is_some() {
            let what = "is not in COLUMNS, so it is a new column, continuous unless a bound is BV, LI or UI";
            self.draft.warnings.add(self.line, name, what);
        }
        Ok(column)
    }

    pub fn hessian_entries(&mut self, record: Record<'a>) -> Result<()> {
        check_unused(&record[..1])?;
        let i = self.hessian_column(record[1])?;
        for (name, field) in pairs(&record) {
            let j = self.hessian_column(name)?;
            self.draft.budget.term()?;
            let value = self.draft.budget.value(&record::numeral(field)?)?;
            let is_triangle = self.quadratic_section == Some(Section::Triangle);
            let key = if is_triangle { (i.min(j), i.max(j)) } else { (i, j) };
            if self.hessian.insert(key, (value, self.line)).is_some() {
                let rule = if is_triangle { "; only QMATRIX lists a pair in both orders" } else { "" };
                refuse!("duplicate quadratic entry for {} and {}{rule}", quoted(record[1]), quoted(name));
            }
        }
        Ok(())
    }

    pub fn settle_hessian(&mut self) -> Result<()> {
        if self.quadratic_section == Some(Section::Matrix) {
            for (&(i, j), (value, line)) in &self.hessian {
                if self.hessian.get(&(j, i)).map_or(!value.is_zero(), |(mirror, _)| mirror != value) {
                    self.line = *line;
                    let [first, second] = [i, j].map(|column| quoted(self.draft.columns[column].name));
                    refuse!(
                        "QMATRIX is not symmetric: the entry for {first} and {second} has no equal mirror"
                    );
                }
            }
        }
        for ((i, j), (value, _)) in std::mem::take(&mut self.hessian) {
            if i <= j {
                self.draft.quadratic.insert((i, j), if i == j { value / 2 } else { value });
            }
        }
        Ok(())
    }
}
