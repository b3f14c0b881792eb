//! Starts `owlplan serve`, and speaks HTTP to it.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    process::{Child, Stdio},
};

use itertools::Itertools;

use crate::support::{NS, PREFIXES, Sandbox, wait_until};

pub const TSV: &str = "Accept: text/tab-separated-values";

pub struct Server {
    pub process: Child,
    pub address: String,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Server {
    pub fn start(sandbox: &Sandbox, options: &str) -> Self {
        let script = format!(
            "mkdir -p tmp; TMPDIR=$PWD/tmp exec owlplan serve o.ttl --port 0 {options} 2>log"
        );
        let mut process = sandbox.command(&script).stdout(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next();
        let line = line.unwrap_or_else(|| panic!("{}", sandbox.read("log"))).unwrap();
        let address = line.strip_prefix("http://").and_then(|it| it.strip_suffix("/sparql"));
        Self { process, address: address.expect(&line).to_owned() }
    }

    /// Sends a request's line and headers, and then its body.
    pub fn open(&self, lines: &[&str], body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let host = format!("Host: {}", self.address);
        let host = Some(&*host).filter(|_| !lines.iter().any(|it| it.starts_with("Host")));
        let head = lines.iter().copied().chain(host).join("\r\n");
        let length = body.len();
        write!(stream, "{head}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}")
            .unwrap();
        stream
    }

    pub fn send(&self, lines: &[&str], body: &str) -> Reply {
        Reply::of(self.open(lines, body))
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send(&[&format!("GET {path} HTTP/1.0"), TSV], "")
    }

    pub fn begin(&self, query: &str, header: &str) -> TcpStream {
        let lines = ["POST /sparql HTTP/1.0", "Content-Type: application/sparql-query", header];
        self.open(&lines, &format!("{PREFIXES}{query}"))
    }

    pub fn ask(&self, query: &str) -> Reply {
        Reply::of(self.begin(query, TSV))
    }

    pub fn begin_update(&self, update: &str, headers: &[&str]) -> TcpStream {
        let lines = ["POST /update HTTP/1.0", "Content-Type: application/sparql-update"];
        self.open(&[&lines, headers].concat(), &format!("{PREFIXES}{update}"))
    }

    pub fn update(&self, update: &str) -> Reply {
        Reply::of(self.begin_update(update, &[]))
    }

    pub fn wait_for_running(&self, queries: usize) {
        wait_until(|| self.get("/metrics").body.contains(&format!("running_queries {queries}\n")));
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop((self.process.kill(), self.process.wait()));
    }
}

impl Reply {
    pub fn of(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").expect(&text);
        Self { status: head[9..12].parse().unwrap(), head: head.into(), body: body.into() }
    }

    /// It has this status, and this text in its head or body.
    #[track_caller]
    pub fn is(self, status: u16, text: &str) -> Self {
        let has_it = self.head.contains(text) || self.body.contains(text);
        assert!(self.status == status && has_it, "{} {:.500}", self.head, self.body);
        self
    }

    #[track_caller]
    pub fn rows(self) -> String {
        let body = self.is(200, "").body.replace(&format!("<{NS}"), "").replace('>', "");
        body.lines().skip(1).join("; ")
    }
}
