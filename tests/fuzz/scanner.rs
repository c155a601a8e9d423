//! Text and event streams get one verdict, and deliver the same bytes when clean, whatever their chunks.
#![no_main]

mod drive;

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8])| {
    thread_local!(static GUARD: std::rc::Rc<markgate_core::exchange::Guard> = drive::guard("headers", r#"[{"scan": {"deltas": ["[*].d", "$"]}}]"#));
    let (choice, body) = input;
    let content_type = if choice < 128 { "text/plain" } else { "text/event-stream" };
    let [whole, chunked] = [usize::MAX, usize::from(choice % 16) + 1]
        .map(|size| GUARD.with(|guard| drive::run(guard, drive::NO_CLAIMS, b"/", content_type, body, size)));
    assert_eq!(whole.1["reason"], chunked.1["reason"]);
    assert!(whole.1["decision"] == "block" || (whole.0 == body && chunked.0 == body));
});
