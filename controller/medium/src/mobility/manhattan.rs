//! The Manhattan grid (Bai, Sadagopan and Helmy, "IMPORTANT: A Framework to Systematically Analyze
//! the Impact of Mobility on Performance of Routing Protocols for Adhoc Networks").

use formicary_types::{Leg, Position, SimTime};

use super::MobileNode;

/// A crossing, counted in blocks from the origin, or a step from one crossing to the next.
type Blocks = [i64; 2];

struct Streets {
    blocks: Blocks,
    block_size: [f64; 2],
}

impl Streets {
    fn new(area: [f64; 2], block: f64) -> Self {
        let blocks = area.map(|length| (length / block).round().max(1.0) as i64);
        Self { blocks, block_size: [0, 1].map(|axis| area[axis] / blocks[axis] as f64) }
    }

    fn position(&self, [x, y]: [f64; 2]) -> Position {
        Position::new(x * self.block_size[0], y * self.block_size[1])
    }

    fn leads_on(&self, crossing: Blocks, step: Blocks) -> bool {
        (0..2).all(|axis| (0..=self.blocks[axis]).contains(&(crossing[axis] + step[axis])))
    }

    /// Moves the node onto a street of its block. Gives the crossing ahead, and its heading.
    fn enter(&self, mobile: &mut MobileNode) -> (Blocks, Blocks) {
        let Position { x, y } = mobile.inside(mobile.at);
        let mut place = [x / self.block_size[0], y / self.block_size[1]];
        let (along, forwards) = (mobile.stream.index(2), mobile.stream.chance(0.5));
        place[1 - along] = place[1 - along].round();
        mobile.at = self.position(place);
        let (mut ahead, mut step) = (place.map(|blocks| blocks as i64), [0, 0]);
        ahead[along] = ahead[along].min(self.blocks[along] - 1) + i64::from(forwards);
        step[along] = if forwards { 1 } else { -1 };
        (ahead, step)
    }

    /// Straight on, left or right, never back and never out of the area.
    fn choose(
        &self,
        crossing: Blocks,
        straight @ [x, y]: Blocks,
        mobile: &mut MobileNode,
    ) -> Blocks {
        let [first, second] =
            if mobile.stream.chance(0.5) { [[-y, x], [y, -x]] } else { [[y, -x], [-y, x]] };
        let turns = mobile.stream.chance(mobile.movement.turn_probability);
        if !turns && self.leads_on(crossing, straight) {
            straight
        } else if self.leads_on(crossing, first) {
            first
        } else {
            second
        }
    }
}

/// A leg for each block, each at a new speed.
pub(super) fn path(mut mobile: MobileNode) -> impl Iterator<Item = Leg> {
    let streets = Streets::new(mobile.area, mobile.movement.block);
    let (mut ahead, mut step) = streets.enter(&mut mobile);
    std::iter::from_fn(move || {
        (mobile.now < SimTime::NEVER).then(|| {
            let speed = mobile.draw_speed();
            let leg = mobile.go(streets.position(ahead.map(|blocks| blocks as f64)), speed);
            step = streets.choose(ahead, step, &mut mobile);
            ahead = [ahead[0] + step[0], ahead[1] + step[1]];
            leg
        })
    })
}
