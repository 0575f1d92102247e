//! A table of routes. With the feature `openapi`, the same table also collects their entries in the API's description.

use std::sync::Arc;

use crate::service::Service;

#[cfg(not(feature = "openapi"))]
pub type Routes = axum::Router<Arc<Service>>;
#[cfg(feature = "openapi")]
pub type Routes = utoipa_axum::router::OpenApiRouter<Arc<Service>>;

#[cfg(not(feature = "openapi"))]
macro_rules! routes {
    ($($method:ident $path:literal => $handler:ident,)+) => {
        Routes::new()$(.route($path, axum::routing::$method($handler)))+
    };
}

#[cfg(feature = "openapi")]
macro_rules! routes {
    ($($method:ident $path:literal => $handler:ident,)+) => {
        Routes::new()$(.routes(utoipa_axum::routes!($handler)))+
    };
}

pub(super) use routes;
