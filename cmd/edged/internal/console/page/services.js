// Making private calls; requests to other clients, functional aliases and positions.

import { call, command } from "./api.js";
import { h, tag, title } from "./dom.js";
import { ask } from "./merge.js";
import { cabCall } from "./private.js";
import { notify } from "./state.js";
import { age, list, name, place, sentence } from "./words.js";

const typed = { autocomplete: "off", autocapitalize: "none", spellcheck: "false" };
const field = (label, key, placeholder) => h("label", label, h("input", { name: key, placeholder, ...typed }));
const check = (label, key) => h("label.choice", h("input", { type: "checkbox", name: key }), label);
const pick = (key, options) => Object.entries(options).map(([value, label], i) =>
  h("label.choice", h("input", { type: "radio", name: key, value, checked: i === 0 && "" }), label));
const button = (label, onclick, id) => h("button", { id, onclick }, label);
const row = (key, ...cells) => h("li", { "data-key": key }, cells);

function askToCall() {
  ask("Call", "Call", [
    field("A user or an alias. Of several, the first to answer gets the call.", "to", "ann"),
    pick("type", { "": "Private call", listen: "Listen to their microphone", "be-heard": "Let them listen to this cab" }),
    pick("answer", { "": "Their device decides how to answer", manual: "Let it ring", forced: "Force the answer" }),
    check("Full duplex", "full_duplex"), check("Emergency", "emergency"),
  ], (form) => call("POST", "cab/call", {
    to: form.get("to").split(/[\s,]+/).filter(Boolean), type: form.get("type"), answer: form.get("answer"),
    full_duplex: form.has("full_duplex"), emergency: form.has("emergency"),
  }));
}

// The gateway waits 45 s for the other client.
const responseWait = 55000;
const asWhom = (cab) => field("In the name of", "as", cab ? "The cab" : "A user, needed for the first three");

function askToRequest(cab) {
  ask("Ask another user's client", "Ask", [
    field("User", "to", "ann"),
    pick("service", {
      "call-back": "To call back", "cancel-call-back": "Not to call back", "private-call": "To call now",
      "select-group": "To select a group", "group-call": "To call a group",
    }),
    field("Group, for the last two", "group"), asWhom(cab), check("The call-back is urgent", "urgent"), check("Call without telling the user", "quietly"),
  ], async (form) => {
    const [to, group, as] = ["to", "group", "as"].map((key) => form.get(key).trim());
    const body = { service: form.get("service"), to, group, urgency: form.has("urgent") ? "high" : "", quietly: form.has("quietly") };
    if (cab && !as) return call("POST", "cab/requests", body);
    await call("POST", "requests", { ...body, as }, responseWait);
    notify(`${sentence(body.service)} for ${to}: success.`);
  });
}

function askForAlias(cab) {
  ask("Functional alias", "Apply", [
    field("Alias, here or at a linked gateway", "alias", "incident-commander"), field("For", "user", cab ? "The cab" : "ann"),
    pick("change", { "": "Take it on", take_over: "Take it over", release: "Give it up" }),
  ], (form) => {
    const user = form.get("user").trim();
    const body = { alias: form.get("alias").trim(), take_over: form.get("change") === "take_over", release: form.get("change") === "release" };
    return cab && !user ? call("POST", "cab/alias", body) : call("POST", "aliases", { ...body, user });
  });
}

function askToLocate() {
  ask("Locate a user", "Locate", field("User", "user", "ann"), async (form) => {
    const user = form.get("user").trim();
    const position = await call("POST", "locate", { user });
    notify(`${user} was at ${place(position)}, ${age(position.age_seconds)} ago.`);
  });
}

const ambient = (own) => row("ambient",
  h("span", h("strong", `Ambient listening with ${list(own.with)}`), " ", own.microphone_open && tag("bad", null, "Microphone open")),
  button("End", () => command("DELETE", "cab/call")));

const redialling = (users) => row("redial",
  h("span", h("strong", `Still trying ${list(users)}`), " ", tag("bad", "beacon", "Emergency")),
  button("Give up", () => command("DELETE", "cab/call")));

const callBack = (b) => row(`back ${b.from}`,
  h("span", h("strong", `${name(b.from)} asks for a call`), `: ${b.urgency} urgency`, b.time && `, at ${b.time.replace("T", " ")}`),
  button("Call back", () => command("POST", "cab/call", { to: [b.from] })));

function alias({ id, holder }, cab) {
  const release = holder === cab?.user;
  return row(id, h("span", h("strong", name(id)), `: ${holder ? name(holder) : "nobody"}`),
    cab && button(release ? "Give up" : holder ? "Take over" : "Take on", () => command("POST", "cab/alias", { alias: id, release, take_over: Boolean(holder) })));
}

const whereabouts = ({ user, position, areas }) => row(`at ${user}`,
  h("span", h("strong", name(user)), ` ${place(position)}, ${age(position.age_seconds)} ago`, areas && `, in ${areas.join(", ")}`));

const request = (r, i) => row(`request ${i}`, h("span.quiet", `${sentence(r.service)} for ${name(r.to)}: ${r.outcome}`, r.reason && `: ${r.reason}`));

export function services({ status }) {
  const { cab } = status;
  const own = cab?.services ?? {};
  return [
    title("Services"),
    h("div.card", h("ul.services",
      own.call ? !cabCall(cab) && ambient(own.call) : own.last_call && row("last", h("span.quiet", sentence(own.last_call))),
      own.redialling && redialling(own.redialling),
      own.area_groups && row("areas", h("span", `The cab is in the area of ${list(own.area_groups)}`)),
      own.hearing_alias && row("talker", h("span", `${name(own.hearing_alias)} is talking`)),
      own.call_backs?.map(callBack), own.requests?.slice(-3).map(request),
      status.aliases?.map((entry) => alias(entry, cab)), status.whereabouts?.map(whereabouts),
      row("start", cab && button("Call", askToCall, "dial"), button("Ask", () => askToRequest(cab), "ask"),
        button("Alias", () => askForAlias(cab), "alias"), button("Locate", askToLocate, "locate")))),
  ];
}
