//! Buildings that weaken a signal: a loss for each wall that the straight line crosses, and for each
//! metre that it runs inside.

use std::sync::Arc;

use formicary_types::{Point, Position};
use rustc_hash::FxHashMap;

/// Metres. The side of a cell of the index, unless some building is very large.
const USUAL_CELL: f64 = 100.0;
const MOST_CELLS_ACROSS: f64 = 16.0;

/// One building.
#[derive(Clone, Debug, PartialEq)]
pub struct Building {
    /// Its outline and those of its yards. Each closes by itself.
    pub rings: Vec<Vec<Position>>,
    /// Metres. Infinite if it is not known.
    pub height: f64,
}

/// Buildings, indexed by where they stand.
#[derive(Debug)]
pub struct BuildingMap {
    buildings: Vec<Building>,
    cell: f64,
    cells: FxHashMap<(i64, i64), Vec<usize>>,
}

/// A map, and what its buildings do to a signal.
#[derive(Clone, Debug)]
pub struct Buildings {
    /// Where they stand.
    pub map: Arc<BuildingMap>,
    /// In dB for each wall or roof.
    pub wall_loss: f64,
    /// In dB for each metre inside.
    pub interior_loss: f64,
}

impl BuildingMap {
    /// Indexes `buildings`.
    pub fn new(buildings: Vec<Building>) -> Self {
        let sides = buildings.iter().flat_map(Building::extent).map(|[low, high]| high - low);
        let cell = sides.fold(USUAL_CELL, |cell, side| cell.max(side / MOST_CELLS_ACROSS));
        let mut cells = FxHashMap::<_, Vec<usize>>::default();
        for (index, building) in buildings.iter().enumerate() {
            let [columns, rows] = building.extent().map(|extent| cells_over(extent, cell));
            for column in columns {
                rows.clone().for_each(|row| cells.entry((column, row)).or_default().push(index));
            }
        }
        Self { buildings, cell, cells }
    }

    /// All of them.
    pub fn buildings(&self) -> &[Building] {
        &self.buildings
    }

    /// The buildings in the cells that a line passes through.
    fn near(&self, from: Point, to: Point) -> Vec<usize> {
        let (west, east) = if from.x <= to.x { (from, to) } else { (to, from) };
        let y_at = |x: f64, otherwise: f64| match (x - west.x) / (east.x - west.x) {
            done if (0.0..=1.0).contains(&done) => west.y + done * (east.y - west.y),
            _ => otherwise,
        };
        let mut found = Vec::new();
        for column in cells_over([west.x, east.x], self.cell) {
            let left = column as f64 * self.cell;
            let (enters, leaves) = (y_at(left, west.y), y_at(left + self.cell, east.y));
            for row in cells_over([enters.min(leaves), enters.max(leaves)], self.cell) {
                found.extend(self.cells.get(&(column, row)).into_iter().flatten());
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

fn cells_over([low, high]: [f64; 2], cell: f64) -> std::ops::RangeInclusive<i64> {
    (low / cell).floor() as i64..=(high / cell).floor() as i64
}

impl Building {
    /// The least and the greatest x, and the same of y.
    fn extent(&self) -> [[f64; 2]; 2] {
        let along = |axis: fn(&Position) -> f64| {
            let values = || self.rings.iter().flatten().map(axis);
            [values().reduce(f64::min), values().reduce(f64::max)].map(Option::unwrap_or_default)
        };
        [along(|at| at.x), along(|at| at.y)]
    }

    /// Where the endless line through `from` and `to` crosses a wall, as shares of the way between
    /// them, rising. It is inside from the first to the second, from the third to the fourth, etc.
    fn crossings(&self, from: Point, to: Point) -> Vec<f64> {
        let (dx, dy) = (to.x - from.x, to.y - from.y);
        let side = |at: &Position| dx * (at.y - from.y) - dy * (at.x - from.x);
        let along =
            |at: &Position| (dx * (at.x - from.x) + dy * (at.y - from.y)) / (dx * dx + dy * dy);
        let walls = self.rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        let crossed = walls.filter(|(a, b)| (side(a) > 0.0) != (side(b) > 0.0));
        let share = |(a, b)| along(a) + (along(b) - along(a)) * side(a) / (side(a) - side(b));
        let mut shares: Vec<f64> = crossed.map(share).collect();
        shares.sort_by(f64::total_cmp);
        shares
    }
}

impl Buildings {
    /// In dB, along the straight line between two points.
    pub fn loss(&self, from: Point, to: Point) -> f64 {
        // A line straight up is tilted by a millimetre, to give it a direction on the map.
        let to = if from.position() == to.position() { Point { x: to.x + 1e-3, ..to } } else { to };
        let mut loss = 0.0;
        for building in self.map.near(from, to).into_iter().map(|i| &self.map.buildings[i]) {
            let at_roof = (building.height - from.z) / (to.z - from.z);
            let [first, last] = match (from.z < building.height, to.z < building.height) {
                (true, true) => [0.0, 1.0],
                (true, false) => [0.0, at_roof],
                (false, true) => [at_roof, 1.0],
                (false, false) => continue,
            };
            for &[enters, leaves] in building.crossings(from, to).as_chunks().0 {
                let (enters, leaves) = (enters.max(first), leaves.min(last));
                if enters < leaves {
                    let walls = f64::from(u8::from(enters > 0.0) + u8::from(leaves < 1.0));
                    let metres = (leaves - enters) * from.distance(to);
                    loss += walls * self.wall_loss + metres * self.interior_loss;
                }
            }
        }
        loss
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(low: f64, high: f64) -> Vec<Position> {
        [(low, low), (high, low), (high, high), (low, high)]
            .map(|(x, y)| Position::new(x, y))
            .into()
    }

    #[test]
    fn a_line_loses_by_its_walls_and_its_metres_inside() {
        let block =
            Building { rings: vec![square(290.0, 330.0), square(300.0, 320.0)], height: 20.0 };
        let map = Arc::new(BuildingMap::new(vec![block]));
        let buildings = Buildings { map, wall_loss: 100.0, interior_loss: 1.0 };
        let root = f64::sqrt;
        for (from, to, expected) in [
            ([0.0, 295.0, 0.0], [900.0, 295.0, 0.0], 240.0),
            ([310.0, -50.0, 0.0], [310.0, 900.0, 0.0], 420.0),
            ([0.0, 0.0, 0.0], [900.0, 900.0, 0.0], 400.0 + 20.0 * root(2.0)),
            ([0.0, 295.0, 0.0], [295.0, 295.0, 0.0], 105.0),
            ([0.0, 289.0, 0.0], [900.0, 289.0, 0.0], 0.0),
            ([0.0, 295.0, 0.0], [280.0, 295.0, 0.0], 0.0),
            ([0.0, 295.0, 21.0], [900.0, 295.0, 21.0], 0.0),
            ([280.0, 295.0, 0.0], [380.0, 295.0, 100.0], 200.0 + 10.0 * root(2.0)),
            ([295.0, 295.0, 5.0], [295.0, 295.0, 90.0], 115.0),
        ] {
            let [from, to] = [from, to].map(|[x, y, z]| Point::new(x, y, z));
            for loss in [buildings.loss(from, to), buildings.loss(to, from)] {
                assert!((loss - expected).abs() < 1e-6, "{from:?} to {to:?}: {loss}");
            }
        }
    }
}
