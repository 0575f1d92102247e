use super::*;

/// Nanoseconds, the length on the wire, and the bytes that were captured.
pub type Record = (u64, u32, Vec<u8>);

fn words(big: bool, values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| if big { value.to_be_bytes() } else { value.to_le_bytes() }).collect()
}

/// Two 16-bit fields, as the word that holds them.
fn pair(big: bool, first: u32, second: u32) -> u32 {
    if big { first << 16 | second } else { second << 16 | first }
}

pub fn pcap(big: bool, tick: u64, records: &[Record]) -> Vec<u8> {
    let header =
        words(big, &[if tick == 1 { 0xa1b2_3c4d } else { 0xa1b2_c3d4 }, pair(big, 2, 4), 0, 0, 96, 1]);
    let record = |(time, length, data): &Record| {
        [
            words(
                big,
                &[
                    (time / 1_000_000_000) as u32,
                    (time % 1_000_000_000 / tick) as u32,
                    data.len() as u32,
                    *length,
                ],
            ),
            data.clone(),
        ]
        .concat()
    };
    [header, records.iter().flat_map(record).collect()].concat()
}

/// Records take turns between an interface that counts nanoseconds, and one that counts 2^-30 s.
pub fn pcapng(big: bool, records: &[Record]) -> Vec<u8> {
    let block = |kind: u32, mut body: Vec<u8>| {
        body.resize(body.len().next_multiple_of(4), 0);
        let length = body.len() as u32 + 12;
        [words(big, &[kind, length]), body, words(big, &[length])].concat()
    };
    let interface = |resolution: u8| {
        block(1, [words(big, &[pair(big, 1, 0), 0, pair(big, 9, 1)]), vec![resolution]].concat())
    };
    let packet = |(index, (time, length, data)): (u32, &Record)| {
        let ticks =
            if index % 2 == 0 { *time } else { (u128::from(*time) << 30).div_ceil(1_000_000_000) as u64 };
        block(
            6,
            [
                words(big, &[index % 2, (ticks >> 32) as u32, ticks as u32, data.len() as u32, *length]),
                data.clone(),
            ]
            .concat(),
        )
    };
    let section = block(0x0a0d_0d0a, words(big, &[0x1a2b_3c4d, pair(big, 1, 0), u32::MAX, u32::MAX]));
    [
        section,
        interface(9),
        block(4, vec![0; 4]),
        interface(128 + 30),
        (0..).zip(records).flat_map(packet).collect(),
    ]
    .concat()
}

/// UDP from 192.0.2.`host`, under a VLAN tag.
fn udp(host: u8, port: u8) -> Vec<u8> {
    let ip = [0x45, 0, 0, 0, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, host, 192, 0, 2, 99];
    [&[0; 12][..], &[0x81, 0, 0, 1, 8, 0], &ip, &[0, 7, 0, port]].concat()
}

#[test]
fn captures_in_either_order_with_any_clock() {
    let start = 1_700_000_000_000_000_000;
    let records = [
        (start, 1514, udp(1, 53)),
        (start + 900_000_000, 60, udp(2, 53)),
        (start + 250_000, 570, udp(1, 80)),
    ];
    for big in [false, true] {
        for file in [pcap(big, 1, &records), pcap(big, 1000, &records), pcapng(big, &records)] {
            let parsed = assert_packets(gzip(&file), "", &[(0.0, 1514.0), (0.00025, 570.0), (0.9, 60.0)]);
            assert!(parsed.warnings[0].contains("steps back"));
            assert!(
                assert_packets(&file[..file.len() - 7], "", &[(0.0, 1514.0), (0.9, 60.0)]).warnings[0]
                    .contains("cut short")
            );
            assert_packets(&file, "address=192.0.2.1&port=80", &[(0.0, 570.0)]);
            assert_packets(&file, "port=53&direction=to", &[(0.0, 1514.0), (0.9, 60.0)]);
            assert_refused(&file, "port=53&direction=from", "none of the 3 packets");
        }
    }
    assert_refused(pcap(false, 1, &[]), "", "no frames, packets");
}

#[test]
fn a_span_of_years_gets_a_slot_that_fits() {
    let trace = parse(pcap(false, 1000, &[(0, 100, vec![]), (90_000_000_000_000_000, 100, vec![])]), "")
        .unwrap()
        .trace;
    assert!(trace.in_slots(0.01).is_err());
    assert_eq!(trace.in_slots(trace.default_slot()).unwrap().iter().sum::<f64>(), 1600.0);
}
