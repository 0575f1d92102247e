//! Formats that are known and not read. Each is named, with the way to one that is.

use super::{Options, fault};
use crate::error::Result;

const REMUX: &str = "copy it into Matroska, with ffmpeg -i FILE -c copy film.mkv";
const UNPACK: &str = "unpack it, or pack it with gzip";
const CONVERT_CAPTURE: &str = "convert it, with editcap -F pcapng FILE capture.pcapng";

/// Where the file has its mark, the mark, what the file is, and the cure.
const BINARY: [(usize, &[u8], &str, &str); 22] = [
    (8, b"AVI LIST", "an AVI film", REMUX),
    (0, b"FLV\x01", "an FLV film", REMUX),
    (0, b"OggS\0", "an Ogg file", REMUX),
    (0, b"DKIF\0", "an IVF film", REMUX),
    (0, b"\x30\x26\xb2\x75", "a Windows Media file", REMUX),
    (0, b"\x06\x0e\x2b\x34", "an MXF film", REMUX),
    (0, b"\0\0\x01\xba", "an MPEG program stream", "copy it, with ffmpeg -i FILE -c copy film.ts"),
    (0, b"\0\0\0\x01", "a raw video stream", "copy it, with ffmpeg -r FPS -i FILE -c copy film.mp4"),
    (0, b"ID3\x03", "an MP3 file", REMUX),
    (0, b"ID3\x04", "an MP3 file", REMUX),
    (0, b"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password", "save it as plain xlsx or CSV"),
    (0, b"RRD\0", "an RRD database", "export it, with rrdtool fetch FILE AVERAGE"),
    (0, b"PAR1\x15", "a Parquet table", "export it as CSV"),
    (0, b"SQLite format 3\0", "a SQLite database", "export a table, with sqlite3 -header -csv"),
    (0, b"%PDF-", "a PDF document", "export the data behind it as CSV"),
    (0, b"\x28\xb5\x2f\xfd", "packed with zstd", UNPACK),
    (0, b"\xfd7zXZ", "packed with xz", UNPACK),
    (4, b"1AY&SY", "packed with bzip2", UNPACK),
    (0, b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (257, b"ustar", "a tar archive", "unpack it, and send its files with overbrim upload"),
    (0, b"snoop\0", "a snoop capture", CONVERT_CAPTURE),
    (0, b"GMBU", "a Network Monitor capture", CONVERT_CAPTURE),
];

/// A text that has all of these marks, what it is, and the cure.
const TEXT: [(&[&str], &str, &str); 12] = [
    (&["<xport>"], "rrdtool's XML", "run rrdtool xport with --json"),
    (&["<rrd>"], "rrdtool's dump", "export the data, with rrdtool fetch FILE AVERAGE"),
    (&["<pdml"], "tshark's XML", "give the capture itself"),
    (&["| IO Statistics"], "the table of tshark -z io,stat", "give the capture itself"),
    (&["] Interval", "Transfer", "bits/sec"], "iperf's text", "run iperf3 with -J, or iperf 2 with -y C"),
    (&["x264 [debug]", "frame="], "x264's log", "give the film itself, as MP4, Matroska or MPEG-TS"),
    (&["f_size=", "avg_br="], "the statistics of ffmpeg -vstats", "give the film itself"),
    (&[" IP", " > ", "length "], "tcpdump's text", "write a capture, with tcpdump -w capture.pcap"),
    (&["Date first seen", "Src IP Addr"], "nfdump's text", "run nfdump with -o csv"),
    (&["ffprobe version"], "ffprobe's log", "run ffprobe with -v error -show_packets -of json"),
    (&["Input #0, ", "Stream #0"], "ffprobe's log", "run ffprobe with -v error -show_packets -of json"),
    (&["# TYPE ", "# HELP "], "one scrape of an exporter", "ask Prometheus's /api/v1/query_range"),
];

fn refuse(what: &str, cure: &str) -> Result<()> {
    Err(fault(format!("this is {what}, which is not read: {cure}")))
}

pub fn refuse_binary(start: &[u8]) -> Result<()> {
    let known =
        BINARY.iter().find(|(at, mark, ..)| start.get(*at..).is_some_and(|rest| rest.starts_with(mark)));
    known.map_or(Ok(()), |(_, _, what, cure)| refuse(what, cure))
}

/// A user who names a column knows the file, and may read any text as a table.
pub fn refuse_text(start: &str, options: &Options) -> Result<()> {
    let lines: Vec<&str> = start.lines().map(str::trim).filter(|line| !line.is_empty()).take(200).collect();
    // A table's notes and quoted cells may speak of anything.
    let has = |mark: &&str| {
        lines
            .iter()
            .any(|line| line.contains(mark) && (mark.starts_with('#') || !line.starts_with(['#', '"'])))
    };
    let known = TEXT.iter().find(|(marks, ..)| marks.iter().all(has));
    if let Some((_, what, cure)) = known.filter(|_| options.column.is_none()) {
        return refuse(what, cure);
    }
    let first = lines.first().map_or(String::new(), |line| line.to_lowercase());
    if first.starts_with("<!doctype html") || first.starts_with("<html") {
        return refuse("a web page", "download the export itself, and check that no login stood in the way");
    }
    if first.starts_with("<?xml") {
        return refuse("XML of an unknown kind", "export CSV or JSON");
    }
    if has_unquoted_dates(&lines) {
        return refuse("tshark's CSV with commas in its dates", "run tshark with -E quote=d");
    }
    if has_fields_in_turn(&lines) && options.decimal.is_none() {
        return refuse("ffprobe's output without keys, with times and sizes in turn", "run it with -of json");
    }
    Ok(())
}

/// As in `Mar  5, 2024 10:00:00.000000000 CET,1514`.
fn has_unquoted_dates(lines: &[&str]) -> bool {
    lines.last().is_some_and(|line| {
        let cells: Vec<&str> = line.split(',').collect();
        let is_day = |cell: &str| {
            cell.len() == 6 && cell.get(..3).is_some_and(|name| name.parse::<chrono::Month>().is_ok())
        };
        let is_year = |cell: &str| cell.starts_with(" 20") && cell.contains(':');
        cells.len() > 2
            && !line.contains(['"', '\t', ';', '|'])
            && cells.windows(2).any(|pair| is_day(pair[0]) && is_year(pair[1]))
    })
}

/// Whether lines with ffprobe's six decimals take turns with whole numbers.
fn has_fields_in_turn(lines: &[&str]) -> bool {
    let is_time = |line: &str| {
        line.parse::<f64>().is_ok() && line.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 6)
    };
    let takes_turns = |fields: usize| {
        let field = |index: usize| lines.iter().skip(index).step_by(fields);
        lines.len() >= 2 * fields
            && (0..fields).any(|index| field(index).all(|line| is_time(line) || *line == "N/A"))
            && (0..fields).any(|index| field(index).all(|line| line.parse::<u64>().is_ok()))
    };
    (2..=5).any(takes_turns)
}
