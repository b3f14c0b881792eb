//! Rows as Arrow's columns. A column has a type of its own if all its values fit that, and is text otherwise.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, LargeStringArray,
    RecordBatch, RecordBatchOptions, TimestampMicrosecondArray, builder::LargeStringBuilder,
};
use arrow_schema::{Field, Schema};
use chrono::{DateTime, NaiveDate, NaiveDateTime};
use owlplan::{
    Error, Rows,
    oxrdf::{Term, TermRef},
};

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Integer,
    Number,
    Boolean,
    Date,
    Instant,
    Text,
}

impl Kind {
    fn of(datatype: &str) -> Self {
        match datatype.strip_prefix(XSD).unwrap_or_default() {
            "integer" | "long" | "int" | "short" | "byte" => Self::Integer,
            name if name.ends_with("Integer") || name.starts_with("unsigned") => Self::Integer,
            "decimal" | "double" | "float" => Self::Number,
            "boolean" => Self::Boolean,
            "date" => Self::Date,
            "dateTime" | "dateTimeStamp" => Self::Instant,
            _ => Self::Text,
        }
    }

    fn and(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Integer, Self::Number) | (Self::Number, Self::Integer) => Self::Number,
            _ => Self::Text,
        }
    }
}

struct Column {
    name: String,
    texts: LargeStringBuilder,
    kind: Option<Kind>,
}

impl Column {
    fn push(&mut self, term: Option<TermRef<'_>>) {
        let Some(term) = term else { return self.texts.append_null() };
        match term {
            TermRef::NamedNode(iri) => self.texts.append_value(iri.as_str()),
            TermRef::BlankNode(node) => self.texts.append_value(node.to_string()),
            TermRef::Literal(literal) => self.texts.append_value(literal.value()),
        }
        let own = if let TermRef::Literal(it) = term {
            Kind::of(it.datatype().as_str())
        } else {
            Kind::Text
        };
        self.kind = Some(self.kind.map_or(own, |it| it.and(own)));
    }

    fn finish(&mut self) -> ArrayRef {
        let texts = self.texts.finish();
        typed(&texts, self.kind.unwrap_or(Kind::Text)).unwrap_or_else(|| Arc::new(texts))
    }
}

fn typed(texts: &LargeStringArray, kind: Kind) -> Option<ArrayRef> {
    fn all<T, A: FromIterator<Option<T>>>(
        texts: &LargeStringArray,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Option<A> {
        texts.iter().map(|text| text.map_or(Some(None), |it| parse(it).map(Some))).collect()
    }
    let truth =
        |text: &str| text.parse().ok().or(["0", "1"].contains(&text).then_some(text == "1"));
    let days = |text: &str| {
        Some(
            text.parse::<NaiveDate>()
                .ok()?
                .signed_duration_since(DateTime::UNIX_EPOCH.date_naive())
                .num_days() as i32,
        )
    };
    let local = |text: &str| Some(text.parse::<NaiveDateTime>().ok()?.and_utc().timestamp_micros());
    let zoned = |text: &str| Some(DateTime::parse_from_rfc3339(text).ok()?.timestamp_micros());
    Some(match kind {
        Kind::Integer => Arc::new(all::<i64, Int64Array>(texts, |it| it.parse().ok())?),
        Kind::Number => Arc::new(all::<f64, Float64Array>(texts, |it| it.parse().ok())?),
        Kind::Boolean => Arc::new(all::<bool, BooleanArray>(texts, truth)?),
        Kind::Date => Arc::new(all::<i32, Date32Array>(texts, days)?),
        Kind::Instant => {
            let in_utc =
                || all(texts, zoned).map(|it: TimestampMicrosecondArray| it.with_timezone("UTC"));
            Arc::new(all(texts, local).or_else(in_utc)?)
        }
        Kind::Text => return None,
    })
}

pub struct Table {
    columns: Vec<Column>,
    rows: usize,
}

impl Table {
    pub fn new(names: &[String]) -> Self {
        let column = |name: &String| Column {
            name: name.clone(),
            texts: LargeStringBuilder::new(),
            kind: None,
        };
        Self { columns: names.iter().map(column).collect(), rows: 0 }
    }

    pub fn push(&mut self, row: &[Option<Term>]) {
        self.columns
            .iter_mut()
            .zip(row)
            .for_each(|(column, term)| column.push(term.as_ref().map(Term::as_ref)));
        self.rows += 1;
    }

    /// Takes up to so many rows, and tells whether there may be more.
    pub fn extend(&mut self, rows: &mut Rows, most: usize) -> Result<bool, Error> {
        for _ in 0..most {
            let mut columns = self.columns.iter_mut();
            if !rows.visit_next(|term| {
                columns.next().expect("a row has a term for each variable").push(term)
            })? {
                return Ok(false);
            }
            self.rows += 1;
        }
        Ok(true)
    }

    pub fn finish(&mut self) -> RecordBatch {
        let arrays: Vec<_> = self.columns.iter_mut().map(Column::finish).collect();
        let fields = self
            .columns
            .iter()
            .zip(&arrays)
            .map(|(it, array)| Field::new(&it.name, array.data_type().clone(), true));
        let (schema, options) = (
            Schema::new(Vec::from_iter(fields)),
            RecordBatchOptions::new().with_row_count(Some(self.rows)),
        );
        RecordBatch::try_new_with_options(schema.into(), arrays, &options)
            .expect("the columns have their fields' types, and one length")
    }
}
