//! Rows with integer data that confine the coordinates of a walk.

/// One coefficient of a row.
#[derive(Clone, Copy)]
struct Term {
    coefficient: f64,
    /// The row's term at the next higher level, and that level.
    above: Option<(usize, usize)>,
    /// What this term and the higher ones may add up to, whatever the lower ones are.
    sides: (f64, f64),
}

#[derive(Clone, Default)]
pub(crate) struct WalkRows {
    terms: Vec<Term>,
    /// The terms of each level.
    levels: Vec<Vec<usize>>,
}

impl WalkRows {
    /// Adds a row with whole coefficients, by increasing level, and whole or infinite sides. It is left out unless all its
    /// sums within `ranges` are exact in doubles.
    pub fn push(&mut self, row: &[(usize, f64)], mut sides: (f64, f64), ranges: &[(f64, f64)]) {
        const LARGEST: f64 = (1u64 << 50) as f64;
        let size: f64 =
            row.iter().map(|&(k, a)| a.abs() * ranges[k].0.abs().max(ranges[k].1.abs()).max(1.0)).sum();
        if size >= LARGEST || [sides.0, sides.1].iter().any(|side| side.is_finite() && side.abs() >= LARGEST)
        {
            return;
        }
        self.levels.resize(ranges.len(), Vec::new());
        for (at, &(level, coefficient)) in row.iter().enumerate() {
            self.levels[level].push(self.terms.len());
            let above = row.get(at + 1).map(|(next, _)| (self.terms.len() + 1, *next));
            self.terms.push(Term { coefficient, above, sides });
            let ends = [coefficient * ranges[level].0, coefficient * ranges[level].1];
            sides = (sides.0 - ends[0].max(ends[1]), sides.1 - ends[0].min(ends[1]));
        }
    }

    pub(super) fn terms(&self) -> usize {
        self.terms.len()
    }

    /// Narrows the `range` of a level, given the higher coordinates. `sums` holds, for each term, the sum of the higher
    /// ones in its row, and must be right for the higher levels.
    ///
    /// Rounding a quotient of whole numbers never takes it past a whole number, so no value is lost.
    #[inline(always)]
    pub(super) fn narrow(
        &self,
        level: usize,
        mut range: (f64, f64),
        point: &[f64],
        sums: &mut [f64],
    ) -> (f64, f64) {
        for &at in &self.levels[level] {
            let Term { coefficient, above, sides } = self.terms[at];
            sums[at] =
                above.map_or(0.0, |(term, level)| sums[term] + self.terms[term].coefficient * point[level]);
            let ends = ((sides.0 - sums[at]) / coefficient, (sides.1 - sums[at]) / coefficient);
            let (lower, upper) = if coefficient > 0.0 { ends } else { (ends.1, ends.0) };
            range = (
                if lower > range.0 { lower.ceil() } else { range.0 },
                if upper < range.1 { upper.floor() } else { range.1 },
            );
        }
        range
    }
}
