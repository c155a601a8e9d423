//! Picks a request's route, and refuses a request that an upstream could read as being for another.

use super::Refusal;
use crate::policy::route::{Matcher, Route};
use alloc::borrow::Cow;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use percent_encoding::percent_decode;

/// What a request is for.
pub(super) struct Target<'a> {
    pub(super) host: &'a str,
    pub(super) method: &'a str,
    /// Methods that an override header asks for.
    pub(super) other_methods: Vec<&'a str>,
    pub(super) path: &'a [u8],
    pub(super) envoy_route: Option<String>,
}

/// A path's decoded segments, as far as every upstream would agree on them.
struct Segments<'a> {
    plain: Vec<Cow<'a, str>>,
    /// More follows that upstreams read differently: `//`, `;`, a backslash, an encoded slash, a trailing dot.
    goes_on_oddly: bool,
}

pub(super) fn choose<'r>(routes: &'r [Arc<Route>], target: &Target<'_>) -> Result<&'r Arc<Route>, Refusal> {
    let ambiguous = |why: &str| Refusal::new(400, "path", alloc::format!("the request is ambiguous: {why}"));
    let path = match routes.iter().any(|route| !route.matcher.prefix.is_empty()) {
        true => Segments::read(target.path).map_err(ambiguous)?,
        false => Segments { plain: Vec::new(), goes_on_oddly: false },
    };
    for route in routes.iter().filter(|route| route.matcher.takes_host_of(target)) {
        let Matcher { prefix, methods, .. } = &route.matcher;
        let pairs = || prefix.iter().zip(&path.plain);
        // Some upstreams ignore case, so a path is near a route if it differs in nothing else.
        let is_near =
            pairs().all(|(ours, theirs)| ours.chars().flat_map(fold_case).eq(theirs.chars().flat_map(fold_case)));
        let is_long_enough = path.plain.len() >= prefix.len();
        let takes_method = method_matches(methods, target.method);
        if !is_near || !(is_long_enough || path.goes_on_oddly) {
            continue;
        } else if target.other_methods.iter().any(|other| method_matches(methods, other) != takes_method) {
            return Err(ambiguous("a method override header leads to another route"));
        } else if !takes_method {
            continue;
        } else if !is_long_enough {
            return Err(ambiguous(
                "its route depends on how `//`, `;`, a backslash, a trailing dot or an encoded separator is read",
            ));
        } else if !pairs().all(|(ours, theirs)| ours == theirs) {
            return Err(ambiguous("its path differs from a route's only in letter case"));
        }
        return Ok(route);
    }
    Err(Refusal::new(403, "route", "no route matches the request"))
}

/// The segments of a path that has only one reading.
pub(crate) fn plain_segments(path: &str) -> Option<Vec<String>> {
    let segments = Segments::read(path.as_bytes()).ok().filter(|segments| !segments.goes_on_oddly)?;
    Some(segments.plain.into_iter().map(Cow::into_owned).collect())
}

/// HEAD shows what GET would, so it goes where GET goes.
pub(crate) fn method_matches(methods: &[String], method: &str) -> bool {
    methods.is_empty()
        || methods
            .iter()
            .any(|ours| ours.eq_ignore_ascii_case(method) || (ours == "GET" && method.eq_ignore_ascii_case("HEAD")))
}

pub(crate) fn host_matches(hosts: &[String], authority: &str) -> bool {
    fn split(authority: &str) -> (&str, Option<u16>) {
        let (name, port) =
            authority.rsplit_once(':').filter(|(_, port)| !port.contains(']')).unwrap_or((authority, ""));
        (name.trim_end_matches('.'), port.parse().ok())
    }
    let matches = |host: &String| {
        let ((ours, our_port), (theirs, their_port)) = (split(host), split(authority));
        let (ours, theirs) = match ours.strip_prefix('*') {
            Some(suffix) => (suffix, theirs.get(theirs.len().saturating_sub(suffix.len())..).unwrap_or_default()),
            None => (ours, theirs),
        };
        ours.eq_ignore_ascii_case(theirs) && (our_port.is_none() || our_port == their_port)
    };
    hosts.is_empty() || hosts.iter().any(matches)
}

impl Matcher {
    fn takes_host_of(&self, target: &Target<'_>) -> bool {
        host_matches(&self.hosts, target.host) && (self.envoy_route.is_none() || self.envoy_route == target.envoy_route)
    }
}

impl<'a> Segments<'a> {
    fn read(path: &'a [u8]) -> Result<Self, &'static str> {
        let mut segments = Self { plain: Vec::new(), goes_on_oddly: false };
        if path == b"*" {
            return Ok(segments);
        }
        let path = path.strip_prefix(b"/").ok_or("its path does not start with a slash")?;
        if path.contains(&b'#') {
            return Err("its path has a fragment");
        }
        for raw in path.strip_suffix(b"/").unwrap_or(path).split(|byte| *byte == b'/').filter(|_| !path.is_empty()) {
            let segment = percent_decode(raw).decode_utf8().map_err(|_| "its path is not UTF-8")?;
            // The most that any upstream makes of it: decoded again and again, and cut at every separator.
            let mut loosest: Cow<'_, [u8]> = segment.as_bytes().into();
            for _ in 0..3 {
                if loosest.contains(&b'%') {
                    loosest = percent_decode(&loosest).collect::<Vec<u8>>().into();
                }
            }
            let is_separator = |byte: &u8| matches!(byte, b'/' | b'\\' | b';' | b'?' | b'#') || byte.is_ascii_control();
            let is_dots = |piece: &[u8]| piece.trim_ascii() == b"." || piece.trim_ascii() == b"..";
            if loosest.split(is_separator).any(is_dots)
                || loosest.contains(&0)
                || loosest.windows(2).any(|pair| pair.eq_ignore_ascii_case(b"%u"))
            {
                return Err("its path has a dot segment, a NUL or a `%u` escape");
            }
            segments.goes_on_oddly |= segment.is_empty()
                || segment.ends_with(['.', ' '])
                || segment.starts_with(' ')
                || segment.contains('%')
                || loosest.iter().any(is_separator);
            if !segments.goes_on_oddly {
                segments.plain.push(segment);
            }
        }
        Ok(segments)
    }
}

/// Upper case and then lower, so that `ſ` meets `s` and the Kelvin sign meets `k`.
fn fold_case(character: char) -> impl Iterator<Item = char> {
    character.to_uppercase().flat_map(char::to_lowercase)
}
