// Standing links: a vehicle's own, and those that come to a station.

import { h, icon, tag, title } from "./dom.js";
import { some } from "./more.js";
import { plots } from "./plot.js";
import { count, name, sentence, short } from "./words.js";

function outward({ id, link }, history) {
  const samples = history?.links.find((series) => series.group === id)?.samples ?? [];
  const words = !link.up ? sentence(link.trouble || "not linked yet")
    : link.local_only ? `${link.peer} is itself cut off` : `To ${short(link.group)} on ${link.peer}`;
  return h("article.card.link", { "data-key": `out ${id}` },
    h("div.top", h("div", h("h3", name(id)), h("p.quiet", words)),
      h("div.tags", link.up ? tag("good", "tick", "Up") : tag("warn", "cross", "Down"))),
    plots(link, samples, history?.span_seconds));
}

function inward({ id, linked }) {
  return h("article.card.vehicles", { "data-key": `in ${id}` },
    h("div.top", h("div", h("h3", name(id)), h("p.quiet", `${count(linked.length, "vehicle")} linked`))),
    some(`linked ${id}`, "ul.chips", linked, 24, (peer) => h("li.dot", icon("link"), h("span", peer))));
}

export function links({ status, history }) {
  const cards = (status.groups ?? []).flatMap((group) => [group.link && outward(group, history), group.linked && inward(group)]);
  return cards.some(Boolean) && [title("Links"), h("div.cards", cards)];
}
