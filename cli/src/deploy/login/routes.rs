//! Envoy routes that turn the login on for those who have a session or ask for a page, and off for all others.

use super::{CALLBACK, FILTER, Login, SIGN_OUT};
use crate::deploy::Deployment;
use crate::deploy::jwt::Place;
use markgate_core::exchange::{LOGIN_COOKIE_PREFIX, PageRoute};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Value, json};

/// What browsers encode in a path, beside all that is not ASCII.
const ENCODED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

impl Login<'_> {
    /// The first that matches counts. Each still needs its action.
    pub(in crate::deploy) fn routes(&self, deployment: &Deployment) -> Vec<Value> {
        let with_header = |header: Value| json!({ "prefix": "/", "headers": [header] });
        let cookie = |name: &str| with_header(matching("cookie", &format!("(.*[; ])?{name}=.*")));
        let mut routes = vec![
            with_login(json!({ "path": CALLBACK })),
            with_login(json!({ "path": SIGN_OUT })),
            with_login(cookie(&format!("{LOGIN_COOKIE_PREFIX}(oauth_hmac|refresh_token)"))),
        ];
        for place in deployment.jwt.places() {
            let matcher = match place {
                Place::Cookie(name) => cookie(&escaped(name)),
                Place::Header { name, prefixes: [""] } => with_header(json!({ "name": name, "present_match": true })),
                Place::Header { name, .. } => with_header(matching(name, "(?i)bearer .*")),
            };
            routes.push(without_login(matcher));
        }
        routes.extend(not_a_page().map(|header| without_login(with_header(header))));
        let needs = deployment.needs();
        for page in &needs.page_routes {
            let matcher = matcher_of(page);
            routes.push(if page.is_anonymous { without_login(matcher) } else { with_login(matcher) });
        }
        // Shadow mode keeps nobody out.
        let the_rest = json!({ "prefix": "/" });
        routes.push(if needs.is_shadow { without_login(the_rest) } else { with_login(the_rest) });
        routes
    }
}

/// A request that fits any of these is not a browser's for a page.
pub(super) fn not_a_page() -> [Value; 3] {
    let other_than = |name: &str, pattern: &str, may_be_absent: bool| {
        let pattern = json!({ "safe_regex": { "regex": pattern } });
        json!({ "name": name, "string_match": pattern, "invert_match": true, "treat_missing_header_as_empty": !may_be_absent })
    };
    [
        other_than(":method", "GET|HEAD", false),
        other_than("accept", ".*text/html.*", false),
        // Browsers send this only over HTTPS and to localhost.
        other_than("sec-fetch-mode", "navigate", true),
    ]
}

/// Envoy's limit on the size of a regular expression is meant for configuration that strangers write.
pub(in crate::deploy) fn runtime() -> Value {
    let limits = json!({ "re2.max_program_size.error_level": 100_000 });
    json!({ "layers": [{ "name": "markgate", "static_layer": limits }] })
}

fn with_login(matcher: Value) -> Value {
    json!({ "match": matcher })
}

fn without_login(matcher: Value) -> Value {
    let off =
        json!({ FILTER: { "@type": "type.googleapis.com/envoy.config.route.v3.FilterConfig", "disabled": true } });
    json!({ "match": matcher, "typed_per_filter_config": off })
}

fn matching(header: &str, pattern: &str) -> Value {
    json!({ "name": header, "string_match": { "safe_regex": { "regex": pattern } } })
}

fn matcher_of(route: &PageRoute<'_>) -> Value {
    let path_pattern = |(segments, is_whole): &(&[Option<String>], bool)| {
        let segment = |text: &Option<String>| match text {
            Some(text) => format!("/{}", escaped(&utf8_percent_encode(text, ENCODED).to_string())),
            None => "/[^/]+".into(),
        };
        segments.iter().map(segment).collect::<String>() + if *is_whole { "/?" } else { "(/.*)?" }
    };
    let host_pattern = |host: &String| format!("{}(:[0-9]+)?", escaped(host).replace(r"\*", ".*"));
    let paths: Vec<String> = route.paths.iter().map(path_pattern).collect();
    let hosts: Vec<String> = route.hosts.iter().map(host_pattern).collect();
    json!({
        "safe_regex": { "regex": if paths.is_empty() { ".*".into() } else { paths.join("|") } },
        "headers": (!hosts.is_empty()).then(|| [matching(":authority", &format!("(?i){}", hosts.join("|")))]),
    })
}

fn escaped(text: &str) -> String {
    let mut pattern = String::new();
    for character in text.chars() {
        if character.is_ascii_punctuation() && character != '_' {
            pattern.push('\\');
        }
        pattern.push(character);
    }
    pattern
}
