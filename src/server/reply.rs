//! Responses, and the statuses of errors.

use std::{fmt::Display, io, time::Duration};

use http_body_util::{Either, Full, combinators::UnsyncBoxBody};
use hyper::{
    StatusCode,
    body::Bytes,
    header::{self, HeaderValue},
};

use crate::{Error, Fault};

pub type Response = hyper::Response<Either<Full<Bytes>, UnsyncBoxBody<Bytes, io::Error>>>;

pub const TEXT: &str = "text/plain; charset=utf-8";

pub fn whole(content_type: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Either::Left(Full::new(body.into())));
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

/// Why a request has no answer.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: StatusCode,
    message: String,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: format!("{message:#}\n") }
    }

    pub fn bad(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn unavailable(message: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    /// An error that is not in the query itself.
    pub fn failed(error: Error) -> Self {
        let status = match error.fault {
            Fault::TimedOut => StatusCode::GATEWAY_TIMEOUT,
            Fault::OutOfMemory => StatusCode::INSUFFICIENT_STORAGE,
            Fault::Io(io::ErrorKind::Unsupported) => StatusCode::NOT_ACCEPTABLE,
            Fault::Io(io::ErrorKind::ResourceBusy) => StatusCode::SERVICE_UNAVAILABLE,
            Fault::Io(
                io::ErrorKind::StorageFull
                | io::ErrorKind::QuotaExceeded
                | io::ErrorKind::FileTooLarge,
            ) => StatusCode::INSUFFICIENT_STORAGE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, error)
    }

    /// The same, with the limit on `time` if that is its cause.
    pub fn naming_limit(mut self, time: Duration) -> Self {
        if self.status == StatusCode::GATEWAY_TIMEOUT {
            self.message += &format!(
                "  hint: the limit is {} s, which the server's --timeout sets\n",
                time.as_secs_f64()
            );
        }
        self
    }

    pub fn response(self) -> Response {
        let mut response = whole(TEXT, self.message);
        *response.status_mut() = self.status;
        let (name, value) = match self.status {
            StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, "1"),
            StatusCode::METHOD_NOT_ALLOWED => (header::ALLOW, "GET, HEAD, POST, OPTIONS"),
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}
