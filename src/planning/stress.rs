//! What each assumption is worth: the risk, and the capacity needed, with it dropped.

use serde::Serialize;

use super::{Axis, Family, Plan, plan};
use crate::error::{Code, Result};
use crate::fluid::tables::TableCache;
use crate::fluid::{self, Answer, Method, Question};
use crate::stats::{Goal, Stopped};
use crate::watch::{Halt, Watch};

/// Of a case's time, the estimate may take this share, and the plan gets the rest.
const RISK_SHARE: f64 = 0.5;

#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Stress {
    pub target: f64,
    pub cases: StressCases,
    pub stopped: Stopped,
    pub seed: u64,
}

/// Each of the others changes one thing of the first.
#[derive(Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct StressCases {
    pub as_asked: StressCase,
    /// Frames with no `line_rate` leave back to back.
    pub unpaced: StressCase,
    /// Each source's streams are in step, as the viewers of a live channel are.
    pub in_step: StressCase,
    /// Each trace is a sample, and the risk is that with its margin.
    pub sample: StressCase,
    /// The live sources put their key frames on one clock, at the interval that their frame sizes show. If no source is
    /// live, all do.
    pub key_clock: StressCase,
}

/// Only the first must be answerable.
pub struct StressQuestions {
    pub as_asked: Question,
    pub unpaced: Result<Question>,
    pub in_step: Result<Question>,
    pub sample: Result<Question>,
    pub key_clock: Result<Question>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct StressCase {
    /// At the capacity that was given. Null if it is unknown, and a warning says why.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub risk: Option<Answer>,
    /// In bit/s: the least that is confirmed to meet the target. Null likewise.
    #[cfg_attr(feature = "openapi", schema(required))]
    pub capacity: Option<f64>,
    /// Given if the deadline cut its plan short: about the capacity needed, which is at most `capacity`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub best_guess: Option<f64>,
    /// In bit/s: the rate that `unpaced` gave the frames, or that of the port.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line_rate: Option<f64>,
    pub stopped: Stopped,
    pub warnings: Vec<String>,
}

impl StressCase {
    fn unknown(reason: String, stopped: Stopped) -> Self {
        Self {
            risk: None,
            capacity: None,
            best_guess: None,
            line_rate: None,
            stopped,
            warnings: vec![reason],
        }
    }

    fn new(
        question: &Question,
        method: Method,
        target: f64,
        goal: &Goal,
        cache: &TableCache,
        watch: &Watch,
    ) -> Result<Self> {
        if let Some(reason) = fluid::too_short(question) {
            return Ok(Self::unknown(reason, Stopped::Exact));
        }
        // The other cases answer what these would warn of.
        let mut question = question.with_margin();
        question.classes.iter_mut().for_each(|class| {
            (class.may_burst, class.may_be_a_sample, class.may_share_a_clock) = (false, false, false);
            class.wire.ignores_its_line = false;
        });
        let risk = fluid::estimate(
            &question,
            method,
            &Goal { target: None, ..*goal },
            cache,
            &watch.hurried(RISK_SHARE),
        )?;
        let family = Family { method, ..Family::new(question, Axis::Capacity, cache) };
        let planned = match plan(&family, target, goal, watch) {
            Ok(Plan { value, best_guess, stopped, warnings, .. }) => {
                Self { risk: None, capacity: Some(value), best_guess, line_rate: None, stopped, warnings }
            }
            Err(error) if error.code == Code::DeadlineExceeded => {
                Self::unknown(error.to_string(), Stopped::Deadline)
            }
            Err(error) => return Err(error),
        };
        Ok(Self {
            stopped: Stopped::of_all([risk.stopped, planned.stopped].into_iter()),
            risk: Some(risk),
            ..planned
        })
    }
}

pub fn stress(
    questions: StressQuestions,
    line_rate: f64,
    method: Method,
    target: f64,
    goal: &Goal,
    cache: &TableCache,
    watch: &Watch,
) -> Result<Stress> {
    let StressQuestions { as_asked, unpaced, in_step, sample, key_clock } = questions;
    let meaning = |question: &Question| (question.with_margin().fingerprint().finish(), question.alignment);
    let asked = meaning(&as_asked);
    // The slowest come last, and take what time the others leave.
    let questions = [Ok(as_asked), sample, in_step, unpaced, key_clock];
    let solve = |step: usize, watch: &Watch| match &questions[step] {
        Ok(question) if step > 0 && meaning(question) == asked && fluid::too_short(question).is_none() => {
            None
        }
        Ok(question) => Some(StressCase::new(question, method, target, &goal.branch(step), cache, watch)),
        Err(error) => Some(Err(error.clone())),
    };
    let mut cases = watch.each(questions.len(), solve).into_iter();
    let as_asked = cases.next().flatten().unwrap_or_else(|| Err(Halt.into()))?;
    let [sample, in_step, unpaced, key_clock] = std::array::from_fn(|_| match cases.next().flatten() {
        Some(case) => case.unwrap_or_else(|error| StressCase::unknown(error.to_string(), Stopped::Exact)),
        None => as_asked.clone(),
    });
    let unpaced = StressCase { line_rate: Some(line_rate), ..unpaced };
    let stopped =
        Stopped::of_all([&as_asked, &unpaced, &in_step, &sample, &key_clock].iter().map(|case| case.stopped));
    Ok(Stress {
        target,
        cases: StressCases { as_asked, unpaced, in_step, sample, key_clock },
        stopped,
        seed: goal.seed,
    })
}
