//! A ladder: the renditions of one title, and a source that stands for all of them.

use serde::{Deserialize, Serialize};

use super::source::{MOST_CLASSES, Source};
use super::{Context, Whole, at_most};
use crate::error::{Code, Error, Result, quoted, require};
use crate::planning::apportion;
use crate::traffic::Channel;

#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", schema(examples(json!({"renditions": [{"name": "low", "trace": "synthetic-call"},
    {"name": "high", "trace": "synthetic-movie"}]}))))]
pub struct LadderRequest {
    #[serde(deserialize_with = "at_most::<_, _, 64>")]
    #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 64))]
    pub renditions: Vec<Rendition>,
}

/// It is stored in this form.
#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Ladder {
    pub name: String,
    pub renditions: Vec<Rendition>,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Rendition {
    /// A request is for this rendition if a folder in its path has this name, or its file's name starts with it.
    pub name: String,
    pub trace: String,
    /// In place of that: a pattern for the end of the path, such as `chunk-2-*`.
    #[serde(rename = "match", default, skip_serializing_if = "Option::is_none")]
    pub pattern: Option<String>,
    /// The trace's, in bit/s, when the ladder was stored. It says which renditions are the higher. A given one is ignored.
    #[serde(default)]
    pub mean_rate: f64,
}

pub fn no_such_ladder(name: &str) -> Error {
    Error::new(
        Code::NotFound,
        format!("there is no ladder {}: create it with PUT /ladders/{{name}}", quoted(name)),
    )
}

/// A source that is no ladder, or one rendition of one that is.
pub struct Part {
    pub source: Source,
    /// Its share of the streams of the source that it came from.
    pub share: f64,
    pub rendition: Option<String>,
}

impl Source {
    fn parts(&self, index: usize, context: &Context) -> Result<Vec<Part>> {
        let Some(name) = &self.ladder else {
            require(self.shares.is_none(), "shares", "goes with a ladder")?;
            return Ok(vec![Part {
                source: Self { index: Some(index), ..self.clone() },
                share: 1.0,
                rendition: None,
            }]);
        };
        require(self.trace.is_none(), "ladder", "give a trace or a ladder, and not both")?;
        let renditions =
            &context.ladders.get(name).ok_or_else(|| no_such_ladder(name).at("ladder"))?.renditions;
        let highest = (0..renditions.len())
            .max_by(|&a, &b| renditions[a].mean_rate.total_cmp(&renditions[b].mean_rate));
        let weights = self.shares.clone().unwrap_or_else(|| {
            (0..renditions.len()).map(|index| f64::from(Some(index) == highest)).collect()
        });
        let sum: f64 = weights.iter().sum();
        let count = renditions.len();
        require(
            weights.len() == count,
            "shares",
            format_args!("give one for each of the ladder's {count} renditions, in their order"),
        )?;
        let is_fit = weights.iter().all(|&weight| weight >= 0.0) && sum > 0.0 && sum.is_finite();
        require(is_fit, "shares", "must not be negative, and one must be above 0")?;
        let part = |((rendition, weight), count): ((&Rendition, &f64), usize)| {
            let (trace, count) = (Some(rendition.trace.clone()), Some(Whole(count as u64)));
            let mut source =
                Self { trace, count, ladder: None, shares: None, index: Some(index), ..self.clone() };
            // The renditions of a live ladder show the same moment.
            let sending = source.sending(context);
            if sending.spread().is_some() && sending.channel.is_none() {
                source.channel = Channel::named(name);
            }
            Part { source, share: weight / sum, rendition: Some(rendition.name.clone()) }
        };
        Ok(renditions.iter().zip(&weights).zip(apportion(self.count()?, &weights)).map(part).collect())
    }
}

/// The list at `field`, with each ladder's renditions in its place.
pub fn parts(sources: &[Source], field: &str, context: &Context) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        parts.extend(source.parts(index, context).map_err(|error| error.at(format!("{field}[{index}]")))?);
        require(
            parts.len() <= MOST_CLASSES,
            field,
            format_args!("they may have {MOST_CLASSES} renditions and sources in all"),
        )?;
    }
    Ok(parts)
}
