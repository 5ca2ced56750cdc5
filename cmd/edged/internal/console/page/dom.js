// Builds and updates the page. Every string becomes a text node: nothing here
// parses markup, and the content policy forbids it everywhere else.

const svgTags = new Set(["svg", "use", "path"]);

// Controls and direction overrides could make one name pass for another.
const unprintable = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

export const byId = (id) => document.getElementById(id);

// h("p.quiet", {title: "a"}, "text", child) makes an element. The attributes are
// optional; children may be nested arrays, and those that are falsy are left out.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = svgTags.has(tag) ? document.createElementNS(byId("icons").namespaceURI, tag) : document.createElement(tag);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  if (classes.length) element.setAttribute("class", classes.join(" "));
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.onclick = value;
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...nodes(children));
  return element;
}

function nodes(children) {
  const text = (value) => document.createTextNode(String(value).replace(unprintable, "\ufffd"));
  return [children].flat(Infinity).filter(Boolean).map((child) => (child instanceof Node ? child : text(child)));
}

export const icon = (name) => h("svg.icon", { "aria-hidden": "true" }, h("use", { href: `#i-${name}` }));

// A tag always has words, so that its colour is never the only sign.
export const tag = (tone, symbol, text) => h(`span.tag.${tone}`, symbol && icon(symbol), h("span", text));

export const title = (text, ...extras) => h("div.title", h("h2", text), extras);

// patch changes only what differs, so focus, selection and a finger on a button
// survive. An element with a data-key is never reused for another key.
export function patch(parent, children) {
  const wanted = nodes(children);
  const keys = new Set(wanted.map(keyOf));
  for (const old of [...parent.childNodes]) {
    if (keyOf(old) && !keys.has(keyOf(old))) old.remove();
  }
  wanted.forEach((next, i) => {
    const old = parent.childNodes[i];
    if (old?.nodeName === next.nodeName && keyOf(old) === keyOf(next)) morph(old, next);
    else if (old && !keyOf(old) && !keyOf(next)) old.replaceWith(next);
    else parent.insertBefore(next, old ?? null);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const keyOf = (node) => node.dataset?.key;

function morph(old, next) {
  if (old instanceof Text) {
    if (old.data !== next.data) old.data = next.data;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!next.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  old.onclick = next.onclick;
  patch(old, [...next.childNodes]);
}
