// Makes an alarm known beyond its banner: in the frame, the title, a screen reader and the speaker.

import { alarmsOf, audible, headline } from "./alarms.js";
import { byId, patch } from "./dom.js";

const soundEvery = 2000;
let audio = null;
let repeating = null;

// A browser lets a page sound only once it has been touched.
for (const type of ["click", "keydown"]) {
  addEventListener(type, () => (audio ??= new AudioContext()).resume());
}

function sound() {
  if (audio?.state !== "running") return;
  const note = new OscillatorNode(audio, { type: "triangle" });
  [960, 720, 960, 720].forEach((hertz, i) => note.frequency.setValueAtTime(hertz, audio.currentTime + i * 0.2));
  note.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
  note.start();
  note.stop(audio.currentTime + 0.8);
}

export function announce({ status, silenced }) {
  const alarms = alarmsOf(status);
  for (const key of silenced) {
    if (!alarms.some((alarm) => alarm.key === key)) silenced.delete(key);
  }
  document.body.dataset.alarm = alarms[0]?.kind ?? "";
  document.title = [alarms[0] && headline(alarms[0]), status?.gateway, "edged"].filter(Boolean).join(" · ");
  patch(byId("announcement"), alarms.map(headline).join(". "));
  if (!alarms.some(audible)) {
    clearInterval(repeating);
    repeating = null;
  } else if (!repeating) {
    sound();
    repeating = setInterval(sound, soundEvery);
  }
}
