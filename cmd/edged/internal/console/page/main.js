// Joins the views to their places in index.html.

import { alarms } from "./alarms.js";
import { cab, keys } from "./cab.js";
import { byId, h, patch } from "./dom.js";
import { connection, faults, heading, particulars } from "./gateway.js";
import { groups } from "./groups.js";
import { release, watchHolds } from "./hold.js";
import { journal } from "./journal.js";
import { links } from "./links.js";
import { people } from "./people.js";
import { privateCalls } from "./private.js";
import { radios } from "./radios.js";
import { services } from "./services.js";
import { startSession } from "./session.js";
import { announce } from "./siren.js";
import { onUpdate, state } from "./state.js";

// Each key is an element's id. A view takes the state and returns that element's content.
const frame = { heading, connection, alarms, notice: ({ notice }) => notice && h("p", notice) };
// These are drawn only when there is a status.
const panels = { faults, private: privateCalls, groups, links, radios, services, people, journal, gateway: particulars, cab, keys };

function draw() {
  if (!state.live) release();
  for (const [id, view] of Object.entries(frame)) patch(byId(id), view(state));
  announce(state);
  for (const [id, view] of Object.entries(panels)) patch(byId(id), state.status && view(state));
  byId("console").hidden = !state.status;
  byId("console").classList.toggle("stale", !state.live);
  byId("console").classList.toggle("with-cab", Boolean(state.status?.cab));
}

onUpdate(draw);
watchHolds();
startSession();
