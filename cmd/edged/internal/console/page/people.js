// The users, and where each is registered.

import { h, icon, title } from "./dom.js";
import { some } from "./more.js";
import { list, name, short } from "./words.js";

function row(user) {
  const devices = user.devices ?? [];
  const groups = [...new Set(devices.flatMap((device) => device.affiliated ?? []))];
  return h(devices.length ? "li.dot" : "li.dash", icon(devices.length ? "dot" : "dash"),
    h("span", h("strong", name(user.id)), " ", user.name && h("small", short(user.id))),
    h("span", devices.length ? list(groups) || "In no group" : "Not registered"),
    h("small", devices.map((device) => device.contact).join(", ")));
}

export function people({ status }) {
  const users = status.users ?? [];
  const present = users.filter((user) => user.devices?.length);
  const absent = users.filter((user) => !user.devices?.length);
  return users.length && [
    title("People", h("span.quiet", `${present.length} of ${users.length} registered`)),
    h("div.card.rows", some("people", "ul.people", [...present, ...absent], 8, row)),
  ];
}
