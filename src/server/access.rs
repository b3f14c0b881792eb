//! Keeps the pages of other sites from reading the data through a user's browser.

use std::net::IpAddr;

use hyper::{
    HeaderMap, StatusCode,
    header::{self, HeaderValue},
    http::uri::Authority,
};

use super::reply::Refusal;

pub struct Access {
    /// The names that the server goes by, beside `localhost` and any address.
    pub names: Vec<String>,
    /// The other origins that may send queries. An empty list allows all.
    pub origins: Option<Vec<String>>,
}

/// A request that may be answered.
pub(super) struct Admitted {
    /// What it called the server.
    pub host: Authority,
    /// Its origin, if that is another.
    origin: Option<HeaderValue>,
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
        Ok(Admitted { host, origin: origin.cloned() })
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
        for (name, value) in [
            (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST"),
            (header::ACCESS_CONTROL_ALLOW_HEADERS, "accept, content-type"),
            (header::ACCESS_CONTROL_EXPOSE_HEADERS, "*"),
        ] {
            headers.insert(name, HeaderValue::from_static(value));
        }
    }
}
