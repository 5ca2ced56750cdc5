// Keeps a station's hundreds of users and vehicles from burying the rest of the page.

import { h } from "./dom.js";
import { state, update } from "./state.js";

// some draws the first few items as a list, with a button for the others.
export function some(key, selector, items, limit, draw) {
  const whole = state.expanded.has(key);
  const toggle = () => {
    state.expanded[whole ? "delete" : "add"](key);
    update();
  };
  return [
    h(selector, (whole ? items : items.slice(0, limit)).map(draw)),
    items.length > limit && h("button.more", { onclick: toggle, "aria-expanded": String(whole) }, whole ? "Show fewer" : `Show all ${items.length}`),
  ];
}
