//! The small perceptron of `gka-mlp`, from a position to the kernel's length scales.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};

use crate::types::{EARTH_RADIUS_KM, LengthScales, Position};

/// Three Earth-centred axes and the altitude.
const INPUTS: usize = 4;
const HIDDEN: usize = 16;
/// The logarithms of the three length scales.
const OUTPUTS: usize = 3;

/// Where each layer starts among the weights. A layer is a row for each unit: its inputs' weights, then its bias.
const SECOND_LAYER: usize = HIDDEN * (INPUTS + 1);
const THIRD_LAYER: usize = SECOND_LAYER + HIDDEN * (HIDDEN + 1);
const WEIGHTS: usize = THIRD_LAYER + OUTPUTS * (HIDDEN + 1);

const MIDDLE_ALTITUDE_FT: f64 = 25_000.0;
const ALTITUDE_SPREAD_FT: f64 = 12_000.0;
/// Inputs stop here, so that far from where it was trained the network holds its edge values.
const FARTHEST_INPUT: f64 = 3.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub(crate) struct Network {
    /// The mean of the training positions, in Earth radii.
    center: [f64; 3],
    /// Their root mean square distance from it.
    spread_km: f64,
    weights: Vec<f64>,
}

/// What a forward pass leaves for the backward one.
pub(crate) struct Activations {
    input: [f64; INPUTS],
    first: [f64; HIDDEN],
    second: [f64; HIDDEN],
    log_scales: [f64; OUTPUTS],
}

impl Activations {
    pub fn scales(&self) -> LengthScales {
        let [km, ft, minutes] = self.log_scales.map(f64::exp);
        LengthScales::clamped(km, ft, minutes)
    }
}

impl Network {
    /// An untrained network for the region of `positions`, which gives `scales` everywhere.
    pub fn new(positions: &[Position], scales: LengthScales, seed: u64) -> Self {
        let mean = |value: &dyn Fn([f64; 3]) -> f64| {
            positions.iter().map(|position| value(position.unit_vector())).sum::<f64>() / positions.len().max(1) as f64
        };
        let center = [0, 1, 2].map(|axis| mean(&|unit| unit[axis]));
        let variance = mean(&|unit| (0..3).map(|axis| (unit[axis] - center[axis]).powi(2)).sum());

        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut weights = vec![0.0; WEIGHTS];
        for (range, inputs) in [(0..SECOND_LAYER, INPUTS), (SECOND_LAYER..THIRD_LAYER, HIDDEN)] {
            let bound = (3.0 / inputs as f64).sqrt();
            weights[range].fill_with(|| random.random_range(-bound..bound));
        }
        for (output, scale) in <[f64; 3]>::from(scales).into_iter().enumerate() {
            weights[THIRD_LAYER + output * (HIDDEN + 1) + HIDDEN] = scale.ln();
        }
        Self { center, spread_km: (variance.sqrt() * EARTH_RADIUS_KM).max(1.0), weights }
    }

    pub fn scales(&self, position: Position) -> LengthScales {
        self.forward(position).scales()
    }

    pub fn forward(&self, position: Position) -> Activations {
        let unit = position.unit_vector();
        let [x, y, z] = [0, 1, 2].map(|axis| (unit[axis] - self.center[axis]) * EARTH_RADIUS_KM / self.spread_km);
        let height = (position.altitude_ft() - MIDDLE_ALTITUDE_FT) / ALTITUDE_SPREAD_FT;
        let input = [x, y, z, height].map(|value| value.clamp(-FARTHEST_INPUT, FARTHEST_INPUT));
        let first = layer(&self.weights[..SECOND_LAYER], &input).map(f64::tanh);
        let second = layer(&self.weights[SECOND_LAYER..THIRD_LAYER], &first).map(f64::tanh);
        Activations { input, first, second, log_scales: layer(&self.weights[THIRD_LAYER..], &second) }
    }

    /// Adds a loss's gradient with respect to the weights to `gradient`, given that with respect to the logarithms
    /// of the scales.
    pub fn backward(&self, seen: &Activations, by_log_scales: [f64; OUTPUTS], gradient: &mut [f64]) {
        let through_tanh = |by_output: [f64; HIDDEN], output: &[f64; HIDDEN]| -> [f64; HIDDEN] {
            std::array::from_fn(|unit| by_output[unit] * (1.0 - output[unit] * output[unit]))
        };
        let (first, second, third) = (..SECOND_LAYER, SECOND_LAYER..THIRD_LAYER, THIRD_LAYER..);
        let by_second =
            layer_backward(&self.weights[third.clone()], &seen.second, &by_log_scales, &mut gradient[third]);
        let by_second = through_tanh(by_second, &seen.second);
        let by_first = layer_backward(&self.weights[second.clone()], &seen.first, &by_second, &mut gradient[second]);
        layer_backward(&self.weights[first], &seen.input, &through_tanh(by_first, &seen.first), &mut gradient[first]);
    }

    pub fn weights_mut(&mut self) -> &mut [f64] {
        &mut self.weights
    }
}

fn layer<const IN: usize, const OUT: usize>(weights: &[f64], input: &[f64; IN]) -> [f64; OUT] {
    std::array::from_fn(|unit| {
        let row = &weights[unit * (IN + 1)..][..=IN];
        row.iter().zip(input).map(|(weight, value)| weight * value).sum::<f64>() + row[IN]
    })
}

/// Returns the gradient with respect to the layer's input.
fn layer_backward<const IN: usize>(
    weights: &[f64],
    input: &[f64; IN],
    by_output: &[f64],
    gradient: &mut [f64],
) -> [f64; IN] {
    let mut by_input = [0.0; IN];
    for ((row, by_row), by_unit) in weights.chunks(IN + 1).zip(gradient.chunks_mut(IN + 1)).zip(by_output) {
        for index in 0..IN {
            by_row[index] += by_unit * input[index];
            by_input[index] += by_unit * row[index];
        }
        by_row[IN] += by_unit;
    }
    by_input
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    center: [f64; 3],
    spread_km: f64,
    weights: Vec<f64>,
}

impl TryFrom<Unchecked> for Network {
    type Error = String;

    fn try_from(Unchecked { center, spread_km, weights }: Unchecked) -> Result<Self, String> {
        if weights.len() != WEIGHTS {
            return Err(format!("the network needs {WEIGHTS} weights, got {}", weights.len()));
        }
        if !(spread_km > 0.0 && weights.iter().chain(&center).chain([&spread_km]).all(|value| value.is_finite())) {
            return Err("the network's numbers must be finite, and its spread_km positive".to_owned());
        }
        Ok(Self { center, spread_km, weights })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn untrained() -> (Network, [Position; 2]) {
        let positions = [Position::new(41.0, 2.0, 9_000.0).unwrap(), Position::new(43.0, 5.0, 37_000.0).unwrap()];
        (Network::new(&positions, LengthScales::clamped(60.0, 2_000.0, 45.0), 1), positions)
    }

    #[test]
    fn it_starts_from_the_given_scales_everywhere() {
        let scales = untrained().0.scales(Position::new(-60.0, 170.0, 0.0).unwrap());
        for (got, given) in <[f64; 3]>::from(scales).into_iter().zip([60.0, 2_000.0, 45.0]) {
            assert!((got / given - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn the_gradient_matches_finite_differences() {
        let (mut network, [position, _]) = untrained();
        let mut random = Pcg64Mcg::seed_from_u64(2);
        network.weights.iter_mut().for_each(|weight| *weight += random.random_range(-0.3..0.3));
        let slopes = [0.7, -1.3, 0.4];
        let mut gradient = vec![0.0; WEIGHTS];
        network.backward(&network.forward(position), slopes, &mut gradient);
        for (index, analytic) in gradient.into_iter().enumerate() {
            let loss_after = |step: f64| {
                let mut moved = network.clone();
                moved.weights[index] += step;
                moved.forward(position).log_scales.iter().zip(slopes).map(|(output, slope)| output * slope).sum::<f64>()
            };
            let numeric = (loss_after(1e-5) - loss_after(-1e-5)) / 2e-5;
            assert!((numeric - analytic).abs() < 1e-7, "weight {index}: {numeric} against {analytic}");
        }
    }

    #[test]
    fn a_stored_network_comes_back_and_a_misshapen_one_is_refused() {
        let network = untrained().0;
        let read = |network: &Network| serde_json::from_str::<Network>(&serde_json::to_string(network).unwrap());
        assert_eq!(read(&network).unwrap(), network);
        assert!(read(&Network { spread_km: 0.0, ..network.clone() }).is_err());
        assert!(read(&Network { weights: vec![0.0; 7], ..network }).unwrap_err().to_string().contains("got 7"));
    }
}
