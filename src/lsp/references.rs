//! The uses of a name in every program that has its definition, and renaming them.
//!
//! A rename is first made on drafts of the files. It goes to the editor only if every name then means what it did.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde_json::{Value, json};

use super::analysis::Analysis;
use super::project;
use super::workspace::{Draft, Workspace, is_built_in};
use crate::sema::index::NameKind;
use crate::source::{Sources, Span};
use crate::syntax::{self, Names, Token};

/// A file, and an offset in it. Unlike a span, it means the same in each program.
type Place = (PathBuf, u32);

pub struct Uses {
    name: String,
    definition: Place,
    programs: Vec<Analysis>,
    /// Each with where the editor has it.
    all: BTreeMap<Place, Value>,
}

impl Uses {
    /// Those of the name at `offset` in the document that `analysis` is for.
    pub fn of(workspace: &Workspace, analysis: Analysis, offset: u32) -> Option<Self> {
        let (name, definition) = analysis.reference_at(offset)?;
        let (name, is_users) =
            (analysis.sources.text(name).to_owned(), !is_built_in(&analysis.sources, definition));
        let definition = place(&analysis, definition);
        let mut roots = if is_users { project::all_roots(workspace, &definition.0) } else { Vec::new() };
        roots.retain(|root| *root != analysis.root);
        let others = roots.iter().map(|root| Analysis::new(workspace.into(), root, root, None));
        let programs: Vec<_> = [analysis].into_iter().chain(others).collect();
        let mut all = BTreeMap::new();
        for program in &programs {
            for &(name, _) in
                program.index.references.iter().filter(|&&(_, it)| is_at(program, it, &definition))
            {
                if !is_built_in(&program.sources, name) {
                    all.extend(
                        workspace
                            .location(&program.sources, name)
                            .map(|location| (place(program, name), location)),
                    );
                }
            }
        }
        Some(Self { name, definition, programs, all })
    }

    pub fn locations(self, with_definition: bool) -> Value {
        self.all
            .into_iter()
            .filter(|(place, _)| with_definition || *place != self.definition)
            .map(|(_, it)| it)
            .collect()
    }

    pub fn rename(&self, workspace: &Workspace, new: &str) -> Result<Value, String> {
        if !is_name(new) || new == "_" {
            return Err(format!("`{new}` is not a name"));
        }
        if self.all.keys().any(|(path, _)| workspace.at(path).is_some_and(|document| !document.is_exact)) {
            return Err("the server's text may differ from the editor's; change or reopen the file".into());
        }
        self.programs.iter().try_for_each(|program| self.try_out(workspace, program, new))?;
        let mut changes = BTreeMap::<_, Vec<_>>::new();
        for location in self.all.values() {
            changes
                .entry(location["uri"].as_str().unwrap_or_default())
                .or_default()
                .push(json!({ "range": location["range"], "newText": new }));
        }
        Ok(json!({ "changes": changes }))
    }

    fn try_out(&self, workspace: &Workspace, before: &Analysis, new: &str) -> Result<(), String> {
        let old = &self.name;
        let line_of =
            |span: Span| format!("{}:{}", before.file_of(span).name, before.sources.locate(span.start).line);
        // The parser drops what it cannot read, and the uses in that would be missed.
        if let Some(error) = before.diagnostics.iter().find(|it| it.is_error()) {
            return Err(format!("mend the error at {} first: {}", line_of(error.span), error.message));
        }
        let is_member = |(span, kind)| {
            matches!(kind, NameKind::Field | NameKind::Variant) && is_at(before, span, &self.definition)
        };
        if let Some(doubtful) =
            before.kinds().any(is_member).then(|| unresolved_member(before, old)).flatten()
        {
            return Err(format!(
                "the `{old}` at {} may be this one, but its function has no instance",
                line_of(doubtful)
            ));
        }
        let mut draft = Draft::from(workspace);
        for (file, path) in before.sources.files.iter().zip(before.real_paths.iter()) {
            let mut text = file.text.clone();
            for ((_, at), _) in self.all.range((path.clone(), 0)..=(path.clone(), u32::MAX)).rev() {
                let range = *at as usize..*at as usize + old.len();
                if text.get(range.clone()) != Some(old) {
                    return Err(format!("{} is open twice, with different texts", file.name));
                }
                text.replace_range(range, new);
            }
            draft.texts.extend((text != file.text).then_some((file.name.as_str().into(), text)));
        }
        let after = Analysis::new(draft, &before.root, &before.root, None);
        if let Some(error) = after.diagnostics.iter().find(|it| it.is_error()) {
            return Err(format!("calling it `{new}` would make an error: {}", error.message));
        }
        let moved = |(path, at): Place| {
            let earlier = self.all.range((path.clone(), 0)..(path.clone(), at)).count();
            (path, (at as usize + earlier * new.len() - earlier * old.len()) as u32)
        };
        let expected: BTreeSet<_> =
            meanings(before).map(|(name, definition)| (moved(name), moved(definition))).collect();
        let is_same = expected == meanings(&after).collect();
        if is_same { Ok(()) } else { Err(format!("calling it `{new}` would change what another name means")) }
    }
}

/// The name at `offset`, or why it has to stay.
pub fn renameable(analysis: &Analysis, offset: u32) -> Result<Span, String> {
    let (name, definition) = analysis.reference_at(offset).ok_or("there is no name of the program's here")?;
    let text = analysis.sources.text(name);
    let is_named_outside =
        analysis.program.symbols.is_shared(text) && analysis.items().any(|item| item.name.span == definition);
    match () {
        () if definition.start == definition.end => {
            Err(format!("`{text}` is a module, which has the name of its file"))
        }
        () if is_built_in(&analysis.sources, definition) => Err(format!("`{text}` is built in")),
        () if is_named_outside => Err(format!("other objects know `{text}` by that name")),
        () => Ok(name),
    }
}

fn place(analysis: &Analysis, span: Span) -> Place {
    let file = analysis.sources.file_of(span.start);
    (analysis.real_paths[file].clone(), span.start - analysis.sources.files[file].start)
}

fn is_at(analysis: &Analysis, span: Span, (path, offset): &Place) -> bool {
    let file = analysis.sources.file_of(span.start);
    span.start - analysis.sources.files[file].start == *offset && analysis.real_paths[file] == *path
}

/// A member of this name whose owner is unknown, as in a generic function that has no instance.
fn unresolved_member(analysis: &Analysis, text: &str) -> Option<Span> {
    let resolved: BTreeSet<_> = analysis.index.references.iter().map(|(name, _)| name.start).collect();
    let mut files = analysis.sources.files.iter().filter(|file| file.name.starts_with('/'));
    files.find_map(|file| {
        let lexemes = syntax::lex(file, &mut Names::default(), &mut Vec::new());
        let mut members =
            lexemes.windows(2).filter(|pair| pair[0].token == Token::Dot).map(|pair| pair[1].span);
        members.find(|&span| file.slice(span) == text && !resolved.contains(&span.start))
    })
}

/// Each name in the user's files, with its definition.
fn meanings(analysis: &Analysis) -> impl Iterator<Item = (Place, Place)> {
    let users = analysis.index.references.iter().filter(|&&(name, _)| !is_built_in(&analysis.sources, name));
    users.map(|&(name, definition)| (place(analysis, name), place(analysis, definition)))
}

fn is_name(text: &str) -> bool {
    let (mut sources, mut errors) = (Sources::default(), Vec::new());
    let file = sources.add(String::new(), text.into());
    let lexemes = syntax::lex(&sources.files[file], &mut Names::default(), &mut errors);
    errors.is_empty()
        && matches!(lexemes[..], [only] if matches!(only.token, Token::Name(_)) && sources.text(only.span) == text)
}
