//! What a question on the command line may leave out, and what is then assumed.

use serde_json::{Map, Value, json};

use crate::error::{Error, Result, require};
use crate::present::text::{items, word};
use crate::traffic::Transport;

/// The question that suits each transport. The dashboard reads the same file.
const DELIVERIES: &str = include_str!("../dashboard/assets/deliveries.json");

pub type Request = Map<String, Value>;

/// Fills in the metric, its level and the target that suit a transport. Returns a line on each.
pub fn suggest(
    request: &mut Request,
    transport: Option<Transport>,
    needs_target: bool,
) -> Result<Vec<String>> {
    let (deliveries, mut assumed) = (serde_json::from_str(DELIVERIES).map_err(Error::internal)?, Vec::new());
    let suits = |delivery: &&Value| items(&delivery["transports"]).any(|own| *own == json!(transport));
    let delivery = items(&deliveries).find(suits).unwrap_or(&Value::Null);
    let axis = request.get("solve_for").or(request.get("sweep")).cloned();
    let mut assume = |request: &mut Request, field: &str, value: &Value, reason: &str| {
        if !value.is_null() && !request.contains_key(field) {
            request.insert(field.into(), value.clone());
            let text =
                value.as_f64().map_or_else(|| word(value).replace(' ', ""), |share| format!("{share:e}"));
            assumed.push(format!("--{field} {text}{reason}"));
        }
    };
    if request.contains_key("delay") {
        assume(request, "metric", &json!("delay"), "");
    } else if !request.contains_key("buffer") {
        assume(request, "metric", &delivery["metric"], "");
        let level =
            if request.get("metric").is_some_and(|metric| metric == "delay") { "delay" } else { "buffer" };
        if axis.is_none_or(|axis| axis != "buffer") {
            assume(request, level, &delivery[level], &format!(", which suits {}", word(&delivery["suits"])));
        }
    }
    if needs_target {
        assume(request, "target", &delivery["target"], "");
    }
    Ok(assumed)
}

/// What a plan is for, where it does not say: the capacity if that is left out, then the buffer, and else the count.
pub fn solve_for(request: &Request, has_counts: bool, has_transport: bool) -> Result<&'static str> {
    let has = |field: &str| request.contains_key(field);
    let cure = "give it to find how many viewers fit, or give FILE:COUNT or --viewers to find it";
    require(has("capacity") || has_counts, "--capacity", cure)?;
    Ok(match has("capacity") {
        false => "capacity",
        true if has_counts && !has_transport && !has("buffer") && !has("delay") => "buffer",
        true => "count",
    })
}
