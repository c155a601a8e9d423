// Chooses how a banner makes room for what it wraps.

/** How deep an application's root element is looked for. */
const DEPTH = 4;

/**
 * @param {HTMLElement} host
 * @returns {boolean} Whether it has any content.
 */
export function hasContent(host) {
  return [...host.childNodes].some((node) => node instanceof Element || (node instanceof Text && node.data.trim() !== ""));
}

/**
 * Whether the content takes the whole viewport and does its own scrolling, so that sticky bars would cover it.
 * @param {HTMLElement} host
 * @returns {boolean}
 */
export function fillsViewport(host) {
  /** @param {Element} element */
  const isFullHeight = (element) => Math.abs(element.getBoundingClientRect().height - innerHeight) < 1;
  /** @param {Element} parent */
  const shownChildren = (parent) => [...parent.children].filter((child) => child.getClientRects().length > 0);
  const pageScrolls = [document.documentElement, document.body].every((root) => getComputedStyle(root).overflowY !== "hidden" || !isFullHeight(root));
  if (!pageScrolls && shownChildren(host).length > 0) return true;
  // An application's root is alone in its parent. A dialog's backdrop, which is as large, is not.
  let isFull = false;
  for (let depth = 0, [root, sibling] = shownChildren(host); root && !sibling && depth < DEPTH; depth++) {
    // With only a least height, it grows with its content and the page scrolls.
    if (parseFloat(getComputedStyle(root).minHeight) >= innerHeight - 1) return false;
    isFull ||= isFullHeight(root);
    [root, sibling] = shownChildren(root);
  }
  return isFull;
}
