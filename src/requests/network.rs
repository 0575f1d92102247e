//! Links, and flows with their routes.

use serde::Deserialize;

use super::fields::simulating;
use super::ladder::parts;
use super::source::{MOST_CLASSES, OnOff, Source, classes, with_a_source};
use super::{Context, Request, Whole, at_most};
use crate::error::{Error, Result, quoted, require};
use crate::fluid::network::{Flow, Hop, Network, NetworkLoss, NetworkMethod};
use crate::fluid::{Alignment, Conditions};
use crate::stats::Fingerprint;
use crate::traffic::{Channel, KeyClock, LineRate, Overhead, StartSpread, Transport};
use crate::units::{Buffer, FrameRate, Rate, Seconds, Unit};

const MOST_LINKS: usize = 256;

simulating! {
    #[cfg_attr(feature = "openapi", schema(examples(json!({
        "links": [{"name": "access", "capacity": "58 Mbit/s", "buffer": "20 ms"},
            {"name": "core", "capacity": "105 Mbit/s", "buffer": "20 ms"}],
        "flows": [{"trace": "synthetic-movie", "count": 20, "route": ["access", "core"]},
            {"trace": "synthetic-sport", "count": 10, "route": ["core"]}]
    }))))]
    pub struct NetworkRequest {
        #[serde(deserialize_with = "at_most::<_, _, MOST_LINKS>")]
        #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 256))]
        links: Vec<NetworkLink>,
        #[serde(deserialize_with = "at_most::<_, _, MOST_CLASSES>")]
        #[cfg_attr(feature = "openapi", schema(min_items = 1, max_items = 1000))]
        flows: Vec<NetworkFlow>,
        /// By default each link's own sources decide.
        alignment: Option<Alignment>,
        method: Option<NetworkMethod>,
    }
}

#[derive(Debug, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct NetworkLink {
    name: String,
    capacity: Rate,
    buffer: Buffer,
    /// The flows reach it through a port of this rate.
    port_rate: Option<Rate>,
    /// What that port holds, as a size or a time at its rate. By default it is 0.5 s if any source has a transport,
    /// and else has no limit. What does not fit there is lost too.
    port_buffer: Option<Buffer>,
    /// A constant rate beside the flows.
    other_traffic: Option<Rate>,
    /// A load above this draws a warning.
    max_load: Option<f64>,
}

with_a_source! {
    /// A source, with the fields that it has in `/estimate`, and its route.
    pub struct NetworkFlow {
        /// By default its trace's name, or its number.
        name: Option<String>,
        /// The names of its links, in order.
        #[serde(deserialize_with = "at_most::<_, _, MOST_LINKS>")]
        route: Vec<String>,
    }
}

impl Request for NetworkRequest {
    const ROUTE: &'static str = "/estimate/network";
    type Reply = NetworkLoss;

    fn traces(&self) -> Vec<&str> {
        self.flows.iter().filter_map(|flow| flow.trace.as_deref()).collect()
    }

    fn ladders(&self) -> Vec<&str> {
        self.flows.iter().filter_map(|flow| flow.ladder.as_deref()).collect()
    }

    fn deadline(&self) -> Option<Seconds> {
        self.deadline
    }

    fn answer(&self, context: &Context) -> Result<NetworkLoss> {
        require(!self.links.is_empty(), "links", "give at least one")?;
        let find = |name: &str| self.links.iter().position(|link| link.name == name);
        let mut links = Vec::new();
        let mut flows = Vec::new();
        let mut print = Fingerprint::default();
        for (index, link) in self.links.iter().enumerate() {
            let NetworkLink { name, capacity: Rate(capacity), buffer, .. } = link;
            require(
                find(name) == Some(index),
                &format!("links[{index}].name"),
                "another link has this name",
            )?;
            print = print.numbers(&[*capacity, buffer.bits_at(*capacity)]);
            let known = Some(*capacity).filter(|&capacity| capacity > 0.0);
            let conditions = Conditions::checked(
                link.port_rate,
                link.port_buffer,
                link.other_traffic,
                link.max_load,
                known,
            )
            .map_err(|error| error.at(format!("links[{index}]")))?;
            links.push(Hop { name: name.clone(), capacity: *capacity, buffer: *buffer, conditions });
        }
        let sources: Vec<Source> = self.flows.iter().map(Source::from).collect();
        let parts = parts(&sources, "flows", context)?;
        let sources: Vec<Source> = parts.iter().map(|part| part.source.clone()).collect();
        for (part, class) in parts.iter().zip(classes(&sources, "flows", context)?) {
            let index = part.source.index.unwrap_or(0);
            let flow = &self.flows[index];
            let field = format!("flows[{index}].route");
            require(!flow.route.is_empty(), &field, "name at least one link")?;
            let hop = |name: &String| {
                find(name).ok_or_else(|| {
                    Error::invalid(&field, format!("there is no link {} in links", quoted(name)))
                })
            };
            let name = [&flow.name, &flow.trace, &flow.ladder]
                .into_iter()
                .find_map(Clone::clone)
                .unwrap_or_else(|| format!("flow {}", index + 1));
            let name = part.rendition.iter().fold(name, |name, rendition| format!("{name} {rendition}"));
            print = print.id(class.shape.id).id(class.count as u128);
            flows.push(Flow { name, class, route: flow.route.iter().map(hop).collect::<Result<_>>()? });
        }
        Network { links, flows, alignment: self.alignment }.estimate(
            self.method.unwrap_or_default(),
            &self.goal(None, print)?,
            context.cache,
            context.watch,
        )
    }
}
