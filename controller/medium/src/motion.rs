//! Every node's position as a function of time.

use formicary_types::{Leg, NodeId, Point, Position, SimTime};

/// A node's legs in time order, each starting when the last ends and the first at time zero.
/// They are made on demand, so a long run holds no more of them than a short one. When they run
/// out, the node stays where it is.
pub type Path = Box<dyn Iterator<Item = Leg> + Send>;

/// The lowest and the highest that any node ever is, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Heights {
    /// The lowest.
    pub low: f64,
    /// The highest.
    pub high: f64,
}

impl Heights {
    /// The span of `heights`.
    pub fn of(heights: impl IntoIterator<Item = f64>) -> Self {
        let each = heights.into_iter().map(|height| Self { low: height, high: height });
        each.reduce(|a, b| Self { low: a.low.min(b.low), high: a.high.max(b.high) })
            .unwrap_or_default()
    }

    /// Whether any node is ever off the plane.
    pub fn exist(self) -> bool {
        self != Self::default()
    }

    /// Whether heights bear on any distance.
    pub fn differ(self) -> bool {
        self.low != self.high
    }
}

/// The paths of all nodes. Questions about a node must not go back in time.
pub struct Motion {
    legs: Vec<Leg>,
    paths: Vec<Path>,
    heights: Heights,
}

impl Motion {
    /// A node for each path. All of them stay within `heights`.
    pub fn new(paths: Vec<Path>, heights: Heights) -> Self {
        let unstarted = Leg::still(SimTime::ZERO, SimTime::ZERO, Position::default());
        Self { legs: vec![unstarted; paths.len()], paths, heights }
    }

    /// Nodes that never move.
    pub fn still(positions: impl IntoIterator<Item = impl Into<Point>>) -> Self {
        let points: Vec<Point> = positions.into_iter().map(Into::into).collect();
        let paths = points.iter().map(|&at| stay(SimTime::ZERO, at)).collect();
        Self::new(paths, Heights::of(points.iter().map(|at| at.z)))
    }

    /// Adds the nodes of `other` after these.
    pub fn append(&mut self, other: Self) {
        let spans = [&*self, &other].map(|part| (part.node_count() > 0).then_some(part.heights));
        self.heights = Heights::of(spans.into_iter().flatten().flat_map(|it| [it.low, it.high]));
        self.legs.extend(other.legs);
        self.paths.extend(other.paths);
    }

    /// How low and how high the nodes go.
    pub fn heights(&self) -> Heights {
        self.heights
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.legs.len()
    }

    /// The leg that `node` is on at `now`.
    #[inline]
    pub fn leg(&mut self, now: SimTime, node: NodeId) -> &Leg {
        if self.legs[node.index()].end <= now {
            self.catch_up(now, node);
        }
        &self.legs[node.index()]
    }

    /// Where `node` is at `now`.
    #[inline]
    pub fn position(&mut self, now: SimTime, node: NodeId) -> Position {
        self.leg(now, node).position(now)
    }

    /// Where `node` is at `now`, with its height.
    #[inline]
    pub fn point(&mut self, now: SimTime, node: NodeId) -> Point {
        self.leg(now, node).point(now)
    }

    /// Takes `node` off its path and leaves it at `position`, at its present height.
    pub fn place(&mut self, now: SimTime, node: NodeId, position: Position) {
        let point = Point::above(position, self.point(now, node).z);
        self.legs[node.index()].end = now;
        self.paths[node.index()] = stay(now, point);
    }

    #[cold]
    fn catch_up(&mut self, now: SimTime, node: NodeId) {
        let (leg, path) = (&mut self.legs[node.index()], &mut self.paths[node.index()]);
        while leg.end <= now && leg.end < SimTime::NEVER {
            let rest = Leg::still(leg.end, SimTime::NEVER, leg.point(leg.end));
            *leg = path.next().unwrap_or(rest);
        }
    }
}

fn stay(from: SimTime, point: Point) -> Path {
    Box::new(std::iter::once(Leg::still(from, SimTime::NEVER, point)))
}
