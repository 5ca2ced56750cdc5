// Calls the gateway. Addresses are relative, so a proxy may serve the page under any path.

import { notify } from "./state.js";

const patience = 25000;
let authorization = "";

export class Refusal extends Error {
  constructor(status, cause) {
    super(cause);
    this.status = status;
  }
}

export function useToken(token) {
  // A header takes bytes, and a token may be any text.
  authorization = "Bearer " + String.fromCharCode(...new TextEncoder().encode(token));
}

async function request(method, path, body, signal) {
  const headers = { Authorization: authorization, "Content-Type": "application/json" };
  const response = await fetch(`api/v1/${path}`, { method, headers, body: JSON.stringify(body), signal, cache: "no-store" });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(response.status, answer.error ?? `the gateway answered with status ${response.status}`);
}

export async function call(method, path, body, wait = patience) {
  const response = await request(method, path, body, AbortSignal.timeout(wait));
  return response.status === 204 ? null : response.json();
}

export const reason = (error) => (error instanceof Refusal ? error.message : "the gateway does not answer");

// command is a call whose result the status will show.
export const command = (method, path, body) => call(method, path, body).catch((error) => notify(`Not done: ${reason(error)}.`));

// listen reads server-sent events until they end. EventSource cannot send the token.
export async function listen(method, path, signal, receive) {
  const response = await request(method, path, undefined, signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const messages = (pending + chunk.value).split("\n\n");
    pending = messages.pop();
    for (const message of messages) {
      const [, name, data] = message.match(/^event: (\S+)\ndata: (.*)$/s);
      receive(name, JSON.parse(data));
    }
  }
}
