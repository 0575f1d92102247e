//! Finds the table in a JSON export: a list of records, a list of pairs, or arrays side by side.

use super::tree::Node;
use crate::error::{Result, quoted};
use crate::ingest::dates;
use crate::ingest::options::DateOrder;
use crate::ingest::options::Format;
use crate::ingest::reader::Reader;
use crate::ingest::table::{Grid, Table, WIDEST};
use crate::ingest::timing::is_uneven;
use crate::ingest::{fault, series};

/// Fields of these names say which series the rows below them belong to.
const LABELS: [&str; 9] = ["name", "label", "id", "target", "metric", "tags", "labels", "itemid", "host"];

/// The rows of one series, or of several that its own cells tell apart.
struct Found<'a> {
    label: String,
    /// Empty if the columns have none.
    names: Vec<String>,
    shape: Shape<'a>,
}

enum Shape<'a> {
    Records(&'a [Node]),
    /// With the first row's time and the step, where the rows have no times of their own.
    Tuples(&'a [Node], Option<(f64, f64)>),
    Arrays(Vec<&'a [Node]>),
    /// Each key is a time, and has a value or a record.
    Keyed(&'a [(Box<str>, Node)]),
}

pub fn table(documents: Vec<Node>, reader: &mut Reader) -> Result<Table<'static>> {
    let root = <[Node; 1]>::try_from(documents).map_or_else(|lines| Node::List(lines.into()), |[only]| only);
    if root.get("format").get("size").text().is_some()
        || root.get("streams").items().iter().any(|stream| stream.get("codec_type").text().is_some())
    {
        return Err(fault(
            "this is ffprobe's summary of a film, with no packets: run it with -show_packets, or give the film",
        ));
    }
    if root.items().first().is_some_and(|line| line.get("index").get("_index").text().is_some()) {
        return Err(fault(
            "this is the output of tshark -T ek, which is not read: give the capture, or use -T json",
        ));
    }
    let mut found = Vec::new();
    search(&root, &Node::Null, "", &mut found)?;
    let largest = found
        .iter()
        .max_by_key(|found| found.length() * found.names.len().clamp(1, 2))
        .ok_or_else(|| no_table(&root))?;
    let names = largest.names.clone();
    found.retain(|found| found.names == names);
    if root.get("NextToken").text().is_some() {
        reader.warn("the reply has a NextToken, so it is only the first page of the data");
    }
    let has_labels = found.len() > 1;
    let mut grid = Grid::new(Format::JsonTable);
    if !names.is_empty() {
        grid.push(0, has_labels.then(|| "series".into()).into_iter().chain(names.iter().cloned()))?;
    }
    let mut number = 0;
    for (index, found) in found.iter().enumerate() {
        // A label that is a bare number would be taken for a column of values.
        let label = has_labels.then(|| {
            if found.label.is_empty() { format!("list {}", index + 1) } else { found.label.clone() }
        });
        for row in 0..found.length() {
            number += 1;
            grid.push(number, label.clone().into_iter().chain(found.row(row)))?;
        }
    }
    let mut table = grid.into_table();
    table.holds_rates = !root.get("meta").get("legend").items().is_empty();
    Ok(table)
}

fn no_table(root: &Node) -> crate::error::Error {
    let error = root.get("error");
    let said = [error, error.get("data"), error.get("message"), root.get("message")]
        .into_iter()
        .find_map(Node::text);
    match said {
        Some(said) => fault(format!("the file holds an error, not traffic: {}", quoted(said))),
        None => fault(
            "the JSON holds no table: give a list of records, a list of [time, value] pairs, or arrays side by side",
        ),
    }
}

/// Whether a node has a table below it, and so is no record itself.
fn holds_rows(node: &Node) -> bool {
    let is_value = |item: &Node| item.number().is_some() || !item.is_scalar();
    let items = node.items();
    (items.len() > 1 && items.iter().any(is_value))
        || items.iter().any(holds_rows)
        || is_keyed_by_time(node)
        || node.fields().iter().any(|field| holds_rows(&field.1))
}

fn search<'a>(node: &'a Node, parent: &Node, label: &str, found: &mut Vec<Found<'a>>) -> Result<()> {
    series::check_count(found.len())?;
    let mut add = |label: &str, names, shape| found.push(Found { label: label.into(), names, shape });
    match node {
        Node::List(items) => match items.first() {
            // Grafana's data frames have a list for each column, with the times first.
            Some(Node::List(times))
                if are_times(times) && items.iter().all(|column| column.items().len() == times.len()) =>
            {
                add(label, Vec::new(), Shape::Arrays(items.iter().take(WIDEST).map(Node::items).collect()));
            }
            Some(Node::List(cells)) if cells.iter().all(Node::is_scalar) => {
                let (names, clock) = tuple_names(parent, cells.len());
                add(label, names, Shape::Tuples(items, clock));
            }
            // tshark's packets may have a list among their hundreds of fields.
            Some(first @ Node::Object(_))
                if !items.iter().any(holds_rows) || !first.get("_source").is_scalar() =>
            {
                add(label, record_names(items.iter()), Shape::Records(items))
            }
            _ => items.iter().try_for_each(|item| search(item, parent, label, found))?,
        },
        Node::Object(fields) if is_keyed_by_time(node) => {
            let mut names = record_names(fields.iter().map(|field| &field.1));
            names.iter_mut().filter(|name| name.is_empty()).for_each(|name| *name = "value".into());
            add(label, [vec!["time".into()], names].concat(), Shape::Keyed(fields));
        }
        Node::Object(fields) => {
            let label = labelled(label, node);
            let is_array = |items: &[Node]| !items.is_empty() && items.iter().all(Node::is_scalar);
            let arrays = || fields.iter().filter(|field| is_array(field.1.items()));
            let of_numbers =
                arrays().filter(|field| field.1.items().iter().any(|item| item.number().is_some()));
            if let Some(length) = of_numbers.map(|field| field.1.items().len()).max() {
                let whole = arrays().filter(|field| field.1.items().len() == length).take(WIDEST);
                let (names, arrays) =
                    whole.map(|(name, array)| (column_name(name, node), array.items())).unzip();
                add(&label, names, Shape::Arrays(arrays));
            }
            let has_several = fields.iter().filter(|field| holds_rows(&field.1)).count() > 1;
            for (key, child) in fields {
                let label = if has_several { joined(&label, key) } else { label.clone() };
                search(child, node, &label, found)?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// Whether it has three or more keys, which are dates or times since 1970, each with a value or a record.
fn is_keyed_by_time(node: &Node) -> bool {
    let is_time = |key: &str| {
        key.parse::<f64>()
            .map_or_else(|_| dates::parse(key, DateOrder::DayFirst).is_some(), |time| time > 1e9)
    };
    let is_flat =
        |value: &Node| value.items().len() < 2 && value.fields().iter().all(|field| field.1.is_scalar());
    node.fields().len() > 2 && node.fields().iter().all(|(key, value)| is_time(key) && is_flat(value))
}

/// Whether these are three or more times since 1970, in even steps.
fn are_times(cells: &[Node]) -> bool {
    let times: Vec<f64> = cells.iter().map_while(Node::number).collect();
    times.len() == cells.len()
        && times.len() > 2
        && times[0] > 1e9
        && times[1] > times[0]
        && !is_uneven(&times)
}

fn joined(label: &str, part: &str) -> String {
    let whole = if label.is_empty() { part.into() } else { format!("{label},{part}") };
    whole.chars().take(Grid::LONGEST_CELL).collect()
}

fn labelled(label: &str, object: &Node) -> String {
    let naming = object.fields().iter().filter(|field| LABELS.contains(&field.0.to_lowercase().as_str()));
    let pairs = naming
        .flat_map(|field| if field.1.is_scalar() { std::slice::from_ref(field) } else { field.1.fields() });
    pairs
        .take(WIDEST)
        .fold(label.into(), |label, (key, value)| joined(&label, &format!("{key}={}", value.cell())))
}

/// VictoriaMetrics names the metric beside its values, and the name often has the unit.
fn column_name(key: &str, object: &Node) -> String {
    match object.get("metric").get("__name__").text() {
        Some(metric) if key == "values" => format!("{key} ({metric})"),
        _ => key.into(),
    }
}

/// From InfluxDB's `columns`, Netdata's `labels` or rrdtool's `legend`.
fn tuple_names(parent: &Node, width: usize) -> (Vec<String>, Option<(f64, f64)>) {
    let texts = |list: &Node| list.items().iter().take(WIDEST).map(Node::cell).collect::<Vec<_>>();
    let (meta, time) = (parent.get("meta"), vec!["time".to_owned()]);
    let legend = texts(meta.get("legend"));
    if legend.is_empty() {
        let names = ["columns", "labels"]
            .map(|key| texts(parent.get(key)))
            .into_iter()
            .find(|names| names.len() == width);
        return (names.unwrap_or_default(), None);
    }
    let clock = meta.get("start").number().zip(meta.get("step").number()).filter(|_| legend.len() == width);
    ([time, legend].concat(), clock)
}

/// Shows `each` a record's values, with their keys and those of the objects that hold them.
fn leaves<'a>(node: &'a Node, path: [&'a str; 2], each: &mut impl FnMut([&'a str; 2], &'a Node)) {
    match node {
        Node::Object(fields) => {
            fields.iter().take(WIDEST).for_each(|(key, child)| leaves(child, [path[1], key], each))
        }
        // tshark wraps each value in a list, with a tunnel's outer header first.
        Node::List(items) => items.iter().take(1).for_each(|first| leaves(first, path, each)),
        _ => each(path, node),
    }
}

/// A key that says little alone, as in Elasticsearch's `"bytes": {"value": 5}`, takes its parent's too.
fn name_of([parent, key]: [&str; 2]) -> String {
    let is_whole =
        parent.is_empty() || key.contains('.') || ["_source", "fields", "data", "result"].contains(&parent);
    if is_whole { key.into() } else { format!("{parent}.{key}") }
}

fn record_names<'a>(records: impl Iterator<Item = &'a Node>) -> Vec<String> {
    /// A field that none of the first records has is passed over.
    const TELLING_RECORDS: usize = 100;
    let mut names = Vec::new();
    for record in records.take(TELLING_RECORDS) {
        leaves(record, [""; 2], &mut |path, _| {
            let name = name_of(path);
            if names.len() < WIDEST && !names.contains(&name) {
                names.push(name);
            }
        });
    }
    names
}

impl Found<'_> {
    fn length(&self) -> usize {
        match &self.shape {
            Shape::Records(rows) | Shape::Tuples(rows, _) => rows.len(),
            Shape::Keyed(rows) => rows.len(),
            Shape::Arrays(arrays) => arrays.first().map_or(0, |array| array.len()),
        }
    }

    fn row(&self, index: usize) -> Vec<String> {
        match &self.shape {
            Shape::Arrays(arrays) => arrays.iter().map(|array| array[index].cell()).collect(),
            Shape::Tuples(rows, clock) => {
                let time = clock.map(|(start, step)| (start + index as f64 * step).to_string());
                time.into_iter().chain(rows[index].items().iter().map(Node::cell)).collect()
            }
            Shape::Records(records) => self.cells(&records[index]),
            Shape::Keyed(rows) => {
                let (time, value) = &rows[index];
                let mut cells = self.cells(value);
                cells[0] = time.to_string();
                if let Some(own) =
                    self.names.iter().position(|name| name == "value").filter(|_| value.fields().is_empty())
                {
                    cells[own] = value.items().first().unwrap_or(value).cell();
                }
                cells
            }
        }
    }

    fn cells(&self, record: &Node) -> Vec<String> {
        let (mut cells, mut next) = (vec![String::new(); self.names.len()], 0);
        leaves(record, [""; 2], &mut |path, value| {
            // Fields nearly always come in the same order.
            let name = name_of(path);
            if let Some(column) =
                (next..cells.len()).chain(0..next).find(|&column| self.names[column] == name)
            {
                cells[column] = value.cell();
                next = column + 1;
            }
        });
        cells
    }
}
