//! Interned identifiers.

use rustc_hash::FxHashMap;

use crate::id::{IdVec, id};

id!(
    /// An identifier. Equal text gives an equal id.
    Name
);

#[derive(Debug, Default)]
pub struct Names {
    texts: IdVec<Name, Box<str>>,
    ids: FxHashMap<Box<str>, Name>,
}

impl Names {
    pub fn intern(&mut self, text: &str) -> Name {
        self.find(text).unwrap_or_else(|| {
            let name = self.texts.push(text.into());
            self.ids.insert(text.into(), name);
            name
        })
    }

    pub fn find(&self, text: &str) -> Option<Name> {
        self.ids.get(text).copied()
    }

    pub fn count(&self) -> usize {
        self.texts.len()
    }
}

impl std::ops::Index<Name> for Names {
    type Output = str;

    fn index(&self, name: Name) -> &str {
        &self.texts[name]
    }
}
