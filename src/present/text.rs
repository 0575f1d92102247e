//! Traces and answers, as text.

use serde_json::Value;

use crate::units::{Bits, Rate, Seconds};

pub fn json(reply: &Value) -> String {
    format!("{reply:#}\n")
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// Text that cannot steer a terminal.
pub fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}

pub fn word(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), plain)
}

pub fn chance(value: &Value) -> String {
    match value.as_f64() {
        None => "-".into(),
        Some(certain @ (0.0 | 1.0)) => certain.to_string(),
        Some(chance) => format!("{chance:.2e}"),
    }
}

fn range(point: &Value) -> String {
    format!("{} to {}", chance(&point["interval"]["low"]), chance(&point["interval"]["high"]))
}

fn with_interval(point: &Value) -> String {
    let (estimate, percent) =
        (chance(&point["estimate"]), (1e4 * number(&point["interval"]["confidence"])).round() / 100.0);
    match point["estimate"] {
        _ if point["stopped"] == "exact" && estimate == "0" => {
            "0, if the link carries only what was counted".into()
        }
        _ if point["stopped"] == "exact" => format!("{estimate}, exactly"),
        Value::Null => format!("at most {}", chance(&point["interval"]["high"])),
        _ => format!("{estimate}  ({} at {percent}%)", range(point)),
    }
}

pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// Rows in aligned columns, and then the reply's warnings.
pub fn table(rows: Vec<Vec<String>>, reply: &Value) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter(|row| row.len() > column + 1)
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        row.iter()
            .enumerate()
            .map(|(column, cell)| format!("{cell:<0$}  ", width(column)))
            .collect::<String>()
    };
    let warnings = items(&reply["warnings"]).map(|warning| format!("warning: {}", word(warning)));
    rows.iter().map(line).chain(warnings).map(|line| format!("{}\n", line.trim_end())).collect()
}

pub fn row(name: &str, value: impl ToString) -> Vec<String> {
    vec![name.into(), value.to_string()]
}

fn effort(reply: &Value) -> Vec<String> {
    let (method, time) = (word(&reply["method"]), Seconds(number(&reply["elapsed"])));
    row("method", format!("{method}, {} samples in {time}, seed {}", reply["samples"], reply["seed"]))
}

pub fn trace(trace: &Value) -> String {
    let [mean, peak] = ["mean_rate", "peak_rate"].map(|rate| Rate(number(&trace[rate])));
    let slot = Seconds(number(&trace["default_slot"]));
    let mut rows = vec![
        row(&word(&trace["kind"]), format!("{} in {}", trace["length"], Seconds(number(&trace["duration"])))),
        row("slot", if trace["slot"].is_null() { format!("{slot} by default") } else { slot.to_string() }),
        row("total", format!("{} bit", trace["total_bits"])),
        row("mean rate", mean),
        row("peak rate", peak),
    ];
    rows.extend(trace["wire_rate"].as_f64().map(|rate| row("on the wire", Rate(rate))));
    rows.extend(trace.get("holds").map(|holds| row("holds", word(holds))));
    let read_as = trace["read_as"].as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    rows.extend(read_as.map(|(name, value)| row(&name.replace('_', " "), word(value))));
    table(rows, trace)
}

pub fn uploaded(trace: &Value) -> String {
    let name = word(&trace["name"]);
    let kind = word(&trace["kind"]);
    let mean = Rate(number(&trace["mean_rate"]));
    let wire =
        trace["wire_rate"].as_f64().map_or(String::new(), |rate| format!(", {} on the wire", Rate(rate)));
    table(vec![vec![format!("{name}, {} {kind} at {mean}{wire}", trace["length"])]], trace)
}

fn mean_rate(answer: &Value) -> Vec<String> {
    let [own, wire] = ["trace_rate", "wire_rate"].map(|rate| Rate(number(&answer["diagnostics"][rate])));
    row(
        "mean rate",
        if own == wire {
            format!("{own}, as traced")
        } else {
            format!("{wire} on the wire, {own} as traced")
        },
    )
}

fn load(answer: &Value) -> String {
    format!("{:.1}%", 100.0 * number(&answer["diagnostics"]["load"]))
}

pub fn estimate(reply: &Value) -> String {
    let mut rows = vec![
        row(&word(&reply["metric"]), with_interval(reply)),
        row("upper bound", chance(&reply["upper_bound"])),
    ];
    if let Some(margin) = reply.get("margin") {
        let raised = format!(
            "at most {}, with {:.2} times the traffic",
            chance(&margin["upper_bound"]),
            number(&margin["factor"])
        );
        rows.push(row("with margin", raised));
    }
    rows.extend(reply.get("decision").map(|decision| row("decision", word(decision))));
    rows.push(mean_rate(reply));
    rows.push(row("load", format!("{}, {}", load(reply), word(&reply["alignment"]))));
    rows.extend(reply["diagnostics"]["time_scale"].as_f64().map(|time| row("time scale", Seconds(time))));
    rows.push(effort(reply));
    table(rows, reply)
}

pub fn on_axis(axis: &Value, metric: &Value, value: &Value) -> String {
    match axis.as_str() {
        Some("capacity") => Rate(number(value)).to_string(),
        Some("buffer") if metric == "delay" => Seconds(number(value)).to_string(),
        Some("buffer") => Bits(number(value)).to_string(),
        _ => number(value).to_string(),
    }
}

/// The value in a plan's `field`. If the plan was cut short, that is only a limit.
pub fn planned(axis: &Value, metric: &Value, plan: &Value, field: &str) -> String {
    let value = on_axis(axis, metric, &plan[field]);
    let limit = if axis == "count" { "at least" } else { "at most" };
    match plan.get("best_guess") {
        Some(guess) => format!("{limit} {value} (best guess: {})", on_axis(axis, metric, guess)),
        None => value,
    }
}

pub fn ladder(ladder: &Value) -> String {
    let renditions: Vec<String> =
        items(&ladder["renditions"]).map(|rendition| word(&rendition["name"])).collect();
    format!("the ladder {}, of {}\n", word(&ladder["name"]), renditions.join(", "))
}

pub fn plan(reply: &Value) -> String {
    let rules = rules(reply);
    table([plan_rows(reply), allocations(reply)].concat(), reply)
        + if rules.is_empty() { "" } else { "\n" }
        + &table(rules, &Value::Null)
}

pub fn plan_rows(reply: &Value) -> Vec<Vec<String>> {
    let (axis, evidence) = (&reply["solve_for"], &reply["evidence"]);
    let mut rows = vec![
        row(&word(axis), planned(axis, &evidence["metric"], reply, "value")),
        row(
            &word(&evidence["metric"]),
            match evidence["upper_bound"].as_f64() {
                Some(0.0) => with_interval(evidence),
                _ => format!(
                    "at most {}, for a target of {}",
                    chance(&evidence["upper_bound"]),
                    chance(&reply["target"])
                ),
            },
        ),
        mean_rate(evidence),
        row(
            "load",
            load(evidence)
                + if reply["limited_by_load"] == true { ", the most that max_load allows" } else { "" },
        ),
    ];
    if let Some(margin) = reply.get("margin") {
        let traced = margin["as_traced"]
            .as_f64()
            .map_or("unknown".into(), |_| on_axis(axis, &evidence["metric"], &margin["as_traced"]));
        rows.push(row(
            "margin",
            format!("{:.2} times the traffic; {traced} as traced", number(&margin["factor"])),
        ));
    }
    rows
}

/// What reserving each stream's peak rate or mean rate on the wire would give.
fn allocations(reply: &Value) -> Vec<Vec<String>> {
    let (axis, mut rows) = (&reply["solve_for"], Vec::new());
    let shown = |field: &str| on_axis(axis, &reply["evidence"]["metric"], &reply[field]);
    if axis != "buffer" {
        rows.extend([
            row("by peak rate", shown("peak_rate_allocation")),
            row("by mean rate", shown("mean_rate_allocation")),
        ]);
    }
    rows.extend(
        reply["saving"]
            .as_f64()
            .map(|saving| row("saving", format!("{:.0}% over peak-rate allocation", 100.0 * saving))),
    );
    rows
}

/// With their headings, if the plan has any.
pub fn rules(reply: &Value) -> Vec<Vec<String>> {
    let (axis, evidence) = (&reply["solve_for"], &reply["evidence"]);
    let rule = |rule: &Value| {
        let risk = if rule["risk"].is_null() { "unknown".into() } else { with_interval(&rule["risk"]) };
        let [load, limit] = ["load", "max_load"].map(|field| number(&rule["risk"]["diagnostics"][field]));
        let verdict = match rule["meets_target"].as_bool() {
            Some(true) => "within target",
            Some(false) if load > limit && load < 1.0 => "over max_load",
            Some(false) => "over target",
            None => "",
        };
        let value = on_axis(axis, &evidence["metric"], &rule["value"]);
        let name = match word(&rule["rule"]).as_str() {
            "mean_plus_15" => "mean plus 15%".into(),
            "percentile_95" => "95th percentile".into(),
            other => other.replace('_', " "),
        };
        vec![name, value, risk, verdict.into()]
    };
    let basis = reply.get("margin").map_or("", |_| ", as traced");
    let heading = vec!["rule of thumb".into(), word(axis), word(&evidence["metric"]) + basis];
    let rules = reply.get("rules_of_thumb");
    rules.map_or(Vec::new(), |rules| [heading].into_iter().chain(items(rules).map(rule)).collect())
}

pub fn stress(reply: &Value) -> String {
    let (mut rows, mut warnings) =
        (vec![["case", "risk", "capacity needed"].map(String::from).into()], Vec::new());
    for (name, case) in reply["cases"].as_object().into_iter().flatten() {
        let name = name.replace('_', " ");
        let risk = if case["risk"].is_null() { "unknown".into() } else { with_interval(&case["risk"]) };
        let capacity = case["capacity"]
            .as_f64()
            .map_or("unknown".into(), |_| planned(&"capacity".into(), &Value::Null, case, "capacity"));
        let own = items(&case["risk"]["warnings"]).chain(items(&case["warnings"]));
        warnings.extend(own.map(|warning| format!("{name}: {}", word(warning))));
        let line = case["line_rate"].as_f64().map_or(String::new(), |rate| format!(", at {}", Rate(rate)));
        rows.push(vec![name + &line, risk, capacity]);
    }
    table(rows, &serde_json::json!({"warnings": warnings}))
}

fn points(names: [String; 2], points: &Value, position: impl Fn(&Value) -> String) -> Vec<Vec<String>> {
    let point = |point| vec![position(point), chance(&point["estimate"]), range(point)];
    [[&names[..], &["interval".into()]].concat()].into_iter().chain(items(points).map(point)).collect()
}

pub fn curve(reply: &Value) -> String {
    let (axis, metric) = (&reply["sweep"], &reply["metric"]);
    table(
        points([word(axis), word(metric)], &reply["points"], |point| on_axis(axis, metric, &point["value"])),
        reply,
    )
}

pub fn packet_loss(reply: &Value) -> String {
    table(vec![row("packet loss", with_interval(reply)), effort(reply)], reply)
}

pub fn waiting_time(reply: &Value) -> String {
    let time = |value: &Value| value.as_f64().map_or("-".into(), |time| Seconds(time).to_string());
    let mut rows =
        vec![row("mean wait", time(&reply["mean"]["estimate"])), row("jitter", time(&reply["jitter"]))];
    rows.extend(
        items(&reply["quantiles"])
            .map(|quantile| row(&format!("quantile {}", quantile["probability"]), time(&quantile["wait"]))),
    );
    rows.extend([row("drop rate", chance(&reply["drop_rate"]["estimate"])), effort(reply)]);
    let tail = points(["wait above".into(), "probability".into()], &reply["points"], |point| {
        time(&point["threshold"])
    });
    table(tail, &Value::Null) + "\n" + &table(rows, reply)
}

pub fn cell_delay(reply: &Value) -> String {
    let names = [format!("{} above", word(&reply["measure"])), "probability".into()];
    let tail = points(names, &reply["points"], |point| number(&point["threshold"]).to_string());
    table(tail, &Value::Null) + "\n" + &table(vec![effort(reply)], reply)
}
