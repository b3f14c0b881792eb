//! The SPARQL 1.1 Service Description.

use std::io;

use oxrdfio::{RdfFormat, RdfParser, RdfSerializer};

use crate::KnowledgeBase;

pub fn write(
    endpoint: &str,
    base: &KnowledgeBase,
    is_writable: bool,
    format: RdfFormat,
) -> io::Result<Vec<u8>> {
    let triples = base.snapshot.dataset.store.rows();
    let regime = if base.snapshot.ontology.vocabulary.is_plain() { "Simple" } else { "OWL-Direct" };
    let update = if is_writable { ", sd:SPARQL11Update" } else { "" };
    let union =
        if base.snapshot.dataset.is_separate { "" } else { "sd:feature sd:UnionDefaultGraph ;" };
    let turtle = format!(
        "PREFIX sd: <http://www.w3.org/ns/sparql-service-description#>
        PREFIX formats: <http://www.w3.org/ns/formats/>
        [] a sd:Service ;
            sd:endpoint <{endpoint}> ;
            sd:supportedLanguage sd:SPARQL11Query{update} ; {union}
            sd:defaultEntailmentRegime <http://www.w3.org/ns/entailment/{regime}> ;
            sd:resultFormat formats:SPARQL_Results_JSON, formats:SPARQL_Results_XML,
                formats:SPARQL_Results_CSV, formats:SPARQL_Results_TSV,
                formats:Turtle, formats:N-Triples, formats:RDF_XML, formats:JSON-LD ;
            sd:defaultDataset [ a sd:Dataset ;
                sd:defaultGraph [ a sd:Graph ; <http://rdfs.org/ns/void#triples> {triples} ] ] ."
    );
    let mut writer = RdfSerializer::from_format(format).for_writer(Vec::new());
    for quad in RdfParser::from_format(RdfFormat::Turtle).for_slice(&turtle) {
        writer.serialize_quad(&quad?)?;
    }
    writer.finish()
}
