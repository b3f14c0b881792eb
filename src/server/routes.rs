//! What each path gives.

use std::{io::Write, sync::Arc};

use hyper::{
    Method, Request, StatusCode,
    body::Incoming,
    header::{self, HeaderValue},
};

use super::{
    access::{Access, Admitted},
    description,
    media::{Accept, TRIPLES},
    metrics, names,
    protocol::{self, Sent},
    queries::{BUSY, Queries, Task},
    reply::{Refusal, Response, TEXT, whole},
};

const SCRIPT: &str = "text/javascript; charset=utf-8";
macro_rules! script {
    ($name:literal) => {
        (concat!("/", $name), SCRIPT, include_str!(concat!("page/", $name)))
    };
}
const FILES: [(&str, &str, &str); 11] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    script!("main.js"),
    script!("address.js"),
    script!("client.js"),
    script!("editor.js"),
    script!("facts.js"),
    script!("names.js"),
    script!("sparql.js"),
    script!("table.js"),
    script!("tree.js"),
];
/// Nothing comes from elsewhere, and no script from within a page.
const POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; \
    style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Routes {
    pub access: Access,
    pub queries: Arc<Queries>,
}

impl Routes {
    pub async fn respond(&self, request: Request<Incoming>) -> Response {
        let mut response = match self.access.admit(request.headers(), request.version()) {
            Ok(admitted) => {
                let response = self.route(request, &admitted).await;
                let mut response = response.unwrap_or_else(Refusal::response);
                admitted.grant(response.headers_mut());
                response
            }
            Err(refusal) => refusal.response(),
        };
        for (name, value) in [
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::CACHE_CONTROL, "no-store"),
            (header::VARY, "accept, origin"),
        ] {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        self.queries.metrics.count_response(response.status());
        response
    }

    async fn route(
        &self,
        request: Request<Incoming>,
        admitted: &Admitted,
    ) -> Result<Response, Refusal> {
        let permit = self.access.permit(admitted, request.headers());
        let (queries, accept) = (&self.queries, Accept::of(request.headers()));
        let is_get = [Method::GET, Method::HEAD].contains(request.method());
        let takes_query = is_get || request.method() == Method::POST;
        let path = request.uri().path();
        match path.strip_suffix('/').filter(|it| !it.is_empty()).unwrap_or(path) {
            _ if request.method() == Method::OPTIONS => Ok(whole(TEXT, "")),
            path @ ("/sparql" | "/update") if takes_query => {
                let is_for_updates = path == "/update";
                match protocol::sent(request, permit).await? {
                    Sent::Update(text, reading) => {
                        queries.run_anyway(move |task| task.update(&text, &reading)).await
                    }
                    _ if is_for_updates => {
                        Err(Refusal::bad("POST an `update` here; queries go to /sparql"))
                    }
                    Sent::Query(text, reading) => {
                        queries.run_anyway(move |task| task.answer(&text, &reading, &accept)).await
                    }
                    Sent::Nothing => self.describe(&admitted.address, &accept),
                }
            }
            "/store" if is_get => {
                let graph = protocol::graph(&request)?;
                queries.run_anyway(move |task| task.read_graph(graph, &accept)).await
            }
            "/store" if [Method::PUT, Method::POST, Method::DELETE].contains(request.method()) => {
                let write = protocol::graph_write(request, permit).await?;
                queries.run_anyway(move |task| task.write_graph(write)).await
            }
            "/plan" if takes_query => {
                let other = || Refusal::bad("a request must have a `query`");
                let Sent::Query(text, reading) = protocol::sent(request, Err(other())).await?
                else {
                    return Err(other());
                };
                queries.run_anyway(move |task| task.explain(&text, &reading)).await
            }
            "/why" if takes_query => {
                let fact = protocol::fact(request).await?;
                queries.run_anyway(move |task| task.why(fact.as_deref(), &accept)).await
            }
            _ if !is_get => Err(Refusal::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "queries go to /sparql, by GET or POST",
            )),
            "/health" => self.health().await,
            "/metrics" => {
                let text = queries.metrics.text(&queries.current.last(), queries.slots.taken());
                Ok(whole(metrics::CONTENT_TYPE, text))
            }
            "/names" => self.names().await,
            path => match FILES.iter().find(|file| file.0 == path) {
                Some(&(_, content_type, text)) => Ok(whole(content_type, text)),
                None => Err(Refusal::new(
                    StatusCode::NOT_FOUND,
                    "there is no such page; the endpoint is /sparql",
                )),
            },
        }
    }

    fn describe(&self, address: &str, accept: &Accept) -> Result<Response, Refusal> {
        let (content_type, format) = accept.choose(&TRIPLES)?;

        let text = description::write(
            &format!("{address}/sparql"),
            &self.queries.current.last(),
            self.access.writes.is_some(),
            format,
        );
        Ok(whole(content_type, text.map_err(Refusal::bad)?))
    }

    /// It needs no slot, unless there is a write of another process to check.
    async fn health(&self) -> Result<Response, Refusal> {
        if self.queries.current.at_hand().is_none() {
            self.queries.run(|_| Ok(())).await?;
        }
        match self.queries.current.at_hand().map(|it| it.consistent().map(drop)) {
            Some(Ok(_)) if self.queries.slots.are_all_taken() => Err(Refusal::unavailable(BUSY)),
            Some(Ok(_)) => Ok(whole(TEXT, "ok\n")),
            Some(Err(error)) => Err(Refusal::unavailable(error)),
            None => Err(Refusal::unavailable("the store has changed, and is not open yet")),
        }
    }

    async fn names(&self) -> Result<Response, Refusal> {
        let (is_writable, has_token) =
            (self.access.writes.is_some(), self.access.writes.iter().any(|it| it.token.is_some()));
        let send = move |mut task: Task<'_>| {
            let mut names = names::of(task.base, &task.queries.current.workload);
            (names["writable"], names["token"]) = (is_writable.into(), has_token.into());
            task.header(header::CONTENT_TYPE, "application/json");
            write!(task.sink, "{names}").map_err(Refusal::unavailable)
        };
        self.queries.run_anyway(send).await
    }
}
