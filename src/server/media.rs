//! Chooses the format of an answer by the `Accept` header.

use std::cmp::Reverse;

use hyper::{HeaderMap, StatusCode, header};
use itertools::Itertools;
use oxrdfio::{JsonLdProfileSet, RdfFormat};

use super::reply::Refusal;
use crate::{export::Syntax, results::Format};

/// A content type with its format. The first of a list is the default.
pub type Offer<F> = (&'static str, F);

pub const ROWS: [Offer<Format>; 6] = [
    ("application/sparql-results+json", Format::Json),
    ("application/sparql-results+xml", Format::Xml),
    ("text/tab-separated-values; charset=utf-8", Format::Tsv),
    ("text/csv; charset=utf-8", Format::Csv),
    ("application/json", Format::Json),
    ("application/xml", Format::Xml),
];

pub const TRIPLES: [Offer<RdfFormat>; 4] = [
    ("text/turtle; charset=utf-8", RdfFormat::Turtle),
    ("application/n-triples", RdfFormat::NTriples),
    ("application/rdf+xml", RdfFormat::RdfXml),
    ("application/ld+json", RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
];

/// What triples come as for a client that names only formats for rows, as rdflib does whatever it asks.
const IN_PLACE_OF_ROWS: [(&str, Offer<RdfFormat>); 4] = [
    (ROWS[0].0, TRIPLES[3]),
    (ROWS[1].0, TRIPLES[2]),
    (ROWS[4].0, TRIPLES[3]),
    (ROWS[5].0, TRIPLES[2]),
];

pub const GRAPHS: [Offer<Syntax>; 4] = [
    (TRIPLES[0].0, Syntax::Ttl),
    (TRIPLES[1].0, Syntax::Nt),
    (TRIPLES[2].0, Syntax::Rdf),
    (TRIPLES[3].0, Syntax::Jsonld),
];

#[derive(Clone, Copy)]
pub enum ProofFormat {
    Json,
    Text,
    Html,
    Ontology,
}

pub const PROOFS: [Offer<ProofFormat>; 4] = [
    ("application/json", ProofFormat::Json),
    ("text/plain; charset=utf-8", ProofFormat::Text),
    ("text/html; charset=utf-8", ProofFormat::Html),
    ("text/owl-functional; charset=utf-8", ProofFormat::Ontology),
];

/// The media ranges that a client takes, each with its quality in thousandths.
pub struct Accept {
    ranges: Vec<(String, u16)>,
    /// Whether it has `text/csv; formulas=escaped`.
    escapes_formulas: bool,
}

impl Accept {
    pub fn of(headers: &HeaderMap) -> Self {
        let values = headers.get_all(header::ACCEPT).iter().filter_map(|it| it.to_str().ok());
        Self::parse(&{ values }.join(","))
    }

    fn parse(list: &str) -> Self {
        let range = |item: &str| {
            let mut parts = item.split(';').map(str::trim);
            let range = parts.next().filter(|it| !it.is_empty())?.to_owned();
            let quality = parts.find_map(|it| it.strip_prefix("q=")?.parse::<f32>().ok());
            Some((range, (quality.unwrap_or(1.0) * 1000.0) as u16))
        };
        let ranges = list.to_ascii_lowercase().split(',').filter_map(range).collect_vec();
        Self {
            ranges: if ranges.is_empty() { vec![("*/*".into(), 1000)] } else { ranges },
            escapes_formulas: list.contains("formulas=escaped"),
        }
    }

    pub fn choose_for_rows(&self) -> Result<Offer<Format>, Refusal> {
        let (name, format) = self.choose(&ROWS)?;
        Ok((
            name,
            if format == Format::Csv && self.escapes_formulas { Format::CsvSafe } else { format },
        ))
    }

    pub fn choose_for_triples(&self) -> Result<Offer<RdfFormat>, Refusal> {
        self.choose(&TRIPLES)
            .or_else(|refusal| self.choose(&IN_PLACE_OF_ROWS).map(|it| it.1).or(Err(refusal)))
    }

    /// The best by quality, then by how exactly the client named it, and then by its order.
    pub fn choose<F: Copy>(&self, offers: &[Offer<F>]) -> Result<Offer<F>, Refusal> {
        let rank = |offer: &Offer<F>| {
            let name = essence(offer.0);
            let group = format!("{}/*", name.split('/').next()?);
            let place = |range: &str| self.ranges.iter().position(|(it, _)| it == range);
            let mut places = [name, &group, "*/*"].map(place).into_iter().enumerate();
            let (vagueness, at) = places.find_map(|(vagueness, at)| Some((vagueness, at?)))?;
            (self.ranges[at].1 > 0).then_some((Reverse(self.ranges[at].1), vagueness, at))
        };
        let ranked = offers.iter().filter_map(|offer| Some((rank(offer)?, *offer)));
        ranked.min_by_key(|(rank, _)| *rank).map(|(_, offer)| offer).ok_or_else(|| {
            let names = offers.iter().map(|offer| essence(offer.0)).format(", ");
            Refusal::new(StatusCode::NOT_ACCEPTABLE, format!("this answer comes only as {names}"))
        })
    }
}

fn essence(content_type: &str) -> &str {
    content_type.split_once(';').map_or(content_type, |(name, _)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_offer_is_chosen() {
        for (accept, chosen) in [
            ("", Some("application/sparql-results+json")),
            ("*/*, TEXT/CSV", Some("text/csv")),
            (
                "text/csv;q=0.5, application/sparql-results+xml",
                Some("application/sparql-results+xml"),
            ),
            ("text/csv, application/sparql-results+json", Some("text/csv")),
            ("text/*, text/tab-separated-values;q=0", Some("text/csv")),
            ("text/html, application/xml;q=0.9, */*;q=0.8", Some("application/xml")),
            ("text/html", None),
        ] {
            let offer = Accept::parse(accept).choose(&ROWS).ok();
            assert_eq!(offer.map(|(name, _)| essence(name)), chosen, "{accept}");
        }
    }
}
