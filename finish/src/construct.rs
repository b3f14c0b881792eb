//! Fills in the template of `CONSTRUCT`.

use itertools::Itertools;
use owlplan_store::Id;

use crate::{
    error::Result,
    executor::{Executor, Input, Output},
    rows::UNBOUND,
};

enum Slot<'t> {
    Term(Id),
    Column(usize),
    /// A blank node that is new for each row, with its label in the template.
    Blank(&'t str),
}

impl Executor<'_> {
    /// A triple with an unbound variable, or with a term where RDF allows none, is left out.
    pub fn construct(
        &self,
        template: &[[String; 3]],
        input: Input<'_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let slots = template.iter().flatten().map(|text| -> Result<Slot<'_>> {
            Ok(if let Some(name) = text.strip_prefix('?') {
                input
                    .variables
                    .iter()
                    .position(|it| it == name)
                    .map_or(Slot::Term(UNBOUND), Slot::Column)
            } else if let Some(label) = text.strip_prefix("_:") {
                Slot::Blank(label)
            } else {
                Slot::Term(self.lexicon.borrow_mut().id(text)?)
            })
        });
        let slots: Vec<_> = slots.try_collect()?;
        let terms = self.lexicon.borrow().terms.clone();
        let (iris, blank_nodes) = (terms.starting_with(b'<')?, terms.starting_with(b'_')?);
        let is = |id: Id, first: char| match id < terms.end() {
            true => {
                if first == '<' { &iris } else { &blank_nodes }.iter().any(|ids| ids.contains(&id))
            }
            false => self.lexicon.borrow().computed_text(id).starts_with(first),
        };
        let mut rows = 0;
        input.for_each(|row| {
            rows += 1;
            for triple in slots.as_chunks::<3>().0 {
                let [subject, predicate, object] = triple.each_ref().map(|slot| match *slot {
                    Slot::Term(id) => Ok(id),
                    Slot::Column(at) => Ok(row[at]),
                    Slot::Blank(label) => {
                        self.lexicon.borrow_mut().id(&format!("_:new{rows}{label}"))
                    }
                });
                let [subject, predicate, object] = [subject?, predicate?, object?];
                if (is(subject, '<') || is(subject, '_')) && is(predicate, '<') && object != UNBOUND
                {
                    output.push([subject, predicate, object])?;
                }
            }
            Ok(())
        })
    }
}
