//! A plan as one page that needs no other file, and prints well.

use serde::Deserialize;
use serde_json::Value;

use super::chart;
use super::text::{self, items, number, word};
use crate::units::{Buffer, Rate, Seconds};

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;color:#1a2230;max-width:46rem;margin:2rem auto;padding:0 1rem}\
h1{font-size:1.7rem;margin:0}h2{font-size:1.1rem;margin:1.5rem 0 .4rem;break-after:avoid}\
table{border-collapse:collapse;width:100%}tr,svg,.rules{break-inside:avoid}.rules td:nth-child(2n){white-space:nowrap}\
td,th{text-align:left;vertical-align:top;padding:.25rem .8rem .25rem 0;border-bottom:1px solid #d8dde5;overflow-wrap:anywhere}\
td:first-child::first-letter,th::first-letter,li::first-letter{text-transform:uppercase}.names td::first-letter{text-transform:none}\
td:first-child{width:26%}svg{width:100%;font-size:12px}footer{margin-top:1.5rem;color:#566174;font-size:.85rem}\
@page{margin:16mm}@media print{body{margin:0;font-size:10pt}}";

pub const AT_THE_TOP: &str = "every viewer of a ladder takes its highest rendition";

/// A plan's request and reply, as they were sent and received.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Report {
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub request: Value,
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub plan: Value,
    /// The reply of `/curve` to the same question, for the chart.
    #[serde(default)]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Object>))]
    pub curve: Value,
    /// Further lines on what was assumed.
    #[serde(default)]
    pub assumed: Vec<String>,
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// With `has_heading`, the first row names the columns.
fn table(rows: &[Vec<String>], has_heading: bool, class: &str) -> String {
    let row = |(index, row): (usize, &Vec<String>)| {
        let tag = if has_heading && index == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>",
            row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>()
        )
    };
    format!("<table class=\"{class}\">{}</table>", rows.iter().enumerate().map(row).collect::<String>())
}

fn list(lines: impl Iterator<Item = String>) -> String {
    let items: String = lines.map(|line| format!("<li>{}</li>", escaped(&line))).collect();
    if items.is_empty() { items } else { format!("<ul>{items}</ul>") }
}

/// A quantity of the request, which may be a bare number.
fn quantity(field: &str, value: &Value) -> String {
    let text = word(value);
    let shown = match field {
        "capacity" | "port_rate" | "other_traffic" => text.parse::<Rate>().map(|rate| rate.to_string()),
        "buffer" => text.parse().map(|buffer| match buffer {
            Buffer::Size(bits) => crate::units::Bits(bits).to_string(),
            Buffer::Time(time) => format!("{} at the capacity", Seconds(time)),
        }),
        "delay" => text.parse::<Seconds>().map(|time| time.to_string()),
        "target" => Ok(format!("{:e}", number(value))),
        _ => return text,
    };
    shown.unwrap_or(text)
}

impl Report {
    fn headline(&self) -> String {
        let (axis, metric) = (&self.plan["solve_for"], &self.plan["evidence"]["metric"]);
        let value = text::planned(axis, metric, &self.plan, "value");
        match axis.as_str() {
            Some("count") => format!("{value} viewers fit"),
            Some("capacity") => format!("The link needs {value}"),
            _ => {
                format!("The link needs a {} of {value}", if metric == "delay" { "delay" } else { "buffer" })
            }
        }
    }

    fn link(&self) -> Vec<Vec<String>> {
        let is_asked = |field: &&str| self.plan["solve_for"] != *field && !self.request[*field].is_null();
        let fields = [
            "capacity",
            "buffer",
            "delay",
            "port_rate",
            "port_buffer",
            "other_traffic",
            "max_load",
            "target",
        ];
        let row = |field: &str| vec![field.replace('_', " "), quantity(field, &self.request[field])];
        let metric = match self.plan["evidence"]["metric"].as_str() {
            Some("delay") => "the share of the time in which data waits longer than the delay",
            Some("loss") if self.request["worst_source"] == true => {
                "the share of its bits that is lost, for the title that loses most"
            }
            Some("loss") => "the share of the bits that is lost",
            _ => "the share of the time in which the queue is above the buffer",
        };
        let viewers: f64 =
            items(&self.request["sources"]).map(|source| source["count"].as_f64().unwrap_or(1.0)).sum();
        let viewers = (self.plan["solve_for"] != "count").then(|| text::row("viewers", viewers));
        viewers
            .into_iter()
            .chain(fields.into_iter().filter(is_asked).map(row))
            .chain([vec!["risk".into(), metric.into()]])
            .collect()
    }

    fn sources(&self) -> Vec<Vec<String>> {
        let counts = Some(&self.plan["counts"])
            .filter(|counts| items(counts).count() == items(&self.request["sources"]).count());
        let row = |(index, source): (usize, &Value)| {
            let name = ["trace", "ladder"]
                .iter()
                .find_map(|field| source[field].as_str())
                .unwrap_or("ON-OFF source");
            let is_varied =
                self.request["vary"].as_u64().unwrap_or(0) == index as u64 && self.request["vary"] != "all";
            let is_alone = items(&self.request["sources"]).count() == 1;
            let count = match counts {
                Some(counts) => word(&counts[index]),
                None if self.plan["solve_for"] == "count" && (is_varied || is_alone) => {
                    word(&self.plan["value"])
                }
                None => source.get("count").map_or("1".into(), word),
            };
            let is_a_setting = |(field, value): &(&String, &Value)| {
                !["trace", "ladder", "count"].contains(&field.as_str()) && !value.is_null()
            };
            let settings = source.as_object().into_iter().flatten().filter(is_a_setting);
            let settings: Vec<String> = settings
                .map(|(field, value)| format!("{} {}", field.replace('_', " "), word(value)))
                .collect();
            vec![name.into(), count, settings.join(", ")]
        };
        let heading = ["Title", "Viewers", "Sent with"].map(String::from).into();
        [heading].into_iter().chain(items(&self.request["sources"]).enumerate().map(row)).collect()
    }

    pub fn page(&self) -> String {
        let always = [
            "the link carries these streams and the other traffic given here, and nothing else",
            "each stream is like its trace. Viewers start at independent times, unless a spread says otherwise",
        ];
        let is_at_the_top = |source: &Value| source.get("ladder").is_some() && source["shares"].is_null();
        let ladders = items(&self.request["sources"]).any(is_at_the_top).then(|| AT_THE_TOP.to_owned());
        let assumed = self.assumed.iter().filter(|line| *line != AT_THE_TOP).cloned().chain(ladders);
        let (mut answer, mut rules) = (text::plan_rows(&self.plan), text::rules(&self.plan));
        // The second row, and the rules' third column, are named after the metric.
        for name in [Some(&mut answer[1][0]), rules.first_mut().map(|headings| &mut headings[2])]
            .into_iter()
            .flatten()
        {
            name.insert_str(0, "risk of ");
        }
        let sections = [
            ("The answer", table(&answer, false, "")),
            ("Warnings", list(items(&self.plan["warnings"]).map(word))),
            ("The question", table(&self.link(), false, "")),
            ("What it assumes", list(assumed.chain(always.map(String::from)))),
            ("Rules of thumb", if rules.is_empty() { String::new() } else { table(&rules, true, "rules") }),
            ("The risk near the answer", chart::risk(&self.curve, &self.plan)),
            ("The mix", table(&self.sources(), true, "names")),
        ];
        let section = |(title, body): &(&str, String)| {
            if body.is_empty() { String::new() } else { format!("<h2>{title}</h2>{body}\n") }
        };
        let (title, body) = (escaped(&self.headline()), sections.iter().map(section).collect::<String>());
        format!(
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\
             <title>{title}</title><style>{STYLE}</style>\n<h1>{title}</h1>\n{body}<footer>Planned by Overbrim {}.</footer></html>\n",
            env!("CARGO_PKG_VERSION")
        )
    }
}
