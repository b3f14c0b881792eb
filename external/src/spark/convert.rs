//! Writes RDF as the Parquet that the driver would make of it. Our reader is many times faster than
//! Spark's on the same cores, and knows every syntax.
//!
//! ```text
//! bucket=<n>/part-<m>.parquet   the columns key, c0 and c1, with each key's rows together
//! _tallies.json                 what the triples of each key have
//! _SUCCESS
//! ```

use std::{collections::BTreeMap, fs::File, io, path::Path, sync::Arc};

use owlplan_input::{Batch, Diagnostic, RdfFiles, json::to_json};
use owlplan_system::{files, monitor::Monitor};
use parquet::{
    basic::Compression,
    data_type::{ByteArray, ByteArrayType},
    errors::ParquetError,
    file::{
        properties::{EnabledStatistics, WriterProperties},
        writer::SerializedFileWriter,
    },
    schema::parser::parse_message_type,
};
use rustc_hash::FxHashMap;
use serde::Serialize;

/// The keys are spread over this many folders, by their CRC-32. The driver has the same.
const BUCKETS: usize = 24;
/// When the rows that wait take this many bytes, the fullest bucket becomes a file.
const BUFFER_BYTES: usize = 128 << 20;
/// About what a row takes while it waits, beyond its text.
const ROW_BYTES: usize = 100;
const SCHEMA: &str = "message triples {
    required binary key (STRING); required binary c0 (STRING); required binary c1 (STRING);
}";

/// What was converted.
#[derive(Default)]
pub(super) struct Converted {
    /// The bad statements that were skipped.
    pub skipped: u64,
    /// The size of the keys and terms.
    pub bytes: u64,
}

#[derive(Default, Serialize)]
struct Tally {
    rows: u64,
    literals: u64,
    blank_nodes: u64,
    /// The rows whose two terms differ.
    unequal: u64,
}

/// The subjects and the objects of one key's triples. A class has empty objects.
type Columns = [Vec<ByteArray>; 2];

/// Rows that wait to be written.
#[derive(Default)]
struct Bucket {
    keys: BTreeMap<String, Columns>,
    bytes: usize,
}

struct Writer<'a> {
    folder: &'a Path,
    buckets: [Bucket; BUCKETS],
    tallies: BTreeMap<String, Tally>,
    files: usize,
    text_bytes: u64,
}

pub(super) fn convert(
    data: RdfFiles<'_>,
    folder: &Path,
    monitor: &dyn Monitor,
) -> Result<Converted, Diagnostic> {
    let (buckets, tallies) = Default::default();
    let mut writer = Writer { folder, buckets, tallies, files: 0, text_bytes: 0 };
    let scanned = data.scan("converting", monitor, |scan| {
        scan.map_batches(data.sources, by_key, |keys| {
            keys.into_iter().try_for_each(|(key, columns)| writer.add(key, columns))
        })
    })?;
    (0..BUCKETS).try_for_each(|bucket| writer.flush(bucket))?;
    files::write(&folder.join("_tallies.json"), to_json(&writer.tallies))?;
    files::write(&folder.join("_SUCCESS"), "")?;
    Ok(Converted { skipped: scanned.skipped, bytes: writer.text_bytes })
}

fn by_key(batch: Batch) -> Vec<(String, Columns)> {
    let mut keys = FxHashMap::<_, Columns>::default();
    for triple in batch.iter() {
        let (key, object) = match triple.class() {
            Some(class) => ((1, class), ""),
            None => ((2, triple.predicate), triple.object),
        };
        let [subjects, objects] = keys.entry(key).or_default();
        subjects.push(triple.subject.into());
        objects.push(object.into());
    }
    keys.into_iter().map(|((arity, iri), columns)| (format!("{arity}{iri}"), columns)).collect()
}

impl Writer<'_> {
    fn add(&mut self, key: String, [subjects, objects]: Columns) -> Result<(), Diagnostic> {
        let (tally, mut terms) = (self.tallies.entry(key.clone()).or_default(), 0);
        for (subject, object) in subjects.iter().zip(&objects) {
            let (subject, object) = (subject.data(), object.data());
            tally.rows += 1;
            tally.literals += u64::from(object.starts_with(b"\""));
            tally.blank_nodes += u64::from(subject.starts_with(b"_") || object.starts_with(b"_"));
            tally.unequal += u64::from(subject != object);
            terms += subject.len() + object.len();
        }
        self.text_bytes += (terms + key.len() * subjects.len()) as u64;
        let bucket = &mut self.buckets[crc32fast::hash(key.as_bytes()) as usize % BUCKETS];
        bucket.bytes += terms + ROW_BYTES * subjects.len();
        let waiting = bucket.keys.entry(key).or_default();
        waiting.iter_mut().zip([subjects, objects]).for_each(|(all, more)| all.extend(more));
        if self.buckets.iter().map(|it| it.bytes).sum::<usize>() < BUFFER_BYTES {
            return Ok(());
        }
        let fullest = (0..BUCKETS).max_by_key(|&bucket| self.buckets[bucket].bytes);
        self.flush(fullest.expect("there are buckets"))
    }

    fn flush(&mut self, bucket: usize) -> Result<(), Diagnostic> {
        let keys = std::mem::take(&mut self.buckets[bucket]).keys;
        if keys.is_empty() {
            return Ok(());
        }
        let folder = self.folder.join(format!("bucket={bucket}"));
        let path = folder.join(format!("part-{}.parquet", self.files));
        self.files += 1;
        files::create_folder(&folder)?;
        let written = File::create(&path).and_then(|it| write(it, &keys).map_err(io::Error::other));
        written.map_err(files::failed(&path))
    }
}

fn write(file: File, keys: &BTreeMap<String, Columns>) -> Result<(), ParquetError> {
    // The least and the greatest key of each page let a reader skip those of other keys.
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_column_statistics_enabled("key".into(), EnabledStatistics::Page)
        .set_column_index_truncate_length(None)
        .set_statistics_truncate_length(None);
    let schema = Arc::new(parse_message_type(SCHEMA)?);
    let mut file = SerializedFileWriter::new(file, schema, Arc::new(properties.build()))?;
    let mut group = file.next_row_group()?;
    for term in [None, Some(0), Some(1)] {
        let mut column = group.next_column()?.expect("the schema has three columns");
        for (key, columns) in keys {
            let values = match term {
                Some(term) => &columns[term],
                None => &vec![ByteArray::from(&**key); columns[0].len()],
            };
            column.typed::<ByteArrayType>().write_batch(values, None, None)?;
        }
        column.close()?;
    }
    group.close()?;
    file.close().map(drop)
}
