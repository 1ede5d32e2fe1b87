//! The secret that a controller shares with its agents and users.

use std::path::{Path, PathBuf};
use std::{env, fmt, fs, io};

use subtle::ConstantTimeEq;
use tonic::metadata::AsciiMetadataValue;

/// The environment variable that holds the token, unless a file is named.
pub const TOKEN_VARIABLE: &str = "FORMICARY_TOKEN";

/// A bearer token. It cannot be printed, and so cannot reach a log.
#[derive(Clone)]
pub struct Token(AsciiMetadataValue);

/// Why there is no token where one should be.
#[derive(Debug, thiserror::Error)]
pub enum TokenError {
    /// The file cannot be read, perhaps because the controller has yet to write it.
    #[error("cannot read the token from {}: {cause}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What the system said.
        #[source]
        cause: io::Error,
    },
    /// The text from this place cannot travel in a header.
    #[error("the token in {0} must be one word of printable ASCII")]
    Malformed(String),
}

impl Token {
    /// The token that `text` holds, without the white space around it.
    pub fn new(text: &str) -> Option<Self> {
        let word = Some(text.trim())
            .filter(|word| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_graphic()))?;
        let mut header: AsciiMetadataValue = format!("Bearer {word}").parse().ok()?;
        header.set_sensitive(true);
        Some(Self(header))
    }

    /// The token in `file` if one is named, or else the one in the environment, if any.
    pub fn find(file: Option<&Path>) -> Result<Option<Self>, TokenError> {
        let (text, place) = match (file, env::var_os(TOKEN_VARIABLE)) {
            (Some(path), _) => {
                let unreadable = |cause| TokenError::Unreadable { path: path.to_owned(), cause };
                (fs::read_to_string(path).map_err(unreadable)?, path.display().to_string())
            }
            (None, Some(text)) if !text.is_empty() => {
                (text.to_string_lossy().into_owned(), TOKEN_VARIABLE.to_owned())
            }
            (None, _) => return Ok(None),
        };
        Self::new(&text).map(Some).ok_or(TokenError::Malformed(place))
    }

    /// The value of the `authorization` header.
    pub fn header(&self) -> &AsciiMetadataValue {
        &self.0
    }
}

/// Says what is wrong with the `authorization` header that was `given`, if a token is `wanted`.
pub fn check(wanted: Option<&Token>, given: Option<&[u8]>) -> Result<(), String> {
    let problem = match (wanted, given) {
        (None, _) => return Ok(()),
        (Some(token), Some(given)) if given.ct_eq(token.0.as_bytes()).into() => return Ok(()),
        (Some(_), Some(_)) => "the token is wrong",
        (Some(_), None) => "the token is missing",
    };
    Err(format!("{problem}; put the controller's token in {TOKEN_VARIABLE}, or give --token-file"))
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_is_one_word_that_never_prints() {
        let token = Token::new(" s3cret\n").unwrap();
        assert_eq!(token.header(), "Bearer s3cret");
        assert!(!format!("{token:?} {:?}", token.header()).contains("s3cret"));
        assert!(["", " \n", "two words", "süß"].iter().all(|text| Token::new(text).is_none()));
    }
}
