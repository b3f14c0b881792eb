//! Collects the domains, ranges and keys of properties, for statistics and for generated samples.

use std::collections::{BTreeMap, BTreeSet};

use owlplan_input::vocabulary::XSD;

use crate::{
    PropertyOutline,
    tbox::{Role, TBox},
};

/// A property inherits no further domain once it has so many. They only shape made-up data.
const MAX_DOMAINS: usize = 32;

#[derive(Default)]
pub(super) struct Outlines {
    /// Each role with a named class that is its domain. The domain of an inverse is a range.
    pub domains: Vec<(Role, String)>,
    pub datatypes: BTreeMap<Role, String>,
    pub functional: BTreeSet<Role>,
}

impl Outlines {
    /// The outline of each property, with what it inherits from its superproperties.
    pub fn finish(&self, tbox: &TBox, data_properties: &BTreeSet<Role>) -> Vec<PropertyOutline> {
        // What is said of a role is handed down, since most roles of a deep hierarchy have nothing.
        let (mut domains, mut datatypes) = (BTreeMap::<_, BTreeSet<_>>::new(), BTreeMap::new());
        for (role, class) in &self.domains {
            domains.entry(*role).or_default().insert(class.clone());
        }
        for (role, class) in &self.domains {
            let mut pending = tbox.direct_subs(*role).to_vec();
            while let Some(sub) = pending.pop() {
                let own = domains.entry(sub).or_default();
                if own.len() < MAX_DOMAINS && own.insert(class.clone()) {
                    pending.extend(tbox.direct_subs(sub));
                }
            }
        }
        for (&role, datatype) in &self.datatypes {
            for sub in tbox.subs(role) {
                datatypes.entry(sub).or_insert(datatype);
            }
        }
        let functional: BTreeSet<_> =
            self.functional.iter().flat_map(|&it| tbox.subs(it)).collect();
        let outline = |property: Role| PropertyOutline {
            iri: tbox.iri(property).to_owned(),
            domains: domains.remove(&property).unwrap_or_default(),
            ranges: domains.remove(&property.inverse()).unwrap_or_default(),
            datatype: datatypes
                .remove(&property)
                .cloned()
                .or_else(|| data_properties.contains(&property).then(|| format!("{XSD}string"))),
            functional: functional.contains(&property),
            inverse_functional: functional.contains(&property.inverse()),
        };
        tbox.properties().map(outline).collect()
    }
}
