// Calls between two users.

import { command } from "./api.js";
import { h, tag, title } from "./dom.js";
import { list, name, sentence } from "./words.js";

// cabCall is the private call that the crew is in. Ambient listening is not one.
export function cabCall(cab) {
  const call = cab?.services.call;
  return ["private", "first-to-answer"].includes(call?.type) ? call : null;
}

function card(key, heading, words, emergency, buttons) {
  return h("article.card", { "data-key": key },
    h("div.top", h("div", h("h3", heading), h("p.quiet", words)), emergency && tag("bad", "beacon", "Emergency")), buttons);
}

function own(call, live) {
  return card("cab", `The cab and ${list(call.with)}`, sentence(call.state), call.mepp === "in-progress", h("div.pair",
    h("button", { id: "hang-up", disabled: !live, onclick: () => command("DELETE", "cab/call") }, "Hang up"),
    call.incoming && call.state === "ringing" &&
      h("button.primary", { id: "answer", disabled: !live, onclick: () => command("POST", "cab/call/answer") }, "Answer"),
    call.state === "connected" && h("button", { disabled: !live, onclick: () => command("PUT", "cab/call/emergency", { emergency: call.mepp === "no-emergency" }) },
      call.mepp === "no-emergency" ? "Make it an emergency" : "Make it routine")));
}

export function privateCalls({ status: { cab, private_calls = [] }, live }) {
  const ours = cabCall(cab);
  const others = private_calls.filter(({ caller, called }) => !ours || ![caller, ...(called ?? [])].includes(cab.user));
  const cards = others.map((call) => card(call.id, `${name(call.caller)} to ${list(call.called)}`,
    `${call.type} · ${call.answered ? "connected" : "calling"}`, call.emergency,
    h("button", { disabled: !live, onclick: () => command("DELETE", `private-calls/${encodeURIComponent(call.id)}`) }, "End")));
  return (ours || cards.length) && [title("Private calls"), h("div.cards", ours && own(ours, live), cards)];
}
