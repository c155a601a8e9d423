//! No bytes in a claim can panic the filter, or give a group that they do not spell.
#![no_main]

mod drive;

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8])| {
    thread_local!(static GUARD: std::rc::Rc<markgate_core::exchange::Guard> = drive::guard("jwt", r#"[{"need_to_know": {"groups": ["soc"]}}]"#));
    let names = ["groups", "compartments", "sub", "clearance", "exp", "amr", "controls", "suspended"];
    let (name, bytes) = (names[usize::from(input.0) % names.len()], input.1);
    let (_, record) = GUARD.with(|guard| drive::run(guard, drive::Claims(name, bytes), b"/", "text/plain", b"", 1));
    assert!(record["decision"] == "block" || (name == "groups" && bytes.windows(3).any(|three| three == b"soc")));
});
