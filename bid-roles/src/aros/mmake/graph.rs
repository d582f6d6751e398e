//! All metatargets of a project, joined across its makefiles.

use super::cache::Cache;
use super::scan::Makefile;
use super::variables::Variables;
use crate::aros::text::words;
use rustc_hash::FxHashMap;
use std::ops::Index;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TargetId(usize);

pub struct Metatarget {
    pub name: Arc<[u8]>,
    /// Some makefile declares it, and does not only ask for it.
    pub known: bool,
    /// The makefiles that have a rule for it, as places in [`Graph::makefiles`].
    pub makefiles: Vec<usize>,
    /// In the order of their mention; one may come more than once.
    pub prerequisites: Vec<TargetId>,
}

#[derive(Default)]
pub struct Graph {
    pub makefiles: Vec<Makefile>,
    targets: Vec<Metatarget>,
    ids: FxHashMap<Arc<[u8]>, TargetId>,
}

impl Graph {
    pub fn new(makefiles: Vec<Makefile>, cache: &Cache, variables: &Variables) -> Graph {
        let mut graph = Graph::default();
        for (index, makefile) in makefiles.iter().enumerate() {
            for declaration in cache.declarations(&makefile.path) {
                let TargetId(id) = graph.intern(&variables.expand(&declaration.name));
                for name in words(&declaration.prerequisites) {
                    let prerequisite = graph.intern(&variables.expand(name));
                    graph.targets[id].prerequisites.push(prerequisite);
                }
                let target = &mut graph.targets[id];
                target.known = true;
                if declaration.real && target.makefiles.last() != Some(&index) {
                    target.makefiles.push(index);
                }
            }
        }
        Graph { makefiles, ..graph }
    }

    fn intern(&mut self, name: &[u8]) -> TargetId {
        if let Some(id) = self.ids.get(name) {
            return *id;
        }
        let (id, name) = (TargetId(self.targets.len()), Arc::<[u8]>::from(name));
        self.ids.insert(name.clone(), id);
        self.targets.push(Metatarget {
            name,
            known: false,
            makefiles: Vec::new(),
            prerequisites: Vec::new(),
        });
        id
    }

    pub fn find(&self, name: &[u8]) -> Option<TargetId> {
        self.ids.get(name).copied().filter(|id| self[*id].known)
    }

    pub fn known(&self) -> impl Iterator<Item = &Metatarget> {
        self.targets.iter().filter(|target| target.known)
    }
}

impl Index<TargetId> for Graph {
    type Output = Metatarget;

    fn index(&self, id: TargetId) -> &Metatarget {
        &self.targets[id.0]
    }
}
