// The dialogs that merge and split groups.

import { call, reason } from "./api.js";
import { byId, h } from "./dom.js";
import { notify, state } from "./state.js";
import { list, name } from "./words.js";

// ask stays open until the gateway agrees, so that a refusal loses nothing typed.
export function ask(question, verb, fields, act) {
  const dialog = byId("dialog");
  const error = h("p.error", { role: "alert" });
  const confirm = h("button.primary", verb);
  const form = h("form", h("h2", { id: "dialog-title" }, question), fields, error,
    h("div.pair", h("button", { type: "button", onclick: () => dialog.close() }, "Back"), confirm));
  const shown = () => dialog.open && form.isConnected;
  form.onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    error.textContent = "";
    try {
      await act(new FormData(form));
      if (shown()) dialog.close();
    } catch (failure) {
      error.textContent = `Not done: ${reason(failure)}.`;
      if (!shown()) notify(error.textContent);
    }
    confirm.disabled = false;
  };
  dialog.replaceChildren(form);
  dialog.showModal();
}

const typed = { autocomplete: "off", autocapitalize: "none", spellcheck: "false" };

export function askToMerge() {
  const free = state.status.groups.filter((group) => !group.constituents && !group.merged_into);
  ask("Merge groups", "Merge", [
    free.map((group) => h("label.choice", h("input", { type: "checkbox", name: "group", value: group.id }), name(group.id))),
    h("label", "Groups at other gateways", h("input", { name: "others", placeholder: "north@county.example.org", ...typed })),
    h("label", "Name of the merged group", h("input", { name: "called", placeholder: "Optional", ...typed })),
  ], (form) => call("POST", "merges", {
    groups: [...form.getAll("group"), ...form.get("others").split(/[\s,]+/).filter(Boolean)],
    name: form.get("called").trim(),
  }));
}

export function askToSplit(group) {
  ask(`Split ${name(group.id)}?`, "Split",
    h("p", `These groups will no longer hear each other: ${list(group.constituents.map((part) => part.group))}.`),
    () => call("DELETE", `merges/${encodeURIComponent(group.id)}`));
}
