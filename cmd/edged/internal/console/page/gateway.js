// The gateway as a whole: its heading, the connection to it, its faults and its particulars.

import { h, icon, tag, title } from "./dom.js";
import { age, clock, count, place, sentence } from "./words.js";

export function heading({ status, live }) {
  if (!status) return h("h1", "edged");
  const faults = status.faults?.length;
  return [
    h("h1", status.gateway),
    h("div.tags",
      !live ? tag("warn", "cross", "Unknown") : status.healthy ? tag("good", "tick", "Ready") : tag("bad", "cross", "Not ready"),
      status.groups?.some((group) => group.link?.local_only) && tag("warn", "cross", "Local only"),
      faults && tag("warn", "warning", count(faults, "fault")),
      status.config?.pending && tag("info", null, "Change pending"),
      status.config?.refusal && tag("warn", "cross", "Change refused"),
      status.config && (status.config.serial ? tag("plain", null, `Serial ${status.config.serial}`) : tag("plain.local", null, "Local file"))),
  ];
}

export function connection({ status, trouble, lastHeard }) {
  return trouble && h("p", icon("warning"), h("span",
    h("strong", "No connection: "), `${trouble}. `, status && `This is how things stood at ${clock(lastHeard)}. `, "Trying again."));
}

// A fault's message is what is wrong, and then perhaps a colon and the cause.
function fault({ code, message, remedy }) {
  const [what, ...cause] = message.split(": ");
  return h("article.fault", { "data-key": code }, icon("warning"),
    h("div", h("h3", sentence(what)), h("p", remedy), h("small", cause.join(": "))), h("code", code));
}

// A change that did not take is shown with the faults, where nobody has to scroll for it.
function changes({ serial, pending, refusal } = {}) {
  const inForce = serial ? `Serial ${serial}` : "The configuration from before";
  return [
    refusal && { code: "config-refused", message: `a change of configuration was refused: ${sentence(refusal)}`, remedy: `${inForce} stays in force. Mend the cause, and send the change again.` },
    pending && { code: "config-pending", message: `a change of configuration is pending: ${sentence(pending)}`, remedy: "It goes on by itself." },
  ].filter(Boolean);
}

export const faults = ({ status }) => [...(status.faults ?? []), ...changes(status.config)].map(fault);

const sources = { file: "the local file", mqtt: "MQTT", https: "HTTPS", folder: "a folder", api: "the API" };

function configuration({ serial, source }) {
  return ["Configuration", `${serial ? `Serial ${serial}, from` : "From"} ${sources[source] ?? source}`];
}

export function particulars({ status }) {
  const { counters, cab } = status;
  const dropped = Object.entries(counters).filter(([key]) => key.startsWith("dropped_")).reduce((sum, [, n]) => sum + n, 0);
  const rows = [
    status.config && configuration(status.config),
    ...(status.warnings ?? []).map(({ message, remedy }) => ["Warning", `${sentence(message)}. ${remedy}`]),
    ["Domain", status.domain],
    ["SIP", status.listening?.join(", ") || "Not listening"],
    cab?.position && ["Position", `${place(cab.position)}, ${age(cab.position.age_seconds)} ago`],
    ["Voice packets", `${counters.voice_relayed.toLocaleString()} in, ${counters.voice_delivered.toLocaleString()} out`],
    ["Dropped packets", dropped.toLocaleString()],
  ];
  return [title("Gateway"), h("dl.card.facts", rows.filter(Boolean).map(([term, value]) => [h("dt", term), h("dd", value)]))];
}
