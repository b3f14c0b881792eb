//! The three ways in which the SPARQL 1.1 Protocol sends a query, and the fact of a request to `/why`.

use std::time::Duration;

use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::{
    Method, Request, StatusCode,
    body::{Body, Bytes, Incoming},
    header,
};
use itertools::Itertools;
use owlplan_sparql::Query;
use percent_encoding::percent_decode;

use super::reply::Refusal;

/// How long a client may take to send a request's head, and then its body.
pub const PATIENCE: Duration = Duration::from_secs(30);
/// A form may spell each byte with three.
const MAX_BODY: usize = 3 * Query::MAX_LENGTH + 1024;
/// What clients send when their user has named no graph.
const DEFAULT_GRAPH: [&[u8]; 2] = [b"", b"urn:x-rdflib:default"];
const READ_ONLY: &str = "this endpoint is read-only; `owlplan load --append` adds to its store";

/// The names and values of a request, in its address and in its body.
async fn all_fields(request: Request<Incoming>) -> Result<Vec<(Vec<u8>, Vec<u8>)>, Refusal> {
    let (head, body) = request.into_parts();
    let mut fields = fields(head.uri.query().unwrap_or_default().as_bytes());
    if head.method == Method::POST {
        let kind = head.headers.get(header::CONTENT_TYPE).and_then(|it| it.to_str().ok());
        let kind = kind.and_then(|it| it.split(';').next()).unwrap_or_default();
        match &*kind.trim().to_ascii_lowercase() {
            "application/x-www-form-urlencoded" => fields.extend(self::fields(&read(body).await?)),
            "application/sparql-query" => fields.push((b"query".into(), read(body).await?.into())),
            "application/sparql-update" => return Err(Refusal::bad(READ_ONLY)),
            _ => {
                let message = "send application/sparql-query or application/x-www-form-urlencoded";
                return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
            }
        }
    }
    Ok(fields)
}

/// The fact that a request asks about, if it has one.
pub async fn fact(request: Request<Incoming>) -> Result<Option<String>, Refusal> {
    match all_fields(request).await?.into_iter().at_most_one() {
        Ok(None) => Ok(None),
        Ok(Some((name, value))) if name == b"fact" => {
            String::from_utf8(value).map(Some).map_err(|_| Refusal::bad("the fact is not UTF-8"))
        }
        _ => Err(Refusal::bad(
            "a request must have one `fact`, or nothing to ask about the violations",
        )),
    }
}

/// The query of a request. Only one that is not a `POST` may have none.
pub async fn query(request: Request<Incoming>) -> Result<Option<String>, Refusal> {
    let (is_post, mut queries) = (request.method() == Method::POST, Vec::new());
    for (name, value) in all_fields(request).await? {
        match &name[..] {
            b"query" if value.len() > Query::MAX_LENGTH => return Err(too_large()),
            b"query" => queries.push(value),
            b"update" => return Err(Refusal::bad(READ_ONLY)),
            b"default-graph-uri" | b"named-graph-uri" if !DEFAULT_GRAPH.contains(&&value[..]) => {
                return Err(Refusal::bad("there is only the default graph, so none can be named"));
            }
            _ => {}
        }
    }
    match queries.into_iter().at_most_one() {
        Ok(Some(query)) => {
            String::from_utf8(query).map(Some).map_err(|_| Refusal::bad("the query is not UTF-8"))
        }
        Ok(None) if !is_post => Ok(None),
        _ => Err(Refusal::bad("a request must have exactly one `query`")),
    }
}

/// The names and values of a form. They stay bytes, since a lossy decoding would change a query.
fn fields(form: &[u8]) -> Vec<(Vec<u8>, Vec<u8>)> {
    let form = form.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect_vec();
    let field = |field: &[u8]| {
        field.splitn(2, |&byte| byte == b'=').map(|it| percent_decode(it).collect()).collect_tuple()
    };
    form.split(|&byte| byte == b'&').filter_map(field).collect()
}

async fn read(mut body: Incoming) -> Result<Bytes, Refusal> {
    let read = async {
        match Limited::new(&mut body, MAX_BODY).collect().await {
            Ok(all) => Ok(all.to_bytes()),
            Err(error) if error.is::<LengthLimitError>() => {
                // A client that is still sending would not read the refusal.
                while !body.is_end_stream() && matches!(body.frame().await, Some(Ok(_))) {}
                Err(too_large())
            }
            Err(_) => Err(Refusal::bad("the body is cut short")),
        }
    };
    let late = || Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to come");
    tokio::time::timeout(PATIENCE, read).await.unwrap_or_else(|_| Err(late()))
}

fn too_large() -> Refusal {
    Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, Query::TOO_LONG)
}
