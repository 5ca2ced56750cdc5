// The donor radios, and which way each is carrying voice.

import { h, icon, tag, title } from "./dom.js";
import { name } from "./words.js";

function activity({ keyed, receiving }) {
  if (!keyed && !receiving) return h("div.floor", icon("dash"), h("span", "Quiet"));
  return h("div.floor.busy", icon("voice"), h("strong", keyed ? "Transmitting" : "Receiving"));
}

function card(radio) {
  return h("article.card", { "data-key": radio.user },
    h("div.top", h("div", h("h3", name(radio.user)), h("p.quiet", `On ${name(radio.group)}`)),
      h("div.tags", radio.in_service ? tag("good", "tick", "In service") : tag("warn", "cross", "Out of service"))),
    activity(radio));
}

export const radios = ({ status }) => status.radios && [title("Radios"), h("div.cards", status.radios.map(card))];
