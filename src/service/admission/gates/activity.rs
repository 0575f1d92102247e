//! What a gate has done lately, and where its viewers are.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::error::Result;
use crate::service::admission::AdmissionControl;
use crate::service::admission::history::recently;
use crate::service::admission::model::{Activity, Call, Gate, GateStatus, Tally, Whereabouts};
use crate::service::from_json;

impl AdmissionControl {
    pub async fn statuses(&self, gates: Vec<Arc<Gate>>) -> Result<Vec<GateStatus>> {
        // A database that takes no writes still answers, with what it has.
        _ = self.write_history().await;
        let (outcomes, mut statuses) =
            (self.store.gate_outcomes(recently((self.clock)())).await?, Vec::new());
        for gate in gates {
            let mut places = BTreeMap::<(Option<String>, String), i64>::new();
            for (body, count) in self.store.places_by_body(&gate.label).await? {
                let Call { mut links, sources, .. } = from_json(&body)?;
                links.sort_unstable();
                let edge = gate
                    .routes
                    .iter()
                    .find(|route| *route.links == links)
                    .and_then(|route| route.edge.as_ref());
                for source in sources {
                    *places.entry((edge.map(|edge| edge.name.clone()), source.trace)).or_default() += count;
                }
            }
            let of = |tally: Tally| {
                outcomes
                    .iter()
                    .find(|(name, outcome, _)| *name == gate.name && outcome == tally.name())
                    .map_or(0, |found| found.2)
            };
            let activity = Activity {
                viewers: places.values().sum(),
                places: places
                    .into_iter()
                    .map(|((edge, trace), viewers)| Whereabouts { edge, trace, viewers })
                    .collect(),
                admitted: of(Tally::Admitted),
                refused: of(Tally::Refused),
                no_trace: of(Tally::NoTrace),
                too_many_unused: of(Tally::TooManyUnused),
                held_down: of(Tally::HeldDown),
            };
            statuses.push(GateStatus { gate: Gate::clone(&gate), activity });
        }
        Ok(statuses)
    }
}
