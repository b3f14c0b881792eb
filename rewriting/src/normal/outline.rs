//! Collects the domains, ranges and keys of properties, for statistics and for generated samples.

use std::collections::{BTreeMap, BTreeSet};

use owlplan_input::vocabulary::XSD;

use crate::{
    PropertyOutline,
    tbox::{Role, TBox},
};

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
        let outline = |property: Role| {
            let (forward, backward) = (tbox.supers(property), tbox.supers(property.inverse()));
            let domains = |roles: &BTreeSet<Role>| {
                self.domains
                    .iter()
                    .filter(|(role, _)| roles.contains(role))
                    .map(|(_, class)| class.clone())
                    .collect()
            };
            let declared = forward.iter().find_map(|role| self.datatypes.get(role)).cloned();
            PropertyOutline {
                iri: tbox.iri(property).to_owned(),
                domains: domains(&forward),
                ranges: domains(&backward),
                datatype: declared.or_else(|| {
                    data_properties.contains(&property).then(|| format!("{XSD}string"))
                }),
                functional: !forward.is_disjoint(&self.functional),
                inverse_functional: !backward.is_disjoint(&self.functional),
            }
        };
        tbox.properties().map(outline).collect()
    }
}
