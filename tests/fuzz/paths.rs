//! No path that is let through is one that a careless upstream would read as the guarded one.
#![no_main]

mod drive;

fn decode(path: &[u8]) -> Vec<u8> {
    match path {
        [] => Vec::new(),
        [b'%', a, b, rest @ ..] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit() => {
            [vec![u8::from_str_radix(str::from_utf8(&[*a, *b]).unwrap(), 16).unwrap()], decode(rest)].concat()
        }
        [first, rest @ ..] => [vec![*first], decode(rest)].concat(),
    }
}

/// Decodes, takes either slash, drops parameters and empty segments, resolves dots and ignores case.
fn is_guarded(path: &[u8], decodings: usize) -> bool {
    let path = (0..decodings).fold(path.split(|byte| *byte == b'?').next().unwrap().to_ascii_lowercase(), |path, _| {
        decode(&path).to_ascii_lowercase()
    });
    let mut segments = Vec::new();
    for segment in
        path.split(|byte| b"/\\".contains(byte)).map(|segment| segment.split(|byte| *byte == b';').next().unwrap())
    {
        match segment {
            b"" | b"." => {}
            b".." => drop(segments.pop()),
            _ => segments.push(segment),
        }
    }
    segments.starts_with(&[b"a", b"s"])
}

libfuzzer_sys::fuzz_target!(|path: &[u8]| {
    thread_local!(static GUARD: std::rc::Rc<markgate_core::exchange::Guard> = drive::guard("headers", r#"[{"match": {"prefix": "/a/s"}, "marking": "S"}, {}]"#));
    let (_, record) = GUARD.with(|guard| drive::run(guard, drive::NO_CLAIMS, path, "text/plain", b"", 1));
    assert!(record["decision"] == "block" || !(0..3).any(|decodings| is_guarded(path.trim_ascii(), decodings)));
});
