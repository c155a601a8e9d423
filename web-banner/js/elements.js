// <markgate-banner> and <markgate-tag>.

import frameCss from "./frame.css";
import { fillsViewport, hasContent } from "./layout.js";
import piecesCss from "./pieces.css";
import { printFromTop } from "./print.js";
import { adopt } from "./sheets.js";
import tonesCss from "./tones.css";
import { follow, forget } from "./track.js";
import { Mount, redraws } from "./wasm.js";

// There is no DOM during server-side rendering, and importing must not throw.
const Base = globalThis.HTMLElement ?? class {};

/** What both elements do: draw while they are in the document, and again when an attribute changes. */
class MarkgateElement extends Base {
  /** @type {Mount[]} */
  mounts = [];
  #redraw = () => this.draw();

  connectedCallback() {
    redraws.add(this.#redraw);
    this.draw();
  }

  disconnectedCallback() {
    redraws.delete(this.#redraw);
    for (const mount of this.mounts) mount.clear();
  }

  /** Whether `connectedCallback` has run. `isConnected` is true before it, while attributes are first read. */
  get isLive() {
    return redraws.has(this.#redraw);
  }

  get state() {
    return this.getAttribute("state") ?? "loading";
  }

  /** Subclasses draw their mounts here. */
  draw() {}

  /** @returns {string} */
  schemeSource() {
    return this.getAttribute("scheme") || this.parentElement?.closest("markgate-banner[scheme]")?.getAttribute("scheme") || "us";
  }
}

export class MarkgateTag extends MarkgateElement {
  static observedAttributes = ["scheme", "marking"];

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open" });
    adopt(root, `${piecesCss}${tonesCss}:host{display:inline-block;max-width:100%}#tag{display:flex}`);
    this.mounts = [new Mount("tag")];
    root.append(this.mounts[0].container);
  }

  attributeChangedCallback() {
    if (this.isLive) this.draw();
  }

  draw() {
    const { state } = this.mounts[0].draw("tag", (looks) => looks.tag(this.schemeSource(), this.getAttribute("marking") ?? ""));
    this.setAttribute("state", state);
  }
}

export class MarkgateBanner extends MarkgateElement {
  static observedAttributes = ["scheme", "marking", "track", "origins", "footer", "format", "watermark", "layout"];

  /**
   * The distinct values of each header since the last reset.
   * @type {Record<"lines" | "portions" | "obligations", Set<string>>}
   */
  #seen = { lines: new Set(), portions: new Set(), obligations: new Set() };
  #shown = { state: "loading", line: "", obligations: /** @type {string[]} */ ([]) };
  #states = this.attachInternals().states;
  #stopFollowing = () => {};
  #layoutFrame = 0;
  #contentWatcher = new MutationObserver(() => {
    this.#layoutFrame ||= requestAnimationFrame(() => this.#layOut());
  });

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open" });
    adopt(root, piecesCss + tonesCss + frameCss);
    addEventListener("beforeprint", printFromTop);
    this.mounts = ["top", "bottom", "over"].map((id) => new Mount(id));
    const page = Object.assign(document.createElement("div"), { id: "page" });
    page.append(document.createElement("slot"));
    root.append(this.mounts[0].container, page, this.mounts[1].container, this.mounts[2].container);
  }

  /** The banner line. */
  get line() {
    return this.#shown.line;
  }

  /** What the responses so far oblige the page to do. */
  get obligations() {
    return [...this.#shown.obligations];
  }

  /**
   * Joins a marking to the page's.
   * @param {string} marking
   * @param {string} [obligations] What is owed for it, as `X-Obligations` lists that.
   */
  add(marking, obligations = "") {
    this.#see(String(marking), "", typeof obligations === "string" ? obligations : "");
  }

  /** Forgets all but `marking` and the document's own marking. Call it once the data has left the screen. */
  reset() {
    for (const values of Object.values(this.#seen)) values.clear();
    if (this.hasAttribute("track")) forget();
    if (!this.isLive) return;
    this.#follow();
    this.draw();
  }

  connectedCallback() {
    this.#follow();
    super.connectedCallback();
    this.#contentWatcher.observe(this, { childList: true, subtree: true });
    this.#layOut();
  }

  disconnectedCallback() {
    super.disconnectedCallback();
    this.#stopFollowing();
    this.#contentWatcher.disconnect();
  }

  /**
   * @param {string} name
   * @param {string | null} before
   */
  attributeChangedCallback(name, before) {
    // While tracking, replacing `marking` must not lower the banner.
    if (name === "marking" && this.hasAttribute("track")) this.#seen.lines.add(before ?? "");
    if (!this.isLive) return;
    if (name === "track" || name === "origins") this.#follow();
    if (name === "layout") this.#layOut();
    this.draw();
  }

  draw() {
    /** @param {Iterable<string>} values */
    const filled = (values) => [...values].filter((value) => value.trim() !== "");
    const lines = filled([this.getAttribute("marking") ?? "", ...this.#seen.lines]);
    const obligations = filled(new Set([...this.#seen.obligations].flatMap((list) => list.split(/\s*,\s*/))));
    /** @type {Parameters<Mount["draw"]>[1]} */
    const makeLook = (looks) => looks.banner(this.schemeSource(), lines, filled(this.#seen.portions), this.getAttribute("format") === "bracketed");
    const [top, bottom, over] = this.mounts;
    const { state, line, text } = top.draw("header", makeLook);
    bottom.draw(this.hasAttribute("footer") ? "footer" : "printed-footer", makeLook);
    over.draw("watermark", (looks) => looks.watermark(obligations.includes("watermark") ? this.getAttribute("watermark") || line : null));
    top.container.dataset.text = bottom.container.dataset.text = text;
    this.setAttribute("state", state);

    const before = this.#shown;
    this.#shown = { state, line, obligations };
    if (JSON.stringify(before) !== JSON.stringify(this.#shown)) {
      // After Yew has drawn, which it does in a microtask.
      const detail = structuredClone(this.#shown);
      queueMicrotask(() => this.dispatchEvent(new CustomEvent("markgate-change", { detail, bubbles: true, composed: true })));
    }
  }

  /** @type {(line: string, portions: string, obligations: string) => void} */
  #see = (line, portions, obligations) => {
    const seen = this.#seen;
    const count = () => seen.lines.size + seen.portions.size + seen.obligations.size;
    const before = count();
    seen.lines.add(line);
    seen.portions.add(portions);
    seen.obligations.add(obligations);
    if (count() > before && this.isLive) this.draw();
  };

  #follow() {
    this.#stopFollowing();
    if (this.hasAttribute("track")) this.#stopFollowing = follow(this.getAttribute("origins") ?? "", this.#see);
  }

  #layOut() {
    this.#layoutFrame = 0;
    const asked = this.getAttribute("layout");
    // Once the content has been fitted between the bars, it no longer shows that it wanted the whole viewport.
    const isViewport = asked ? asked === "viewport" : this.#states.has("viewport") || fillsViewport(this);
    this.#states.clear();
    this.#states.add(isViewport ? "viewport" : hasContent(this) ? "page" : "bare");
  }
}

// Each attribute is a property too, as frameworks expect.
for (const element of [MarkgateTag, MarkgateBanner]) {
  for (const name of element.observedAttributes) {
    const isFlag = name === "track" || name === "footer";
    /** @type {PropertyDescriptor & ThisType<HTMLElement>} */
    const reflection = {
      get() {
        return isFlag ? this.hasAttribute(name) : (this.getAttribute(name) ?? "");
      },
      set(value) {
        if (value === false || value == null) this.removeAttribute(name);
        else this.setAttribute(name, isFlag ? "" : value);
      },
    };
    Object.defineProperty(element.prototype, name, reflection);
  }
}
