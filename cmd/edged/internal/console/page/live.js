// Keeps the state current, and says so when it cannot.

import { call, listen, reason } from "./api.js";
import { state, update } from "./state.js";

// The gateway sends something about every 2 s.
const silenceLimit = 7000;
const retryAfter = 1000;
const historyEvery = 5000;
const journalGap = 700;

const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));

// follow returns when stop is aborted, and throws when the token is refused.
export async function follow(stop) {
  const sampling = setInterval(loadHistory, historyEvery);
  try {
    while (!stop.aborted) {
      const error = await connect(stop).catch((failure) => failure);
      if (stop.aborted) return;
      if (error?.status === 401) throw error;
      update({ live: false, trouble: reason(error) });
      await pause(retryAfter);
    }
  } finally {
    clearInterval(sampling);
  }
}

async function connect(stop) {
  const connection = new AbortController();
  const hangUp = () => connection.abort();
  let silence = setTimeout(hangUp, silenceLimit);
  stop.addEventListener("abort", hangUp);
  try {
    await listen("GET", "events", connection.signal, (name, data) => {
      clearTimeout(silence);
      silence = setTimeout(hangUp, silenceLimit);
      state.lastHeard = new Date();
      receive(name, data);
    });
  } finally {
    clearTimeout(silence);
    stop.removeEventListener("abort", hangUp);
    hangUp();
  }
}

function receive(name, data) {
  if (name === "event" || name === "lost") loadJournal();
  if (name !== "status") return;
  const returned = !state.live;
  update({ status: data, live: true, trouble: "" });
  if (returned) {
    loadJournal();
    loadHistory();
  }
}

async function loadHistory() {
  if (!state.live || !state.status.groups?.some((group) => group.link)) return;
  update({ history: await call("GET", "links/history").catch(() => null) });
}

let journalWanted = false;
let journalLoading = false;

// One request at a time, however busy the call. A record reaches the disk just
// after its event, so the last read follows the last event by a whole gap.
export async function loadJournal() {
  journalWanted = true;
  if (journalLoading) return;
  journalLoading = true;
  for (let again = true; again && state.live; ) {
    again = journalWanted;
    journalWanted = false;
    await call("GET", `journal?limit=${state.journalLength}`).then(
      (journal) => update({ journal, journalTrouble: "" }),
      (error) => update({ journalTrouble: reason(error) }),
    );
    await pause(journalGap);
    again ||= journalWanted;
  }
  journalLoading = false;
}
