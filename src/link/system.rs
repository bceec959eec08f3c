//! The loader and the C library of this machine. Distributions keep them in different places, so they are taken to be
//! the ones that the compiler itself runs on.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use object::read::ReadCache;
use object::read::elf::{FileHeader, ProgramHeader, Sym};
use object::{LittleEndian as Le, elf};

use super::Unlinkable;
use super::image::{Import, ImportId, Symbol};
use crate::id::IdVec;

type Header = elf::FileHeader64<Le>;

/// glibc's names for its libraries. musl has it all in its loader, which answers to `libc.so`.
const GLIBC: [&str; 2] = ["libc.so.6", "libm.so.6"];
const MUSL: &str = "libc.so";

pub struct System {
    pub loader: PathBuf,
    /// The name that an executable asks for each by, and its file. The C library is first.
    libraries: Vec<(&'static str, PathBuf)>,
}

/// Where an import comes from.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Binding {
    pub library: &'static str,
    /// A name may have several definitions, of which this is the latest. With none named, the loader takes the oldest.
    pub version: Option<Vec<u8>>,
    pub kind: u8,
}

/// Nothing for a weak import that no library has.
pub type Bindings = IdVec<ImportId, Option<Binding>>;

impl System {
    pub fn find() -> Option<Self> {
        let loader = loader_of(Path::new("/proc/self/exe"))?;
        if loader.file_name()?.as_bytes().starts_with(b"ld-musl") {
            return Some(Self { libraries: vec![(MUSL, loader.clone())], loader });
        }
        let maps = std::fs::read("/proc/self/maps").ok()?;
        let paths =
            maps.split(|&byte| byte == b'\n').filter_map(|row| Some(&row[memchr::memchr(b'/', row)?..]));
        // Before 2.34, the file is named for the release, as in `libc-2.31.so`.
        let is_libc = |name: &OsStr| {
            ["libc.so.6", "libc-2."].iter().any(|it| name.as_bytes().starts_with(it.as_bytes()))
        };
        let libc = paths
            .map(|path| Path::new(OsStr::from_bytes(path)))
            .find(|path| path.file_name().is_some_and(is_libc))?;
        Some(Self {
            loader,
            libraries: GLIBC.iter().map(|&name| (name, libc.with_file_name(name))).collect(),
        })
    }

    /// The executable exports nothing, so the C library would go on using its own `malloc` and the like.
    pub fn refuse_replacements(&self, symbols: &[Symbol]) -> Result<(), Unlinkable> {
        let exports = symbols.iter().filter(|symbol| !symbol.is_local() && symbol.name != b"main");
        let exports: IdVec<ImportId, _> =
            exports.map(|symbol| Import { name: symbol.name, is_weak: true }).collect();
        let (mut bindings, (name, path)) = (Bindings::filled(None, exports.len()), &self.libraries[0]);
        if !exports.is_empty() {
            bind_to(name, File::open(path).or(Err(Unlinkable::NoSystem))?, &exports, &mut bindings)?;
        }
        let replaced = exports.ids().find(|&id| bindings[id].is_some());
        replaced
            .map_or(Ok(()), |id| Err(Unlinkable::Replaces(String::from_utf8_lossy(exports[id].name).into())))
    }

    /// A library is opened only if those before it leave something missing.
    pub fn bind(&self, imports: &IdVec<ImportId, Import>) -> Result<Bindings, Unlinkable> {
        let mut bindings = Bindings::filled(None, imports.len());
        let missing =
            |bindings: &Bindings| imports.ids().find(|&id| bindings[id].is_none() && !imports[id].is_weak);
        for (name, path) in &self.libraries {
            if missing(&bindings).is_some() {
                bind_to(name, File::open(path).or(Err(Unlinkable::NoSystem))?, imports, &mut bindings)?;
            }
        }
        match missing(&bindings) {
            Some(id) => Err(Unlinkable::Missing(String::from_utf8_lossy(imports[id].name).into())),
            None => Ok(bindings),
        }
    }
}

fn loader_of(executable: &Path) -> Option<PathBuf> {
    let data = &ReadCache::new(File::open(executable).ok()?);
    let segments = Header::parse(data).ok()?.program_headers(Le, data).ok()?;
    let path = segments.iter().find_map(|segment| segment.interpreter(Le, data).ok().flatten())?;
    Some(OsStr::from_bytes(path).into())
}

fn bind_to(
    library: &'static str,
    file: File,
    imports: &IdVec<ImportId, Import>,
    bindings: &mut Bindings,
) -> Result<(), Unlinkable> {
    let data = &ReadCache::new(file);
    let sections = Header::parse(data)?.sections(Le, data)?;
    let symbols = sections.symbols(Le, data, elf::SHT_DYNSYM)?;
    let versions = sections.versions(Le, data)?.unwrap_or_default();
    let (table, _) = sections.gnu_hash(Le, data)?.ok_or(Unlinkable::NoSystem)?;
    for (id, &Import { name, .. }) in imports.entries() {
        // With no version asked for, this finds the default one.
        let found = table.find(Le, name, elf::gnu_hash(name), None, &symbols, &versions);
        if let (None, Some((index, symbol))) = (&bindings[id], found.filter(|(_, it)| !it.is_undefined(Le))) {
            let version = versions.version(versions.version_index(Le, index))?.map(|it| it.name().to_vec());
            let kind = if symbol.st_type() == elf::STT_GNU_IFUNC { elf::STT_FUNC } else { symbol.st_type() };
            bindings[id] = Some(Binding { library, version, kind });
        }
    }
    Ok(())
}
