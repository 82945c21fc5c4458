// Building elements. Strings always become text nodes, so names from files and models are never markup.

export const $ = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(node.style, value);
    else if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  return fill(node, children);
}

/** Replace a node's children, leaving out those that are null or false. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const card = (title, ...children) => el("section", { class: "card" }, el("h2", {}, title), children);

export const muted = (...children) => el("p", { class: "muted" }, children);

/** Unlike `disabled`, this lets a button keep the keyboard's focus. */
export const enable = (button, enabled) => button.setAttribute("aria-disabled", !enabled);

export const isEnabled = (button) => button.getAttribute("aria-disabled") !== "true";

export const options = (select, pairs) => fill(select, pairs.map(([value, text]) => el("option", { value }, text)));

export function showProblem(message) {
  $("problem").textContent = message;
  $("problem").hidden = !message;
  if (message) $("problem").scrollIntoView({ block: "nearest" });
}

/** An event handler whose failure is shown on the page. */
export const reporting = (action) => async (event) => {
  showProblem("");
  try {
    await action(event);
  } catch (error) {
    showProblem(error.message);
  }
};
