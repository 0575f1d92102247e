//! Debian's nginx with the configuration in the manual, and ffmpeg as publisher and viewers, all on loopback.

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use serde_json::json;
use tempfile::TempDir;

use crate::gates::{SECRET, places, prepare};
use crate::support::client::Client;
use crate::support::eventually;
use crate::support::programs::{self, Program, blocks};
use crate::support::server::{Database, Server};

const LONGER_THAN_THE_TTL: Duration = Duration::from_secs(11);
const SYNTHETIC_VIDEO: &str = "-re -f lavfi -i testsrc=size=160x120:rate=10 -g 10";

fn ffmpeg(arguments: &str, folder: &Path) -> Program {
    Program::start(&format!("ffmpeg -v fatal {arguments}"), folder)
}

pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

/// Only addresses, folders and the time between updates differ from the manual.
fn nginx(folder: &Path, overbrim: &str, [rtmp, hls]: [&str; 2]) -> Program {
    let configuration = blocks(include_str!("../../docs/gates.md"), "nginx", "nginx")[0]
        .replace("127.0.0.1:8089", &free_address())
        .replace("127.0.0.1:8080", overbrim)
        .replace("listen 1935", &format!("listen {rtmp}"))
        .replace("listen 8000", &format!("listen {hls}"))
        .replace("timeout 30s", "timeout 1s");
    let nginx = Program::start(&programs::nginx(folder, &configuration), folder);
    eventually(|| TcpStream::connect(hls).ok());
    nginx
}

/// `publish` starts the stream, and gives the URL to watch.
fn fills_frees_and_survives_a_restart(publish: impl Fn(&Path, [&str; 2]) -> (Program, String)) {
    let (database, folder, [address, rtmp, hls]) =
        (Database::sqlite(), TempDir::new().unwrap(), [(); 3].map(|()| free_address()));
    let (folder, serve) = (folder.path(), || database.serve(&["--no-examples", "--listen", &address]));
    std::fs::set_permissions(folder, PermissionsExt::from_mode(0o755)).unwrap();
    let server = serve();
    let streams = json!([{"match": "live/*", "trace": "news"}, {"match": "hls/*", "trace": "news"}]);
    prepare(&mut server.client(), json!({"secret": SECRET, "streams": streams, "ttl": "10 s"}));
    let _nginx = nginx(folder, &address, [&rtmp, &hls]);
    let (_publisher, url) = publish(folder, [&rtmp, &hls]);
    let watch = |viewer: u32| {
        let agent =
            if url.starts_with("http") { format!("-user_agent viewer-{viewer} ") } else { String::new() };
        ffmpeg(&format!("{agent}-analyzeduration 500000 -i {url} -c copy -f null -"), folder)
    };
    let holds = |count: usize| eventually(|| (places(&mut Client::connect(&address)) == count).then_some(()));
    let is_refused = |mut viewer: Program| assert!(!eventually(|| viewer.0.try_wait().unwrap()).success());

    let [first, mut second] = [1, 2].map(watch);
    holds(2);
    is_refused(watch(3));
    drop(first);
    holds(1);
    let mut fourth = watch(4);
    holds(2);

    drop(server);
    is_refused(watch(5));
    std::thread::sleep(LONGER_THAN_THE_TTL);
    let server = serve();
    // A newcomer who asks before any renewal has come finds the link still full.
    assert_eq!(
        crate::gates::rtmp(
            &mut server.client().with("Authorization", &format!("Bearer {SECRET}")),
            "play",
            99,
            ""
        ),
        403
    );
    // Only renewals can keep the places through this.
    std::thread::sleep(LONGER_THAN_THE_TTL);
    server.signal("STOP");
    std::thread::sleep(Duration::from_secs(4));
    server.signal("CONT");
    assert!(second.runs() && fourth.runs());
    is_refused(watch(6));
    holds(2);
    let log = std::fs::read_to_string(folder.join("access.log")).unwrap();
    let of_those_in = log.lines().filter(|line| line.contains("viewer-2") || line.contains("viewer-4"));
    of_those_in.for_each(|line| assert!(line.contains("\" 20"), "{line}"));
}

#[test]
#[ignore = "needs Caddy"]
fn caddy_gives_sessions_and_ignores_what_a_viewer_says_of_itself() {
    let (server, folder, address) =
        (Server::new(&["--no-examples"]), TempDir::new().unwrap(), free_address());
    prepare(&mut server.client(), json!({"secret": SECRET}));
    let site = blocks(include_str!("../../docs/gates.md"), "Caddy", "caddy")[0]
        .replace(":8000 {", &format!("http://{address} {{\nbind 127.0.0.1"))
        .replace("127.0.0.1:8080", &server.address)
        .replace("/var/www", ".");
    std::fs::write(folder.path().join("Caddyfile"), format!("{{\nadmin off\n}}\n{site}")).unwrap();
    std::fs::create_dir_all(folder.path().join("hls/news")).unwrap();
    std::fs::write(folder.path().join("hls/news/1.ts"), "a segment").unwrap();
    let _caddy = Program::start(
        "env PRIVATE=of-the-host XDG_CONFIG_HOME=. XDG_DATA_HOME=. caddy run 2>caddy.log",
        folder.path(),
    );
    eventually(|| TcpStream::connect(&address).ok());
    let get = |path: &str, name: &str| {
        Client::connect(&address).with("X-Viewer", name).with("X-Real-IP", name).get(path)
    };

    assert_eq!((get("/hls/news/2.ts", "a").status, places(&mut server.client())), (404, 0));
    assert_eq!(["a", "b"].map(|name| get("/hls/news/1.ts", name).text), ["a segment"; 2]);
    assert_eq!(places(&mut server.client()), 1);
    let played = get("/play/hls/news/1.ts", "a");
    assert_eq!(get(played.header("location").expect(&played.text), "a").text, "a segment");
    assert_eq!((places(&mut server.client()), get("/play/hls/news/1.ts", "a").status), (2, 403));
    assert_eq!(get(&format!("/v/{}/hls/news/1.ts", "0".repeat(56)), "a").status, 403);
    assert_eq!(["/play/../viewers", "/Caddyfile"].map(|path| get(path, "a").status), [404; 2]);

    // Neither an encoded path nor a placeholder takes the proxy's secret to another route.
    server.client().delete("/reservations?label=gate:edge");
    let roll = json!({"mediamtx": [{"action": "renew", "id": "1", "path": "hls/news", "protocol": "rtsp"}]});
    for path in
        ["/viewers%3f/../play/x", "/viewers%23/../play/x", "/play/%2e%2e/viewers", "/play/..%2fviewers"]
    {
        let status = Client::connect(&address).post(path, &roll).status;
        assert!([404, 405].contains(&status) && places(&mut server.client()) == 0, "{path}: {status}");
    }
    let played = get("/play/hls/news/{env.PRIVATE}", "a");
    assert!(!format!("{:?} {}", played.header("location"), played.text).contains("of-the-host"));
}

#[test]
#[ignore = "needs nginx, its RTMP module and ffmpeg"]
fn rtmp_viewers_are_admitted_until_the_link_is_full() {
    fills_frees_and_survives_a_restart(|folder, [rtmp, _]| {
        let url = format!("rtmp://{rtmp}/live/news");
        (ffmpeg(&format!("{SYNTHETIC_VIDEO} -f flv {url}"), folder), url)
    });
}

#[test]
#[ignore = "needs nginx, its RTMP module and ffmpeg"]
fn hls_viewers_are_admitted_until_the_link_is_full() {
    fills_frees_and_survives_a_restart(|folder, [_, hls]| {
        std::fs::create_dir_all(folder.join("hls/news")).unwrap();
        let output = "-c:v mpeg2video -f hls -hls_time 1 hls/news/index.m3u8";
        let publisher = ffmpeg(&format!("{SYNTHETIC_VIDEO} {output}"), folder);
        eventually(|| folder.join("hls/news/index.m3u8").exists().then_some(()));
        (publisher, format!("http://{hls}/hls/news/index.m3u8"))
    });
}
