//! The ways in which the SPARQL 1.1 Protocol sends a query or an update, what the Graph Store Protocol sends,
//! and the fact of a request to `/why`.

use std::time::Duration;

use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::{
    HeaderMap, Method, Request, StatusCode,
    body::{Body, Bytes, Incoming},
    header,
};
use itertools::Itertools;
use owlplan_input::is_iri;
use owlplan_sparql::{Graphs, Query};
use owlplan_system::memory::Size;
use percent_encoding::percent_decode;

use super::{reply::Refusal, writes::GraphWrite};

/// How long a client may take to send a request's head, and then its body.
pub const PATIENCE: Duration = Duration::from_secs(30);
/// A form may spell each byte with three.
const MAX_BODY: usize = 3 * Query::MAX_LENGTH + 1024;
/// What clients send when their user has named no graph.
const DEFAULT_GRAPH: [&[u8]; 2] = [b"", b"urn:x-rdflib:default"];
const FORM: &str = "application/x-www-form-urlencoded";

/// The most bytes of a write, if the sender of a request may write, and else why not.
pub type Permit = Result<Size, Refusal>;

/// The names and values of a request. They stay bytes, since a lossy decoding would change a query.
type Fields = Vec<(Vec<u8>, Vec<u8>)>;

/// What a request to the endpoint has.
pub enum Sent {
    Nothing,
    Query(String, Reading),
    Update(String, Reading),
}

/// What the parameters of a request say that its patterns match.
pub struct Reading {
    /// These take the place of those that the text names.
    pub graphs: Option<Graphs>,
    /// Whether they match what follows, and not only what is stated.
    pub infers: bool,
}

/// The query or the update of a request. Only one that is not a `POST` may have neither.
pub async fn sent(request: Request<Incoming>, permit: Permit) -> Result<Sent, Refusal> {
    let is_post = request.method() == Method::POST;
    let mut fields = all_fields(request, &permit).await?;
    let texts =
        fields.extract_if(.., |(name, _)| name == b"query" || name == b"update").collect_vec();
    let text =
        |bytes| String::from_utf8(bytes).map_err(|_| Refusal::bad("the request is not UTF-8"));
    match texts.into_iter().at_most_one() {
        Ok(None) if !is_post => Ok(Sent::Nothing),
        Ok(Some((name, query))) if name == b"query" => match query.len() > Query::MAX_LENGTH {
            true => Err(too_large(None)),
            false => Ok(Sent::Query(
                text(query)?,
                reading(&fields, ["default-graph-uri", "named-graph-uri"])?,
            )),
        },
        Ok(Some((_, update))) => match permit? {
            _ if !is_post => {
                Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "an update must be sent by POST"))
            }
            most if update.len() > most.bytes() => Err(too_large(Some(most))),
            _ => Ok(Sent::Update(
                text(update)?,
                reading(&fields, ["using-graph-uri", "using-named-graph-uri"])?,
            )),
        },
        _ => Err(Refusal::bad("a request must have exactly one `query` or `update`")),
    }
}

/// The fact that a request asks about, if it has one.
pub async fn fact(request: Request<Incoming>) -> Result<Option<String>, Refusal> {
    let other =
        || Refusal::bad("a request must have one `fact`, or nothing to ask about the violations");
    match all_fields(request, &Err(other())).await?.into_iter().at_most_one() {
        Ok(None) => Ok(None),
        Ok(Some((name, value))) if name == b"fact" => {
            String::from_utf8(value).map(Some).map_err(|_| Refusal::bad("the fact is not UTF-8"))
        }
        _ => Err(other()),
    }
}

/// The name of the graph that a request to the graph store is about, unless that is the unnamed one.
pub fn graph(request: &Request<Incoming>) -> Result<Option<String>, Refusal> {
    let parameters = request.uri().query().unwrap_or_default();
    let is_default = parameters.split('&').any(|it| it.split('=').next() == Some("default"));
    let names = fields(parameters.as_bytes()).into_iter().filter(|(name, _)| name == b"graph");
    match (names.at_most_one(), is_default) {
        (Ok(None), true) => Ok(None),
        (Ok(Some((_, iri))), false) => graph_name(&iri).map(Some),
        _ => Err(Refusal::bad("name one graph, with ?graph=IRI or ?default")),
    }
}

/// A `PUT`, `POST` or `DELETE` to the graph store.
pub async fn graph_write(
    request: Request<Incoming>,
    permit: Permit,
) -> Result<GraphWrite, Refusal> {
    let (graph, (head, mut body)) = (graph(&request), request.into_parts());
    let extension = match &*content_type(&head.headers) {
        _ if head.method == Method::DELETE => Ok(None),
        "text/turtle" | "application/x-turtle" | "text/n3" => Ok(Some("ttl")),
        "application/n-triples" | "text/plain" => Ok(Some("nt")),
        "application/rdf+xml" => Ok(Some("rdf")),
        "application/ld+json" => Ok(Some("jsonld")),
        _ => Err(unsupported(
            "text/turtle, application/n-triples, application/rdf+xml or application/ld+json",
        )),
    };
    let (most, graph, extension) = match permit.and_then(|most| Ok((most, graph?, extension?))) {
        Ok(accepted) => accepted,
        Err(refusal) => return Err(after_all_of(&mut body, refusal).await),
    };
    let text = read(body, most.bytes(), too_large(Some(most))).await?;
    Ok(GraphWrite { method: head.method, graph, body: extension.map(|it| (text, it)) })
}

/// Those in its address and in its body.
async fn all_fields(request: Request<Incoming>, permit: &Permit) -> Result<Fields, Refusal> {
    let (head, mut body) = request.into_parts();
    let mut fields = fields(head.uri.query().unwrap_or_default().as_bytes());
    if head.method == Method::POST {
        let most = permit.as_ref().ok().copied();
        match (&*content_type(&head.headers), permit) {
            (FORM, _) => {
                let bytes = most.map_or(0, |it| it.bytes().saturating_mul(3)).max(MAX_BODY);
                fields.extend(self::fields(&read(body, bytes, too_large(most)).await?))
            }
            ("application/sparql-query", _) => {
                fields.push((b"query".into(), read(body, MAX_BODY, too_large(None)).await?.into()))
            }
            ("application/sparql-update", Ok(size)) => fields
                .push((b"update".into(), read(body, size.bytes(), too_large(most)).await?.into())),
            ("application/sparql-update", Err(refusal)) => {
                return Err(after_all_of(&mut body, refusal.clone()).await);
            }
            _ => {
                return Err(unsupported(&format!(
                    "application/sparql-query, application/sparql-update or {FORM}"
                )));
            }
        }
    }
    Ok(fields)
}

fn content_type(headers: &HeaderMap) -> String {
    let kind = headers.get(header::CONTENT_TYPE).and_then(|it| it.to_str().ok());
    kind.and_then(|it| it.split(';').next()).unwrap_or_default().trim().to_ascii_lowercase()
}

/// The fields with two `names` give the graphs, for the default graph and for `GRAPH`.
fn reading(fields: &Fields, names: [&str; 2]) -> Result<Reading, Refusal> {
    let infer =
        fields.iter().rfind(|(name, _)| name == b"infer").map(|it| it.1.to_ascii_lowercase());
    let infers = match infer.as_deref() {
        None | Some(b"true") => true,
        Some(b"false") => false,
        Some(_) => return Err(Refusal::bad("`infer` is true or false")),
    };
    let [default, named] = names.map(|wanted| {
        let own = fields
            .iter()
            .filter(|(name, iri)| name == wanted.as_bytes() && !DEFAULT_GRAPH.contains(&&iri[..]));
        own.map(|(_, iri)| graph_name(iri)).collect::<Result<Vec<_>, _>>()
    });
    let (default, named) = (default?, named?);
    let graphs = (!default.is_empty() || !named.is_empty())
        .then_some(Graphs { default, named: Some(named) });
    Ok(Reading { graphs, infers })
}

fn graph_name(iri: &[u8]) -> Result<String, Refusal> {
    let iri = str::from_utf8(iri).ok().filter(|it| is_iri(it));
    iri.map(|it| format!("<{it}>"))
        .ok_or_else(|| Refusal::bad("a graph's name must be an absolute IRI"))
}

fn fields(form: &[u8]) -> Fields {
    let form = form.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect_vec();
    let field = |field: &[u8]| {
        field.splitn(2, |&byte| byte == b'=').map(|it| percent_decode(it).collect()).collect_tuple()
    };
    form.split(|&byte| byte == b'&').filter_map(field).collect()
}

async fn read(mut body: Incoming, most: usize, too_large: Refusal) -> Result<Bytes, Refusal> {
    match tokio::time::timeout(PATIENCE, Limited::new(&mut body, most).collect()).await {
        Ok(Ok(all)) => Ok(all.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => {
            Err(after_all_of(&mut body, too_large).await)
        }
        Ok(Err(_)) => Err(Refusal::bad("the body is cut short")),
        Err(_) => Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to come")),
    }
}

/// A client that is still sending would not read the refusal.
async fn after_all_of(body: &mut Incoming, refusal: Refusal) -> Refusal {
    let drain =
        async { while !body.is_end_stream() && matches!(body.frame().await, Some(Ok(_))) {} };
    tokio::time::timeout(PATIENCE, drain).await.unwrap_or(());
    refusal
}

/// The refusal of a write over its limit, or else of a query.
fn too_large(write: Option<Size>) -> Refusal {
    let message = write.map(|it| {
        format!("the request is larger than the limit of {it}, which --max-request sets")
    });
    Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message.as_deref().unwrap_or(Query::TOO_LONG))
}

fn unsupported(types: &str) -> Refusal {
    Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("send {types}"))
}
