//! Sparse matrices stored by rows.

/// Compressed sparse rows, built one row at a time. Row `i` is at `start[i]..start[i + 1]`.
#[derive(Clone, Debug)]
pub(crate) struct Csr<T> {
    pub start: Vec<usize>,
    pub index: Vec<u32>,
    pub value: Vec<T>,
}

impl<T> Default for Csr<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Csr<T> {
    pub fn new() -> Self {
        Self { start: vec![0], index: Vec::new(), value: Vec::new() }
    }

    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut start = Vec::with_capacity(rows + 1);
        start.push(0);
        Self { start, index: Vec::with_capacity(entries), value: Vec::with_capacity(entries) }
    }

    /// Removes every row and keeps the memory.
    pub fn clear(&mut self) {
        self.start.truncate(1);
        self.index.clear();
        self.value.clear();
    }

    /// Appends an entry to the row being built.
    #[inline]
    pub fn push(&mut self, column: usize, value: T) {
        debug_assert!(u32::try_from(column).is_ok());
        self.index.push(column as u32);
        self.value.push(value);
    }

    #[inline]
    pub fn finish_row(&mut self) {
        self.start.push(self.index.len());
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.start.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> (&[u32], &[T]) {
        let (start, end) = (self.start[i], self.start[i + 1]);
        (&self.index[start..end], &self.value[start..end])
    }

    /// The columns and values of row `i`.
    #[inline]
    pub fn entries(&self, i: usize) -> impl Iterator<Item = (usize, &T)> {
        let (index, value) = self.row(i);
        index.iter().map(|&j| j as usize).zip(value)
    }
}
