//! The token: making one, and asking for it on every call.

use formicary_driver::error::Error;
use formicary_transport::token::{self, Token};
use tonic::service::{Interceptor, InterceptorLayer};
use tonic::{Request, Status};

/// 256 bits from the system's generator, in hex.
pub fn random_token() -> Result<String, Error> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|cause| Error::caused_by("cannot make a token", cause))?;
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
}

/// A tower layer that lets through only the calls that carry `token`, if there is one.
pub fn layer(token: Option<Token>) -> InterceptorLayer<TokenCheck> {
    InterceptorLayer::new(TokenCheck(token))
}

#[derive(Clone)]
pub struct TokenCheck(Option<Token>);

impl Interceptor for TokenCheck {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        // Taken out, so that nothing behind this layer can log it.
        let given = request.metadata_mut().remove("authorization");
        let verdict = token::check(self.0.as_ref(), given.as_ref().map(|given| given.as_bytes()));
        verdict.map(|()| request).map_err(Status::unauthenticated)
    }
}
