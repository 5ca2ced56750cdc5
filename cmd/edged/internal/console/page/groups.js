// A card for each group: who has the floor, who waits for it, and who is there.

import { h, icon, tag, title } from "./dom.js";
import { askToMerge, askToSplit } from "./merge.js";
import { some } from "./more.js";
import { count, list, name } from "./words.js";

const presences = [
  { symbol: "cross", words: "missing", has: (id, { call }) => call?.missing?.includes(id) },
  { symbol: "dot", words: "in the call", has: (id, { call }) => call?.participants?.includes(id) },
  { symbol: "ring", words: "invited", has: (id, { call }) => call?.invited?.includes(id) },
  { symbol: "ring", words: "standing by", has: (id, group, affiliated) => affiliated.get(id)?.includes(group.id) },
  { symbol: "dash", words: "not listening", has: () => true },
];

function members(group, affiliated) {
  const ids = new Set([group.call?.participants, group.members].flat().filter(Boolean));
  const everyone = [...ids].map((id) => ({ id, rank: presences.findIndex((p) => p.has(id, group, affiliated)) }));
  everyone.sort((a, b) => a.rank - b.rank);
  return some(group.id, "ul.chips", everyone, 12, ({ id, rank }) => {
    const { symbol, words } = presences[rank];
    return h(`li.${symbol}`, icon(symbol), h("span", name(id)), " ", h(symbol === "dot" ? "small.unseen" : "small", words));
  });
}

function floor({ call }) {
  if (call?.talkers?.length) return h("div.floor.busy", icon("voice"), h("strong", list(call.talkers)), " ", h("span", "talking"));
  const words = !call ? "No call" : call.setting_up ? `${name(call.initiator)} is calling` : "Nobody is talking";
  return h("div.floor", icon(call ? "ring" : "dash"), h("span", words));
}

function queue({ call }) {
  return call?.queue?.length && h("div.queue", h("span.quiet", "Queued"),
    h("ol", call.queue.map((id, i) => h("li", h("b", i + 1), " ", name(id)))));
}

function tags(group) {
  return h("div.tags",
    group.urgency === "emergency" && tag("bad", "beacon", "Emergency"),
    group.urgency === "imminent-peril" && tag("warn", "warning", "Imminent peril"),
    group.link?.local_only ? tag("warn", "cross", "Local only") : group.link?.up && tag("good", "link", group.link.peer),
    group.linked && tag("good", "link", count(group.linked.length, "vehicle")),
    group.merged_into && tag("info", "merge", `In ${name(group.merged_into)}`),
    group.call?.broadcast && tag("plain", null, "Broadcast"));
}

function constituents(group, live) {
  return [
    h("ul.parts", group.constituents.map((part) => h("li", icon(part.joined ? "tick" : "cross"), h("span", name(part.group), " ",
      h("small", part.joined ? "joined" : ["not joined", part.trouble].filter(Boolean).join(": ")))))),
    h("button.split", { "data-key": "split", disabled: !live, onclick: () => askToSplit(group) }, "Split"),
  ];
}

function card(group, affiliated, live) {
  const kind = group.constituents ? "temporary" : group.type;
  const size = group.call?.participants?.length && `${group.call.participants.length} in the call`;
  return h("article.card.group", { "data-key": group.id, "data-urgency": group.urgency },
    h("div.top", h("div", h("h3", name(group.id)), h("p.quiet", [kind, size].filter(Boolean).join(" · "))), tags(group)),
    floor(group), queue(group), members(group, affiliated), group.constituents && constituents(group, live));
}

export function groups({ status, live }) {
  const affiliated = new Map((status.users ?? []).map((user) => [user.id, (user.devices ?? []).flatMap((d) => d.affiliated ?? [])]));
  const all = status.groups ?? [];
  if (!all.length) return [title("Groups"), h("p.card.quiet", "The configuration has no groups.")];
  return [
    title("Groups", h("button", { id: "merge", disabled: !live, onclick: askToMerge }, icon("merge"), "Merge")),
    h("div.cards", all.map((group) => card(group, affiliated, live))),
  ];
}
