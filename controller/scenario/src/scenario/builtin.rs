//! The scenarios that are compiled into the program.

/// A scenario that needs no file.
pub struct Builtin {
    /// What commands take in place of a path.
    pub name: &'static str,
    /// Its TOML, whose first line is a comment that sums it up.
    pub text: &'static str,
}

macro_rules! builtins {
    ($($name:literal),+ $(,)?) => {
        &[$(Builtin { name: $name, text: include_str!(concat!("../../builtin/", $name, ".toml")) }),+]
    };
}

/// Every built-in scenario. The first is what runs when none is named.
pub const BUILTINS: &[Builtin] = builtins![
    "demo",
    "ants-1024",
    "mesh-1024",
    "strip-50",
    "dense-100",
    "ohtaki",
    "leibnitz",
    "drones",
    "street",
    "mesh",
    "blackhole"
];

impl Builtin {
    /// The built-in of this name, in any letter case.
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = name.trim().replace('_', "-");
        BUILTINS.iter().find(|builtin| builtin.name.eq_ignore_ascii_case(&name))
    }

    /// One line about it.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
    }
}
