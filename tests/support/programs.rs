//! Other programs that a test runs: ffmpeg, and nginx with the configuration in the manual.

use std::path::Path;
use std::process::{Child, Command, Stdio};

/// It is killed when this is dropped, or when the thread that started it ends.
pub struct Program(pub Child);

/// A line of the shell, which starts one program.
pub fn command(line: &str, folder: &Path) -> Command {
    let mut command = Command::new("setpriv");
    command
        .args(["--pdeathsig", "KILL", "sh", "-c", &format!("exec {line}")])
        .current_dir(folder)
        .stdin(Stdio::null());
    command
}

/// The output of lines of the shell, which must all succeed.
#[track_caller]
pub fn output(command: &mut Command) -> String {
    let output = command.output().expect("util-linux must be installed");
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into()
}

impl Program {
    pub fn start(line: &str, folder: &Path) -> Self {
        Self(command(line, folder).spawn().expect("util-linux must be installed"))
    }

    pub fn runs(&mut self) -> bool {
        self.0.try_wait().unwrap().is_none()
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// The blocks of code in one language, within the section of a page that has this heading.
pub fn blocks<'a>(page: &'a str, heading: &str, language: &str) -> Vec<&'a str> {
    let section =
        page.split_once(&format!("## {heading}\n")).expect(heading).1.split("\n## ").next().unwrap();
    section
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

/// Writes a configuration of the manual into `folder`, with its files there, and returns the line that starts nginx.
pub fn nginx(folder: &Path, configuration: &str) -> String {
    let temporary =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};"));
    let configuration = configuration
        .replace("/var/lib/nginx/", "")
        .replace("/var/log/nginx/", "")
        .replace("/var/www", ".")
        .replace("rtmp {", "rtmp { access_log off;")
        .replace("http {", &format!("http {{ access_log off; {}", temporary.concat()));
    let start = "load_module /usr/lib/nginx/modules/ngx_rtmp_module.so; daemon off; master_process off; pid nginx.pid; \
        error_log error.log; events {}";
    std::fs::write(folder.join("nginx.conf"), format!("{start}{configuration}")).unwrap();
    format!("/usr/sbin/nginx -p {}/ -e error.log -c nginx.conf", folder.display())
}

/// Makes a synthetic film of H.264 at 25 frames a second, with AAC. Its scenes are calm or busy, and the busy ones
/// reach `kilobits` a second.
pub fn make_film(path: &Path, seconds: u32, kilobits: u32) {
    let (size, audio) = if kilobits < 1000 { ("320x180", 64) } else { ("640x360", 128) };
    let busy = "lt(mod(t,17),5)+lt(mod(t,7),1)";
    let picture =
        format!("testsrc2=size={size}:rate=25,noise=alls=9:allf=t,noise=alls=30:allf=t:enable='{busy}'");
    let quality = if kilobits < 1000 { 27 } else { 21 };
    let line = format!(
        "ffmpeg -v error -y -f lavfi -i \"{picture}\" -f lavfi -i anoisesrc=r=48000:seed=1 -t {seconds} -c:v libx264 \
         -preset superfast -crf {quality} -maxrate {kilobits}k -bufsize {kilobits}k -g 50 -sc_threshold 0 \
         -c:a aac -aac_coder fast -b:a {audio}k {}",
        path.display()
    );
    output(&mut command(&line, Path::new(".")));
}
