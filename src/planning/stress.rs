//! What each assumption is worth: the risk, and the capacity needed, with it dropped.

use serde::Serialize;

use super::{Axis, Family, Vary, plan};
use crate::error::{Code, Result};
use crate::fluid::tables::TableCache;
use crate::fluid::{self, Answer, Method, Question};
use crate::stats::{Goal, Stopped};
use crate::watch::Watch;

/// Of a case's time, the estimate may take this share, and the plan gets the rest.
const RISK_SHARE: f64 = 0.5;
const CASES: usize = 5;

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
    /// In bit/s: the rate that `unpaced` gave the frames, or that of the port.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line_rate: Option<f64>,
    pub stopped: Stopped,
    pub warnings: Vec<String>,
}

impl StressCase {
    fn unknown(reason: String, stopped: Stopped) -> Self {
        Self { risk: None, capacity: None, line_rate: None, stopped, warnings: vec![reason] }
    }

    fn new(
        question: Question,
        method: Method,
        target: f64,
        goal: &Goal,
        cache: &TableCache,
        watch: &Watch,
    ) -> Result<Self> {
        if let Some(reason) = fluid::too_short(&question) {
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
        let family = Family { question, axis: Axis::Capacity, vary: Vary::One(0), method, cache };
        let (capacity, stopped, warnings) = match plan(&family, target, goal, watch) {
            Ok(plan) => (Some(plan.value), plan.stopped, plan.warnings),
            Err(error) if error.code == Code::DeadlineExceeded => {
                (None, Stopped::Deadline, vec![error.to_string()])
            }
            Err(error) => return Err(error),
        };
        Ok(Self {
            stopped: Stopped::of_all([risk.stopped, stopped].into_iter()),
            risk: Some(risk),
            capacity,
            line_rate: None,
            warnings,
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
    let solve = |question: Question, step: usize| {
        StressCase::new(question, method, target, &goal.branch(step), cache, &watch.share(step, CASES))
    };
    let meaning = |question: &Question| (question.with_margin().fingerprint().finish(), question.alignment);
    let (asked, as_asked) = (meaning(&questions.as_asked), solve(questions.as_asked, 0)?);
    let other = |question: Result<Question>, step| {
        let is_the_same =
            |question: &Question| meaning(question) == asked && fluid::too_short(question).is_none();
        let case = question.and_then(|question| {
            if is_the_same(&question) { Ok(as_asked.clone()) } else { solve(question, step) }
        });
        case.unwrap_or_else(|error| StressCase::unknown(error.to_string(), Stopped::Exact))
    };
    // The slowest come last, and take what time the others leave.
    let (sample, in_step) = (other(questions.sample, 1), other(questions.in_step, 2));
    let unpaced = StressCase { line_rate: Some(line_rate), ..other(questions.unpaced, 3) };
    let key_clock = other(questions.key_clock, 4);
    let stopped =
        Stopped::of_all([&as_asked, &unpaced, &in_step, &sample, &key_clock].iter().map(|case| case.stopped));
    Ok(Stress {
        target,
        cases: StressCases { as_asked, unpaced, in_step, sample, key_clock },
        stopped,
        seed: goal.seed,
    })
}
