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
            assert_warns(&parsed, "steps back");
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

/// As `pcap`, with another link type.
fn on_link(link: u32, frames: &[Vec<u8>]) -> Vec<u8> {
    let records: Vec<Record> =
        (0..).zip(frames).map(|(index, frame)| (1_000_000 * index, 100, frame.clone())).collect();
    let mut file = pcap(false, 1, &records);
    file[20..24].copy_from_slice(&link.to_le_bytes());
    file
}

/// UDP to a port. `fragment` is the word of flags and offset.
fn ipv4(id: u8, fragment: u16, port: u8) -> Vec<u8> {
    let [flags, offset] = fragment.to_be_bytes();
    vec![
        0x45, 0, 0, 100, 0, id, flags, offset, 64, 17, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2, 0, 7, 0, port, 0,
        80, 0, 0,
    ]
}

fn ipv6(next: u8, extension: &[u8], port: u8) -> Vec<u8> {
    [&[0x60, 0, 0, 0, 0, 60, next, 64][..], &[1; 32], extension, &[0, 7, 0, port, 0, 8, 0, 0]].concat()
}

fn count(file: &[u8], options: &str) -> usize {
    parse(file, options).unwrap().trace.sizes().len()
}

#[test]
fn a_filter_looks_under_every_link_layer() {
    let wireless = [&[8, 1][..], &[0; 22], &[0xaa, 0xaa, 3, 0, 0, 0, 8, 0]].concat();
    let links: [(u32, &[u8]); 5] = [
        (9, &[0xff, 3, 0, 0x21]),
        (9, &[0, 0x21]),
        (9, &[0x21]),
        (105, &wireless),
        (127, &[&[0, 0, 8, 0, 0, 0, 0, 0], &wireless[..]].concat()),
    ];
    for (link, header) in links {
        assert_eq!(
            count(&on_link(link, &[53, 80, 53].map(|port| [header, &ipv4(1, 0, port)].concat())), "port=53"),
            2
        );
    }
    let authenticated = |port| ipv6(51, &[17, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1], port);
    assert_eq!(count(&on_link(101, &[53, 80].map(authenticated)), "port=53"), 1);
    assert_refused(on_link(249, &[ipv4(1, 0, 53)]), "port=53", "link type 249 cannot be filtered");
}

#[test]
fn fragments_go_with_their_datagram_in_any_order() {
    let more = 0x2000;
    let old = [
        ipv4(1, more, 53),
        ipv4(2, more, 80),
        ipv4(1, 9, 0),
        ipv4(2, 9, 53),
        ipv4(3, 9, 0),
        ipv4(3, more, 53),
    ];
    assert_eq!(count(&on_link(101, &old), "port=53"), 4);
    let new = [(1, 1, 53), (1, 72, 0), (2, 1, 80), (2, 72, 53)]
        .map(|(id, place, port)| ipv6(44, &[17, 0, 0, place, 0, 0, 0, id], port));
    assert_eq!(count(&on_link(101, &new), "port=53"), 2);
}

#[test]
fn a_packet_on_two_interfaces_counts_once() {
    let cooked = |(index, kind, id)| {
        [&[8, 0, 0, 0, 0, 0, 0, index, 0, 1, kind, 6][..], &[0; 8], &ipv4(id, 0, 53)].concat()
    };
    let file = on_link(276, &[(2, 0, 1), (3, 4, 1), (2, 0, 2), (2, 0, 2), (3, 4, 2)].map(cooked));
    assert_warns(&parse(&file, "").unwrap(), "2 packets were seen on two interfaces");
    assert_eq!(
        ["", "series=sum", "series=out", "series=ifindex=2"].map(|options| count(&file, options)),
        [3, 5, 2, 3]
    );
    assert_refused(&file, "series=eth0", "ifindex=3,out");
}

#[test]
fn drops_and_offloaded_segments_draw_a_warning() {
    assert_warns(
        &parse(pcap(false, 1, &[(0, 14_654, vec![]), (9, 60, vec![])]), "").unwrap(),
        "about 10 packets",
    );
    for big in [false, true] {
        let dropped = if big { [0, 27] } else { [27, 0] };
        let statistics = words(big, &[5, 36, 0, 0, 0, pair(big, 5, 8), dropped[0], dropped[1], 36]);
        let file = [pcapng(big, &[(0, 60, vec![]), (9, 60, vec![]), (20, 60, vec![])]), statistics].concat();
        assert_warns(&parse(file, "").unwrap(), "27 of 30");
    }
}
