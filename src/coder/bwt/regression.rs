//! Online Poisson regression on sixteen symbols: a prediction from weights, and their update.
//!
//! Frozen: every number and rule here.

use crate::kernel::Row;
use crate::kernel::poisson::PoissonMath;

/// The weights that predict one symbol.
pub struct Terms<'a, const BIASES: usize, const SLOPES: usize> {
    /// Weights that add to the costs as they are, each with its learning rate.
    pub biases: [(&'a mut Row, i16); BIASES],
    /// Weights that add in proportion to a feature, each with its learning rate and its feature.
    pub slopes: [(&'a mut Row, i16, Row); SLOPES],
}

impl<const BIASES: usize, const SLOPES: usize> Terms<'_, BIASES, SLOPES> {
    #[inline(always)]
    pub fn costs(&self, math: impl PoissonMath, mut costs: Row) -> Row {
        for (weights, _) in &self.biases {
            costs = math.add(costs, **weights);
        }
        for (weights, _, feature) in &self.slopes {
            costs = math.add(costs, math.scale(**weights, *feature));
        }
        costs
    }

    /// One step of gradient descent.
    #[inline(always)]
    pub fn update(self, math: impl PoissonMath, gradient: Row) {
        for (weights, rate) in self.biases {
            *weights = math.add(*weights, math.times(gradient, rate));
        }
        for (weights, rate, feature) in self.slopes {
            *weights = math.add(*weights, math.scale(math.times(gradient, rate), feature));
        }
    }
}
