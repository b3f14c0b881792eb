//! Who may write, and what keeps the pages of other sites from reaching the data through a user's browser.

use std::net::IpAddr;

use hyper::{
    HeaderMap, StatusCode, Version,
    header::{self, HeaderValue},
    http::uri::Authority,
};
use owlplan_system::memory::Size;
use subtle::ConstantTimeEq;

use super::{protocol::Permit, reply::Refusal};

pub struct Access {
    /// Where it listens.
    pub host: String,
    /// The names that it goes by, beside that, `localhost` and any address. A proxy may have them.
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
    /// What its client calls the server, with a scheme.
    pub address: String,
    /// Its origin, if that is another.
    origin: Option<HeaderValue>,
    /// Whether another origin can write, which takes a token.
    has_token: bool,
}

impl Access {
    pub(super) fn admit(&self, headers: &HeaderMap, version: Version) -> Result<Admitted, Refusal> {
        // HTTP/1.0 needs no host, and no browser leaves it out.
        let unnamed = (version == Version::HTTP_10).then_some(&b"localhost"[..]);
        let host = headers.get(header::HOST).map(HeaderValue::as_bytes).or(unnamed);
        let host = host.and_then(|it| Authority::try_from(it).ok());
        let host = host.filter(|it| !it.as_str().contains('@'));
        let host = host.ok_or_else(|| Refusal::bad("the Host header is missing or malformed"))?;
        // A site can point a name of its own at this machine, but it cannot own an address.
        let name = host.host().trim_matches(['[', ']']);
        let mut names = self.names.iter().map(String::as_str).chain([&self.host, "localhost"]);
        if name.parse::<IpAddr>().is_err() && !names.any(|it| it.eq_ignore_ascii_case(name)) {
            let message = format!("this server is not called {name}; --allow-host adds a name");
            return Err(Refusal::new(StatusCode::FORBIDDEN, message));
        }
        let origin = headers.get(header::ORIGIN).filter(|origin| {
            let own = origin
                .to_str()
                .ok()
                .and_then(|it| Authority::try_from(it.split_once("://")?.1).ok());
            // A proxy may send another host than the page came from.
            own.is_none_or(|it| it != host && (!self.has_name(&it) || is_from_elsewhere(headers)))
        });
        if origin.is_some_and(|origin| !self.allows(origin)) {
            let message = "requests from other origins are not allowed; --cors allows them";
            return Err(Refusal::new(StatusCode::FORBIDDEN, message));
        }
        let has_token = self.writes.as_ref().is_some_and(|it| it.token.is_some());
        let scheme = forwarded(headers, "proto")
            .filter(|it| it.eq_ignore_ascii_case("https"))
            .map_or("http", |_| "https");
        let outer = forwarded(headers, "host")
            .and_then(|it| Authority::try_from(it).ok())
            .filter(|it| self.has_name(it));
        Ok(Admitted {
            address: format!("{scheme}://{}", outer.unwrap_or(host)),
            origin: origin.cloned(),
            has_token,
        })
    }

    fn has_name(&self, authority: &Authority) -> bool {
        !authority.as_str().contains('@')
            && self.names.iter().any(|it| it.eq_ignore_ascii_case(authority.host()))
    }

    /// Whether a request that has been admitted may write.
    pub(super) fn permit(&self, request: &Admitted, headers: &HeaderMap) -> Permit {
        let Writes { token, size } = self.writes.as_ref().ok_or_else(|| Refusal::bad(READ_ONLY))?;
        let given =
            headers.get(header::AUTHORIZATION).and_then(|it| it.to_str().ok()?.split_once(' '));
        let given = given
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .map_or("", |it| it.1.trim());
        let is_foreign = request.origin.is_some() || is_from_elsewhere(headers);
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

/// Whether a browser says that a page of another origin has sent the request.
fn is_from_elsewhere(headers: &HeaderMap) -> bool {
    headers.get("sec-fetch-site").is_some_and(|it| it != "same-origin" && it != "none")
}

/// What the outermost proxy says of the request that it got, in either of the usual headers.
fn forwarded<'h>(headers: &'h HeaderMap, field: &str) -> Option<&'h str> {
    let first = |name: &str| headers.get(name)?.to_str().ok()?.split(',').next();
    let pairs = first("forwarded")
        .into_iter()
        .flat_map(|it| it.split(';'))
        .filter_map(|it| it.trim().split_once('='));
    let standard =
        { pairs }.find(|it| it.0.eq_ignore_ascii_case(field)).map(|it| it.1.trim_matches('"'));
    standard.or_else(|| first(&format!("x-forwarded-{field}")).map(str::trim))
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
