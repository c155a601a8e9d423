// <markgate-frame>: both bars and the watermark, in the top layer, above a page that knows nothing of them.

import piecesCss from "../pieces.css";
import { printFromTop } from "../print.js";
import { adopt } from "../sheets.js";
import barsCss from "./bars.css";
import pageCss from "./page.css";
import { Room } from "./room.js";

/** @typedef {Element & {add(line: string, obligations: string): void}} OwnBanner */

/** The event for something that has entered the top layer out of the window's sight. */
export const COVERED = "markgate-covered";

const WATERMARK_COPIES = 24;
const STAND_INS = { loading: "Loading marking", error: "Marking error" };
/** Takes away the bars that the style sheet draws, and their room. */
const WITHOUT_FIRST_BARS = ":root:root{--markgate-first-bars:none;--markgate-room:0px}";

/**
 * @param {string} className
 * @param {string} part
 */
function piece(className, part) {
  const element = Object.assign(document.createElement("div"), { className });
  element.part.add(part);
  return element;
}

export class Bars {
  #marking;
  #frame = document.createElement("markgate-frame");
  #header = Object.assign(piece("markgate-bar", "header"), { role: "status", ariaLive: "polite", ariaLabel: "Classification" });
  #footer = Object.assign(piece("markgate-bar markgate-footer", "footer"), { ariaHidden: "true" });
  #watermark = Object.assign(piece("markgate-watermark", "watermark"), { ariaHidden: "true" });
  #root = this.#frame.attachShadow({ mode: "open" });
  /** The page's padding and the room in print. A sheet changes no attribute, so hydration is not disturbed. */
  #sheet = new CSSStyleSheet();
  #room = new Room();
  #ownBanners = document.getElementsByTagName("markgate-banner");
  /** The page's own banner, which takes the place of these bars. @type {OwnBanner | undefined} */
  #ownBanner;

  /**
   * For a frame whose marking is shown by the page around it. It may be printed alone, so in print it keeps its tags.
   * @param {import("./marking.js").PageMarking} marking
   */
  static withdraw(marking) {
    adopt(document, `@media screen{${WITHOUT_FIRST_BARS}}`);
    addEventListener("beforeprint", () => {
      const { state, line, color } = marking;
      for (const { dataset } of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("[data-markgate]"))) {
        Object.assign(dataset, { markgate: state === "marked" ? line : STAND_INS[state], color });
      }
    });
  }

  /** @param {import("./marking.js").PageMarking} marking */
  constructor(marking) {
    this.#marking = marking;
    marking.onChange = () => this.#draw();
    marking.onLine = (line) => this.#ownBanner?.add(line, [...marking.obligations].join());
    adopt(this.#root, piecesCss + barsCss);
    this.#root.append(this.#header, this.#footer);
    this.#keep();
    this.#draw();

    new MutationObserver(() => this.#keep()).observe(document, { childList: true, subtree: true });
    new MutationObserver(() => this.#keep()).observe(this.#frame, { attributeFilter: ["popover"] });
    new ResizeObserver(() => this.#fitPage()).observe(this.#header);
    customElements.whenDefined("markgate-banner").then(() => this.#keep());
    addEventListener("beforeprint", () => this.#keep());
    addEventListener("beforeprint", printFromTop);
    // Its `reset()` must not take it below the document, or below a frame or a stream that is still open.
    addEventListener("markgate-change", () => marking.lines.forEach(marking.onLine));
    this.#stayOnTop();
  }

  /** Puts back whatever the application has taken away. */
  #keep() {
    const [frame, html] = [this.#frame, document.documentElement];
    if (!html) return;
    if (frame.parentNode !== html) html.append(frame);
    if (frame.popover !== "manual") frame.popover = "manual";
    if (frame.showPopover && !frame.matches(":popover-open")) frame.showPopover();
    if (!document.adoptedStyleSheets.includes(this.#sheet)) document.adoptedStyleSheets.push(this.#sheet);

    const ownBanner = /** @type {OwnBanner[]} */ ([...this.#ownBanners]).find((banner) => "add" in banner);
    if (ownBanner !== this.#ownBanner) {
      this.#ownBanner = ownBanner;
      this.#draw();
    }
    this.#room.makeSoon();
  }

  /** The top layer shows last what entered it last. */
  #stayOnTop() {
    const raise = () => {
      this.#frame.hidePopover?.();
      this.#keep();
    };
    for (const name of ["fullscreenchange", COVERED]) addEventListener(name, raise, true);
    addEventListener("toggle", ({ target }) => (target === this.#frame ? this.#keep() : raise()), true);
    // The event comes late, and not at all from a shadow root.
    for (const [prototype, name] of /** @type {const} */ ([[HTMLDialogElement.prototype, "showModal"], [HTMLElement.prototype, "showPopover"]])) {
      const show = Reflect.get(prototype, name);
      if (!show) continue;
      /** @type {ProxyHandler<Function>["apply"]} */
      const apply = (_, element, parameters) => {
        Reflect.apply(show, element, parameters);
        if (element !== this.#frame) raise();
      };
      Reflect.set(prototype, name, new Proxy(show, { apply }));
    }
  }

  #draw() {
    const { state, line, color, obligations } = this.#marking;
    // The page's own banner draws itself, from these.
    this.#marking.lines.forEach(this.#marking.onLine);
    this.#frame.setAttribute("state", state);
    this.#frame.setAttribute("line", state === "marked" ? line : "");
    // The page's own banner cannot know that a join has failed.
    this.#frame.hidden = Boolean(this.#ownBanner) && state !== "error";
    this.#root.replaceChildren(...(this.#frame.hidden ? [] : [this.#header, this.#footer]));
    for (const bar of [this.#header, this.#footer]) {
      bar.textContent = state === "marked" ? line : STAND_INS[state];
      bar.dataset.state = state;
      bar.style.setProperty("--markgate-background", state === "marked" ? color : "");
    }
    if (obligations.has("watermark") && !this.#ownBanner) {
      const copy = () => Object.assign(document.createElement("span"), { textContent: this.#header.textContent });
      this.#watermark.replaceChildren(...Array.from({ length: WATERMARK_COPIES }, copy));
      this.#root.append(this.#watermark);
    }
    this.#fitPage();
  }

  #fitPage() {
    const height = this.#header.offsetHeight;
    const values = `--markgate-room:${height}px;--markgate-line:${JSON.stringify(this.#header.textContent)}`;
    this.#sheet.replaceSync(this.#frame.hidden ? WITHOUT_FIRST_BARS : `${WITHOUT_FIRST_BARS}${pageCss}:root:root{${values}}`);
    this.#room.resize(height);
  }
}
