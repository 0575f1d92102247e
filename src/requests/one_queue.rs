//! Questions about one fluid queue: an estimate, a plan, a curve and the stress cases.

use serde::Deserialize;

use super::fields::simulating;
use super::ladder::parts;
use super::source::{MOST_CLASSES, Source, classes, ladder_names, names};
use super::{Context, Request, Whole, at_most};
use crate::error::{Error, Result, require};
use crate::fluid::{self, Alignment, Answer, Conditions, MAX_SOURCES, Method, Metric, Question};
use crate::planning::{self, Axis, Curve, Family, Plan, Stress, Sweep, Vary, rules};
use crate::traffic::{Holds, LineRate, StartSpread};
use crate::units::{Bits, Buffer, Rate, Seconds};

const MOST_POINTS: usize = 500;
/// A plan may take this share of the time. Its four rules of thumb take an estimate each, and get the rest.
const PLAN_SHARE: f64 = 0.7;
/// Unpaced frames leave at this many times the higher of the capacity and the fastest frame's rate. A server's
/// line is usually that much faster than the link that it fills, and a faster one changes little.
const UNPACED_SPEED: f64 = 10.0;

/// The level that a metric is about, from the field that it belongs in.
pub fn level(metric: Metric, buffer: Option<Buffer>, delay: Option<Seconds>) -> Result<Option<Buffer>> {
    require(
        delay.is_none() || metric == Metric::Delay,
        "delay",
        "goes with the metric delay: set it, or give buffer",
    )?;
    require(
        buffer.is_none() || metric != Metric::Delay,
        "buffer",
        "the metric delay takes delay in place of buffer",
    )?;
    Ok(buffer.or(delay.map(|Seconds(delay)| Buffer::Time(delay))))
}

pub fn missing_level(metric: Metric) -> Error {
    match metric {
        Metric::Delay => Error::invalid("delay", "is required, such as \"40 ms\""),
        _ => Error::invalid("buffer", "is required, such as \"9 Mbit\" or \"40 ms\""),
    }
}

macro_rules! about_one_queue {
    ($(#[$meta:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        simulating! {
            $(#[$meta])*
            pub struct $name {
                #[serde(deserialize_with = "at_most::<_, _, MOST_CLASSES>")]
                #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 1000))]
                sources: Vec<Source>,
                capacity: Option<Rate>,
                buffer: Option<Buffer>,
                /// In place of `buffer`, under the metric `delay`.
                delay: Option<Seconds>,
                /// `overflow` by default.
                metric: Option<Metric>,
                /// By default `slotted` if all sources have one slot length, and else `free`.
                alignment: Option<Alignment>,
                method: Option<Method>,
                /// Under `loss`, measure the source whose own loss is highest, as admission does.
                worst_source: Option<bool>,
                /// All the streams leave one server by a port of this rate, and then reach the link.
                /// Under `delay`, the wait at the port counts too.
                port_rate: Option<Rate>,
                /// What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
                /// and else has no limit. Under `loss` and `overflow`, what does not fit there counts too.
                port_buffer: Option<Buffer>,
                /// A constant rate beside the streams. A buffer given as a time is still taken at the whole capacity.
                other_traffic: Option<Rate>,
                /// Plans and decisions also keep the mean rate, other traffic included, within this share of the capacity.
                /// By default 0.94 if any stream is over TCP, and else there is no such limit.
                #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, maximum = 1))]
                max_load: Option<f64>,
                $($fields)*
            }
        }

        impl $name {
            /// The quantity of `varied` may be left out, and is ignored.
            fn question(&self, sources: &[Source], varied: Option<Axis>, context: &Context) -> Result<Question> {
                let metric = self.metric.unwrap_or_default();
                let capacity = if varied == Some(Axis::Capacity) { Some(Rate(1.0)) } else { self.capacity };
                let missing = || Error::invalid("capacity", "is required, such as \"85 Mbit/s\"");
                let Rate(capacity) = capacity.ok_or_else(missing)?;
                require(capacity > 0.0, "capacity", "must be above 0")?;
                let buffer = level(metric, self.buffer, self.delay)?;
                let buffer = if varied == Some(Axis::Buffer) { Some(Buffer::Size(0.0)) } else { buffer };
                let buffer = buffer.ok_or_else(|| missing_level(metric))?;
                let sources: Vec<Source> = parts(sources, "sources", context)?.into_iter().map(|part| part.source).collect();
                let classes = classes(&sources, "sources", context)?;
                let worst_source = self.worst_source == Some(true);
                require(!worst_source || metric == Metric::Loss, "worst_source", "goes with the metric loss")?;
                let known = Some(capacity).filter(|_| varied != Some(Axis::Capacity));
                let conditions = Conditions::checked(self.port_rate, self.port_buffer, self.other_traffic, self.max_load, known)?;
                Ok(Question { classes, capacity, buffer, metric, alignment: self.alignment, worst_source, conditions })
            }
        }
    };
}

about_one_queue! {
    /// `capacity` is required, and so is `buffer` or `delay`.
    #[cfg_attr(feature = "openapi", schema(examples(json!({"sources": [{"trace": "synthetic-movie", "count": 40}],
        "capacity": "105 Mbit/s", "buffer": "50 ms"}))))]
    pub struct EstimateRequest {
        /// Stop as soon as the answer is known to be on one side of this probability.
        #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, exclusive_maximum = 1))]
        target: Option<f64>,
        /// Draw no samples, and give only the bound that costs the same at any count. A link admits by it where it is close to the risk.
        bounds_only: Option<bool>,
    }
}

about_one_queue! {
    /// The field that is solved for may be left out.
    #[cfg_attr(feature = "openapi", schema(examples(json!({"sources": [{"trace": "synthetic-movie", "count": 40}], "buffer": "50 ms",
        "target": 1e-6, "solve_for": "capacity"}))))]
    pub struct PlanRequest {
        #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, exclusive_maximum = 1))]
        target: f64,
        solve_for: Axis,
        /// The index of the source whose count is solved for, or `all` for their total in their present proportions. 0 by default.
        vary: Option<Varied>,
        /// Also give what the usual rules would choose, and their real risk. For a capacity or a count.
        rules_of_thumb: Option<bool>,
        /// Use only what a bound with no samples proves. The value may then be far from the best.
        bounds_only: Option<bool>,
    }
}

about_one_queue! {
    /// The field that is swept may be left out. Without `values`, `from` or `to`, the range is chosen for you.
    #[cfg_attr(feature = "openapi", schema(examples(json!({"sources": [{"trace": "synthetic-movie", "count": 40}], "buffer": "50 ms",
        "sweep": "capacity"}))))]
    pub struct CurveRequest {
        #[serde(alias = "solve_for")]
        sweep: Axis,
        /// The index of the source whose count is swept, or `all`. 0 by default.
        vary: Option<Varied>,
        #[serde(default, deserialize_with = "at_most::<_, _, MOST_POINTS>")]
        #[cfg_attr(feature = "openapi", schema(max_items = 500))]
        values: Vec<Amount>,
        from: Option<Amount>,
        to: Option<Amount>,
        /// 15 by default.
        points: Option<Whole>,
        /// Give only the bounds that need no samples.
        bounds_only: Option<bool>,
        /// Each point then says whether it meets this.
        #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, exclusive_maximum = 1))]
        target: Option<f64>,
    }
}

about_one_queue! {
    /// `capacity` is required, and so is `buffer` or `delay`.
    #[cfg_attr(feature = "openapi", schema(examples(json!({"sources": [{"trace": "synthetic-movie", "count": 40}],
        "capacity": "115 Mbit/s", "buffer": "5 ms", "target": 1e-6}))))]
    pub struct StressRequest {
        #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, exclusive_maximum = 1))]
        target: f64,
    }
}

/// A value of the swept quantity: a number in its base unit, or text with a unit.
#[derive(Debug, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(untagged, expecting = "expected a number, or text with a unit")]
pub enum Amount {
    Number(f64),
    Text(String),
}

impl Amount {
    fn on(&self, family: &Family, field: &str) -> Result<f64> {
        let text = match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => text.clone(),
        };
        let value = match family.axis {
            Axis::Capacity => text
                .parse()
                .and_then(|Rate(rate)| if rate > 0.0 { Ok(rate) } else { Err("must be above 0".into()) }),
            Axis::Buffer if family.question.metric == Metric::Delay => {
                text.parse().map(|Seconds(delay)| delay)
            }
            Axis::Buffer => text.parse().map(|buffer: Buffer| buffer.bits_at(family.question.capacity)),
            Axis::Count => {
                let count = text
                    .parse()
                    .ok()
                    .map(|Bits(count)| count)
                    .filter(|&count| count.fract() == 0.0 && count <= MAX_SOURCES as f64);
                count.ok_or_else(|| format!("must be a whole number up to {MAX_SOURCES}"))
            }
        };
        value.map_err(|message| Error::invalid(field, message))
    }
}

/// A source's index, or `all`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(untagged, expecting = "expected a source's index, or \"all\"")]
pub enum Varied {
    One(Whole),
    All(All),
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum All {
    All,
}

/// By class: its weight among the streams whose count varies.
fn weights(sources: &[Source], varied: Option<Varied>, context: &Context) -> Result<Vec<f64>> {
    let only = match varied.unwrap_or(Varied::One(Whole(0))) {
        Varied::One(index) => Whole::within(Some(index), 0..=sources.len() - 1, "vary")?,
        Varied::All(_) => None,
    };
    let mut weights = Vec::new();
    for part in parts(sources, "sources", context)? {
        let index = part.source.index.unwrap_or(0);
        let count = only.map_or(sources[index].count()? as f64, |only| f64::from(only == index));
        weights.push(count * part.share);
    }
    require(
        weights.iter().any(|&weight| weight > 0.0),
        "vary",
        "all keeps the sources' proportions, so one needs a count above 0",
    )?;
    Ok(weights)
}

fn family<'a>(
    question: Question,
    axis: Axis,
    weights: &'a [f64],
    method: Option<Method>,
    bounds_only: Option<bool>,
    context: &Context<'a>,
) -> Family<'a> {
    let mut varied = (0..weights.len()).filter(|&index| weights[index] > 0.0);
    let vary = if let (Some(only), None) = (varied.next(), varied.next()) {
        Vary::One(only)
    } else {
        Vary::Shares(weights)
    };
    Family {
        question,
        axis,
        vary,
        method: method.unwrap_or_default(),
        bounds_only: bounds_only == Some(true),
        cache: context.cache,
    }
}

/// The parts of [`Request`] that all of these have alike.
macro_rules! needs_its_sources {
    () => {
        fn traces(&self) -> Vec<&str> {
            names(&self.sources)
        }

        fn ladders(&self) -> Vec<&str> {
            ladder_names(&self.sources)
        }

        fn deadline(&self) -> Option<Seconds> {
            self.deadline
        }
    };
}

impl Request for EstimateRequest {
    const ROUTE: &'static str = "/estimate";
    type Reply = Answer;

    needs_its_sources!();

    fn answer(&self, context: &Context) -> Result<Answer> {
        let question = self.question(&self.sources, None, context)?;
        let goal = self.goal(self.target, question.fingerprint())?;
        if self.bounds_only == Some(true) {
            return fluid::tightest_bound(&question, &goal, context.cache, context.watch);
        }
        fluid::estimate(&question, self.method.unwrap_or_default(), &goal, context.cache, context.watch)
    }
}

impl Request for PlanRequest {
    const ROUTE: &'static str = "/plan";
    type Reply = Plan;

    needs_its_sources!();

    fn answer(&self, context: &Context) -> Result<Plan> {
        let question = self.question(&self.sources, Some(self.solve_for), context)?;
        let weights = weights(&self.sources, self.vary, context)?;
        let family = family(question, self.solve_for, &weights, self.method, self.bounds_only, context);
        let goal = self.goal(Some(self.target), family.at(1.0).fingerprint())?;
        if self.rules_of_thumb != Some(true) {
            return planning::plan(&family, self.target, &goal, context.watch);
        }
        rules::check_axis(self.solve_for)?;
        let plan = planning::plan(&family, self.target, &goal, &context.watch.hurried(PLAN_SHARE))?;
        let rules = rules::rules_of_thumb(&family, self.target, &goal, context.watch);
        Ok(Plan { rules_of_thumb: Some(rules), ..plan })
    }
}

impl Request for CurveRequest {
    const ROUTE: &'static str = "/curve";
    type Reply = Curve;

    needs_its_sources!();

    fn answer(&self, context: &Context) -> Result<Curve> {
        let question = self.question(&self.sources, Some(self.sweep), context)?;
        let weights = weights(&self.sources, self.vary, context)?;
        let family = family(question, self.sweep, &weights, self.method, self.bounds_only, context);
        let goal = self.goal(self.target, family.at(1.0).fingerprint())?;
        let sweep = if self.values.is_empty() {
            let end =
                |end: &Option<Amount>, field| end.as_ref().map(|end| end.on(&family, field)).transpose();
            let points = Whole::within(self.points, 2..=MOST_POINTS, "points")?.unwrap_or(15);
            Sweep::Range { from: end(&self.from, "from")?, to: end(&self.to, "to")?, points }
        } else {
            require(
                self.from.is_none() && self.to.is_none() && self.points.is_none(),
                "values",
                "give these, or from, to and points",
            )?;
            let value = |(index, value): (usize, &Amount)| value.on(&family, &format!("values[{index}]"));
            Sweep::Values(self.values.iter().enumerate().map(value).collect::<Result<_>>()?)
        };
        planning::curve(&family, sweep, &goal, context.watch)
    }
}

impl Request for StressRequest {
    const ROUTE: &'static str = "/stress";
    type Reply = Stress;

    needs_its_sources!();

    fn answer(&self, context: &Context) -> Result<Stress> {
        let asked = self.question(&self.sources, None, context)?;
        let goal = self.goal(Some(self.target), asked.fingerprint())?;
        let fastest = asked
            .classes
            .iter()
            .map(|class| class.shape.frames.largest / class.shape.slot)
            .fold(asked.capacity, f64::max);
        // Frames are handed to a port whole, and leave at its rate.
        let line_rate = asked.conditions.port_rate.map_or(UNPACED_SPEED * fastest, |_| f64::INFINITY);
        let shown_rate = asked.conditions.port_rate.unwrap_or(line_rate);
        let changed = |change: &dyn Fn(&mut Source)| {
            let mut sources: Vec<Source> =
                parts(&self.sources, "sources", context)?.into_iter().map(|part| part.source).collect();
            sources.iter_mut().for_each(change);
            self.question(&sources, None, context)
        };
        let is_recorded = |source: &Source| source.trace.is_some() || source.frames.is_some();
        let unpaced = changed(&|source| {
            if is_recorded(source) {
                let own = source.sending(context).line_rate_for(Holds::Film);
                source.line_rate = Some(LineRate(own.or(Some(line_rate))));
            }
        });
        // Live sources are the ones that follow a clock. If there are none, any may be, as cameras are.
        let has_live = asked.classes.iter().any(|class| class.spread.is_some());
        let on_a_clock = fluid::on_one_clock(
            &asked.classes,
            |class| class.spread.is_some() || !has_live,
            &context.tables(),
        );
        let questions = planning::StressQuestions {
            unpaced: unpaced.map(|question| Question { alignment: None, ..question }),
            in_step: changed(&|source| source.spread = Some(StartSpread(Some(0.0)))),
            key_clock: on_a_clock.map(|classes| Question { classes, ..asked.clone() }),
            sample: changed(&|source| source.sample = Some(is_recorded(source))),
            as_asked: asked,
        };
        planning::stress(
            questions,
            shown_rate,
            self.method.unwrap_or_default(),
            self.target,
            &goal,
            context.cache,
            context.watch,
        )
    }
}
