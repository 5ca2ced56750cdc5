// Emergencies, alerts and imminent peril. Their banner never scrolls away.

import { h, icon } from "./dom.js";
import { state, update } from "./state.js";
import { age, list, name, place } from "./words.js";

const labels = { emergency: "Emergency", alert: "Emergency alert", "imminent-peril": "Imminent peril" };

// alarmsOf gives one alarm for each person and group, the gravest first.
export function alarmsOf(status) {
  const found = new Map();
  const add = (kind, group, user, facts) => {
    const key = `${kind === "imminent-peril"} ${group} ${user}`;
    found.set(key, { key, kind, group, user, ...facts, ...found.get(key) });
  };
  for (const { id, urgency, raised_by, alerts } of status?.groups ?? []) {
    if (labels[urgency]) (raised_by ?? [""]).forEach((user) => add(urgency, id, user));
    for (const alert of alerts ?? []) add("alert", id, alert.user, { alert });
  }
  for (const { id, emergency, caller, called } of status?.private_calls ?? []) {
    if (emergency) add("emergency", id, caller, { between: [caller, ...(called ?? [])] });
  }
  // A cab that is another server's client knows of alarms that this gateway does not.
  const cab = status?.cab;
  if (cab?.emergency.set) add("emergency", cab.emergency.group, cab.user, { own: cab.emergency });
  for (const { id, alerts, meg, mig } of cab?.groups ?? []) {
    for (const user of alerts ?? []) add("alert", id, user);
    if ([...found.values()].some((alarm) => alarm.group === id)) continue;
    if (meg === "in-progress") add("emergency", id, "");
    else if (mig === "in-progress") add("imminent-peril", id, "");
  }
  const rank = (alarm) => Object.keys(labels).indexOf(alarm.kind);
  return [...found.values()].sort((a, b) => rank(a) - rank(b));
}

function who({ user, group, between }) {
  if (between) return `in the private call of ${list(between)}`;
  return user ? `${name(user)} on ${name(group)}` : `on ${name(group)}`;
}

export const headline = (alarm) => `${labels[alarm.kind].toUpperCase()}: ${who(alarm)}`;

// The cab's own emergency may be a silent one, which the page must not give away.
export const audible = (alarm) => !(alarm.between ?? [alarm.user]).includes(state.status.cab?.user) && !state.silenced.has(alarm.key);

function position(fix) {
  if (!fix) return h("span", icon("pin"), "Position unknown");
  const href = `geo:${Number(fix.latitude)},${Number(fix.longitude)}`;
  return h("span", icon("pin"), h("a", { href }, place(fix)), `(${age(fix.age_seconds)} old)`);
}

function receipt({ alert, own }) {
  const receivers = alert?.received_by ?? (own?.received_by ? [own.received_by] : []);
  if (!receivers.length) return (alert || own) && h("strong", icon("warning"), "Nobody has received it yet");
  const others = receivers.length > 3 ? ` and ${receivers.length - 3} more` : "";
  return h("span", icon("tick"), `Received by ${list(receivers.slice(0, 3))}${others}`);
}

function banner(alarm) {
  const silence = () => {
    state.silenced.add(alarm.key);
    update();
  };
  return h(`article.alarm.${alarm.kind}`, { "data-key": alarm.key },
    icon(alarm.kind === "imminent-peril" ? "warning" : "beacon"),
    h("h2", h("b", labels[alarm.kind]), " ", h("span", who(alarm))),
    h("p", position(alarm.alert?.position ?? (alarm.own && state.status.cab.position)), receipt(alarm),
      alarm.alert && h("span", `Raised ${age(alarm.alert.age_seconds)} ago`)),
    audible(alarm) && h("button.tool", { onclick: silence, "aria-label": "Silence" }, icon("mute"), h("span", "Silence")));
}

export const alarms = ({ status }) => alarmsOf(status).map(banner);
