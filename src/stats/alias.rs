//! Walker's alias method: a draw from any finite distribution in constant time.

const ALWAYS: f64 = 4_294_967_296.0;

/// Each probability is exact to `2^-32` of the mean probability.
pub struct Alias(Vec<Column>);

#[derive(Clone, Copy)]
struct Column {
    /// The chance of keeping this column's own index, in units of `2^-32`.
    keep: u32,
    other: u32,
}

impl Alias {
    /// `weights` are finite and not negative, and at least one is positive.
    pub fn new(mut weights: Vec<f64>) -> Self {
        let len = weights.len();
        let scale = len as f64 / weights.iter().sum::<f64>();
        // Light columns fill `order` from the front and heavy ones from the back, without a branch.
        let mut order = vec![0u32; len];
        let (mut light, mut heavy) = (0, len);
        for (index, weight) in weights.iter_mut().enumerate() {
            *weight *= scale;
            let is_light = *weight < 1.0;
            order[light] = index as u32;
            order[heavy - 1] = index as u32;
            light += usize::from(is_light);
            heavy -= usize::from(!is_light);
        }
        // A donor that gives too much becomes light itself, and is next to the light ones in `order`.
        let mut columns: Vec<_> = (0..len as u32).map(|other| Column { keep: u32::MAX, other }).collect();
        let mut next = 0;
        while next < heavy && heavy < len {
            let (taker, donor) = (order[next] as usize, order[heavy]);
            columns[taker] = Column { keep: (weights[taker] * ALWAYS) as u32, other: donor };
            weights[donor as usize] -= 1.0 - weights[taker];
            heavy += usize::from(weights[donor as usize] < 1.0);
            next += 1;
        }
        Self(columns)
    }

    /// The index that 64 random bits select.
    #[inline(always)]
    pub fn pick(&self, bits: u64) -> u32 {
        let product = u128::from(bits) * self.0.len() as u128;
        let (index, coin) = ((product >> 64) as u32, (product >> 32) as u32);
        let column = self.0[index as usize];
        std::hint::select_unpredictable(coin < column.keep, index, column.other)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Streams;

    #[test]
    fn columns_add_up_to_the_weights() {
        let mut random = Streams::new(1).random();
        for len in 1..200 {
            let mut weights: Vec<f64> = (0..len).map(|_| (random.uniform() - 0.3).max(0.0).powi(4)).collect();
            weights[0] += 1e-3;
            let mut shares = vec![0.0; len];
            for (index, column) in Alias::new(weights.clone()).0.iter().enumerate() {
                shares[index] += f64::from(column.keep) / ALWAYS;
                shares[column.other as usize] += 1.0 - f64::from(column.keep) / ALWAYS;
            }
            let total: f64 = weights.iter().sum();
            for (share, weight) in shares.iter().zip(weights) {
                assert!((share / len as f64 - weight / total).abs() < 1e-9);
            }
        }
    }
}
