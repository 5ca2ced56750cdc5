// Signing in and out. The token stays in this tab, unless the user asks for more.

import { reason, useToken } from "./api.js";
import { byId } from "./dom.js";
import { release } from "./hold.js";
import { follow } from "./live.js";
import { update } from "./state.js";

const key = "edged-token";
let session = null;

function inStorage(use) {
  try {
    return use();
  } catch {
    return null; // storage is turned off, so the token lasts as long as the page
  }
}

function showForm(shown) {
  byId("sign-in").hidden = !shown;
  byId("sign-out").hidden = shown;
  if (shown) byId("token").focus();
}

function signIn(token) {
  useToken(token);
  showForm(false);
  session = new AbortController();
  follow(session.signal).catch((error) => signOut(`Refused: ${reason(error)}.`));
}

function signOut(why) {
  release();
  session?.abort();
  useToken("");
  inStorage(() => [sessionStorage, localStorage].forEach((storage) => storage.removeItem(key)));
  update({ status: null, live: false, trouble: "", journal: [], history: null });
  byId("dialog").close();
  byId("sign-in-error").textContent = why;
  showForm(true);
}

export function startSession() {
  byId("sign-out").onclick = () => signOut("");
  byId("sign-in").onsubmit = (event) => {
    event.preventDefault();
    const token = byId("token").value.trim();
    inStorage(() => (byId("remember").checked ? localStorage : sessionStorage).setItem(key, token));
    byId("token").value = "";
    signIn(token);
  };
  const token = inStorage(() => sessionStorage.getItem(key) ?? localStorage.getItem(key));
  if (token) signIn(token);
  else showForm(true);
}
