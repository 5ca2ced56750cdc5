// The cab's controls. They work its own microphone and speaker: no sound passes through the page.

import { command } from "./api.js";
import { h, icon, tag, title } from "./dom.js";
import { holdable } from "./hold.js";
import { cabCall } from "./private.js";
import { list, name } from "./words.js";

const loudest = 10;
const perilDelay = 1000;

function selector(cab, live) {
  return h("div.selector", { role: "group", "aria-label": "Selected group" }, (cab.groups ?? []).map(({ id, local_only }) => {
    const selected = id === cab.group;
    const note = local_only ? "local only" : !selected && cab.scan?.includes(id) && "scanned";
    const onclick = () => command("PUT", "cab/group", { group: id });
    return h("button", { "data-key": id, "aria-pressed": String(selected), disabled: !live, onclick },
      icon(selected ? "tick" : "ring"), h("span", name(id)), " ", h("small", note));
  }));
}

function volume(cab, live) {
  const step = (label, sign, by) => {
    const onclick = () => command("PUT", "cab/volume", { volume: Math.min(loudest, Math.max(0, cab.volume + by)) });
    return h("button", { "aria-label": label, disabled: !live, onclick }, sign);
  };
  const steps = Array.from({ length: loudest }, (_, i) => h(i < cab.volume ? "span.on" : "span"));
  return h("div.volume", step("Quieter", "−", -1),
    h("div", h("span", cab.volume ? `Volume ${cab.volume}` : "Muted"), h("div.steps", steps)),
    step("Louder", "+", 1));
}

export function cab({ status: { cab }, live, held }) {
  if (!cab) return null;
  const hint = (button) => h("small", held === button ? "keep holding" : "hold");
  return [
    title("Cab", cab.ready ? h("span.quiet", name(cab.user)) : tag("bad", "cross", "Not ready")),
    selector(cab, live),
    volume(cab, live),
    h("div.pair",
      h("button.key.peril", { ...holdable("peril"), "data-delay": perilDelay }, h("span", "Imminent peril"), hint("peril")),
      h("button.key", holdable("cancel"), h("span", "Cancel emergency"), hint("cancel"))),
  ];
}

// What the PTT says comes from the gateway, never from the press alone.
function talk(cab, live, held) {
  const call = cabCall(cab);
  const group = call?.state === "connected" ? list(call.with) : name(cab.talk_group || cab.group);
  if (!live) return ["idle", "No connection", "Use the cab's own PTT"];
  if (call?.microphone_open && call.full_duplex) return ["talking", "Microphone open", `to ${group}`];
  if (cab.talk === "talking") return ["talking", "Talking", `to ${group}`];
  if (cab.talk === "queued") return ["waiting", cab.queue_position ? `Queued: ${cab.queue_position}` : "Queued", "Keep holding"];
  if (cab.talk === "requesting") return ["waiting", "Asking", `for ${group}`];
  if (held === "ptt") return ["waiting", "Not heard", "You do not have the floor"];
  return ["idle", "Hold to talk", cab.hearing?.length ? `Hearing ${list(cab.hearing)}` : `Cab microphone to ${group}`];
}

export function keys({ status: { cab }, live, held }) {
  if (!cab) return null;
  const [phase, words, detail] = talk(cab, live, held);
  const hint = cab.emergency.set ? "is set" : held === "emergency" ? "keep holding" : "hold";
  return [
    h("button.key.emergency", holdable("emergency"), icon("beacon"), h("span", "Emergency"), h("small", hint)),
    h(`button.key.ptt.${phase}`, holdable("ptt"), icon("mic"), h("span", { "aria-live": "polite" }, words), h("small", detail)),
  ];
}
