//! What the fuzz targets check. It is public only when they are built.

use crate::ingest::{export, read};
use crate::service::description::{Description, Series};
use crate::units::{Bits, Buffer, FrameRate, Rate, Seconds, Unit};

const OPTIONS: [&str; 10] = [
    "",
    "unit=byte",
    "unit=bit&slot=40ms",
    "unit=Mbit/s&missing=skip",
    "unit=byte&values=counter&series=sum",
    "unit=byte&port=53&address=192.0.2.1",
    "unit=byte&column=2&time_column=1&times=gaps&decimal=comma",
    "unit=byte&kind=packets&time_unit=ms&stream=0",
    "audio=true",
    "unit=bit/s&series=2&sheet=1",
];

/// The first byte picks the options. A file is refused, or gives a trace whose export reads back equal.
pub fn trace(data: &[u8]) {
    let Some((&choice, file)) = data.split_first() else { return };
    let options = |query| serde_urlencoded::from_str(query).expect("the options are valid");
    let Ok(parsed) = read(file, &options(OPTIONS[usize::from(choice) % OPTIONS.len()])) else { return };
    let description = Description::new("", &parsed);
    assert!(description.mean_rate.is_finite() && description.peak_rate.is_finite());
    if description.length < 10_000 {
        assert!(!Series::new(&parsed.trace, 10).points.is_empty());
        let again = read(export(&parsed.trace, &parsed.sending, 0..usize::MAX).as_bytes(), &options(""));
        assert_eq!(again.expect("an export can be read").trace, parsed.trace);
    }
}

/// Text is refused, or gives a finite quantity that is not negative.
pub fn quantity(text: &str) {
    let values = [
        text.parse().map(|Bits(value)| value),
        text.parse().map(|Rate(value)| value),
        text.parse().map(|Seconds(value)| value),
        text.parse().map(|FrameRate(value)| value),
        text.parse().map(|buffer: Buffer| buffer.bits_at(1.0)),
        text.parse().map(|unit: Unit| unit.factor),
    ];
    assert!(values.into_iter().flatten().all(|value| value.is_finite() && value.is_sign_positive()));
}

#[cfg(test)]
mod tests {
    #[test]
    fn plain_input_passes() {
        super::trace(b"\x011.5 100\n1.75 64\n3.0 1500\n");
        super::quantity("-0 kB");
    }
}
