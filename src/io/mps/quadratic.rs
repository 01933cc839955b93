//! The quadratic sections. QUADOBJ, QSECTION and QMATRIX state the Q of `(1/2) x'Qx`, and QCMATRIX that of `x'Qx`.

use super::record::{self, Record, Section, check_unused, pairs};
use super::state::{Hessian, Reader};
use crate::error::Result;
use crate::io::refusal::refuse;
use crate::number::quoted;

impl<'a> Reader<'a> {
    /// Opens the section with this `header`, for the row that it names or else the objective.
    pub fn open_hessian(&mut self, section: Section, header: &'a str, name: &str) -> Result<()> {
        let row = (!name.is_empty() || section == Section::RowMatrix).then(|| self.row(name)).transpose()?;
        let row = if row == self.objective()? { None } else { row };
        match (section, row) {
            (Section::RowMatrix, None) => {
                refuse!("QCMATRIX is for a row, and {} is the objective", quoted(name))
            }
            (Section::Matrix, Some(_)) => {
                refuse!("QMATRIX is for the objective; the row {} needs QCMATRIX", quoted(name))
            }
            _ if !self.quadratic_rows.insert(row) => {
                refuse!("{} is a second quadratic section, which is not supported", quoted(header))
            }
            _ => self.hessians.push(Hessian { section, header, row, entries: Default::default() }),
        }
        Ok(())
    }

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
            let hessian = self.hessians.last_mut().expect("its header has opened it");
            let is_triangle = hessian.section == Section::Triangle;
            let key = if is_triangle { (i.min(j), i.max(j)) } else { (i, j) };
            // SCIP keeps `x * y` and `y * x` apart, and writes both halves of each.
            if let Some((sum, _)) =
                hessian.entries.get_mut(&key).filter(|_| hessian.section == Section::RowMatrix)
            {
                self.draft.budget.add(sum, value)?;
            } else if hessian.entries.insert(key, (value, self.line)).is_some() {
                let rule = if is_triangle { "; only QMATRIX lists a pair in both orders" } else { "" };
                refuse!("duplicate quadratic entry for {} and {}{rule}", quoted(record[1]), quoted(name));
            }
        }
        Ok(())
    }

    pub fn settle_hessians(&mut self) -> Result<()> {
        for Hessian { section, header, row, entries } in std::mem::take(&mut self.hessians) {
            for (&(i, j), (value, line)) in entries.iter().filter(|_| section != Section::Triangle) {
                if entries.get(&(j, i)).map_or(!value.is_zero(), |(mirror, _)| mirror != value) {
                    self.line = *line;
                    let [first, second] = [i, j].map(|column| quoted(self.draft.columns[column].name));
                    refuse!(
                        "{header} is not symmetric: the entry for {first} and {second} has no equal mirror"
                    );
                }
            }
            let doublings = |i, j| i32::from(section == Section::RowMatrix) - i32::from(i == j);
            let upper = entries.into_iter().filter(|((i, j), _)| i <= j);
            let products = upper.map(|((i, j), (value, _))| ((i, j), value << doublings(i, j))).collect();
            *row.map_or(&mut self.draft.quadratic, |row| &mut self.draft.rows[row].products) = products;
        }
        Ok(())
    }
}
