//! One class's part in the bound, as so many independent sources of such a size.

use std::sync::Arc;

use super::block::{Block, Rates};
use super::profile::Profile;
use crate::traffic::Shape;

pub struct Member<'a> {
    pub shape: &'a Shape,
    pub profile: Arc<Profile>,
    /// How many sources it counts as, and how many streams each is.
    pub count: f64,
    pub scale: f64,
    /// Whether those are its real sources. Otherwise they only bound its MGF.
    pub is_plain: bool,
}

impl Member<'_> {
    /// The most that the total rate depends on one change of it.
    pub fn largest_change(&self) -> f64 {
        self.scale * self.profile.rate.range
    }

    pub fn add_rates(&self, rates: &mut Rates) {
        match self.is_plain {
            true => rates.add(&self.profile.rate, self.count, self.scale),
            false => rates.add_range(self.largest_change(), self.count),
        }
    }

    #[inline(always)]
    pub fn add_sketch(&self, block: &mut Block) {
        block.add_sketch(self.profile.sketch(block.index, block.ends).scaled(self.scale), self.count);
    }

    #[inline(always)]
    pub fn add_moments(&self, block: &mut Block) {
        let variance = self.profile.sketch(block.index, block.ends).variance;
        let moments = self.profile.moments(self.shape, block.index, block.ends);
        if self.scale == 1.0 {
            block.add_moments(variance, &moments, self.count);
        } else {
            let variance = variance.map(|variance| variance * self.scale * self.scale);
            block.add_moments(variance, &moments.scaled(self.scale), self.count);
        }
    }
}
