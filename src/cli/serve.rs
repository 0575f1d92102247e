//! `overbrim serve`: settings from flags or the environment, and the service's start and end.

use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use clap::builder::BoolishValueParser;
use tokio::net::{TcpListener, TcpSocket};
use tracing::Level;

use super::logging::{self, LogFormat};
use crate::error::{Error, Result, require};
use crate::http::{self, Access, Scope};
use crate::service::{Service, Settings};
use crate::store::Store;
use crate::units::{Bits, Seconds};

/// By default the cache may grow this many times for a question that needs it. A catalogue's first plan does.
const CACHE_PEAK: f64 = 6.0;

#[derive(Args)]
pub struct Serve {
    /// The address to listen on
    #[arg(long, env = "OVERBRIM_LISTEN", default_value = "127.0.0.1:8080")]
    listen: String,
    /// sqlite:PATH, or postgres://... for replicas that share their data
    #[arg(long, env = "OVERBRIM_DATABASE", default_value = "sqlite:overbrim.db", hide_env_values = true)]
    database: String,
    /// Do not add the synthetic example traces
    #[arg(long, env = "OVERBRIM_NO_EXAMPLES", value_parser = BoolishValueParser::new())]
    no_examples: bool,
    /// The threads that one computation uses [default: the processors]
    #[arg(long, env = "OVERBRIM_THREADS", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The memory for cached tables. Cached traces get a quarter as much beside it
    #[arg(long, env = "OVERBRIM_CACHE", default_value = "192 MB")]
    cache: Bits,
    /// What the tables may take while one question needs more [default: 6 times --cache]
    #[arg(long, env = "OVERBRIM_CACHE_PEAK")]
    cache_peak: Option<Bits>,
    /// The requests of each kind that may wait before more get 503
    #[arg(long, env = "OVERBRIM_QUEUE", default_value_t = 128)]
    queue: u16,
    /// How many decisions the log keeps
    #[arg(long, env = "OVERBRIM_KEEP_DECISIONS", default_value_t = 100_000)]
    keep_decisions: u32,
    /// How long a job's result is kept
    #[arg(long, env = "OVERBRIM_KEEP_JOBS", default_value = "24 h")]
    keep_jobs: Seconds,
    /// A token that may estimate and read
    #[arg(long, env = "OVERBRIM_READ_TOKEN", value_delimiter = ',', hide_env_values = true)]
    read_token: Vec<String>,
    /// A token that may also admit, renew and release
    #[arg(long, env = "OVERBRIM_ADMIT_TOKEN", value_delimiter = ',', hide_env_values = true)]
    admit_token: Vec<String>,
    /// A token that may also change traces, links and gates
    #[arg(long, env = "OVERBRIM_ADMIN_TOKEN", value_delimiter = ',', hide_env_values = true)]
    admin_token: Vec<String>,
    /// A file with a scope (read, admit or admin) and a token on each line
    #[arg(long, env = "OVERBRIM_TOKENS_FILE")]
    tokens_file: Option<PathBuf>,
    /// Listen beyond loopback with no tokens, so that anyone who can connect may do anything
    #[arg(long, env = "OVERBRIM_ALLOW_ANONYMOUS", value_parser = BoolishValueParser::new())]
    allow_anonymous: bool,
    /// A name by which the service is reached when it has no tokens
    #[arg(long, env = "OVERBRIM_ALLOWED_HOST", value_delimiter = ',')]
    allowed_host: Vec<String>,
    /// An origin whose pages may call the service
    #[arg(long, env = "OVERBRIM_CORS_ORIGIN", value_delimiter = ',')]
    cors_origin: Vec<String>,
    /// How logs are written
    #[arg(long, env = "OVERBRIM_LOG_FORMAT", default_value = "auto")]
    log_format: LogFormat,
    /// error, warn, info or debug
    #[arg(long, env = "OVERBRIM_LOG_LEVEL", default_value = "info")]
    log_level: Level,
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let access = Access::new(&self.tokens()?, &self.cors_origin, &self.allowed_host)?;
        let address = self.listen.to_socket_addrs().ok().and_then(|addresses| addresses.min());
        let address = address.ok_or_else(|| {
            Error::invalid("--listen", "must be an address with a port, such as 127.0.0.1:8080")
        })?;
        let cure = "beyond loopback, anyone who can connect could do anything: \
            set --admin-token, or pass --allow-anonymous";
        require(address.ip().is_loopback() || access.has_tokens() || self.allow_anonymous, "--listen", cure)?;
        let _logging = logging::start(self.log_format, self.log_level);
        let runtime = tokio::runtime::Runtime::new().map_err(Error::internal)?;
        let outcome = runtime.block_on(self.serve(address, access));
        runtime.shutdown_timeout(Duration::from_secs(1));
        outcome
    }

    fn tokens(&self) -> Result<Vec<(Scope, String)>> {
        let given = [
            (Scope::Read, &self.read_token),
            (Scope::Admit, &self.admit_token),
            (Scope::Admin, &self.admin_token),
        ];
        let mut tokens: Vec<_> = given
            .iter()
            .flat_map(|(scope, tokens)| tokens.iter().map(|token| (*scope, token.clone())))
            .collect();
        let Some(path) = &self.tokens_file else { return Ok(tokens) };
        let fault = |message: String| Error::invalid("--tokens-file", message);
        let text =
            std::fs::read_to_string(path).map_err(|error| fault(format!("{}: {error}", path.display())))?;
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim)) {
            if !line.is_empty() && !line.starts_with('#') {
                let (name, token) = line.split_once(char::is_whitespace).unwrap_or_default();
                let (scope, _) = given.iter().find(|(scope, _)| scope.name() == name).ok_or_else(|| {
                    fault(format!("line {number} must be read, admit or admin, and then a token"))
                })?;
                tokens.push((*scope, token.trim().into()));
            }
        }
        require(!tokens.is_empty(), "--tokens-file", "holds no token").map(|()| tokens)
    }

    async fn serve(&self, address: SocketAddr, access: Access) -> Result<()> {
        let stop = stop_signal()?;
        let settings = Settings {
            threads: self
                .threads
                .map_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get), usize::from),
            cache_bytes: (self.cache.0 / 8.0) as usize,
            peak_cache_bytes: (self.cache_peak.map_or(CACHE_PEAK * self.cache.0, |peak| peak.0) / 8.0)
                as usize,
            queue: self.queue.into(),
            decisions_kept: self.keep_decisions,
            jobs_kept: Duration::from_secs_f64(self.keep_jobs.0.min(1e9)),
        };
        let service = Service::new(Store::open(&self.database).await?, settings);
        if !self.no_examples
            && let Err(error) = service.add_examples().await
        {
            tracing::warn!(%error, "the examples could not be added");
        }
        let listener =
            listen(address).map_err(|error| Error::invalid("--listen", format!("{address}: {error}")))?;
        let url = format!("http://{}", listener.local_addr().unwrap_or(address));
        tracing::info!(url, tokens = access.has_tokens(), "listening");
        let background = service.start();
        http::serve(listener, http::router(Arc::clone(&service), access, crate::dashboard::routes()), stop)
            .await;
        service.stop();
        let closing = async {
            background.join_all().await;
            service.close().await;
        };
        _ = tokio::time::timeout(Duration::from_secs(5), closing).await;
        tracing::info!("stopped");
        Ok(())
    }
}

fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    // Calls come in bursts, and a full backlog costs a client a whole second.
    socket.listen(4096)
}

#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let [terminate, interrupt] =
        [SignalKind::terminate(), SignalKind::interrupt()].map(|kind| signal(kind).map_err(Error::internal));
    let (mut terminate, mut interrupt) = (terminate?, interrupt?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
