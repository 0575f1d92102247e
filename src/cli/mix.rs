//! The files, folders and ladders of a question, and how many viewers each has.

use std::path::Path;
use std::sync::Arc;

use clap::Args;
use serde_json::{Value, json};

use super::{files, folders};
use crate::error::{Error, Result, quoted, require};
use crate::fluid::MAX_SOURCES;
use crate::ingest::{self, Folder, Options, Parsed, SLOT_UNUSED};
use crate::planning::apportion;
use crate::requests::{Ladder, Ladders, Rendition, Stored, Traces};
use crate::traffic::{Kind, Known};

/// Shares with no total are dealt out among this many, which keeps their proportions to a ten-thousandth.
const NOMINAL_TOTAL: usize = 10_000;

#[derive(Args, Clone, Default)]
pub struct Audience {
    /// The total of viewers, to deal out among the sources
    #[arg(long)]
    viewers: Option<usize>,
    /// How: equal, popularity (the n-th has 1/n of the first's), a list such as 3,1, or a CSV of names and shares.
    /// For one ladder, these are its renditions' shares [default: the sources' counts]
    #[arg(long)]
    shares: Option<String>,
}

/// What a request's names stand for.
#[derive(Default)]
pub struct Library {
    pub traces: Traces,
    pub ladders: Ladders,
}

/// One file of a question.
pub struct Entry {
    /// Its path, with any options of its own.
    pub name: String,
    pub count: Option<u64>,
}

/// Each `FILE:COUNT`, with a folder's films, playlists and ladders in its place.
pub fn entries(sources: &[Value]) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for (name, count) in sources.iter().filter_map(Value::as_str).map(files::with_count) {
        if !Path::new(name).is_dir() {
            entries.push(Entry { name: name.into(), count });
            continue;
        }
        let titles = folders::titles(&[name.into()])?.into_iter().filter(|item| !item.is_a_part);
        entries.extend(titles.map(|item| Entry { name: item.path.to_string_lossy().into(), count }));
    }
    Ok(entries)
}

impl Library {
    /// Reads each that is not yet here, with those of the `shared` options that suit it.
    pub fn load(&mut self, names: &[&str], shared: &Options, takes_ladders: bool) -> Result<()> {
        let paths: Vec<&Path> = names.iter().map(Path::new).collect();
        for (name, suited) in names.iter().zip(ingest::share_options(shared, &paths)) {
            let (path, options) = files::with_options(name, &suited)?;
            if self.traces.contains_key(*name) || self.ladders.contains_key(*name) {
                continue;
            }
            // A manifest on its own has always meant its largest rendition.
            let is_a_ladder =
                takes_ladders && options.stream.is_none() && folders::is_master(Path::new(path));
            if is_a_ladder && (shared.audio_by_default || !path.ends_with(".mpd")) {
                self.add_ladder(name, path, &options, shared)?;
            } else {
                self.add(name, path, files::read(path, &options)?, &options, shared);
            }
        }
        Ok(())
    }

    fn add(&mut self, name: &str, path: &str, parsed: Parsed, options: &Options, shared: &Options) {
        // Here the slot does go to the source.
        let warnings = parsed.warnings.iter().filter(|warning| *warning != SLOT_UNUSED);
        warnings.for_each(|warning| eprintln!("warning: {path}: {warning}"));
        // A file's own options replace the flags for reading it, but not those for sending it.
        let sending = options.sending().or(&shared.sending()).or(&parsed.sending);
        self.traces.insert(name.into(), Stored { known: Arc::new(Known::new(parsed.trace)), sending });
    }

    fn add_ladder(&mut self, name: &str, path: &str, options: &Options, shared: &Options) -> Result<()> {
        let rungs = ingest::read_ladder(&Folder::of(Path::new(path)), options)
            .map_err(|error| files::about(path, error))?;
        let mut renditions = Vec::new();
        for ingest::Rung { name: own, pattern, parsed, .. } in rungs {
            let (trace, mean_rate) =
                (format!("{name} {own}"), parsed.trace.sizes().iter().sum::<f64>() / parsed.trace.duration());
            self.add(&trace, &trace, parsed, options, shared);
            renditions.push(Rendition { name: own, trace, pattern, mean_rate });
        }
        self.ladders.insert(name.into(), Arc::new(Ladder { name: name.into(), renditions }));
        Ok(())
    }

    /// An entry that is loaded, as the request's `field` lists it.
    pub fn source(
        &self,
        field: &str,
        Entry { name, count }: &Entry,
        shared: &Options,
        mtu: &Value,
    ) -> Result<Value> {
        let count = count.unwrap_or(1);
        let Some(stored) = self.traces.get(name) else { return Ok(json!({"ladder": name, "count": count})) };
        Ok(match (field, stored.known.trace.kind()) {
            ("sources", Kind::Packets) => {
                json!({"trace": name, "count": count, "slot": files::with_options(name, shared)?.1.slot.map(|slot| slot.0)})
            }
            ("sources", _) | (_, Kind::Packets) => json!({"trace": name, "count": count}),
            _ => json!({"trace": name, "count": count, "mtu": mtu}),
        })
    }
}

impl Audience {
    pub fn is_given(&self) -> bool {
        self.viewers.is_some() || self.shares.is_some()
    }

    pub fn has_total(&self) -> bool {
        self.viewers.is_some()
    }

    /// Gives each source its count, or one ladder its shares.
    pub fn deal(&self, sources: &mut [Value], library: &Library) -> Result<()> {
        require(
            self.viewers.is_none_or(|viewers| viewers <= MAX_SOURCES),
            "--viewers",
            format_args!("must be at most {MAX_SOURCES}"),
        )?;
        if let [only] = sources
            && let Some(ladder) = only["ladder"].as_str().and_then(|name| library.ladders.get(name))
        {
            let names: Vec<&str> =
                ladder.renditions.iter().map(|rendition| rendition.name.as_str()).collect();
            only["shares"] = json!(self.weights(&names)?);
            only["count"] = self.viewers.map_or(only["count"].clone(), Value::from);
            return Ok(());
        }
        let names: Vec<&str> = sources
            .iter()
            .filter_map(|source| source["trace"].as_str().or(source["ladder"].as_str()))
            .collect();
        let own: Vec<f64> = sources.iter().filter_map(|source| source["count"].as_f64()).collect();
        let weights = self.weights(&names)?.unwrap_or(own);
        require(weights.iter().any(|&weight| weight > 0.0), "--shares", "one must be above 0")?;
        let counts = apportion(self.viewers.unwrap_or(NOMINAL_TOTAL), &weights);
        sources.iter_mut().zip(counts).for_each(|(source, count)| source["count"] = count.into());
        Ok(())
    }

    fn weights(&self, names: &[&str]) -> Result<Option<Vec<f64>>> {
        let weights: Vec<f64> = match self.shares.as_deref() {
            None => return Ok(None),
            Some("equal") => vec![1.0; names.len()],
            // Zipf's law, which requests for titles follow closely.
            Some("popularity") => (1..=names.len()).map(|rank| 1.0 / rank as f64).collect(),
            Some(path) if Path::new(path).is_file() => of_table(&std::fs::read_to_string(path)?, names)?,
            Some(list) => list.split(',').map(share).collect::<Option<_>>().ok_or_else(|| {
                Error::invalid("--shares", "must be equal, popularity, a list such as 3,1, or a CSV file")
            })?,
        };
        require(
            weights.len() == names.len(),
            "--shares",
            format_args!("give one for each of {}", names.join(", ")),
        )?;
        Ok(Some(weights))
    }
}

fn share(text: &str) -> Option<f64> {
    text.trim().trim_matches(['"', '%']).parse().ok().filter(|share: &f64| *share >= 0.0 && share.is_finite())
}

/// Each line has a name and its share. A file is known by its path, its name, or that without its extension or its folder's.
fn of_table(table: &str, names: &[&str]) -> Result<Vec<f64>> {
    let mut weights = vec![None; names.len()];
    for (index, line) in
        table.trim_start_matches('\u{feff}').lines().enumerate().filter(|(_, line)| !line.trim().is_empty())
    {
        let fault = |problem: String| Error::invalid("--shares", format!("line {}: {problem}", index + 1));
        let mark = [';', '\t'].into_iter().find(|&mark| line.contains(mark)).unwrap_or(',');
        let (name, own) = line.rsplit_once(mark).ok_or_else(|| fault("give a name and a share".into()))?;
        let (name, own) = match share(&own.replace(',', ".")) {
            None if index == 0 => continue,
            found => (
                name.trim().trim_matches('"'),
                found.ok_or_else(|| fault(format!("{} is no share", quoted(own))))?,
            ),
        };
        let is_it = |path: &&str| {
            let path = Path::new(path);
            path.ends_with(name)
                || path.file_stem().is_some_and(|stem| stem == name)
                || ingest::title(&Folder::of(path)) == name
        };
        let at = names
            .iter()
            .position(is_it)
            .ok_or_else(|| fault(format!("no source is called {}", quoted(name))))?;
        *weights[at].get_or_insert(0.0) += own;
    }
    let given = |(weight, name): (Option<f64>, &&str)| {
        weight.ok_or_else(|| {
            Error::invalid(
                "--shares",
                format!("the file has no share for {}: write 0 for none", quoted(name)),
            )
        })
    };
    weights.into_iter().zip(names).map(given).collect()
}
