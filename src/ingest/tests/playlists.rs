use super::*;
use crate::ingest::{Folder, Options, read_beside};

pub fn hls(sizes: &[u32], seconds: f64) -> String {
    let segment = |size: &u32| format!("#EXTINF:{seconds},\n#EXT-X-BYTERANGE:{size}\nfilm.mp4\n");
    format!(
        "#EXTM3U\n#EXT-X-TARGETDURATION:6\n{}#EXT-X-ENDLIST",
        sizes.iter().map(segment).collect::<String>()
    )
}

fn representation(kind: &str, sizes: &[u32]) -> String {
    let urls: String = sizes.iter().map(|size| format!(r#"<SegmentURL mediaRange="1-{size}"/>"#)).collect();
    format!(r#"<Representation mimeType="{kind}/mp4"><SegmentList>{urls}</SegmentList></Representation>"#)
}

fn manifest(set: &str) -> String {
    format!(
        r#"<?xml version="1.0"?><MPD mediaPresentationDuration="PT0M6S"><Period><AdaptationSet>{set}</AdaptationSet></Period></MPD>"#
    )
}

pub fn dash(sizes: &[u32], milliseconds: u32) -> String {
    manifest(&format!(
        r#"<SegmentList timescale="1000" duration="{milliseconds}"/>{}"#,
        representation("video", sizes)
    ))
}

const BITS: [f64; 3] = [320.0, 80.0, 240.0];

#[test]
fn byte_ranges_give_a_frame_for_each_segment() {
    assert_frames(hls(&[40, 10, 30], 5.99467).replace('\n', "\r\n"), "", &BITS, 5.99467);
    assert_frames(dash(&[40, 10, 30], 2000), "", &BITS, 2.0);
    let ladder = [("video", [4, 1, 3]), ("video", [40, 10, 30]), ("audio", [5, 6, 7])];
    let ladder: String = ladder.iter().map(|(kind, sizes)| representation(kind, sizes)).collect();
    let ladder = manifest(&format!(r#"<SegmentList duration="2"/>{ladder}"#));
    assert_warns(&assert_frames(&ladder, "", &BITS, 2.0), "set stream");
    assert_frames(&ladder, "stream=0&audio=true", &[72.0, 56.0, 80.0], 2.0);
    assert_refused(hls(&[40, 10], 6.0).replace(":10", ":x"), "", "damaged");
    assert_refused("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=9\nhigh.m3u8\n", "", "such as \"high.m3u8\"");
    let endless = r#"<SegmentTemplate media="a"><SegmentTimeline><S d="1" r="4000000000"/></SegmentTimeline></SegmentTemplate>"#;
    assert_refused(manifest(&format!("{endless}<Representation/>")), "", "at most 1000000 segments");
}

#[test]
fn segments_are_sized_beside_the_playlist_and_never_fetched() {
    let place = tempfile::TempDir::new().unwrap();
    for (number, size) in [(1, 40), (2, 10), (3, 30)] {
        std::fs::write(place.path().join(format!("v 00{number}.ts")), vec![0; size]).unwrap();
    }
    let beside = |text: &str| {
        read_beside(
            Box::new(text.as_bytes()),
            &Options::default(),
            Some(&Folder::of(&place.path().join("a"))),
        )
    };
    let listed = "#EXTM3U\n#EXTINF:2,\nv%20001.ts\n#EXTINF:2,\nv 002.ts?token=1\n#EXTINF:2,\nv 003.ts\n";
    let template = manifest(
        r#"<SegmentTemplate duration="2" media="$RepresentationID$ $Number%03d$.ts"/><Representation id="v"/>"#,
    );
    for text in [listed, &template] {
        assert_eq!(beside(text).unwrap().trace, Trace::Frames { sizes: BITS.into(), slot: 2.0 });
        assert_refused(text, "", "overbrim upload");
    }
    assert!(beside(&listed.replace("v 003", "v 004")).unwrap_err().message.contains("is not beside"));
    assert!(
        beside(&listed.replace("v 003", "https://example.com/v"))
            .unwrap_err()
            .message
            .contains("nothing is fetched")
    );
}
