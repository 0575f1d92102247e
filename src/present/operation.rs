//! Links and gates, as text.

use serde_json::Value;

use super::text::{chance, items, number, row, table, word};
use crate::units::{Bits, Rate, Seconds};

fn percent(share: &Value) -> String {
    share.as_f64().map_or("unknown".into(), |share| format!("{:.1}%", 100.0 * share))
}

fn joined(words: impl Iterator<Item = String>) -> String {
    words.collect::<Vec<_>>().join(", ")
}

fn listing(headings: &[&str], list: &Value, cells: impl Fn(&Value) -> Vec<String>) -> String {
    let headings = headings.iter().map(|&heading| heading.into()).collect();
    table([headings].into_iter().chain(items(list).map(cells)).collect(), &Value::Null)
}

pub fn links(reply: &Value) -> String {
    listing(
        &["link", "capacity", "viewers", "load", "refused in the last hour", ""],
        &reply["links"],
        |link| {
            let state = if link["over_target"] == true {
                "over target"
            } else if link["mode"] == "shadow" {
                "shadow mode"
            } else {
                ""
            };
            let capacity = Rate(number(&link["capacity"])).to_string();
            vec![
                word(&link["name"]),
                capacity,
                word(&link["streams"]),
                percent(&link["load"]),
                word(&link["refused"]),
                state.into(),
            ]
        },
    )
}

pub fn link(link: &Value) -> String {
    let (refusals, measured, mut rows) = (&link["refusals"], &link["measured"], Vec::new());
    let reasons = refusals["reasons"].as_object().into_iter().flatten();
    let reasons = joined(reasons.map(|(reason, count)| format!("{count} {}", reason.replace('_', " "))));
    rows.extend((!reasons.is_empty()).then(|| row("refused lately", reasons)));
    rows.extend(refusals["capacity"].as_f64().map(|rate| row("all would fit", Rate(rate))));
    let level = match link["metric"] == "delay" {
        true => Seconds(number(&link["delay"])).to_string(),
        false => Bits(number(&link["buffer"])).to_string(),
    };
    let viewers =
        items(&link["sources"]).map(|source| format!("{} of {}", source["count"], word(&source["trace"])));
    rows.extend([
        row("capacity", Rate(number(&link["capacity"]))),
        row("target", format!("{} for {} at {level}", chance(&link["target"]), word(&link["metric"]))),
        row("mode", word(&link["mode"])),
        row("viewers", Some(joined(viewers)).filter(|list| !list.is_empty()).unwrap_or("none".into())),
        row("booked load", percent(&link["load"])),
    ]);
    if !measured.is_null() {
        let age = Seconds(number(&measured["age"]).round());
        rows.push(row("measured load", format!("{}, {age} ago", percent(&measured["load"]))));
        rows.push(row("unexplained", Rate(number(&measured["unexplained"]))));
        rows.extend(measured["alert"].get("message").map(|message| row("alert", word(message))));
    }
    table(rows, link) + &table(Vec::new(), measured)
}

pub fn gates(reply: &Value) -> String {
    listing(&["gate", "viewers", "admitted", "refused", "no trace"], &reply["gates"], |gate| {
        let counts =
            ["viewers", "admitted", "refused", "no_trace"].map(|count| word(&gate["activity"][count]));
        [&[word(&gate["name"])], &counts[..]].concat()
    })
}

pub fn gate(gate: &Value) -> String {
    let (activity, links) = (&gate["activity"], |owner: &Value| joined(items(&owner["links"]).map(word)));
    let mut rows = vec![row("links", links(gate)), row("ttl", Seconds(number(&gate["ttl"])))];
    rows.extend(items(&gate["edges"]).map(|edge| {
        let state = if edge["draining"] == true { ", draining" } else { "" };
        row("edge", format!("{} at {}, on {}{state}", word(&edge["name"]), word(&edge["url"]), links(edge)))
    }));
    let rule = |rule: &Value| {
        format!("{} is {}", word(&rule["match"]), word(rule.get("ladder").unwrap_or(&rule["trace"])))
    };
    rows.extend(items(&gate["streams"]).map(|own| row("rule", rule(own))));
    rows.extend(items(&activity["places"]).map(|place| {
        let edge = place["edge"].as_str().map_or(String::new(), |edge| format!(" at {edge}"));
        row("viewers", format!("{} of {}{edge}", place["viewers"], word(&place["trace"])))
    }));
    let counts = ["admitted", "refused", "no_trace", "held_down", "too_many_unused"];
    rows.push(row(
        "last hour",
        joined(counts.iter().map(|count| format!("{} {}", activity[count], count.replace('_', " ")))),
    ));
    table(rows, &Value::Null)
}
