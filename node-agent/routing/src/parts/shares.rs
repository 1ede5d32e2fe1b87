//! Arithmetic on probabilities that add up to 1, wherever they are stored.

use std::hint::select_unpredictable;

use crate::Stream;

/// No share falls below this. It is far too small to be drawn, yet keeps `f32` clear of subnormal
/// numbers, which are slow, and of zero, which could not be scaled up again.
const SMALLEST: f32 = 1e-30;

/// Moves the fraction `gain` of every share to the one at `place`.
///
/// This also shrinks any rounding error in the sum by that fraction, so errors do not add up.
#[inline]
pub fn reinforce(shares: &mut [f32], place: usize, gain: f32) {
    let kept = 1.0 - gain;
    for share in shares.iter_mut() {
        let scaled = *share * kept;
        *share = if scaled > SMALLEST { scaled } else { SMALLEST };
    }
    shares[place] += gain;
}

/// Draws a place other than `excluded` by the `weight` of its share, which must be positive.
///
/// It gives what [`weighted_choice`](super::weighted_choice) would, but never leaves its loop
/// early: that exit cannot be predicted, and costs more than the rest of the row.
#[inline]
pub fn draw(
    random: &mut Stream,
    shares: &[f32],
    excluded: Option<usize>,
    weight: impl Fn(f32) -> f32,
) -> Option<usize> {
    let excluded = excluded.unwrap_or(usize::MAX);
    let weights = shares.iter().enumerate().map(|(place, &share)| {
        // Only integers can be chosen between without a branch.
        let bits = select_unpredictable(place == excluded, 0, weight(share).to_bits());
        f64::from(f32::from_bits(bits))
    });
    let mut left = weights.clone().sum::<f64>() * random.unit();
    let mut passed = 0;
    for weight in weights {
        left -= weight;
        passed += usize::from(left >= 0.0);
    }
    // Rounding may leave a little over at the end, which goes to the last place.
    (passed < shares.len())
        .then_some(passed)
        .or_else(|| (0..passed).rfind(|&last| last != excluded))
}

/// Gives the newcomer at `place` an even share, and scales the others to fit.
pub fn admit(shares: &mut [f32], place: usize) {
    shares[place] = 0.0;
    reinforce(shares, place, 1.0 / shares.len() as f32);
}

/// Scales the shares to add up to 1 again, after one was taken out.
pub fn normalize(shares: &mut [f32]) {
    let total: f32 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parts::weighted_choice;

    #[test]
    fn a_draw_is_the_weighted_choice_of_the_same_stream() {
        let mut random = Stream::new(1, "test", 0);
        for _ in 0..2000 {
            let length = 1 + random.index(20);
            let shares: Vec<_> = (0..length).map(|_| SMALLEST.max(random.unit() as f32)).collect();
            let excluded = random.chance(0.7).then(|| random.index(length));
            let others = shares.iter().enumerate().filter(|&(place, _)| Some(place) != excluded);
            let options = others.map(|(place, share)| (place, f64::from(1.0 / share)));
            let expected = weighted_choice(&mut random.clone(), options);
            assert_eq!(draw(&mut random, &shares, excluded, |share| 1.0 / share), expected);
        }
    }
}
