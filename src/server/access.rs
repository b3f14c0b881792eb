//! Who may write, and what keeps the pages of other sites from reaching the data through a user's browser.

use std::net::IpAddr;

use hyper::{
    HeaderMap, StatusCode,
    header::{self, HeaderValue},
    http::uri::Authority,
};
use owlplan_system::memory::Size;
use subtle::ConstantTimeEq;

use super::{protocol::Permit, reply::Refusal};

pub struct Access {
    /// The names that the server goes by, beside `localhost` and any address.
    pub names: Vec<String>,
    /// The other origins that may send queries. An empty list allows all.
    pub origins: Option<Vec<String>>,
    /// With none, the server is read-only.
    pub writes: Option<Writes>,
}

/// What a write must be like.
pub struct Writes {
    /// The bearer token that it needs, if any.
    pub token: Option<String>,
    /// Its most bytes.
    pub size: Size,
}

const READ_ONLY: &str = "this endpoint is read-only; `owlplan serve --writable` takes updates";

/// A request that may be answered.
pub(super) struct Admitted {
    /// What it called the server.
    pub host: Authority,
    /// Its origin, if that is another.
    origin: Option<HeaderValue>,
    /// Whether another origin can write, which takes a token.
    has_token: bool,
}

impl Access {
    pub(super) fn admit(&self, headers: &HeaderMap) -> Result<Admitted, Refusal> {
        let host = headers.get(header::HOST).and_then(|it| Authority::try_from(it.as_bytes()).ok());
        let host = host.filter(|it| !it.as_str().contains('@'));
        let host = host.ok_or_else(|| Refusal::bad("the Host header is missing or malformed"))?;
        // A site can point a name of its own at this machine, but it cannot own an address.
        let name = host.host().trim_matches(['[', ']']);
        let mut names = self.names.iter().map(String::as_str).chain(["localhost"]);
        if name.parse::<IpAddr>().is_err() && !names.any(|it| it.eq_ignore_ascii_case(name)) {
            let message = format!("this server is not called {name}; --allow-host adds a name");
            return Err(Refusal::new(StatusCode::FORBIDDEN, message));
        }
        let origin = headers.get(header::ORIGIN).filter(|origin| {
            let own = origin.to_str().ok().and_then(|it| it.split_once("://"));
            own.is_none_or(|(_, authority)| host != *authority)
        });
        if origin.is_some_and(|origin| !self.allows(origin)) {
            let message = "requests from other origins are not allowed; --cors allows them";
            return Err(Refusal::new(StatusCode::FORBIDDEN, message));
        }
        let has_token = self.writes.as_ref().is_some_and(|it| it.token.is_some());
        Ok(Admitted { host, origin: origin.cloned(), has_token })
    }

    /// Whether a request that has been admitted may write.
    pub(super) fn permit(&self, request: &Admitted, headers: &HeaderMap) -> Permit {
        let Writes { token, size } = self.writes.as_ref().ok_or_else(|| Refusal::bad(READ_ONLY))?;
        let given =
            headers.get(header::AUTHORIZATION).and_then(|it| it.to_str().ok()?.split_once(' '));
        let given = given
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .map_or("", |it| it.1.trim());
        let is_foreign = request.origin.is_some()
            || headers.get("sec-fetch-site").is_some_and(|it| it != "same-origin" && it != "none");
        match token {
            Some(token) if bool::from(token.as_bytes().ct_eq(given.as_bytes())) => Ok(*size),
            Some(_) => Err(Refusal::new(
                StatusCode::UNAUTHORIZED,
                "a write needs the server's bearer token",
            )),
            None if is_foreign => Err(Refusal::new(
                StatusCode::FORBIDDEN,
                "a page of another origin can only write with a token",
            )),
            None => Ok(*size),
        }
    }

    fn allows(&self, origin: &HeaderValue) -> bool {
        let is_it = |it: &String| it == "*" || origin == it.trim_end_matches('/');
        self.origins.as_ref().is_some_and(|all| all.is_empty() || all.iter().any(is_it))
    }
}

impl Admitted {
    /// Adds the headers that let its origin read the response.
    pub fn grant(self, headers: &mut HeaderMap) {
        let Some(origin) = self.origin else { return };
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        let (methods, names) = match self.has_token {
            true => ("GET, POST, PUT, DELETE", "accept, authorization, content-type"),
            false => ("GET, POST", "accept, content-type"),
        };
        for (name, value) in [
            (header::ACCESS_CONTROL_ALLOW_METHODS, methods),
            (header::ACCESS_CONTROL_ALLOW_HEADERS, names),
            (header::ACCESS_CONTROL_EXPOSE_HEADERS, "*"),
        ] {
            headers.insert(name, HeaderValue::from_static(value));
        }
    }
}
