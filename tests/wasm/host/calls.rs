//! The host's side of the proxy-wasm ABI. Where Envoy would silently misbehave, these calls trap.

use super::envoy::{Headers, RESPONSE};
use super::{AUDIT_KEY, MODULE, State};
use wasmtime::{Caller, Linker, Memory, Result, ensure};

const OK: u32 = 0;
const NOT_FOUND: u32 = 1;
const INTERNAL_FAILURE: u32 = 10;
const GET_BODY: u32 = 4;
const GET_HEADERS: u32 = 6;
const CONFIGURATION: u32 = 7;
pub(super) const GET_TOKEN: u32 = 9;

type Call<'a> = Caller<'a, State>;

fn memory(caller: &mut Call<'_>) -> Memory {
    caller.get_export("memory").unwrap().into_memory().unwrap()
}

fn read(caller: &mut Call<'_>, at: u32, size: u32) -> Vec<u8> {
    memory(caller).data(&*caller)[at as usize..][..size as usize].to_vec()
}

fn text(caller: &mut Call<'_>, at: u32, size: u32) -> String {
    String::from_utf8(read(caller, at, size)).unwrap()
}

fn write(caller: &mut Call<'_>, at: u32, bytes: &[u8]) -> u32 {
    memory(caller).write(caller, at as usize, bytes).unwrap();
    OK
}

/// Hands bytes to the plugin in memory that it allocates.
fn give(caller: &mut Call<'_>, bytes: &[u8], pointer_at: u32, size_at: u32) -> Result<u32> {
    let allocate =
        caller.get_export("proxy_on_memory_allocate").unwrap().into_func().unwrap().typed::<u32, u32>(&*caller)?;
    caller.data_mut().crossings.into_filter += 1;
    let at = allocate.call(&mut *caller, bytes.len() as u32)?;
    Ok(write(caller, at, bytes)
        | write(caller, pointer_at, &at.to_le_bytes())
        | write(caller, size_at, &(bytes.len() as u32).to_le_bytes()))
}

fn encode(headers: &Headers) -> Vec<u8> {
    let sizes = [headers.len()].into_iter().chain(headers.iter().flat_map(|(name, value)| [name.len(), value.len()]));
    let data = headers.iter().flat_map(|(name, value)| [name.as_bytes(), b"\0", value, b"\0"].concat());
    sizes.flat_map(|size| (size as u32).to_le_bytes()).chain(data).collect()
}

fn decode(bytes: &[u8]) -> Headers {
    let count = u32::from_le_bytes(bytes[..4].try_into().unwrap()) as usize;
    let pieces: Vec<&[u8]> = bytes[4 + 8 * count..].split(|byte| *byte == 0).collect();
    pieces.chunks_exact(2).map(|pair| (String::from_utf8(pair[0].into()).unwrap(), pair[1].into())).collect()
}

/// Makes a call, unless it is the one that the test wants to fail.
fn fallible(caller: &mut Call<'_>, call: impl FnOnce(&mut Call<'_>) -> Result<u32>) -> Result<u32> {
    let state = caller.data_mut();
    state.calls += 1;
    state.crossings.into_host += 1;
    if state.conditions.failing_call == Some(state.calls) { Ok(INTERNAL_FAILURE) } else { call(caller) }
}

fn header_map<'a>(caller: &'a mut Call<'_>, map: u32) -> Result<&'a mut Headers> {
    let direction = &mut caller.data_mut().stream.directions[map as usize / 2];
    if !map.is_multiple_of(2) {
        return Ok(&mut direction.trailers);
    }
    ensure!(!direction.has_sent_headers, "header map {map} was used after it had left");
    Ok(&mut direction.headers)
}

fn get_headers(mut caller: Call<'_>, map: u32, pointer: u32, size: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let bytes = match map {
            GET_HEADERS => encode(&vec![(":status".into(), "200".into())]),
            _ => encode(header_map(caller, map)?),
        };
        give(caller, &bytes, pointer, size)
    })
}

fn remove_header(mut caller: Call<'_>, map: u32, name: u32, size: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let name = text(caller, name, size);
        header_map(caller, map)?.retain(|(other, _)| *other != name);
        Ok(OK)
    })
}

fn add_header(mut caller: Call<'_>, map: u32, name: u32, name_size: u32, value: u32, size: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let (name, value) = (text(caller, name, name_size), read(caller, value, size));
        ensure!(!value.iter().any(|byte| b"\0\r\n".contains(byte)), "{name} has a line break in it");
        header_map(caller, map)?.push((name, value));
        Ok(OK)
    })
}

fn set_header(mut caller: Call<'_>, map: u32, name: u32, name_size: u32, value: u32, size: u32) -> Result<u32> {
    let old = text(&mut caller, name, name_size);
    header_map(&mut caller, map)?.retain(|(other, _)| *other != old);
    add_header(caller, map, name, name_size, value, size)
}

fn get_buffer(mut caller: Call<'_>, kind: u32, start: u32, most: u32, pointer: u32, size: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let state = caller.data_mut();
        let all = match kind {
            CONFIGURATION => state.configuration.as_slice(),
            GET_BODY => state.conditions.stored.body.unwrap().as_bytes(),
            side => state.stream.directions[side as usize].body()?,
        };
        let bytes = all[start as usize..][..most as usize].to_vec();
        state.crossings.body_bytes += bytes.len();
        give(caller, &bytes, pointer, size)
    })
}

/// If the write overflows the stream's buffer, the stream ends and the plugin is entered again before this returns.
fn set_buffer(mut caller: Call<'_>, side: u32, start: u32, replaced: u32, at: u32, size: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let bytes = read(caller, at, size);
        let state = caller.data_mut();
        state.crossings.body_bytes += bytes.len();
        let body = state.stream.directions[side as usize].body()?;
        let is_allowed = replaced as usize == body.len() || state.conditions.may_leave_old_bytes;
        ensure!(start == 0 && is_allowed, "old bytes were left in the buffer");
        body.splice(..replaced as usize, bytes);
        if state.stream.ends_by_overflow(state.conditions.buffer_limit) {
            state.stream.is_logged = true;
            state.reentries += 1;
            let id = state.stream.id;
            for name in ["proxy_on_log", "proxy_on_delete"] {
                let callback = caller.get_export(name).unwrap().into_func().unwrap().typed::<u32, ()>(&*caller)?;
                callback.call(&mut *caller, id)?;
            }
        }
        Ok(OK)
    })
}

#[expect(clippy::too_many_arguments, reason = "the ABI has them")]
fn reply(
    mut caller: Call<'_>,
    status: u32,
    _: u32,
    _: u32,
    body: u32,
    length: u32,
    map: u32,
    size: u32,
    _: i32,
) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let (headers, body) = (decode(&read(caller, map, size)), read(caller, body, length));
        let stream = &mut caller.data_mut().stream;
        ensure!(stream.reply.is_none(), "a second reply was sent");
        stream.send_reply(status, headers, body);
        Ok(OK)
    })
}

#[expect(clippy::too_many_arguments, reason = "the ABI has them")]
fn http_call(
    mut caller: Call<'_>,
    cluster: u32,
    cluster_size: u32,
    map: u32,
    size: u32,
    _: u32,
    body_size: u32,
    _: u32,
    _: u32,
    _: u32,
    token_at: u32,
) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let is_get = decode(&read(caller, map, size)).contains(&(":method".into(), "GET".into()));
        ensure!(is_get && body_size == 0 && text(caller, cluster, cluster_size) == "upstream", "an unexpected call");
        caller.data_mut().has_open_get = true;
        Ok(write(caller, token_at, &GET_TOKEN.to_le_bytes()))
    })
}

fn resume(mut caller: Call<'_>, side: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let state = caller.data_mut();
        ensure!(state.is_between_callbacks, "a stream was resumed inside its own callback");
        state.stream.directions[side as usize].go_on().map(|()| OK)
    })
}

fn get_property(mut caller: Call<'_>, path: u32, path_size: u32, pointer: u32, size: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let path = text(caller, path, path_size);
        let stream = &caller.data().stream;
        let value = match path.as_str() {
            "response\0backend_latency" if stream.directions[RESPONSE].has_sender_ended => vec![1; 8],
            "response\0code" => u64::from(stream.status()).to_le_bytes().into(),
            "response\0code_details" if !stream.details.is_empty() => stream.details.into(),
            "xds\0route_name" => b"guarded".into(),
            "xds\0cluster_name" => b"upstream".into(),
            _ => return Ok(NOT_FOUND),
        };
        give(caller, &value, pointer, size)
    })
}

fn set_property(mut caller: Call<'_>, name: u32, name_size: u32, at: u32, size: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        let (name, record) = (text(caller, name, name_size), text(caller, at, size));
        let state = caller.data_mut();
        ensure!(name == "markgate.audit" && state.stream.is_logged, "only the record is set, and only at the end");
        state.records.push(record);
        Ok(OK)
    })
}

fn log(mut caller: Call<'_>, _: u32, at: u32, size: u32) -> u32 {
    let line = text(&mut caller, at, size);
    let state = caller.data_mut();
    if line.starts_with('{') { &mut state.records } else { &mut state.logs }.push(line);
    OK
}

fn now(mut caller: Call<'_>, at: u32) -> Result<u32> {
    let nanoseconds = (1_800_000_000_000 + caller.data().clock_millis) * 1_000_000;
    fallible(&mut caller, |caller| Ok(write(caller, at, &nanoseconds.to_le_bytes())))
}

fn set_tick_period(mut caller: Call<'_>, period: u32) -> Result<u32> {
    fallible(&mut caller, |caller| {
        caller.data_mut().tick_period = period;
        Ok(OK)
    })
}

fn define_metric(mut caller: Call<'_>, _: u32, at: u32, size: u32, id_at: u32) -> Result<u32> {
    ensure!(caller.data().stream.id == 0, "a metric was defined during a request");
    let (name, id) = (text(&mut caller, at, size), caller.data().metrics.len() as u32);
    caller.data_mut().metrics.push((name, 0));
    Ok(write(&mut caller, id_at, &id.to_le_bytes()))
}

fn increment_metric(mut caller: Call<'_>, id: u32, step: i64) -> Result<u32> {
    ensure!(step > 0, "a counter must go up");
    caller.data_mut().crossings.into_host += 1;
    caller.data_mut().metrics[id as usize].1 += step;
    Ok(OK)
}

pub(super) fn linker() -> Result<Linker<State>> {
    const WASI: &str = "wasi_snapshot_preview1";
    let mut linker = Linker::new(MODULE.engine());
    let environment = format!("MARKGATE_AUDIT_KEY={AUDIT_KEY}\0");
    let size = environment.len() as u32;
    linker
        .func_wrap(WASI, "environ_sizes_get", move |mut c: Call<'_>, count: u32, bytes: u32| {
            write(&mut c, count, &[1, 0, 0, 0]) | write(&mut c, bytes, &size.to_le_bytes())
        })?
        .func_wrap(WASI, "environ_get", move |mut c: Call<'_>, list: u32, at: u32| {
            write(&mut c, list, &at.to_le_bytes()) | write(&mut c, at, environment.as_bytes())
        })?
        .func_wrap(WASI, "random_get", |mut c: Call<'_>, at: u32, size: u32| {
            write(&mut c, at, &vec![7; size as usize])
        })?
        .func_wrap("env", "proxy_log", log)?
        .func_wrap("env", "proxy_get_current_time_nanoseconds", now)?
        .func_wrap("env", "proxy_set_tick_period_milliseconds", set_tick_period)?
        .func_wrap("env", "proxy_set_effective_context", |c: Call<'_>, id: u32| {
            if id == c.data().stream.id && !c.data().stream.is_logged { OK } else { NOT_FOUND }
        })?
        .func_wrap("env", "proxy_get_header_map_pairs", get_headers)?
        .func_wrap("env", "proxy_replace_header_map_value", set_header)?
        .func_wrap("env", "proxy_add_header_map_value", add_header)?
        .func_wrap("env", "proxy_remove_header_map_value", remove_header)?
        .func_wrap("env", "proxy_get_buffer_bytes", get_buffer)?
        .func_wrap("env", "proxy_set_buffer_bytes", set_buffer)?
        .func_wrap("env", "proxy_send_local_response", reply)?
        .func_wrap("env", "proxy_http_call", http_call)?
        .func_wrap("env", "proxy_continue_stream", resume)?
        .func_wrap("env", "proxy_close_stream", |mut c: Call<'_>, _: u32| {
            c.data_mut().stream.was_reset = true;
            OK
        })?
        .func_wrap("env", "proxy_get_property", get_property)?
        .func_wrap("env", "proxy_set_property", set_property)?
        .func_wrap("env", "proxy_define_metric", define_metric)?
        .func_wrap("env", "proxy_increment_metric", increment_metric)?;
    Ok(linker)
}
