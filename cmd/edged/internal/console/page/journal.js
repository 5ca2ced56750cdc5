// The journal's latest records, newest first.

import { h, icon, title } from "./dom.js";
import { loadJournal } from "./live.js";
import { update } from "./state.js";
import { clock, name, sentence } from "./words.js";

const mostRecords = 1000;

function mark(kind) {
  if (/emergency|alert|peril|alarm/.test(kind)) return ["grave", "beacon"];
  if (/^fault$|refused|rolled-back|down|local-only|lost|incomplete/.test(kind)) return ["trouble", "warning"];
  return ["routine", null];
}

function row({ sequence, time, kind, user, group, detail }) {
  const [tone, symbol] = mark(kind);
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  const who = [user && name(user), group && name(group)].filter(Boolean).join(" on ");
  return h(`li.${tone}`, { "data-key": sequence },
    h("time", { datetime: time }, !today && `${date.toLocaleDateString()} `, clock(date)),
    h("strong", symbol && icon(symbol), sentence(kind.replaceAll("-", " "))),
    h("span", who, " ", h("small", detail)));
}

export function journal({ journal, journalLength, journalTrouble, live }) {
  const older = () => {
    update({ journalLength: Math.min(mostRecords, journalLength * 3) });
    loadJournal();
  };
  return [
    title("Journal", h("span.quiet", sentence(journalTrouble))),
    h("div.card.rows", h("ol.records", journal.map(row)),
      journal.length >= journalLength && journalLength < mostRecords && h("button.more", { onclick: older, disabled: !live }, "Show older")),
  ];
}
