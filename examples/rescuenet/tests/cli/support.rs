//! The one place that starts the binary.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{env, fs, thread};

use serde_json::Value;

/// Long enough for a busy machine. No test measures time.
const PATIENCE: Duration = Duration::from_secs(120);

/// A scratch folder to run commands in. A line is split at spaces, except between single quotes.
pub struct Site(tempfile::TempDir);

impl Site {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, content)).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rescuenet"));
        command.current_dir(self.0.path()).stdin(Stdio::null());
        for (index, part) in line.split('\'').enumerate() {
            if index % 2 == 1 {
                command.arg(part)
            } else {
                command.args(part.split_whitespace())
            };
        }
        command
    }

    /// Runs a command with `input` on standard input.
    pub fn output(&self, line: &str, input: impl AsRef<[u8]>) -> Output {
        let mut command = self.command(line);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        thread::scope(|scope| {
            // A command may refuse its input before it has read it all.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        })
    }

    /// Standard output, or standard error if the command failed.
    pub fn outcome(&self, line: &str, input: impl AsRef<[u8]>) -> Result<String, String> {
        let Output { status, stdout, stderr } = self.output(line, input);
        if status.success() { Ok(text(stdout)) } else { Err(text(stderr)) }
    }

    /// Standard output and standard error of a command that must succeed or must fail.
    pub fn streams(&self, line: &str, succeeds: bool) -> [String; 2] {
        let Output { status, stdout, stderr } = self.output(line, "");
        let streams = [stdout, stderr].map(text);
        assert_eq!(status.success(), succeeds, "{line}: {}", streams[1]);
        streams
    }

    pub fn run(&self, line: &str) -> String {
        let [stdout, _] = self.streams(line, true);
        stdout
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(line)).unwrap()
    }

    pub fn assert_refused(&self, line: &str, cause: &str) {
        let [stdout, stderr] = self.streams(line, false);
        assert!(stdout.is_empty() && stderr.contains(cause), "{line}: {stdout}{stderr}");
    }

    /// Starts a command that runs on, such as a server.
    pub fn start(&self, line: &str) -> Process {
        let mut command = self.command(line);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let (stderr, (sender, messages)) = (child.stderr.take().unwrap(), mpsc::channel());
        let mut lines = BufReader::new(stderr).lines().map_while(Result::ok);
        thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
        Process { child, messages }
    }
}

fn text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap()
}

/// Dropping it is `kill -9`.
pub struct Process {
    pub child: Child,
    messages: mpsc::Receiver<String>,
}

impl Process {
    /// Waits for a line of standard error with `marker`, and gives what follows that.
    pub fn message_after(&self, marker: &str) -> String {
        let mut passed = Vec::new();
        while let Ok(line) = self.messages.recv_timeout(PATIENCE) {
            match line.split_once(marker) {
                Some((_, rest)) => return rest.to_owned(),
                None => passed.push(line),
            }
        }
        panic!("no {marker:?} in {passed:?}");
    }

    /// Waits for its live page.
    pub fn page(&self) -> Http {
        Http(self.message_after("Map: ").split('/').nth(2).unwrap().to_owned())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A live page's address.
pub struct Http(pub String);

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Http {
    /// `target` is such as `GET /`.
    pub fn send(&self, target: &str, headers: &[&str], body: &str) -> Reply {
        let mut stream = TcpStream::connect(&self.0).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let length = body.len();
        let request =
            format!("{target} HTTP/1.0\r\n{headers}Content-Length: {length}\r\n\r\n{body}");
        // A server that refuses a request need not read all of it, and the connection is then reset.
        let mut reply = Vec::new();
        let _ = stream.write_all(request.as_bytes());
        let _ = stream.read_to_end(&mut reply);
        let reply = String::from_utf8_lossy(&reply);
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        Reply { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    pub fn get(&self, path: &str) -> Value {
        let reply = self.send(&format!("GET {path}"), &[], "");
        assert_eq!(reply.status, 200, "{path}: {}", reply.body);
        serde_json::from_str(&reply.body).unwrap()
    }

    pub fn post(&self, path: &str, body: &Value) -> Reply {
        self.send(&format!("POST {path}"), &["Content-Type: application/json"], &body.to_string())
    }
}

pub fn wait_until(mut condition: impl FnMut() -> bool) {
    const PAUSE: Duration = Duration::from_millis(20);
    let poll = |_| {
        thread::sleep(PAUSE);
        condition()
    };
    assert!((0..PATIENCE.as_millis() / PAUSE.as_millis()).any(poll));
}

/// A file of the outside data, for tests marked `#[ignore]`.
pub fn data(name: &str) -> PathBuf {
    std::path::absolute(Path::new(&env::var_os("RESCUENET_DATA").unwrap()).join(name)).unwrap()
}
