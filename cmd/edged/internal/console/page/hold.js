// Works the buttons that have a data-hold. A hold is an open request, which the
// gateway ends by itself when this page closes or stops renewing it.

import { call, listen, reason } from "./api.js";
import { notify, state, update } from "./state.js";

const renewalsPerLease = 5;
const keys = [" ", "Enter"];

// current has the hold's AbortController, and the pointer or key that began it.
let current = null;

function press(button, by) {
  if (!button || button.disabled || current) return;
  const hold = (current = { by, request: new AbortController() });
  const name = button.dataset.hold;
  // The gateway takes some buttons at once, which a brush of a glove must not set off.
  if (button.dataset.delay) hold.delay = setTimeout(() => keepDown(hold, name), button.dataset.delay);
  else keepDown(hold, name);
  update({ held: name });
}

async function keepDown(hold, name) {
  const fail = (error) => {
    if (current !== hold) return;
    release();
    notify(`The button was released: ${reason(error)}.`);
  };
  const renew = ({ id, lease_ms }) => {
    hold.renewal = setInterval(() => call("PUT", `holds/${id}`).catch(fail), lease_ms / renewalsPerLease);
  };
  await listen("POST", `buttons/${name}/hold`, hold.request.signal, (event, data) => {
    if (event === "held" && current === hold) renew(data);
  }).then(fail, fail);
}

export function release() {
  if (!current) return;
  clearTimeout(current.delay);
  clearInterval(current.renewal);
  current.request.abort();
  current = null;
  update({ held: null });
}

const target = (event) => event.target.closest?.("[data-hold]");
const releaseBy = (by) => current?.by === by && release();

export function watchHolds() {
  addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !target(event)) return;
    target(event).setPointerCapture(event.pointerId);
    press(target(event), event.pointerId);
  });
  for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => releaseBy(event.pointerId));
  addEventListener("keydown", (event) => {
    if (!keys.includes(event.key) || !target(event)) return;
    event.preventDefault();
    if (!event.repeat) press(target(event), event.key);
  });
  addEventListener("keyup", (event) => releaseBy(event.key));
  addEventListener("contextmenu", (event) => target(event) && event.preventDefault());
  // After any of these, the end of the press might never reach the page.
  addEventListener("blur", release);
  addEventListener("pagehide", release);
  document.addEventListener("visibilitychange", release);
}

export const holdable = (name) => ({ "data-key": name, "data-hold": name, "data-down": state.held === name, disabled: !state.live });
