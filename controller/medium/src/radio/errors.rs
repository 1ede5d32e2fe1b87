//! Bit errors of OFDM, by the model that ns-3 calls NIST: the error rate of the subcarriers'
//! modulation in white noise, and then the union bound of the convolutional code.

/// A code's spectrum: the first distance, the step to the next, and the bit errors of the paths at
/// each distance, which are for this many bits of input.
struct Code {
    free_distance: f64,
    step: f64,
    weights: &'static [f64],
    input_bits: f64,
}

const HALF: Code = Code {
    free_distance: 10.0,
    step: 2.0,
    weights: &[36., 211., 1404., 11633., 77433., 502690., 3322763., 21292910., 134365911.],
    input_bits: 1.0,
};
const TWO_THIRDS: Code = Code {
    free_distance: 6.0,
    step: 1.0,
    weights: &[3., 70., 285., 1276., 6160., 27128., 117019., 498860., 2103891., 8784123.],
    input_bits: 2.0,
};
const THREE_QUARTERS: Code = Code {
    free_distance: 5.0,
    step: 1.0,
    weights: &[
        42., 201., 1492., 10469., 62935., 379644., 2253373., 13073811., 75152755., 428005675.,
    ],
    input_bits: 3.0,
};

/// Each modulation's bit error rate is `a · erfc(√(SINR / b))`, for these `a` and `b`.
const BPSK: [f64; 2] = [0.5, 1.0];
const QPSK: [f64; 2] = [0.5, 2.0];
const QAM_16: [f64; 2] = [3.0 / 8.0, 10.0];
const QAM_64: [f64; 2] = [7.0 / 24.0, 42.0];

/// The eight rates, from the lowest.
const SCHEMES: [([f64; 2], Code); 8] = [
    (BPSK, HALF),
    (BPSK, THREE_QUARTERS),
    (QPSK, HALF),
    (QPSK, THREE_QUARTERS),
    (QAM_16, HALF),
    (QAM_16, THREE_QUARTERS),
    (QAM_64, TWO_THIRDS),
    (QAM_64, THREE_QUARTERS),
];

/// The logarithm of the chance that `bits` all arrive at `sinr`, which is a plain ratio. `scheme`
/// is the place of the rate among the eight.
pub(super) fn log_success(scheme: usize, sinr: f64, bits: f64) -> f64 {
    let ([scale, divisor], code) = &SCHEMES[scheme];
    let raw = scale * libm::erfc((sinr / divisor).sqrt());
    let bhattacharyya = (4.0 * raw * (1.0 - raw)).sqrt();
    let factor = libm::pow(bhattacharyya, code.step);
    let sum = code.weights.iter().rfold(0.0, |sum, weight| sum * factor + weight);
    let decoded = sum * libm::pow(bhattacharyya, code.free_distance) / (2.0 * code.input_bits);
    bits * libm::log1p(-decoded.min(0.5))
}
