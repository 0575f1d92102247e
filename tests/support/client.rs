//! A small HTTP/1.1 client on one connection, so that it adds little to a measurement.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Instant;

use serde_json::Value;

pub struct Client {
    pub stream: BufReader<TcpStream>,
    headers: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub text: String,
    pub seconds: f64,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|header| header.0 == name).map(|header| header.1.as_str())
    }

    /// The body, of a reply that must have this status.
    #[track_caller]
    pub fn json(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        serde_json::from_str(&self.text).unwrap_or(Value::Null)
    }

    /// The `code` and the `field` of a problem document.
    #[track_caller]
    pub fn problem(&self, status: u16) -> String {
        let problem = self.json(status);
        assert_eq!(self.header("content-type"), Some("application/problem+json"));
        format!("{} {}", problem["code"].as_str().unwrap(), problem["field"].as_str().unwrap_or(""))
            .trim()
            .into()
    }
}

impl Client {
    pub fn connect(address: &str) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_nodelay(true).unwrap();
        Self { stream: BufReader::new(stream), headers: vec![("Host".into(), address.into())] }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.set(name, value);
        self
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.headers.retain(|header| header.0 != name);
        self.headers.push((name.into(), value.into()));
    }

    pub fn get(&mut self, path: &str) -> Reply {
        self.send("GET", path, b"")
    }

    pub fn delete(&mut self, path: &str) -> Reply {
        self.send("DELETE", path, b"")
    }

    pub fn post(&mut self, path: &str, body: &Value) -> Reply {
        self.send("POST", path, body.to_string().as_bytes())
    }

    pub fn put(&mut self, path: &str, body: impl ToString) -> Reply {
        self.send("PUT", path, body.to_string().as_bytes())
    }

    pub fn send(&mut self, method: &str, path: &str, body: &[u8]) -> Reply {
        self.try_send(method, path, body).unwrap()
    }

    pub fn try_send(&mut self, method: &str, path: &str, body: &[u8]) -> io::Result<Reply> {
        let start = Instant::now();
        self.write(method, path, body.len(), body)?;
        self.read().map(|reply| Reply { seconds: start.elapsed().as_secs_f64(), ..reply })
    }

    /// Announces `length` bytes, and sends `body`.
    pub fn write(&mut self, method: &str, path: &str, length: usize, body: &[u8]) -> io::Result<()> {
        let headers: String =
            self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!("{method} {path} HTTP/1.1\r\n{headers}Content-Length: {length}\r\n\r\n");
        let (first, rest) = body.split_at(body.len().min(1 << 16));
        self.stream.get_mut().write_all(&[head.as_bytes(), first].concat())?;
        self.stream.get_mut().write_all(rest)
    }

    pub fn read(&mut self) -> io::Result<Reply> {
        let status = self.line()?[9..12].parse().unwrap();
        let mut reply = Reply { status, headers: Vec::new(), text: String::new(), seconds: 0.0 };
        while let Some((name, value)) = self.line()?.split_once(": ") {
            reply.headers.push((name.to_ascii_lowercase(), value.into()));
        }
        let mut body =
            self.take(reply.header("content-length").map_or(0, |length| length.parse().unwrap()))?;
        while reply.header("transfer-encoding").is_some() {
            let length = usize::from_str_radix(&self.line()?, 16).unwrap();
            body.extend(self.take(length)?);
            if (self.line()?, length).1 == 0 {
                break;
            }
        }
        Ok(Reply { text: String::from_utf8(body).unwrap(), ..reply })
    }

    fn line(&mut self) -> io::Result<String> {
        let mut line = String::new();
        self.stream.read_line(&mut line)?;
        line.strip_suffix("\r\n").map(String::from).ok_or(io::ErrorKind::UnexpectedEof.into())
    }

    fn take(&mut self, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.stream.read_exact(&mut bytes).map(|()| bytes)
    }
}
