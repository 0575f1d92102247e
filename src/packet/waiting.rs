//! The waiting time of foreground streams behind background traffic (Lauwens and others, sections 4 and 5).

use super::simulator::Simulator;
use super::stream::Stream;
use super::waits::{WaitingQuestion, WaitingTime};
use crate::error::{Result, require};
use crate::fluid::tables::Tables;
use crate::stats::{self, Goal};
use crate::units::Rate;
use crate::watch::Watch;

impl WaitingQuestion<'_> {
    pub fn answer(&self, goal: &Goal, tables: &Tables, watch: &Watch) -> Result<WaitingTime> {
        let rate = |streams: &[Stream]| {
            streams.iter().map(|stream| stream.count as f64 * stream.packets.mean_rate()).sum::<f64>()
        };
        let (foreground, background) = (rate(&self.foreground), rate(&self.background));
        require(foreground > 0.0, "foreground", "must send something")?;
        let mean = foreground + background;
        require(
            mean < self.capacity,
            "capacity",
            format_args!("must be above the mean rate, {}", Rate(mean)),
        )?;
        let share = (foreground / background).min(f64::MAX);
        let simulator = Simulator::new(self, share, tables, watch)?;
        let run = stats::run(&simulator, goal, watch);
        Ok(simulator.report(&run, goal, mean / self.capacity, share))
    }
}
