//! The large-deviations routes.

use serde::Deserialize;

use super::fields::{rising, simulating};
use super::source::{MOST_CLASSES, Source, classes, names};
use super::{Context, Request, Whole, at_most};
use crate::analysis::bandwidth::{self, EffectiveBandwidth};
use crate::analysis::occupancy::{Occupancy, occupancy};
use crate::error::{Error, Result, require};
use crate::fluid::papers::scales::Traffic;
use crate::fluid::{Alignment, Conditions, Metric, Question};
use crate::planning::region::{Region, Survey};
use crate::traffic::{Class, Trace};
use crate::units::{Buffer, Rate, Seconds};

const MOST_SCALES: usize = 200;

/// Give `trace`, or `sources`. With `capacity` and `buffer`, the reply has the link's operating point.
#[derive(Debug, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"trace": "synthetic-movie", "count": 40, "capacity": "105 Mbit/s",
    "buffer": "50 ms"}))))]
pub struct BandwidthRequest {
    trace: Option<String>,
    /// The streams of `trace`. 1 by default.
    count: Option<Whole>,
    /// A packet trace with no `slot` is not binned: its windows are exact.
    #[serde(default, deserialize_with = "at_most::<_, _, MOST_CLASSES>")]
    sources: Vec<Source>,
    #[serde(default, deserialize_with = "at_most::<_, _, MOST_SCALES>")]
    time_scales: Vec<Seconds>,
    /// Per bit.
    #[serde(default, deserialize_with = "at_most::<_, _, MOST_SCALES>")]
    space_scales: Vec<f64>,
    capacity: Option<Rate>,
    buffer: Option<Buffer>,
    deadline: Option<Seconds>,
}

simulating! {
    #[cfg_attr(feature = "openapi", schema(examples(json!({"sources": [{"trace": "synthetic-movie", "count": 40}],
        "capacity": "95 Mbit/s"}))))]
    pub struct OccupancyRequest {
        #[serde(deserialize_with = "at_most::<_, _, MOST_CLASSES>")]
        sources: Vec<Source>,
        capacity: Rate,
        /// By default 25, down to a probability of 1e-9.
        #[serde(default, deserialize_with = "at_most::<_, _, MOST_SCALES>")]
        buffers: Vec<Buffer>,
        alignment: Option<Alignment>,
        /// How many whole periods to replay. 32 by default.
        runs: Option<Whole>,
    }
}

simulating! {
    #[cfg_attr(feature = "openapi", schema(examples(json!({"sources": [{"trace": "synthetic-movie"}, {"trace": "synthetic-sport"}],
        "capacity": "200 Mbit/s", "buffer": "50 ms", "target": 1e-6}))))]
    pub struct RegionRequest {
        /// The two classes. Their counts are ignored.
        #[serde(deserialize_with = "at_most::<_, _, 2>")]
        #[cfg_attr(feature = "openapi", schema(min_items = 2, max_items = 2))]
        sources: Vec<Source>,
        capacity: Rate,
        buffer: Buffer,
        /// The overflow probability.
        #[cfg_attr(feature = "openapi", schema(exclusive_minimum = 0, exclusive_maximum = 1))]
        target: f64,
        alignment: Option<Alignment>,
        /// 12 by default.
        points: Option<Whole>,
        /// Whether to find each point by simulation too.
        confirm: Option<bool>,
    }
}

fn question(
    sources: &[Source],
    Rate(capacity): Rate,
    buffer: Buffer,
    alignment: Option<Alignment>,
    context: &Context,
) -> Result<Question> {
    let question = Question {
        classes: classes(sources, "sources", context)?,
        capacity,
        buffer,
        metric: Metric::Overflow,
        alignment,
        worst_source: false,
        conditions: Conditions::default(),
    };
    refuse_ties(&question.classes)?;
    question.check().map(|()| question)
}

fn refuse_ties(classes: &[Class]) -> Result<()> {
    let tie = |(index, class): (usize, &Class)| match class {
        Class { channel: Some(_), .. } => Some((index, "channel", "none")),
        Class { spread: Some(_), .. } => Some((index, "spread", "independent")),
        _ => class.key_clock.map(|_| (index, "key_clock", "none")),
    };
    let Some((index, field, word)) = classes.iter().enumerate().find_map(tie) else { return Ok(()) };
    let cure =
        format!("these approximations take streams to be independent: use /estimate, or set it to {word}");
    Err(Error::invalid(format!("sources[{index}].{field}"), cure))
}

impl Request for BandwidthRequest {
    const ROUTE: &'static str = "/analysis/effective-bandwidth";
    type Reply = EffectiveBandwidth;

    fn traces(&self) -> Vec<&str> {
        names(&self.sources).into_iter().chain(self.trace.as_deref()).collect()
    }

    fn deadline(&self) -> Option<Seconds> {
        self.deadline
    }

    fn answer(&self, context: &Context) -> Result<EffectiveBandwidth> {
        require(self.trace.is_some() == self.sources.is_empty(), "trace", "give either trace or sources")?;
        require(
            self.count.is_none() || self.trace.is_some(),
            "count",
            "goes with trace: give each source its own",
        )?;
        let lone = [Source { trace: self.trace.clone(), count: self.count, ..Source::default() }];
        let sources = if self.sources.is_empty() { &lone[..] } else { &self.sources };
        let classes = classes(sources, "sources", context)?;
        refuse_ties(&classes)?;
        let traffic = sources.iter().zip(&classes).map(|(source, class)| {
            let unbinned =
                source.trace.as_ref().filter(|_| source.slot.is_none() && source.frame_rate.is_none());
            match unbinned
                .and_then(|name| context.traces.get(name))
                .filter(|_| class.shape.line.is_none())
                .map(|stored| (&stored.known.trace, stored.known.id))
            {
                Some((Trace::Packets(packets), id)) if packets.period() > 0.0 => {
                    Traffic::Packets(packets, id)
                }
                _ => Traffic::Fluid(&class.shape),
            }
        });
        let times = rising(self.time_scales.iter().map(|time| time.0));
        require(
            times.iter().all(|time| (1e-9..=1e9).contains(time)),
            "time_scales",
            "each must be from 1 ns to 1e9 s",
        )?;
        let spaces = rising(self.space_scales.iter().copied());
        require(
            spaces.iter().all(|space| (1e-30..=1e6).contains(space)),
            "space_scales",
            "each must be from 1e-30 to 1e6 per bit",
        )?;
        let link = match (self.capacity, self.buffer) {
            (Some(Rate(capacity)), Some(buffer)) => Some((capacity, buffer.bits_at(capacity))),
            (None, None) => None,
            _ => return Err(Error::invalid("buffer", "an operating point needs both capacity and buffer")),
        };
        let [time_scales, space_scales] =
            [times, spaces].map(|scales| Some(scales).filter(|scales| !scales.is_empty()));
        let counts = classes.iter().map(|class| class.count as f64).collect();
        bandwidth::Question { sources: traffic.collect(), counts, time_scales, space_scales, link }
            .answer(&context.tables(), context.watch)
    }
}

impl Request for OccupancyRequest {
    const ROUTE: &'static str = "/analysis/occupancy";
    type Reply = Occupancy;

    fn traces(&self) -> Vec<&str> {
        names(&self.sources)
    }

    fn deadline(&self) -> Option<Seconds> {
        self.deadline
    }

    fn answer(&self, context: &Context) -> Result<Occupancy> {
        let question = question(&self.sources, self.capacity, Buffer::Size(0.0), self.alignment, context)?;
        let buffers = Some(rising(self.buffers.iter().map(|buffer| buffer.bits_at(question.capacity))));
        let runs = Whole::within(self.runs, 0..=100_000, "runs")?.unwrap_or(32);
        let goal = self.goal(None, question.fingerprint())?;
        occupancy(
            &question,
            buffers.filter(|buffers| !buffers.is_empty()),
            runs,
            &goal,
            &context.tables(),
            context.watch,
        )
    }
}

impl Request for RegionRequest {
    const ROUTE: &'static str = "/analysis/admissible-region";
    type Reply = Region;

    fn traces(&self) -> Vec<&str> {
        names(&self.sources)
    }

    fn deadline(&self) -> Option<Seconds> {
        self.deadline
    }

    fn answer(&self, context: &Context) -> Result<Region> {
        require(self.sources.len() == 2, "sources", "give exactly two")?;
        let mut question = question(&self.sources, self.capacity, self.buffer, self.alignment, context)?;
        question.classes.iter_mut().for_each(|class| class.count = 1);
        question.check()?;
        let goal = self.goal(Some(self.target), question.fingerprint())?;
        let points = Whole::within(self.points, 2..=MOST_SCALES, "points")?.unwrap_or(12);
        Survey {
            question,
            target: self.target,
            points,
            confirm: self.confirm == Some(true),
            cache: context.cache,
        }
        .region(&goal, context.watch)
    }
}
