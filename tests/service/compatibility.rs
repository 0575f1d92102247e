//! `openapi.yaml` against each release's: no route, field, type or value may vanish, and none may become required.

use std::collections::BTreeSet;

use serde_json::{Value, json};

const RELEASED: [&str; 3] = [
    include_str!("../data/released-0.1.yaml"),
    include_str!("../data/released-2.yaml"),
    include_str!("../data/released-3.yaml"),
];
const PRESENT: &str = include_str!("../../openapi.yaml");

/// What a document says, as lines such as `post /plan request.target: number`. Schemas' names play no part.
#[derive(Default)]
struct Facts {
    promised: BTreeSet<String>,
    /// What a request must have, by the object that must have it.
    demanded: BTreeSet<(String, String)>,
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn fields(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn resolved<'a>(document: &'a Value, value: &'a Value) -> &'a Value {
    value["$ref"].as_str().map_or(value, |path| document.pointer(&path[1..]).unwrap())
}

impl Facts {
    fn of(document: &Value) -> Self {
        let mut facts = Self::default();
        for (path, methods) in fields(&document["paths"]) {
            for (method, operation) in fields(methods) {
                facts.add_operation(document, &format!("{method} {path}"), operation);
            }
        }
        facts
    }

    fn add_operation(&mut self, document: &Value, route: &str, operation: &Value) {
        self.promised.insert(route.into());
        for parameter in items(&operation["parameters"]) {
            let name = format!("{} {}", parameter["in"], parameter["name"]);
            self.add_schema(document, &format!("{route} request {name}"), &parameter["schema"]);
            self.demanded.extend((parameter["required"] == true).then(|| (route.into(), name)));
        }
        for (_, body) in fields(&operation["requestBody"]["content"]) {
            self.add_schema(document, &format!("{route} request"), &body["schema"]);
        }
        for (status, reply) in fields(&operation["responses"]) {
            self.promised.insert(format!("{route} {status}"));
            for (media_type, body) in fields(&resolved(document, reply)["content"]) {
                self.add_schema(document, &format!("{route} {status} {media_type}"), &body["schema"]);
            }
        }
    }

    /// A field is always there only if every choice but null has it.
    fn add_choices(&mut self, document: &Value, place: &str, choices: Vec<&Value>) {
        let of_choice = |choice: &&Value| {
            let mut facts = Self::default();
            facts.add_schema(document, place, choice);
            facts
        };
        let each: Vec<Self> = choices.iter().map(of_choice).collect();
        let is_shared = |fact: &String| {
            each.iter()
                .zip(&choices)
                .all(|(facts, choice)| choice["type"] == "null" || facts.promised.contains(fact))
        };
        for facts in &each {
            let holds = |fact: &&String| !fact.starts_with(&format!("{place} always has")) || is_shared(fact);
            self.promised.extend(facts.promised.iter().filter(holds).cloned());
            self.demanded.extend(facts.demanded.iter().cloned());
        }
    }

    fn add_schema(&mut self, document: &Value, place: &str, schema: &Value) {
        let schema = resolved(document, schema);
        self.promised.insert(place.into());
        let kinds = items(&schema["type"]).chain(Some(&schema["type"]).filter(|kind| kind.is_string()));
        self.promised.extend(kinds.chain(items(&schema["enum"])).map(|value| format!("{place}: {value}")));
        for name in items(&schema["required"]) {
            match place.contains(" request") {
                true => self.demanded.insert((place.into(), name.to_string())),
                false => self.promised.insert(format!("{place} always has {name}")),
            };
        }
        items(&schema["allOf"]).for_each(|part| self.add_schema(document, place, part));
        let choices = items(&schema["oneOf"]).chain(items(&schema["anyOf"]));
        self.add_choices(document, place, choices.collect());
        for (name, field) in fields(&schema["properties"]) {
            self.add_schema(document, &format!("{place}.{name}"), field);
        }
        if let Some(item) = schema.get("items") {
            self.add_schema(document, &format!("{place}[]"), item);
        }
    }
}

fn breaks(released: &str, present: &Value) -> Vec<String> {
    let (old, new) = (Facts::of(&yaml_serde::from_str(released).unwrap()), Facts::of(present));
    let demands = new.demanded.difference(&old.demanded).filter(|(place, _)| old.promised.contains(place));
    let lost = old.promised.difference(&new.promised).map(|fact| format!("lost: {fact}"));
    lost.chain(demands.map(|(place, name)| format!("now required: {place} {name}"))).collect()
}

#[test]
fn nothing_of_any_release_has_vanished() {
    for released in RELEASED {
        assert_eq!(breaks(released, &yaml_serde::from_str(PRESENT).unwrap()), [""; 0]);
    }
}

/// The routes are registered apart from their entries in the document.
#[test]
fn every_route_of_the_document_is_served() {
    let server = crate::support::server::Server::new(&["--no-examples"]);
    let document: Value = yaml_serde::from_str(PRESENT).unwrap();
    for (path, methods) in fields(&document["paths"]) {
        for (method, _) in fields(methods) {
            let reply = server.client().send(&method.to_uppercase(), &path.replace(['{', '}'], ""), b"");
            let is_unknown = reply.status == 405 || reply.text.contains("there is no such route");
            assert!(!is_unknown, "{method} {path}: {}", reply.text);
        }
    }
}

#[test]
fn a_lost_route_or_field_and_a_new_demand_are_noticed() {
    let changes = [
        ("/paths/~1curve", json!({}), "lost: post /curve"),
        ("/components/schemas/Interval/properties", json!({}), "interval.low"),
        ("/components/schemas/Metric/enum", json!(["overflow"]), "metric: \"loss\""),
        ("/components/schemas/LinkSettings/required", json!(["mode"]), "now required"),
    ];
    for (path, value, expected) in changes {
        let mut changed: Value = yaml_serde::from_str(PRESENT).unwrap();
        *changed.pointer_mut(path).unwrap() = value;
        assert!(breaks(RELEASED[0], &changed).iter().any(|found| found.contains(expected)), "{path}");
    }
}
