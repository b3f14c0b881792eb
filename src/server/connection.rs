//! A client's connection, which tells a client that has hung up from one that has only ended its request.
//!
//! Both look the same until something is sent. So a client that has closed its side gets the first bytes of its
//! response early, since those are the same for all responses. Only one that has gone resets the connection.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, Mutex},
    task::{Context, Poll},
    time::Duration,
};

use owlplan_system::locked;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    time::sleep,
};

const START: &[u8] = b"HTTP/1.";
/// How often a connection is looked at while its response is awaited.
const PAUSE: Duration = Duration::from_millis(50);

/// Clones share it.
#[derive(Clone)]
pub struct Connection(Arc<Mutex<State>>);

struct State {
    stream: TcpStream,
    /// How many bytes of the next response have been sent.
    early: usize,
    /// Whether all of the last one has.
    is_flushed: bool,
}

impl Connection {
    pub fn new(stream: TcpStream) -> Self {
        Self(Arc::new(Mutex::new(State { stream, early: 0, is_flushed: true })))
    }

    /// Ends if the client goes. No response may be written while it is awaited.
    pub async fn hang_up(&self) -> io::Error {
        loop {
            sleep(PAUSE).await;
            if let Err(error) =
                std::future::poll_fn(|context| Poll::Ready(locked(&self.0).probe(context))).await
            {
                return error;
            }
        }
    }
}

impl State {
    fn probe(&mut self, context: &mut Context<'_>) -> io::Result<()> {
        self.stream.take_error()?.map_or(Ok(()), Err)?;
        let has_ended =
            self.stream.poll_peek(context, &mut ReadBuf::new(&mut [0]))? == Poll::Ready(0);
        if has_ended && self.is_flushed && self.early < START.len() {
            match self.stream.try_write(&START[self.early..][..1]) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                written => self.early += written?,
            }
        }
        Ok(())
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut locked(&self.0).stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        pieces: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let mut state = locked(&self.0);
        state.is_flushed = false;
        match state.early.min(pieces.iter().map(|it| it.len()).sum()) {
            0 => Pin::new(&mut state.stream).poll_write_vectored(context, pieces),
            sent => {
                state.early -= sent;
                Poll::Ready(Ok(sent))
            }
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut state = locked(&self.0);
        state.is_flushed = true;
        Pin::new(&mut state.stream).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut locked(&self.0).stream).poll_shutdown(context)
    }
}
