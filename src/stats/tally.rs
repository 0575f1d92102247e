//! Running sums of samples.

/// Samples come in independent clusters. A cluster of `n` draws is usually one draw with one score,
/// but it may hold more scores than draws, when it recombines the parts of its draws.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub draws: f64,
    pub clusters: f64,
    /// Sums over the scores, each weighted by its cluster's draws per score.
    pub sum: f64,
    pub squares: f64,
    pub hits: f64,
    /// The draws of all the phases that lie behind the scores. A score may be the mean over several.
    pub samples: f64,
    /// The time spent on the draws, over all threads.
    pub seconds: f64,
    /// Sums over clusters of total², total × draws and draws².
    moments: [f64; 3],
}

impl Tally {
    pub fn add(&mut self, score: f64) {
        self.add_cluster(1, &[score]);
    }

    pub fn add_cluster(&mut self, draws: usize, scores: &[f64]) {
        let draws = draws as f64;
        let weight = draws / scores.len() as f64;
        let total = weight * scores.iter().sum::<f64>();
        self.merge(&Self {
            draws,
            clusters: 1.0,
            sum: total,
            squares: weight * scores.iter().map(|score| score * score).sum::<f64>(),
            hits: weight * scores.iter().filter(|&&score| score > 0.0).count() as f64,
            samples: draws,
            seconds: 0.0,
            moments: [total * total, total * draws, draws * draws],
        });
    }

    /// One replication of a ratio of means, which saw `part` of its `whole`.
    pub fn add_ratio(&mut self, part: f64, whole: f64) {
        self.merge(&Self {
            draws: whole,
            clusters: 1.0,
            sum: part,
            squares: part * part,
            hits: f64::from(part > 0.0),
            samples: whole,
            seconds: 0.0,
            moments: [part * part, part * whole, whole * whole],
        });
    }

    pub fn merge(&mut self, other: &Self) {
        self.draws += other.draws;
        self.clusters += other.clusters;
        self.sum += other.sum;
        self.squares += other.squares;
        self.hits += other.hits;
        self.samples += other.samples;
        self.seconds += other.seconds;
        for (moment, more) in self.moments.iter_mut().zip(other.moments) {
            *moment += more;
        }
    }

    pub fn merge_each(totals: &mut [Self], round: &[Self]) {
        totals.iter_mut().zip(round).for_each(|(total, more)| total.merge(more));
    }

    /// For clusters that were gathered by a kind that each draw chose for itself. What sets the kind apart
    /// then varies from draw to draw, and not from cluster to cluster.
    ///
    /// So the stratum is entered as its n draws, each at its mean m, with the variance within it added. Against the
    /// overall mean M, its spread is then within + n (m - M)². Its own mean takes up one degree of freedom.
    pub fn as_stratum(&self) -> Self {
        if self.clusters < 2.0 {
            return *self;
        }
        let within = self.variance_of_mean() * self.draws * self.draws;
        Self {
            clusters: self.clusters - 1.0,
            moments: [within + self.sum * self.mean(), self.sum, self.draws],
            ..*self
        }
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.draws
    }

    /// The variance of the mean, from the spread between clusters.
    pub fn variance_of_mean(&self) -> f64 {
        let (mean, [totals, mixed, draws]) = (self.mean(), self.moments);
        let spread = (totals - 2.0 * mean * mixed + mean * mean * draws).max(0.0);
        spread * self.clusters / (self.clusters - 1.0).max(1.0) / (self.draws * self.draws)
    }

    /// Kish's effective sample size: how many equal scores would carry as much.
    pub fn effective_size(&self) -> f64 {
        if self.squares > 0.0 { self.sum * self.sum / self.squares } else { 0.0 }
    }
}
