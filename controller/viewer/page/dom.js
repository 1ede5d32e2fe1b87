// Building and updating elements. Text only ever becomes a text node, so no name can be markup.

/** An element. Properties that begin with "on" are handlers, and false ones are left out. */
export function h(tag, properties, ...children) {
  const isSvg = tag === "svg" || tag === "path";
  const element = isSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [key, value] of Object.entries(properties ?? {})) {
    if (key.startsWith("on")) element[key] = value;
    else if (value !== false) element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** Gives `parent` these children. It keeps the elements that it has, and so focus and clicks. */
export function fill(parent, ...children) {
  adoptChildren(parent, h("div", null, children));
}

function adoptChildren(parent, model) {
  const wanted = Array.from(model.childNodes);
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  wanted.forEach((child, index) => {
    const present = parent.childNodes[index];
    if (!present) parent.append(child);
    else if (present.nodeName !== child.nodeName) present.replaceWith(child);
    else if (child instanceof Text) setText(present, child.data);
    else adoptElement(present, child);
  });
}

function adoptElement(present, model) {
  for (const name of present.getAttributeNames()) {
    if (!model.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of model.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  }
  present.onclick = model.onclick;
  adoptChildren(present, model);
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const byId = (id) => document.getElementById(id);

/** A table, each of whose rows is a list of cells. */
export function table(header, rows) {
  const line = (tag, cells) => h("tr", null, cells.map((cell) => h(tag, null, cell)));
  const body = h("tbody", null, rows.map((cells) => line("td", cells)));
  return h("table", null, h("thead", null, line("th", header)), body);
}

/** Pairs of a name and a value. */
export function facts(pairs) {
  return h("dl", null, pairs.map(([name, value]) => [h("dt", null, name), h("dd", null, value)]));
}

/** A button that looks like a link. */
export const link = (text, onclick) => h("button", { class: "link", onclick }, text);
