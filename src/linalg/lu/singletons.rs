//! The first steps of a factorisation, which need no active submatrix.

use super::lists::NONE;
use super::{Lu, Pivot, prefers_dense};
use crate::linalg::Csr;
use crate::linalg::field::Field;
use crate::watch::{Stop, Watch};

impl<F: Field> Lu<F> {
    /// Takes the steps that change no entry: a row with one entry, and by symmetry its column. Returns the size and the
    /// entries of what is left. A fixed variable beside a dense Hessian would otherwise cost a pass over all of that.
    pub(super) fn eliminate_singletons(&mut self, matrix: &Csr<f64>, negligible: f64) -> (usize, usize) {
        let Self { field, lengths, lower, upper_rows, pivots, .. } = self;
        let n = matrix.rows();
        lengths.clear();
        lengths.extend(matrix.start.windows(2).map(|ends| (ends[1] - ends[0]) as u32));
        if prefers_dense(n, 0) {
            return (n, matrix.value.len());
        }
        let mut singletons: Vec<usize> = (0..n).filter(|&i| lengths[i] == 1).collect();
        while let Some(i) = singletons.pop() {
            let entry =
                (lengths[i] == 1).then(|| matrix.entries(i).find(|(j, _)| lengths[*j] != NONE)).flatten();
            let Some((j, &value)) = entry.filter(|(_, value)| value.abs() > negligible) else { continue };
            let inverse = field.invert(value);
            (lengths[i], lengths[j]) = (NONE, NONE);
            if i != j {
                // Column `i` has its only entry in row `j`.
                for (k, &entry) in matrix.entries(j).filter(|(k, _)| *k == j || lengths[*k] != NONE) {
                    upper_rows.push(k, entry);
                }
                pivots.push(Pivot { row: j as u32, column: i as u32, inverse });
                lower.finish_row();
                upper_rows.finish_row();
                for (k, &entry) in matrix.entries(j) {
                    if lengths[k] != NONE {
                        lower.push(k, field.reduce(entry * inverse));
                        lengths[k] -= 1;
                        singletons.extend((lengths[k] == 1).then_some(k));
                    }
                }
            }
            pivots.push(Pivot { row: i as u32, column: j as u32, inverse });
            lower.finish_row();
            upper_rows.finish_row();
        }
        (
            n - pivots.len(),
            lengths.iter().filter(|length| **length != NONE).map(|length| *length as usize).sum(),
        )
    }

    /// Hands all that the singletons have left to the dense kernel.
    pub(super) fn load_dense(&mut self, matrix: &Csr<f64>, watch: &Watch) -> Result<(), Stop> {
        let places = &mut self.lengths;
        for (i, place) in (0..).zip(places.iter_mut()).filter(|(_, length)| **length != NONE) {
            *place = self.dense.rows.len() as u32;
            self.dense.rows.push(i);
            self.dense.columns.push(i);
        }
        self.dense.reset(watch)?;
        for (i, &place) in places.iter().enumerate().filter(|(_, place)| **place != NONE) {
            for (j, &value) in matrix.entries(i).filter(|(j, _)| places[*j] != NONE) {
                *self.dense.at(place as usize, places[j] as usize) = value;
            }
        }
        Ok(())
    }
}
