//! The OpenAPI document: the routes' own entries, with what all of them share.

use axum::http::Method;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};

use super::Scope;
use super::problem::{MEDIA_TYPE, Problem};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Overbrim",
        description = "If these streams share this link, how likely is its buffer to overflow?\n\n\
            A quantity is a number in its base unit (bit, bit/s, second), or text such as `50.4 Mbit/s`, \
            `64 KiB` or `40 ms`. Replies use base units. A JSON body is accepted whatever its \
            `Content-Type`, and an unknown field is an error. Where the service has tokens, a route needs \
            the scope that it names, or a higher one: `read`, `admit`, `admin`."
    ),
    components(schemas(Problem))
)]
struct Shared;

pub fn yaml() -> String {
    let mut document = Shared::openapi().merge_from(super::routes().into_openapi());
    document.info.license = None;
    document
        .components
        .get_or_insert_default()
        .add_security_scheme("token", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    let problem = ResponseBuilder::new()
        .description("A problem document. With 503 comes `Retry-After`.")
        .content(MEDIA_TYPE, Content::new(Some(Ref::from_schema_name("Problem"))))
        .build();
    // The router marks a parameter that takes the rest of the path, and OpenAPI has no such mark.
    let paths = std::mem::take(&mut document.paths.paths).into_iter();
    document.paths.paths = paths.map(|(route, item)| (route.replace("{*", "{"), item)).collect();
    for (route, item) in &mut document.paths.paths {
        let operations = [
            (Method::GET, &mut item.get),
            (Method::POST, &mut item.post),
            (Method::PUT, &mut item.put),
            (Method::PATCH, &mut item.patch),
            (Method::DELETE, &mut item.delete),
        ];
        for (method, operation) in operations {
            let Some(operation) = operation else { continue };
            operation.responses.responses.insert("default".into(), problem.clone().into());
            let needs = |scope: Scope| {
                vec![SecurityRequirement::new("token", [scope.name()]), SecurityRequirement::default()]
            };
            operation.security = Scope::needed(&method, route).map(needs);
        }
    }
    document.to_yaml().expect("the document is plain data").lines().map(quote_old_booleans).collect()
}

/// YAML 1.1, which client generators read, takes a bare `on` or `off` for a boolean.
fn quote_old_booleans(line: &str) -> String {
    let (indent, rest) = line.split_at(line.len() - line.trim_start_matches([' ', '-']).len());
    let (word, after) = rest.split_at(rest.find(':').unwrap_or(rest.len()));
    if ["on", "off", "yes", "no"].contains(&word) {
        format!("{indent}'{word}'{after}\n")
    } else {
        format!("{line}\n")
    }
}
