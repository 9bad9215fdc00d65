//! Adam (Kingma and Ba, 2015), with a rate that falls to zero along a half cosine.

const MEAN_DECAY: f64 = 0.9;
const SQUARE_DECAY: f64 = 0.999;
const EPSILON: f64 = 1e-8;

pub(super) struct Adam {
    first_rate: f64,
    planned_steps: usize,
    steps: usize,
    /// For each weight, the running means of its gradient and of the gradient's square.
    moments: Vec<(f64, f64)>,
}

impl Adam {
    pub fn new(first_rate: f64, planned_steps: usize) -> Self {
        Self { first_rate, planned_steps, steps: 0, moments: Vec::new() }
    }

    /// A gradient that is not finite is passed over, as it would spoil the weights for good.
    pub fn step(&mut self, weights: &mut [f64], gradient: &[f64]) {
        if !gradient.iter().all(|slope| slope.is_finite()) {
            return;
        }
        let part_done = (self.steps as f64 / self.planned_steps as f64).min(1.0);
        let rate = self.first_rate * (1.0 + (std::f64::consts::PI * part_done).cos()) / 2.0;
        self.steps += 1;
        let [mean_bias, square_bias] = [MEAN_DECAY, SQUARE_DECAY].map(|decay| 1.0 - decay.powf(self.steps as f64));
        self.moments.resize(weights.len(), (0.0, 0.0));
        for ((weight, slope), (mean, square)) in weights.iter_mut().zip(gradient).zip(&mut self.moments) {
            *mean += (1.0 - MEAN_DECAY) * (slope - *mean);
            *square += (1.0 - SQUARE_DECAY) * (slope * slope - *square);
            *weight -= rate * (*mean / mean_bias) / ((*square / square_bias).sqrt() + EPSILON);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_bottom_of_a_narrow_valley_despite_a_bad_gradient() {
        let (mut adam, mut weights) = (Adam::new(0.1, 300), [0.0, 0.0]);
        adam.step(&mut weights, &[f64::NAN, 1.0]);
        for _ in 0..300 {
            let gradient = [1e3 * (weights[0] - 2.0), 1e-3 * (weights[1] + 3.0)];
            adam.step(&mut weights, &gradient);
        }
        assert!((weights[0] - 2.0).abs() < 1e-3 && (weights[1] + 3.0).abs() < 1e-3, "{weights:?}");
    }
}
