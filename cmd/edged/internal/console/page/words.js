// Puts the gateway's values into words.

import { state } from "./state.js";

// short leaves out the scheme, and the gateway's own domain.
export function short(id) {
  const own = `@${state.status.domain}`;
  const bare = id.replace(/^sip:/, "");
  return bare.endsWith(own) ? bare.slice(0, -own.length) : bare;
}

const names = new WeakMap();

// name is a user's or a group's configured name, or else its id.
export function name(id) {
  const { status } = state;
  if (!names.has(status)) {
    names.set(status, new Map([...(status.users ?? []), ...(status.groups ?? [])].map((entry) => [entry.id, entry.name])));
  }
  return names.get(status).get(id) || short(id);
}

export const list = (ids) => (ids ?? []).map(name).join(", ");

export function age(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes < 2) return `${seconds} s`;
  return minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function place({ latitude, longitude }) {
  const angle = (degrees, signs) => `${Math.abs(degrees).toFixed(5)}°\u00a0${signs[degrees < 0 ? 1 : 0]}`;
  return `${angle(latitude, "NS")}, ${angle(longitude, "EW")}`;
}

export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const clock = (date) => date.toLocaleTimeString("en-GB");
