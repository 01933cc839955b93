//! Containers for the active part of a sparse elimination, which reuse their memory.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Span {
    start: usize,
    len: u32,
    capacity: u32,
}

/// Many growing lists in one buffer. A full list moves to the end and doubles, so the waste stays proportional.
#[derive(Clone, Debug, Default)]
pub(super) struct Lists<T> {
    spans: Vec<Span>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    pub fn clear(&mut self) {
        self.spans.clear();
        self.items.clear();
    }

    pub fn add_list(&mut self, items: impl Iterator<Item = T>) {
        const SPARE: u32 = 2;
        let start = self.items.len();
        self.items.extend(items);
        let len = (self.items.len() - start) as u32;
        self.items.extend([T::default(); SPARE as usize]);
        self.spans.push(Span { start, len, capacity: len + SPARE });
    }

    pub fn bytes(&self) -> usize {
        self.items.capacity() * size_of::<T>()
    }

    #[inline]
    pub fn len(&self, list: usize) -> usize {
        self.spans[list].len as usize
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        let span = self.spans[list];
        &self.items[span.start..span.start + span.len as usize]
    }

    #[inline]
    pub fn get_mut(&mut self, list: usize) -> &mut [T] {
        let span = self.spans[list];
        &mut self.items[span.start..span.start + span.len as usize]
    }

    #[inline]
    pub fn push(&mut self, list: usize, item: T) {
        if self.spans[list].len == self.spans[list].capacity {
            self.grow(list);
        }
        let span = &mut self.spans[list];
        self.items[span.start + span.len as usize] = item;
        span.len += 1;
    }

    #[cold]
    fn grow(&mut self, list: usize) {
        let (span, start) = (&mut self.spans[list], self.items.len());
        self.items.extend_from_within(span.start..span.start + span.len as usize);
        (span.start, span.capacity) = (start, 2 * span.capacity + 4);
        self.items.resize(start + span.capacity as usize, T::default());
    }

    #[inline]
    pub fn swap_remove(&mut self, list: usize, position: usize) -> T {
        let span = &mut self.spans[list];
        span.len -= 1;
        let last = self.items[span.start + span.len as usize];
        std::mem::replace(&mut self.items[span.start + position], last)
    }
}

/// Members `0..n` grouped by a count in `0..=n`, as circular lists whose heads follow the members.
#[derive(Clone, Debug, Default)]
pub(super) struct Buckets {
    /// The previous and the next node.
    links: Vec<[u32; 2]>,
    members: usize,
    /// No bucket below this one has a member.
    lowest: usize,
}

impl Buckets {
    pub fn reset(&mut self, members: usize) {
        (self.members, self.lowest) = (members, members);
        self.links.clear();
        self.links.extend((0..=2 * members as u32).map(|node| [node; 2]));
    }

    #[inline]
    pub fn insert(&mut self, member: usize, count: usize) {
        let head = self.members + count;
        let next = std::mem::replace(&mut self.links[head][1], member as u32);
        self.links[next as usize][0] = member as u32;
        self.links[member] = [head as u32, next];
        self.lowest = self.lowest.min(count);
    }

    #[inline]
    pub fn remove(&mut self, member: usize) {
        let [previous, next] = self.links[member];
        self.links[previous as usize][1] = next;
        self.links[next as usize][0] = previous;
    }

    /// The least count that has a member. There must be one.
    #[inline]
    pub fn lowest(&mut self) -> usize {
        while self.with_count(self.lowest).next().is_none() {
            self.lowest += 1;
        }
        self.lowest
    }

    #[inline]
    pub fn with_count(&self, count: usize) -> impl Iterator<Item = usize> {
        let mut node = self.members + count;
        std::iter::from_fn(move || {
            node = self.links[node][1] as usize;
            (node < self.members).then_some(node)
        })
    }
}

/// From a row and a column to a position in that column. Anything that was not inserted may give any position.
#[derive(Clone, Debug, Default)]
pub(super) struct Positions {
    size: usize,
    /// By rows, for a small matrix. It is only made when first needed.
    table: Vec<u16>,
    hashed: HashMap<(u32, u32), u32, BuildHasherDefault<PairHasher>>,
}

impl Positions {
    const LARGEST_TABLE: usize = 1500;

    pub fn reset(&mut self, size: usize) {
        self.size = size;
        self.hashed.clear();
    }

    /// A look-up costs about as much as scanning this many entries.
    pub fn cost(&self) -> usize {
        if self.size <= Self::LARGEST_TABLE { 2 } else { 16 }
    }

    pub fn bytes(&self) -> usize {
        16 * self.hashed.capacity() + size_of_val(&self.table[..])
    }

    #[inline(always)]
    pub fn get(&self, row: u32, column: usize) -> Option<usize> {
        match self.size <= Self::LARGEST_TABLE {
            true => self.table.get(row as usize * self.size + column).map(|&at| at.into()),
            false => self.hashed.get(&(row, column as u32)).map(|&at| at as usize),
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, row: u32, column: usize, position: usize) {
        if self.size > Self::LARGEST_TABLE {
            self.hashed.insert((row, column as u32), position as u32);
            return;
        } else if self.table.len() < self.size * self.size {
            self.table.resize(self.size * self.size, 0);
        }
        self.table[row as usize * self.size + column] = position as u16;
    }
}

#[derive(Default)]
struct PairHasher(u64);

impl Hasher for PairHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u32(byte.into()));
    }

    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.0 = (self.0 ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}
