//! Carries an answer from the threads of its query to the client.

use std::{
    io::{self, Write},
    mem,
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use http_body_util::{BodyExt, Either, Full};
use hyper::{
    HeaderMap, StatusCode,
    body::{Body, Bytes, Frame},
};
use tokio::{
    runtime::Handle,
    sync::{mpsc, oneshot},
};

use super::reply::{Refusal, Response};

/// An answer of at most this many bytes is sent whole, so a failure can still have its status.
const CHUNK: usize = 128 << 10;
/// No format goes on after an unclosed string that has a control character.
const BROKEN_OFF: &str = "\n\"\0 The answer is broken off here, because of an error.\n";

/// A piece of the body, or `None` for its proper end.
type Piece = Option<Bytes>;

pub struct Sink {
    /// That of an answer that is sent whole.
    pub status: StatusCode,
    pub headers: HeaderMap,
    buffer: Vec<u8>,
    to: Receiver,
    runtime: Handle,
    /// How long the client may leave a piece unread.
    patience: Duration,
}

enum Receiver {
    Waiting(oneshot::Sender<Response>),
    Reading(mpsc::Sender<Piece>),
}

impl Sink {
    /// The response comes once it is whole, or has grown too long to wait for.
    pub fn new(patience: Duration) -> (Self, oneshot::Receiver<Response>) {
        let (sender, response) = oneshot::channel();
        let (headers, to) = (HeaderMap::new(), Receiver::Waiting(sender));
        (
            Self {
                status: StatusCode::OK,
                headers,
                buffer: Vec::new(),
                to,
                runtime: Handle::current(),
                patience,
            },
            response,
        )
    }

    /// Ends the answer. Gives what sends a whole one, which takes no time.
    pub fn finish(mut self, result: Result<(), Refusal>) -> impl FnOnce() {
        if let Receiver::Reading(_) = self.to {
            // HTTP/1.0 cannot tell a failure from the end, so the text must show it too.
            self.buffer.extend(result.is_err().then_some(BROKEN_OFF.bytes()).into_iter().flatten());
            let ended = self
                .send_buffer()
                .and_then(|()| if result.is_ok() { self.send(None) } else { Ok(()) });
            // The client has gone, if that failed.
            drop(ended);
        }
        move || {
            let Receiver::Waiting(client) = self.to else { return };
            let mut whole = Response::new(Either::Left(Full::from(self.buffer)));
            *whole.headers_mut() = self.headers;
            *whole.status_mut() = self.status;
            drop(client.send(result.map_or_else(Refusal::response, |()| whole)));
        }
    }

    fn send_buffer(&mut self) -> io::Result<()> {
        let bytes = mem::take(&mut self.buffer).into();
        self.send(Some(bytes))
    }

    fn send(&mut self, piece: Piece) -> io::Result<()> {
        let client = match &self.to {
            Receiver::Reading(client) => client.clone(),
            Receiver::Waiting(_) => self.begin(),
        };
        let sent = self.runtime.block_on(client.send_timeout(piece, self.patience));
        // After a piece is lost, no later one may be sent.
        sent.map_err(|_| {
            self.to = Receiver::Reading(mpsc::channel(1).0);
            io::ErrorKind::BrokenPipe.into()
        })
    }

    fn begin(&mut self) -> mpsc::Sender<Piece> {
        let (sender, pieces) = mpsc::channel(2);
        let mut response = Response::new(Either::Right(Pieces(pieces).boxed_unsync()));
        *response.headers_mut() = mem::take(&mut self.headers);
        if let Receiver::Waiting(client) =
            mem::replace(&mut self.to, Receiver::Reading(sender.clone()))
        {
            drop(client.send(response));
        }
        sender
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() >= CHUNK {
            self.send_buffer()?;
        }
        self.buffer.write(&bytes[..bytes.len().min(CHUNK)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// If its sender goes before the proper end, however that happens, the connection is cut.
struct Pieces(mpsc::Receiver<Piece>);

impl Body for Pieces {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        self.0.poll_recv(context).map(|piece| match piece {
            Some(piece) => piece.map(|bytes| Ok(Frame::data(bytes))),
            None => Some(Err(io::ErrorKind::UnexpectedEof.into())),
        })
    }
}
