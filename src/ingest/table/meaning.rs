//! What a table's rows are: frames, packets, flows, or series of amounts, rates or a counter's readings.

use std::collections::HashMap;

use super::clock::Pace;
use super::flows;
use super::rows::{Gathered, Plan};
use crate::error::Result;
use crate::ingest::fault;
use crate::ingest::options::{Format, Values};
use crate::ingest::reader::{Reader, Rows};
use crate::ingest::series::counter::{FEWEST_READINGS, MAY_BE_A_COUNTER, TELLING_READINGS, has_the_shape};
use crate::ingest::series::{self, MOST_SERIES, Meaning, Series};
use crate::ingest::timing::{self, gaps, median};
use crate::traffic::{Kind, Trace};

/// IP's largest packet.
const LARGEST_PACKET_BITS: f64 = 8.0 * 65_535.0;
/// MRTG keeps two days at its interval, and older data in steps of this many seconds and more.
const MRTG_COARSE_STEP: f64 = 1800.0;
/// A last value is taken for the sum of the others only after this many, as fewer may add up by chance.
const FEWEST_SUMMED: usize = 4;

pub fn trace(mut gathered: Gathered, plan: &Plan, reader: &mut Reader) -> Result<Trace> {
    if plan.lasting.is_some() {
        return flows::spread(&gathered.columns[0], &gathered.lengths, reader);
    }
    if plan.is_series {
        return of_series(gathered, plan, reader);
    }
    let has_series = gathered.columns.len() > 1 || gathered.labels.len() > 1;
    if !has_series {
        return frames_or_packets(gathered.columns.swap_remove(0), plan, reader);
    }
    let mut chosen = series::choose(by_label(gathered, plan)?, reader)?;
    match &mut chosen[..] {
        [only] => frames_or_packets(std::mem::take(&mut only.rows), plan, reader),
        _ if plan.roles.layout.kind == Some(Kind::Packets) => timing::packets(joined(chosen).rows, reader),
        _ => series::read(chosen, Meaning::of(Values::Sizes, 1.0), reader),
    }
}

fn frames_or_packets(mut rows: Rows, plan: &Plan, reader: &mut Reader) -> Result<Trace> {
    // An export of ours notes its kind, and has no total.
    if plan.sheet.notes.kind.is_none()
        && let [others @ .., last] = &rows.values[..]
        && others.iter().filter(|&&value| value > 0.0).count() >= FEWEST_SUMMED
        && rows.times.last().is_none_or(|time| time.is_nan())
        && (others.iter().sum::<f64>() / last - 1.0).abs() < 1e-12
    {
        reader.warn("the last value is the sum of all others, and was left out as their total");
        let count = others.len();
        rows.retain(|index, _| index < count);
    }
    if has_the_shape(&rows.values, TELLING_READINGS) {
        reader.warn(format!(
            "{MAY_BE_A_COUNTER}. Times alone, as in a Mahimahi trace, need a column of sizes beside them"
        ));
    }
    let (options, notes) = (reader.options, &plan.sheet.notes);
    let stated =
        options.kind.or(notes.kind).or(plan.roles.layout.kind).or(options.frame_rate.map(|_| Kind::Frames));
    let is_uneven = || {
        !rows.times.is_empty()
            && notes.slot.is_none()
            && (timing::is_uneven(&rows.times) || rows.times.iter().all(|&time| time == rows.times[0]))
    };
    if stated != Some(Kind::Packets) && (stated.is_some() || !is_uneven()) {
        timing::join_restarts(&mut rows.times, reader);
        return timing::frames(rows, notes.slot, reader);
    }
    if options.kind.or(notes.kind).is_none() && median(rows.values.clone()) > Some(LARGEST_PACKET_BITS) {
        reader.warn("the rows were read as packets, but are too large for that: if each is a step's total, set values to sizes");
    }
    if let Some(origin) = plan.clock.as_ref().and_then(|clock| clock.local_origin()) {
        series::undo_clock_changes(&mut rows, origin, reader);
    }
    timing::packets(rows, reader)
}

fn of_series(gathered: Gathered, plan: &Plan, reader: &mut Reader) -> Result<Trace> {
    let has_columns = gathered.columns.len() > 1;
    let mut all = by_label(gathered, plan)?;
    if !has_columns && reader.options.series.is_none() && !overlap(&all, plan.roles.labels_are_named) {
        // The label only remarks on the rows of one series.
        all = vec![joined(all)];
    }
    for Series { rows, .. } in &mut all {
        tidy(rows, plan, reader);
    }
    if all.len() == 1 {
        all = by_turn(all.swap_remove(0), plan)?;
    }
    let chosen = series::choose(all, reader)?;
    let values = reader.options.values.unwrap_or_else(|| values(&chosen, plan, reader));
    let first_step = plan.clock.as_ref().and_then(|clock| clock.first_step);
    series::read(chosen, Meaning { values, bits_per_count: plan.amounts[0].unit.factor, first_step }, reader)
}

/// A series for each column of values and each label.
fn by_label(gathered: Gathered, plan: &Plan) -> Result<Vec<Series>> {
    series::check_count(gathered.columns.len() * gathered.labels.len())?;
    let has_columns = gathered.columns.len() > 1;
    let mut all = Vec::new();
    for (rows, amounts) in gathered.columns.into_iter().zip(&plan.amounts) {
        let name = &plan.sheet.columns[amounts.column].name.text;
        if gathered.labels.len() <= 1 {
            let label = if has_columns { Some(name) } else { gathered.labels.first() };
            all.push(Series { label: label.cloned().unwrap_or_default(), rows });
            continue;
        }
        let first = all.len();
        let label = |label: &String| if has_columns { format!("{label},{name}") } else { label.clone() };
        all.extend(gathered.labels.iter().map(|own| Series { label: label(own), rows: Rows::default() }));
        for (index, &label) in gathered.label_of.iter().enumerate() {
            let own = &mut all[first + usize::from(label)].rows;
            own.times.extend(rows.times.get(index));
            own.values.push(rows.values[index]);
        }
    }
    Ok(all)
}

/// Whether the series cover the same time. Unless a header calls their labels so, they must share their stamps.
fn overlap(all: &[Series], labels_are_named: bool) -> bool {
    if all.len() < 2 || all[0].rows.times.is_empty() {
        return all.len() > 1 && labels_are_named;
    }
    let mut spans: Vec<(f64, f64)> =
        all.iter().map(|series| crate::traffic::extremes(series.rows.times.iter().copied())).collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut times: Vec<f64> = all.iter().flat_map(|series| &series.rows.times).copied().collect();
    times.sort_unstable_by(f64::total_cmp);
    let share_stamps = 10 * gaps(&times).filter(|&gap| gap == 0.0).count() >= times.len();
    share_stamps || (labels_are_named && spans.windows(2).any(|pair| pair[1].0 <= pair[0].1))
}

fn joined(all: Vec<Series>) -> Series {
    let has_several = all.len() > 1;
    let mut whole = all
        .into_iter()
        .reduce(|mut whole, part| {
            whole.rows.times.extend(part.rows.times);
            whole.rows.values.extend(part.rows.values);
            whole
        })
        .unwrap_or_default();
    if has_several {
        whole.label.clear();
        whole.rows.sort();
    }
    whole
}

/// Undoes what the file's tool or clock did to one series.
fn tidy(rows: &mut Rows, plan: &Plan, reader: &mut Reader) {
    let Some(clock) = &plan.clock else { return };
    // Where series with different stamps are joined, each has empty cells in the rows of the others.
    if plan.sheet.columns.len() > 2
        && 3 * rows.values.iter().filter(|value| value.is_nan()).count() >= rows.values.len()
    {
        let known: Vec<usize> =
            (0..rows.values.len()).filter(|&index| !rows.values[index].is_nan()).collect();
        if known.len() > 2 && 2 * known.windows(2).filter(|pair| pair[1] - pair[0] > 1).count() >= known.len()
        {
            rows.retain(|_, value| !value.is_nan());
        }
    }
    let coarse = gaps(&rows.times).position(|gap| gap <= -MRTG_COARSE_STEP);
    if let Some(last) = coarse.filter(|&last| plan.sheet.is_mrtg && last > 1) {
        reader.warn("the older rows, which MRTG has averaged over longer steps, were left out");
        rows.retain(|index, _| index < last);
    }
    match clock.local_origin() {
        Some(origin) => series::undo_clock_changes(rows, origin, reader),
        None if !clock.is_dated => timing::join_restarts(&mut rows.times, reader),
        None => {}
    }
}

/// Where most times come several times and nothing labels the rows, a time's second row is the second series'.
fn by_turn(series: Series, plan: &Plan) -> Result<Vec<Series>> {
    let Rows { times, values } = &series.rows;
    if times.is_sorted_by(|a, b| a < b) || times.is_sorted_by(|a, b| a > b) {
        return Ok(vec![series]);
    }
    let (mut turns, mut all) = (HashMap::<u64, (usize, f64)>::new(), Vec::<Series>::new());
    let mut differing = 0;
    for (&time, &value) in times.iter().zip(values) {
        let (turn, first) = turns.entry(time.to_bits()).or_insert((0, value));
        differing += usize::from(first.to_bits() != value.to_bits());
        if *turn >= MOST_SERIES {
            let column = plan.sheet.describe(plan.roles.layout.time.into_iter());
            return Err(fault(format!("the times in column {column} hardly change: choose another"))
                .at("time_column"));
        }
        if *turn == all.len() {
            all.push(Series { label: format!("row {} of each time", *turn + 1), rows: Rows::default() });
        }
        all[*turn].rows.push(Some(time), value)?;
        *turn += 1;
    }
    Ok(if 4 * differing >= times.len() && turns.len() > 1 { all } else { vec![series] })
}

/// Only a name settles it. Otherwise the likelier reading is taken, with a warning that names the other.
fn values(chosen: &[Series], plan: &Plan, reader: &mut Reader) -> Values {
    let (unit, name) = (&plan.amounts[0].unit, &plan.sheet.columns[plan.amounts[0].column].name);
    let as_rates =
        format!("the values were read as {}/s: if each is a step's total, set values to sizes", unit.name);
    let in_order = |series: &Series| -> Vec<f64> {
        let Rows { times, values } = &series.rows;
        if times.first() > times.last() { values.iter().rev().copied().collect() } else { values.clone() }
    };
    let any_rises = |least| chosen.iter().any(|series| has_the_shape(&in_order(series), least));
    if !plan.are_rates
        && name.has(&["total", "octets", "counter", "cumulative"])
        && any_rises(FEWEST_READINGS)
    {
        if !name.has(&["total"]) {
            reader.warn(
                "the values were read as a counter's readings: if they are not, set values to sizes or rates",
            );
        }
        return Values::Counter;
    }
    if any_rises(if plan.are_rates { TELLING_READINGS } else { FEWEST_READINGS + 2 }) {
        reader.warn(MAY_BE_A_COUNTER);
    }
    if plan.are_rates {
        // CDNs give this name to the bytes of a step.
        if name.has(&["bandwidth"]) && !unit.is_rate {
            reader.warn(as_rates);
        }
        return Values::Rates;
    }
    if name.has(&["size", "len", "length", "sum"]) {
        return Values::Sizes;
    }
    // Zabbix's templates store these items in bit/s.
    let is_zabbix = ["Bits received", "Bits sent"].iter().any(|item| name.text.ends_with(item));
    // A bare `unit=byte` has always meant a rate for a table of whole steps.
    let is_bare = name.unit().is_none() || reader.options.unit.is_some();
    let has_whole_steps = plan.clock.as_ref().is_some_and(|clock| clock.pace == Pace::Whole);
    if is_zabbix || (is_bare && has_whole_steps && plan.sheet.format != Format::JsonTable) {
        reader.warn(as_rates);
        return Values::Rates;
    }
    let step = median(gaps(&chosen[0].rows.times).map(f64::abs).collect());
    if step.is_some_and(|step| (step - 1.0).abs() > 0.02) {
        reader.warn(format!(
            "each value was read as its step's total: if they are {}/s, set values to rates",
            unit.name
        ));
    }
    Values::Sizes
}
