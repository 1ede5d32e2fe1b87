//! A node's routing table: a row for each node whose ants have come by.
//!
//! A large run spends its time fetching one row for each ant, so all rows lie in one array, each
//! starting on a cache line with everything that the ant needs:
//!
//! ```text
//! destination + 1 | lowest cost | when it was last matched | a probability for each neighbour
//! ```
//!
//! The array is a hash table with linear probing, so that few emitters in a large network cost
//! little. Once it has a slot for every node, a destination's id is its slot.

use prefetch_index::prefetch_index;

use crate::parts::shares;
use crate::{NodeId, SimTime, Span};

/// Places in a row. Ids are below 2^24, so an `f32` holds them exactly.
const KEY: usize = 0;
const MIN_COST: usize = 1;
const MATCHED_AT: usize = 2;
const HEADER: usize = 3;

const VACANT: f32 = 0.0;
const CACHE_LINE: usize = 64 / size_of::<f32>();

pub struct Table {
    cells: Vec<f32>,
    /// The first cell that is aligned to a cache line.
    origin: usize,
    /// Cells from one row to the next.
    stride: usize,
    slots: usize,
    rows: usize,
    neighbors: usize,
    network_size: usize,
}

/// One destination's row, to change.
pub struct RowMut<'a> {
    header: &'a mut [f32],
    pub shares: &'a mut [f32],
}

impl RowMut<'_> {
    /// Takes in an ant's cost, and gives the lowest that is still remembered.
    #[inline]
    pub fn lowest_cost(&mut self, cost: f32, now: SimTime, lifetime: Span) -> f32 {
        let seconds = |nanos: u64| nanos as f32 * 1e-9;
        let now = seconds(now.as_nanos());
        let stale =
            lifetime != Span::ZERO && now - self.header[MATCHED_AT] > seconds(lifetime.as_nanos());
        if stale || cost <= self.header[MIN_COST] {
            self.header[MIN_COST] = cost;
            self.header[MATCHED_AT] = now;
        }
        self.header[MIN_COST]
    }
}

impl Table {
    pub fn new(network_size: u32) -> Self {
        Self {
            cells: Vec::new(),
            origin: 0,
            stride: CACHE_LINE / 2,
            slots: 0,
            rows: 0,
            neighbors: 0,
            network_size: network_size as usize,
        }
    }

    /// The row of `destination`, which starts uniform.
    #[inline]
    pub fn row_mut(&mut self, destination: NodeId) -> RowMut<'_> {
        let start = self.find(destination).unwrap_or_else(|| self.add_row(destination));
        let (header, shares) = self.cells[start..][..HEADER + self.neighbors].split_at_mut(HEADER);
        RowMut { header, shares }
    }

    /// The probabilities for `destination`, if one of its ants has come by.
    #[inline]
    pub fn shares(&self, destination: NodeId) -> Option<&[f32]> {
        Some(&self.cells[self.find(destination)? + HEADER..][..self.neighbors])
    }

    /// Starts to fetch the row of `destination`.
    #[inline]
    pub fn prefetch(&self, destination: NodeId) {
        if self.slots > 0 {
            let start = self.origin + self.home(destination) * self.stride;
            prefetch_index(&self.cells, start);
            prefetch_index(&self.cells, start + HEADER + self.neighbors - 1);
        }
    }

    /// The lowest cost from `destination`, if one is kept.
    pub fn min_cost(&self, destination: NodeId) -> Option<u32> {
        let cost = self.cells[self.find(destination)? + MIN_COST];
        cost.is_finite().then_some(cost as u32)
    }

    /// The destinations that have rows, by rising id.
    pub fn destinations(&self) -> Vec<NodeId> {
        let mut all: Vec<_> = self.cells[self.origin..]
            .chunks_exact(self.stride)
            .filter_map(Self::destination_of)
            .collect();
        all.sort_unstable();
        all
    }

    /// Makes room at `place` in every row for a new neighbour, which gets an even share.
    pub fn add_neighbor(&mut self, place: usize) {
        let width = HEADER + self.neighbors + 1;
        if width > self.stride {
            self.rebuild(self.slots, width.next_multiple_of(CACHE_LINE));
        }
        self.neighbors += 1;
        for row in self.all_shares() {
            row[place..].rotate_right(1);
            shares::admit(row, place);
        }
    }

    /// Takes the neighbour at `place` out of every row.
    pub fn remove_neighbor(&mut self, place: usize) {
        let remaining = self.neighbors - 1;
        for row in self.all_shares() {
            row.copy_within(place + 1.., place);
            shares::normalize(&mut row[..remaining]);
        }
        self.neighbors = remaining;
    }

    fn all_shares(&mut self) -> impl Iterator<Item = &mut [f32]> {
        let end = HEADER + self.neighbors;
        let rows = self.cells[self.origin..].chunks_exact_mut(self.stride);
        rows.filter(|row| row[KEY] != VACANT).map(move |row| &mut row[HEADER..end])
    }

    fn destination_of(row: &[f32]) -> Option<NodeId> {
        (row[KEY] as u32).checked_sub(1).map(NodeId)
    }

    #[inline]
    fn key(destination: NodeId) -> f32 {
        (destination.0 + 1) as f32
    }

    #[inline]
    fn find(&self, destination: NodeId) -> Option<usize> {
        let start = (self.slots > 0).then(|| self.probe(destination))?;
        (self.cells[start + KEY] != VACANT).then_some(start)
    }

    /// The first slot in which the row of `destination` may be.
    #[inline]
    fn home(&self, destination: NodeId) -> usize {
        if self.slots == self.network_size {
            return destination.index();
        }
        // Fibonacci hashing. Short of the whole network, `slots` is a power of two.
        let hash = u64::from(destination.0).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        hash as usize & (self.slots - 1)
    }

    /// Where the row of `destination` starts, or would start.
    #[inline]
    fn probe(&self, destination: NodeId) -> usize {
        let mut slot = self.home(destination);
        let holds_another =
            |start: usize| ![Self::key(destination), VACANT].contains(&self.cells[start + KEY]);
        while self.slots < self.network_size && holds_another(self.origin + slot * self.stride) {
            slot = (slot + 1) & (self.slots - 1);
        }
        self.origin + slot * self.stride
    }

    #[cold]
    fn add_row(&mut self, destination: NodeId) -> usize {
        self.rows += 1;
        // Each probe is a cache miss, so the table is kept at most half full.
        if self.slots < self.network_size && self.rows * 2 > self.slots {
            self.rebuild((self.slots * 2).max(2).min(self.network_size), self.stride);
        }
        let start = self.probe(destination);
        let row = &mut self.cells[start..][..HEADER + self.neighbors];
        row.fill(1.0 / self.neighbors as f32);
        row[..HEADER].copy_from_slice(&[Self::key(destination), f32::INFINITY, 0.0]);
        start
    }

    fn rebuild(&mut self, slots: usize, stride: usize) {
        let (old_origin, old_stride) = (self.origin, self.stride);
        (self.slots, self.stride) = (slots, stride);
        if slots == 0 {
            return;
        }
        let old = std::mem::replace(&mut self.cells, vec![VACANT; slots * stride + CACHE_LINE]);
        // Only speed depends on the address.
        self.origin = self.cells.as_ptr().addr().wrapping_neg() % 64 / size_of::<f32>();
        for row in old[old_origin..].chunks_exact(old_stride) {
            if let Some(destination) = Self::destination_of(row) {
                let start = self.probe(destination);
                self.cells[start..][..old_stride].copy_from_slice(row);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::Stream;

    /// The same rules on plain vectors of `f64`.
    #[derive(Default)]
    struct Model(BTreeMap<NodeId, Vec<f64>>);

    impl Model {
        fn change_rows(&mut self, change: impl Fn(&mut Vec<f64>)) {
            for row in self.0.values_mut() {
                change(row);
                let total: f64 = row.iter().sum();
                row.iter_mut().for_each(|p| *p /= total);
            }
        }
    }

    #[test]
    fn rows_survive_growth_and_changing_neighbours() {
        let mut random = Stream::new(3, "test", 0);
        let (mut table, mut model) = (Table::new(300), Model::default());
        table.add_neighbor(0);
        for _ in 0..600 {
            let count = table.neighbors;
            let (place, destination) = (random.index(count), NodeId(random.below(300) as u32));
            if random.chance(0.1) {
                table.add_neighbor(place);
                model.change_rows(|row| row.insert(place, 1.0 / count as f64));
            } else if count > 1 && random.chance(0.04) {
                table.remove_neighbor(place);
                model.change_rows(|row| _ = row.remove(place));
            } else {
                shares::reinforce(table.row_mut(destination).shares, place, 0.2);
                model.0.entry(destination).or_insert(vec![1.0 / count as f64; count])[place] +=
                    0.25;
                model.change_rows(|_| ());
            }
        }
        assert!(table.slots == 300 && table.stride > CACHE_LINE, "the test must see both grow");
        assert_eq!(table.destinations(), Vec::from_iter(model.0.keys().copied()));
        for (&destination, expected) in &model.0 {
            let row = table.shares(destination).unwrap();
            assert!(row.iter().zip(expected).all(|(&p, q)| (f64::from(p) - q).abs() < 1e-5));
        }
    }

    #[test]
    fn a_few_emitters_in_a_huge_network_take_a_few_rows() {
        let mut table = Table::new(1_000_000);
        (0..9).for_each(|place| table.add_neighbor(place));
        assert_eq!(table.cells.capacity(), 0);
        let emitters = [NodeId(5), NodeId(4101), NodeId(999_999)];
        emitters.iter().for_each(|&emitter| _ = table.row_mut(emitter));
        assert_eq!(table.destinations(), emitters);
        assert!(table.shares(NodeId(6)).is_none() && size_of_val(&table.cells[..]) < 1024);
    }
}
