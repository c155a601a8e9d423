//! A Yew application under Markgate's banner. Its data is invented.

use gloo_net::http::Request;
use markgate_banner::{Banner, MarkingProvider, Tag, Watermark, use_marking};
use wasm_bindgen::prelude::*;
use yew::prelude::*;

#[component]
fn Report() -> Html {
    let (page, text) = (use_marking(), use_state(String::new));
    // The provider sees this response's marking, so nothing here tells the banner about it.
    let load = {
        let text = text.clone();
        move |_| {
            let text = text.clone();
            yew::platform::spawn_local(async move {
                let body = async { Request::get("report.json").send().await?.text().await };
                text.set(body.await.unwrap_or_else(|error| error.to_string()));
            });
        }
    };
    let clear = {
        let (page, text) = (page.clone(), text.clone());
        move |_| {
            text.set(String::new());
            page.reset();
        }
    };
    let note = {
        let page = page.clone();
        move |_| page.add("CONFIDENTIAL//NOFORN")
    };
    html! {
        <main>
            <h1>{ "A Yew application" }</h1>
            <p><Tag marking="U" />{ " All data here is invented." }</p>
            <button onclick={load}>{ "Load the report" }</button>
            <button onclick={note}>{ "Add a marking by hand" }</button>
            <button onclick={clear}>{ "Clear" }</button>
            <p>{ "The page is marked: " }<output>{ page.line() }</output></p>
            <pre>{ text.as_str() }</pre>
        </main>
    }
}

#[component]
fn App() -> Html {
    html! {
        <MarkingProvider track=true>
            <Banner />
            <Report />
            <Watermark text="Example reader" />
            <Banner footer=true />
        </MarkingProvider>
    }
}

#[wasm_bindgen(start)]
fn start() {
    yew::Renderer::<App>::new().render();
}
