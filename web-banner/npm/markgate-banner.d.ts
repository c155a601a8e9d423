export type MarkgateState = "loading" | "marked" | "unmarked" | "error";

/** The `detail` of a `markgate-change` event. */
export interface MarkgateChange {
  state: MarkgateState;
  line: string;
  obligations: string[];
}

export interface MarkgateTagAttributes {
  /** A preset's name, or a scheme in JSON. The default is that of the banner around it, or else `us`. */
  scheme?: string;
  marking?: string;
}

export interface MarkgateBannerAttributes extends MarkgateTagAttributes {
  /** Follow the responses that the page receives. */
  track?: boolean | "";
  /** Other origins whose responses count, separated by spaces. */
  origins?: string;
  footer?: boolean | "";
  format?: "standard" | "bracketed";
  /** What a `watermark` obligation draws. The default is the banner line. */
  watermark?: string;
  layout?: "page" | "viewport";
}

export declare class MarkgateBanner extends HTMLElement {
  readonly state: MarkgateState;
  /** The banner line. It is empty while the page is unmarked. */
  readonly line: string;
  /** What the responses so far oblige the page to do. */
  readonly obligations: string[];
  /** Joins a marking to the page's. */
  add(marking: string, obligations?: string): void;
  /** Forgets all but `marking` and the document's own marking. Call it once the data has left the screen. */
  reset(): void;
}

export interface MarkgateBanner extends MarkgateBannerAttributes {}

export declare class MarkgateTag extends HTMLElement {
  readonly state: MarkgateState;
}
export interface MarkgateTag extends MarkgateTagAttributes {}

declare global {
  interface HTMLElementTagNameMap {
    "markgate-banner": MarkgateBanner;
    "markgate-tag": MarkgateTag;
  }
  interface GlobalEventHandlersEventMap {
    "markgate-change": CustomEvent<MarkgateChange>;
  }
}
