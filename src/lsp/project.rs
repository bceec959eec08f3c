//! Which programs a file is a part of. There is no manifest, so a program is any file whose imports lead there.

use std::path::{Path, PathBuf};

use super::document::Document;
use super::workspace::{Draft, Workspace};
use crate::load::{self, Files, Loaded, ModuleId};
use crate::source::{SourceFile, Sources};

/// How many folders above a file its root may lie.
const MOST_LEVELS: usize = 6;
/// A search of the editor's folders looks at no more files and folders than this.
const MOST_ENTRIES: usize = 10_000;

/// The root of the program that `document` is checked in: itself if it has a `main`, or if nothing near imports it.
pub fn root_of(workspace: &Workspace, document: &Document) -> PathBuf {
    let path = &document.path;
    if parse(workspace, path).is_some_and(|loaded| has_main(&loaded)) {
        return path.clone();
    }
    // The nearest with a `main`. Failing that, a library's root is the one that imports the most.
    let mut library: Option<(usize, PathBuf)> = None;
    // Under another path, an import could get another buffer's text.
    let programs = importers(workspace, path, near(workspace, path));
    for (root, loaded) in programs.filter(|(_, loaded)| file_at(&loaded.sources, path).is_some()) {
        if has_main(&loaded) {
            return root;
        }
        library =
            library.filter(|&(most, _)| most >= loaded.modules.len()).or(Some((loaded.modules.len(), root)));
    }
    library.map_or_else(|| path.clone(), |(_, root)| root)
}

/// The roots of all the programs that have `file`, near it or anywhere in the editor's folders. A module of one of
/// them is no root, since its own imports may need that program's folder.
pub fn all_roots(workspace: &Workspace, file: &Path) -> Vec<PathBuf> {
    let mut candidates = near(workspace, file);
    let (mut folders, mut room) = (workspace.editor_folders.clone(), MOST_ENTRIES);
    while let Some(folder) = folders.pop().filter(|_| room > 0) {
        let entries = load::sources_and_folders(&folder).unwrap_or_default();
        room = room.saturating_sub(entries.len() + 1);
        let (inner, sources): (Vec<_>, Vec<_>) = entries.into_iter().partition(|entry| entry.is_dir());
        folders.extend(inner);
        candidates.extend(sources);
    }
    let mut programs: Vec<_> = importers(workspace, file, candidates).collect();
    programs.sort_by_key(|(_, loaded)| (!has_main(loaded), std::cmp::Reverse(loaded.modules.len())));
    let mut roots: Vec<(PathBuf, Loaded)> = Vec::new();
    for (root, loaded) in programs {
        if has_main(&loaded) || roots.iter().all(|(_, other)| !has_file(other, &real_path(&root))) {
            roots.push((root, loaded));
        }
    }
    roots.into_iter().map(|(root, _)| root).collect()
}

pub fn file_at<'s>(sources: &'s Sources, path: &Path) -> Option<&'s SourceFile> {
    sources.files.iter().find(|file| Path::new(&file.name) == path)
}

/// The one name that all the ways to a file share.
pub fn real_path(path: &Path) -> PathBuf {
    path.is_absolute().then(|| path.canonicalize().ok()).flatten().unwrap_or_else(|| path.into())
}

fn has_file(loaded: &Loaded, real: &Path) -> bool {
    loaded.sources.files.iter().any(|file| real_path(file.name.as_ref()) == real)
}

/// The sources in the folder of `file` and in those above it, nearest first, and then the open ones.
fn near(workspace: &Workspace, file: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for folder in file.ancestors().skip(1).take(MOST_LEVELS) {
        found.extend(
            load::sources_and_folders(folder).unwrap_or_default().into_iter().filter(|entry| !entry.is_dir()),
        );
        if workspace.editor_folders.iter().any(|top| top == folder) || folder.join(".git").exists() {
            break;
        }
    }
    found.extend(workspace.programs().map(|document| document.path.clone()));
    found
}

/// Those of `candidates` whose programs have `file`.
fn importers(
    workspace: &Workspace,
    file: &Path,
    mut candidates: Vec<PathBuf>,
) -> impl Iterator<Item = (PathBuf, Loaded)> {
    let mut seen = rustc_hash::FxHashSet::from_iter([file.to_owned()]);
    candidates.retain(|candidate| seen.insert(candidate.clone()));
    candidates.into_iter().filter_map(move |root| {
        // This spares the parsing of most files that stand alone.
        let text = Draft::from(workspace).read(&root).ok()?;
        let is_utf8 = !text.contains(&0);
        let mut imports = memchr::memmem::find_iter(&text, "import");
        if is_utf8 && imports.all(|at| text[at..].starts_with(b"import std::")) {
            return None;
        }
        let loaded = parse(workspace, &root)?;
        has_file(&loaded, &real_path(file)).then_some((root, loaded))
    })
}

fn parse(workspace: &Workspace, root: &Path) -> Option<Loaded> {
    let mut files = Draft::from(workspace);
    Some(load::load(root, files.read(root).ok()?, &mut files))
}

fn has_main(loaded: &Loaded) -> bool {
    loaded.modules[ModuleId::ROOT].items.iter().any(|item| loaded.sources.text(item.name.span) == "main")
}
