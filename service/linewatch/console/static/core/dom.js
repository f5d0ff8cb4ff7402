// Describes elements, and brings the page into line with a description. Text only ever becomes a text node.
// Elements are changed in place, so an update never takes away focus, a selection or a click that has begun.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

/**
 * `name` is a tag with its classes, as in "td.number". Of `props`, "key" identifies an element in a list,
 * "on..." is a handler, ".name" is a property, "style" is an object, and the rest are attributes.
 */
export function h(name, props, ...children) {
  const [tag, ...classes] = name.split(".");
  return { tag, props: { ...props, class: [...classes, props?.class].filter(Boolean).join(" ") || null }, children };
}

export function render(parent, ...descriptions) {
  const keyed = new Map();
  const unkeyed = [];
  for (const node of parent.childNodes) {
    const key = described.get(node)?.props.key;
    if (key === undefined) unkeyed.push(node);
    else keyed.set(key, node);
  }
  let next = 0;
  const nodes = descriptions.flat(Infinity).map((description) => {
    const key = description?.props?.key;
    const old = key === undefined ? unkeyed[next++] : keyed.get(key);
    keyed.delete(key);
    return description?.tag ? asElement(old, description, parent) : asText(old, description);
  });
  const kept = new Set(nodes);
  for (const node of Array.from(parent.childNodes)) if (!kept.has(node)) node.remove();
  let place = parent.firstChild;
  for (const node of nodes) {
    if (node === place) place = node.nextSibling;
    else parent.insertBefore(node, place);
  }
}

function asText(old, value) {
  const text = value === false ? "" : String(value ?? "");
  if (!(old instanceof Text)) return new Text(text);
  if (old.data !== text) old.data = text;
  return old;
}

function asElement(old, description, parent) {
  const { tag, props, children } = description;
  const namespace = tag === "svg" ? SVG : parent.namespaceURI;
  const element = described.get(old)?.tag === tag ? old : document.createElementNS(namespace, tag);
  // A custom element draws its own content.
  if (!tag.includes("-")) render(element, children);
  const before = described.get(element)?.props ?? {};
  for (const name in { ...before, ...props }) {
    if (name !== "key" && props[name] !== before[name]) setProp(element, name, props[name]);
  }
  described.set(element, description);
  return element;
}

function setProp(element, name, value) {
  if (name.startsWith("on")) element[name] = value ?? null;
  else if (name.startsWith(".")) element[name.slice(1)] = value;
  else if (name === "style") Object.assign(Object.assign(element.style, { cssText: "" }), value);
  else if (value == null || value === false) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : value);
}
