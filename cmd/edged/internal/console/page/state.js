// All that the page knows. The views are functions of it.

export const state = {
  // status is the latest snapshot, and live says that it is still being sent.
  status: null,
  live: false,
  lastHeard: null,
  trouble: "",
  history: null,
  journal: [],
  journalTrouble: "",
  journalLength: 12,
  // held is the name of the button that this page holds.
  held: null,
  // expanded has the keys of the long lists that are shown whole.
  expanded: new Set(),
  silenced: new Set(),
  notice: "",
};

let draw = () => {};

export function onUpdate(listener) {
  draw = listener;
}

export function update(changes) {
  Object.assign(state, changes);
  draw();
}

const noticeTime = 8000;
let noticeTimer;

export function notify(notice) {
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => update({ notice: "" }), noticeTime);
  update({ notice });
}
