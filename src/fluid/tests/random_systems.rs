//! All methods against full enumeration.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::oracles::enumerate;
use super::*;

fn traces() -> impl Strategy<Value = Vec<(Vec<u32>, usize)>> {
    let frame = prop_oneof![Just(0u32), 0..10u32];
    prop::collection::vec((prop::collection::vec(frame, 1..8), 1..3usize), 1..4)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None,
        ..Default::default() })]

    /// About 1,000 comparisons: a false-alarm rate near 1e-3.
    #[test]
    fn every_method_matches_enumeration(mix in traces(), headroom in -2..6i64, buffer in 0..12i64) {
        let classes: Vec<Class> = mix.iter().map(|(trace, count)| frames(trace, 1.0, *count)).collect();
        let sources: Vec<Vec<u32>> =
            mix.iter().flat_map(|(trace, count)| vec![trace.clone(); *count]).collect();
        let mean = question(classes.clone(), 1.0, 0.0, Metric::Loss).mean_rate();
        let capacity = (mean.ceil() as i64 + headroom).max(1);
        let (overflow, loss) = enumerate(&sources, capacity, buffer);
        let methods = [Method::Mixture, Method::ShiftedTwist, Method::Direct, Method::LoadSelection];
        for (metric, truth, methods) in [(Metric::Overflow, overflow, &methods[..3]),
            (Metric::Loss, loss, &methods[..])] {
            for &method in methods {
                let answer = ask(&question(classes.clone(), capacity as f64, buffer as f64, metric), method,
                    goal(0.05, 8));
                assert_close(&answer, truth, 0.0);
                prop_assert!(truth > 0.0 || answer.stopped == crate::stats::Stopped::Exact);
                prop_assert!(answer.diagnostics.chernoff_bound.is_none_or(|bound| bound >= truth * (1.0 - 1e-9)));
            }
        }
    }
}
