//! Finds and parses every module of a program. Each file is loaded once, however it is reached.
//!
//! An import is looked for beside the file that has it, then beside the root file, and then in each of `Files::folders`.
//! Links can put one file in several folders. Its imports are then looked for in all that it is reached in, and may
//! lead to only one file each, so the order of imports never decides what a module means.

mod disk;
pub mod encoding;
pub mod library;
mod module;

use std::hash::Hash;
use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::disk::{Disk, read_source, sources_and_folders};
use self::library::{RUNTIME, STD};
pub use self::module::{Module, ModuleId};
use crate::diagnostic::{Code, Diagnostic};
use crate::id::IdVec;
use crate::machine::Layer;
use crate::source::{FileId, Sources, Span};
use crate::syntax::{self, LazyItem, Names, ast};

/// The most text that one program may have. Ordinary code takes some 45 bytes of memory for each byte.
pub const MAX_SOURCE_BYTES: usize = 32 << 20;

/// Where imported files come from. The compiler reads nothing by any other way.
pub trait Files {
    /// Equal for two paths just when they lead to one file.
    type Identity: Eq + Hash;

    /// Says which file a path leads to, and fails if there is none. It is also asked about folders, and those
    /// for which it fails count as one.
    fn identify(&mut self, path: &Path) -> io::Result<Self::Identity>;

    /// Gives the bytes of a file.
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>>;

    /// Where to look for an import that is neither beside its own file nor beside the root file, in order.
    fn folders(&self) -> &[PathBuf] {
        &[]
    }
}

#[derive(Default)]
pub struct Loaded {
    pub modules: IdVec<ModuleId, Module>,
    pub names: Names,
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
}

/// Loads the program whose root file, at `path`, holds `bytes`.
pub fn load<F: Files>(path: &Path, bytes: Vec<u8>, files: &mut F) -> Loaded {
    let mut loader = Loader::new(files);
    loader.known_files.extend(loader.files.identify(path).map(|root| (root, ModuleId::ROOT)));
    loader.fallbacks =
        [folder_of(path).to_owned()].into_iter().chain(loader.files.folders().to_vec()).collect();
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    loader.add_user_module(name, path, bytes);
    loader.add_builtin_module("runtime".into(), "runtime", RUNTIME);
    loader.follow_imports()
}

/// Loads a program whose one item is a global that holds an expression's value as text. It imports all of `std`.
pub fn load_expression(bytes: Vec<u8>, files: &mut impl Files) -> Loaded {
    let mut loader = Loader::new(files);
    loader.add_module("expression".into(), Layer::Program, &[]);
    let Loaded { modules, names, sources, diagnostics } = &mut loader.loaded;
    match add_source(Path::new("<expression>"), bytes, sources) {
        Ok(file) => modules[ModuleId::ROOT]
            .items
            .extend(syntax::parse_as_text(&sources.files[file], names, diagnostics).map(LazyItem::Parsed)),
        Err(error) => diagnostics.push(*error),
    }
    loader.add_builtin_module("runtime".into(), "runtime", RUNTIME);
    for (stem, _) in STD {
        let name = ast::Ident { name: loader.loaded.names.intern(stem), span: Span::default() };
        let module = loader.std_module(format!("std::{stem}"), name.span);
        loader.loaded.modules[ModuleId::ROOT].imports.push((name, module));
    }
    loader.follow_imports()
}

/// Adds a file in any of the forms that `encoding` reads.
pub fn add_source(path: &Path, bytes: Vec<u8>, sources: &mut Sources) -> Result<FileId, Box<Diagnostic>> {
    encoding::decode(path.display().to_string(), bytes, sources)
}

struct Loader<'a, F: Files> {
    files: &'a mut F,
    known_files: FxHashMap<F::Identity, ModuleId>,
    known_std: FxHashMap<&'static str, ModuleId>,
    imports: IdVec<ModuleId, Vec<Import>>,
    /// Each module with each folder that it has been reached in.
    visited: FxHashSet<(ModuleId, Option<F::Identity>)>,
    /// Those from which its imports have yet to be followed.
    unresolved: Vec<(ModuleId, PathBuf)>,
    /// The folders to try for an import that none of its own has.
    fallbacks: Vec<PathBuf>,
    loaded: Loaded,
}

struct Import {
    path: Box<[ast::Ident]>,
    /// What the importer calls it.
    name: ast::Ident,
    target: Target,
}

/// What an import leads to from the folders that have been tried so far.
enum Target {
    Untried,
    /// Another folder may yet have the file.
    Absent(Diagnostic),
    /// No fallback has it either.
    Missing(Diagnostic),
    Found(ModuleId, PathBuf),
    /// There is an error, and it has been reported.
    Failed,
}

impl<'a, F: Files> Loader<'a, F> {
    fn new(files: &'a mut F) -> Self {
        let (known_files, known_std, imports, visited, unresolved, fallbacks, loaded) = Default::default();
        Self { files, known_files, known_std, imports, visited, unresolved, fallbacks, loaded }
    }

    fn follow_imports(mut self) -> Loaded {
        while !self.unresolved.is_empty() {
            let mut tried = Vec::new();
            while let Some((module, folder)) = self.unresolved.pop() {
                self.retarget(module, |this, path, target| this.resolve(path, &folder, target));
                tried.push(module);
            }
            tried.into_iter().for_each(|module| self.retarget(module, Self::fall_back));
        }
        for module in self.imports.ids() {
            for Import { name, target, .. } in std::mem::take(&mut self.imports[module]) {
                let found = match target {
                    Target::Found(found, _) => Some(found),
                    Target::Absent(error) | Target::Missing(error) => {
                        self.loaded.diagnostics.push(error);
                        None
                    }
                    Target::Untried | Target::Failed => None,
                };
                self.loaded.modules[module].imports.push((name, found));
            }
        }
        self.loaded
    }

    fn retarget(
        &mut self,
        module: ModuleId,
        mut follow: impl FnMut(&mut Self, &[ast::Ident], Target) -> Target,
    ) {
        let imports = std::mem::take(&mut self.imports[module]).into_iter();
        let followed =
            imports.map(|import| Import { target: follow(self, &import.path, import.target), ..import });
        self.imports[module] = followed.collect();
    }

    fn fall_back(&mut self, import: &[ast::Ident], mut target: Target) -> Target {
        for index in 0..self.fallbacks.len() {
            if let Target::Absent(_) = target {
                target = self.resolve(import, &self.fallbacks[index].clone(), target);
            }
        }
        let Target::Absent(error) = target else { return target };
        let segments: Vec<&str> = import.iter().map(|segment| &self.loaded.names[segment.name]).collect();
        let outer = segments[..segments.len() - 1].join("/") + ".tct";
        let names_item =
            self.fallbacks.iter().any(|folder| self.files.identify(&folder.join(&outer)).is_ok());
        Target::Missing(if names_item { error.help(help_for_item(&segments.join("::"))) } else { error })
    }

    /// Notes that `module` has been reached at `path`. Going by the folder's identity ends a cycle of links.
    fn visit(&mut self, module: ModuleId, path: &Path) {
        let folder = folder_of(path);
        let identity = self.files.identify(if folder == Path::new("") { Path::new(".") } else { folder });
        if self.visited.insert((module, identity.ok())) {
            self.unresolved.push((module, folder.to_owned()));
        }
    }

    fn add_user_module(&mut self, name: String, path: &Path, bytes: Vec<u8>) -> Option<ModuleId> {
        match add_source(path, bytes, &mut self.loaded.sources) {
            Ok(file) => {
                let module = self.add_module(name, Layer::Program, &[file]);
                self.visit(module, path);
                Some(module)
            }
            Err(error) => {
                self.loaded.diagnostics.push(*error);
                self.add_module(name, Layer::Program, &[]);
                None
            }
        }
    }

    fn add_builtin_module(&mut self, name: String, folder: &str, files: &[(&str, &str)]) -> ModuleId {
        let add = |&(stem, text): &(&str, &str)| {
            self.loaded.sources.add(format!("{folder}/{stem}.tct"), text.into())
        };
        let files: Vec<FileId> = files.iter().map(add).collect();
        let is_runtime = self.loaded.modules.next_id() == ModuleId::RUNTIME;
        let module = self.add_module(name, if is_runtime { Layer::Runtime } else { Layer::Library }, &files);
        self.unresolved.push((module, PathBuf::new()));
        module
    }

    fn add_module(&mut self, name: String, layer: Layer, files: &[FileId]) -> ModuleId {
        let Loaded { modules, names, sources, diagnostics } = &mut self.loaded;
        let mut module = Module { name, layer, imports: Vec::new(), items: Vec::new() };
        let mut imports = Vec::new();
        for &file in files {
            let (written, items) = if layer.is_built_in() {
                syntax::parse_lazily(&sources.files[file], names)
            } else {
                let tree = syntax::parse(&sources.files[file], names, diagnostics);
                module.imports.extend(tree.broken_imports.into_iter().map(|name| (name, None)));
                (tree.imports, tree.items.into_iter().map(LazyItem::Parsed).collect())
            };
            module.items.extend(items);
            for ast::Import { path, alias, .. } in written {
                imports.push(Import {
                    name: alias.unwrap_or(path[path.len() - 1]),
                    path,
                    target: Target::Untried,
                });
            }
        }
        self.imports.push(imports);
        modules.push(module)
    }

    /// Follows an import from one more folder.
    fn resolve(&mut self, import: &[ast::Ident], folder: &Path, earlier: Target) -> Target {
        if matches!(earlier, Target::Failed) {
            return earlier;
        }
        let segments: Vec<&str> = import.iter().map(|segment| &self.loaded.names[segment.name]).collect();
        let name = segments.join("::");
        let span = import[0].span.to(import[import.len() - 1].span);
        let path = folder.join(segments.join("/") + ".tct");
        let found = if segments[0] == "std" {
            Ok(self.std_module(name.clone(), span))
        } else {
            self.user_module(&name, &path)
        };
        let error = match (earlier, found) {
            (Target::Found(first, first_path), Ok(Some(second))) if first != second => {
                ambiguous(&name, [&first_path, &path], span)
            }
            (_, Ok(Some(module))) => return Target::Found(module, path),
            (_, Ok(None)) => return Target::Failed,
            (Target::Untried, Err(cause)) if is_absent(&cause) => {
                return Target::Absent(unreadable(&name, &path, span, &cause));
            }
            (earlier, Err(cause)) if is_absent(&cause) => return earlier,
            (_, Err(cause)) => unreadable(&name, &path, span, &cause),
        };
        self.loaded.diagnostics.push(error);
        Target::Failed
    }

    fn std_module(&mut self, name: String, span: Span) -> Option<ModuleId> {
        let Some(&(stem, text)) = STD.iter().find(|(stem, _)| name.strip_prefix("std::") == Some(stem))
        else {
            let modules: Vec<String> = STD.iter().map(|(stem, _)| format!("`std::{stem}`")).collect();
            let help = match name.split("::").collect::<Vec<_>>()[..] {
                [_, module, _] if library::has_module(module) => help_for_item(&name),
                _ => format!("import one of {}", modules.join(", ")),
            };
            let error =
                Diagnostic::error(Code::UnreadableImport, span, format!("cannot find the module `{name}`"))
                    .label("not found in the standard library")
                    .help(help);
            self.loaded.diagnostics.push(error);
            return None;
        };
        if !self.known_std.contains_key(stem) {
            let module = self.add_builtin_module(name, "std", &[(stem, text)]);
            self.known_std.insert(stem, module);
        }
        Some(self.known_std[stem])
    }

    fn user_module(&mut self, name: &str, path: &Path) -> io::Result<Option<ModuleId>> {
        let identity = self.files.identify(path)?;
        if let Some(&module) = self.known_files.get(&identity) {
            self.visit(module, path);
            return Ok(Some(module));
        }
        let bytes = self.files.read(path)?;
        let used = self.loaded.sources.files.last().map_or(0, |last| last.start as usize + last.text.len());
        if used + bytes.len() > MAX_SOURCE_BYTES {
            return Err(too_large());
        }
        let module = self.add_user_module(name.into(), path, bytes);
        self.known_files.extend(module.map(|module| (identity, module)));
        Ok(module)
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

pub fn too_large() -> io::Error {
    io::Error::other(format!("a program may have at most {} MiB of source", MAX_SOURCE_BYTES >> 20))
}

/// The system's words for a failure, without the number that Rust adds.
pub fn describe(cause: &io::Error) -> String {
    let text = cause.to_string();
    let words = text.split(" (os error").next().unwrap_or_default();
    words.chars().take(1).flat_map(char::to_lowercase).chain(words.chars().skip(1)).collect()
}

fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

fn ambiguous(name: &str, mut paths: [&Path; 2], span: Span) -> Diagnostic {
    paths.sort();
    let [first, second] = paths.map(Path::display);
    Diagnostic::error(
        Code::UnreadableImport,
        span,
        format!("the module `{name}` could be either of two files"),
    )
    .label(format!("`{first}` or `{second}`"))
    .help("a link puts this file in both of their folders; import it by one path everywhere")
}

/// For an import whose last name is an item of a module.
fn help_for_item(import: &str) -> String {
    let (path, item) = import.rsplit_once("::").unwrap_or_default();
    let module = path.rsplit("::").next().unwrap_or(path);
    format!("a module is imported whole: write `import {path};`, and then `{module}::{item}`")
}

fn unreadable(name: &str, path: &Path, span: Span, cause: &io::Error) -> Diagnostic {
    let path = path.display();
    if cause.kind() != io::ErrorKind::NotFound {
        return Diagnostic::error(Code::UnreadableImport, span, format!("cannot read the module `{name}`"))
            .label(format!("`{path}`: {}", describe(cause)));
    }
    let help = if library::has_module(name) {
        format!("for the standard module, write `import std::{name};`")
    } else {
        "an import names a file, starting from the folder of its own file, of the root file, or of a `-I`"
            .into()
    };
    Diagnostic::error(Code::UnreadableImport, span, format!("cannot find the module `{name}`"))
        .label(format!("the file `{path}` is not found"))
        .help(help)
}
