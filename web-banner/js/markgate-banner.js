// The package's entry: importing it defines the elements.

import { MarkgateBanner, MarkgateTag } from "./elements.js";
import { load } from "./wasm.js";

export { MarkgateBanner, MarkgateTag };

if (globalThis.customElements && !customElements.get("markgate-banner")) {
  load();
  customElements.define("markgate-banner", MarkgateBanner);
  customElements.define("markgate-tag", MarkgateTag);
}
