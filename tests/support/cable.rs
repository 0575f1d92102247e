//! A server and its viewers in two network namespaces, joined by one link. Nothing in them can reach anything else.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::eventually;
use super::programs::{Program, command, output};

/// These are reserved for examples, so the manual has them too.
pub const SERVER: &str = "192.0.2.1";
pub const VIEWER: &str = "192.0.2.2";
pub const LACKING: &str = "it needs iproute2, util-linux, and the right to make a network namespace";
/// A namespace ends by itself after this many seconds.
const LIFETIME: u32 = 900;
/// The preamble, the checksum and the gap, which the kernel does not count.
const UNSEEN: f64 = 24.0;
pub const FULL_PACKET: f64 = 1514.0 + UNSEEN;

pub struct Host(Program);

pub struct Cable {
    pub server: Host,
    pub viewers: Host,
}

/// What the server's queue has sent so far, in bytes on Ethernet, and the packets that it has dropped.
#[derive(Clone, Copy)]
pub struct Count {
    pub bytes: f64,
    pub drops: f64,
}

impl Host {
    fn new() -> Self {
        let host = Self(Program::start(&format!("unshare --net sleep {LIFETIME}"), Path::new("/")));
        let namespace = |process: &str| std::fs::read_link(format!("/proc/{process}/ns/net")).expect(LACKING);
        eventually(|| (namespace(&host.0.0.id().to_string()) != namespace("self")).then_some(()));
        host
    }

    /// A line of the shell that starts one program, as it is run on this host.
    pub fn line(&self, line: &str) -> String {
        format!("nsenter --target {} --net {line}", self.0.0.id())
    }

    pub fn start(&self, line: &str, folder: &Path) -> Program {
        Program::start(&self.line(line), folder)
    }

    /// Lines of the shell. It ends at the first that fails.
    pub fn script(&self, script: &str, folder: &Path) -> Command {
        let mut command = command(&self.line("sh -ec \"$SCRIPT\""), folder);
        command.env("SCRIPT", script);
        command
    }

    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        output(&mut self.script(script, Path::new("/")))
    }

    pub fn wait_for_port(&self, port: u16) {
        eventually(|| (!self.run(&format!("ss -Hltun sport = :{port}")).is_empty()).then_some(()));
    }
}

impl Cable {
    pub fn is_possible() -> bool {
        let line = "unshare --net tc qdisc add dev lo root tbf rate 1mbit burst 2000 limit 2000";
        command(line, Path::new("/")).output().is_ok_and(|output| output.status.success())
    }

    /// A link of this many bit/s on Ethernet, with a queue of so many seconds.
    pub fn new(capacity: f64, buffer: f64) -> Self {
        let (server, viewers) = (Host::new(), Host::new());
        server.run(&format!("ip link add name eth0 type veth peer name eth0 netns {}", viewers.0.0.id()));
        for (host, address) in [(&server, SERVER), (&viewers, VIEWER)] {
            // With no segmentation offload, the queue sees the packets that a wire would.
            host.run(&format!(
                "ip link set dev lo up; ip link set dev eth0 gso_max_segs 1 addrgenmode none
                 ip address add {address}/24 dev eth0; ip link set dev eth0 up"
            ));
        }
        // The bucket is room too, so it comes out of the buffer. The limit counts packets without their unseen bytes.
        let bucket = (2.0 * FULL_PACKET).max(capacity / 8.0 * 5e-4);
        let limit = (capacity * buffer / 8.0 - bucket) * (1.0 - UNSEEN / FULL_PACKET);
        server.run(&format!(
            "tc qdisc add dev eth0 root tbf rate {capacity:.0}bit burst {bucket:.0} limit {limit:.0} overhead {UNSEEN}"
        ));
        Self { server, viewers }
    }

    pub fn count(&self) -> Count {
        let queues: Value = serde_json::from_str(&self.server.run("tc -s -j qdisc show dev eth0")).unwrap();
        let [bytes, packets, drops] =
            ["bytes", "packets", "drops"].map(|name| queues[0][name].as_f64().unwrap());
        Count { bytes: bytes + UNSEEN * packets, drops }
    }
}
