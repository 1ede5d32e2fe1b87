//! Reads a crate's modules, and the paths that each one names. Test code is left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The segments of a Rust path. A module's begin at the crate's root, which has none.
pub type Segments = Vec<String>;
pub type Modules = BTreeMap<Segments, Module>;

const ITEM_KEYWORDS: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];

#[derive(Default)]
pub struct Module {
    /// Every path in a `use` or in the code, as written.
    pub paths: Vec<Segments>,
    /// What `use` brings in, by its name here.
    pub imports: BTreeMap<String, Segments>,
    /// The modules that it imports with `*`.
    pub globs: Vec<Segments>,
    pub items: BTreeSet<String>,
}

/// Reads the crate whose root is `file`.
pub fn read_crate(file: &Path) -> Modules {
    let mut modules = Modules::new();
    read_module(tokens_of(file), &[], file.parent().unwrap(), &mut modules);
    modules
}

fn tokens_of(file: &Path) -> TokenStream {
    let text = std::fs::read_to_string(file).unwrap_or_else(|error| panic!("{file:?}: {error}"));
    text.parse().unwrap_or_else(|error| panic!("{file:?}: {error}"))
}

fn read_module(code: TokenStream, name: &[String], folder: &Path, modules: &mut Modules) {
    modules.entry(name.to_vec()).or_default();
    let tokens: Vec<_> = code.into_iter().collect();
    let mut rest = &tokens[..];
    while let [first, after @ ..] = rest {
        let module = modules.get_mut(name).unwrap();
        rest = match (first, after) {
            _ if is_test_attribute(first) => {
                let is_end = |token: &TokenTree| is_punct(token, ';') || braces(token).is_some();
                after.iter().position(is_end).map_or(&[], |end| &after[end + 1..])
            }
            (TokenTree::Group(group), _) => {
                read_module(group.stream(), name, folder, modules);
                after
            }
            (TokenTree::Ident(word), [TokenTree::Ident(child), body, after @ ..])
                if word == "mod" =>
            {
                let folder = folder.join(child.to_string());
                let code = braces(body).unwrap_or_else(|| {
                    let file = folder.with_extension("rs");
                    tokens_of(&if file.exists() { file } else { folder.join("mod.rs") })
                });
                read_module(code, &[name, &[child.to_string()]].concat(), &folder, modules);
                after
            }
            (TokenTree::Ident(word), [next, ..]) if word == "use" && !is_punct(next, '<') => {
                let end = after.iter().position(|token| is_punct(token, ';')).unwrap_or(0);
                module.add_use(Vec::new(), &after[..end]);
                &after[end..]
            }
            (TokenTree::Ident(word), [TokenTree::Ident(item), ..])
                if ITEM_KEYWORDS.iter().any(|keyword| word == keyword) =>
            {
                module.items.insert(item.to_string());
                after
            }
            (TokenTree::Ident(_), _) => {
                let (path, after) = leading_path(rest);
                module.paths.extend((path.len() > 1).then_some(path));
                after
            }
            _ => after,
        };
    }
}

impl Module {
    fn add_use(&mut self, prefix: Segments, tree: &[TokenTree]) {
        let (segments, rest) = leading_path(tree);
        let mut path = [prefix, segments].concat();
        if let Some(branches) = rest.first().and_then(braces) {
            let branches: Vec<_> = branches.into_iter().collect();
            for branch in branches.split(|token| is_punct(token, ',')).filter(|b| !b.is_empty()) {
                self.add_use(path.clone(), branch);
            }
            return;
        }
        path.pop_if(|last| last == "self");
        match (rest, path.last()) {
            ([star], _) if is_punct(star, '*') => self.globs.push(path.clone()),
            ([_as, alias], _) => _ = self.imports.insert(alias.to_string(), path.clone()),
            (_, Some(last)) => _ = self.imports.insert(last.clone(), path.clone()),
            _ => {}
        }
        self.paths.push(path);
    }
}

/// Splits `a::b::` or `a::b` off the front.
fn leading_path(mut tokens: &[TokenTree]) -> (Segments, &[TokenTree]) {
    let mut path = Vec::new();
    while let [TokenTree::Ident(segment), after @ ..] = tokens {
        path.push(segment.to_string());
        match after {
            [a, b, after @ ..] if is_punct(a, ':') && is_punct(b, ':') => tokens = after,
            _ => return (path, after),
        }
    }
    (path, tokens)
}

fn is_test_attribute(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket)
        && token.to_string().replace(' ', "") == "[cfg(test)]"
}

fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == character)
}

fn braces(token: &TokenTree) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group.stream()),
        _ => None,
    }
}
