// Building elements. Data only ever becomes text nodes: the page's policy forbids innerHTML.

export const byId = (id) => document.getElementById(id);

/** h("td.number", {title: "…"}, child, …). Null and false children are left out. */
export function h(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(2).filter((child) => child != null && child !== false));
  return element;
}

// Two values may differ only in what cannot be seen. Joiners are part of ordinary spelling.
const INVISIBLE = /(^ +| +$| {2,}|(?![ \u200c\u200d])[\p{Cc}\p{Cf}\p{Z}])/u;

function reveal(text) {
  return text.split(INVISIBLE).map((part, index) => {
    if (index % 2 === 0) return part;
    const code = part.codePointAt(0).toString(16).toUpperCase().padStart(4, "0");
    return h("span.invisible", part[0] === " " ? "·".repeat(part.length) : `U+${code}`);
  });
}

/** A cell's value, isolated so that its direction cannot reorder the text around it. */
export function value(text, longest = 400) {
  if (text == null || text === "") return h("i.muted", "empty");
  return h("bdi", reveal(text.slice(0, longest)), text.length > longest && "…");
}

export const number = (count) => Math.round(count).toLocaleString("en-US");
export const plural = (count, one, many = `${one}s`) =>
  `${number(count)} ${Math.round(count) === 1 ? one : many}`;

export function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share >= 0.995 && share < 1) return ">99%";
  return `${(100 * share).toFixed(share > 0 && share < 0.1 ? 1 : 0)}%`;
}

/** The model's confidence is never a certainty. */
export const odds = (share) => percent(Math.min(Math.max(share, 0.0001), 0.999));

export function moment(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  const style = today ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" };
  return h("time", { title: date.toString() }, date.toLocaleString(undefined, style));
}

export function bar(share, kind = "") {
  const length = h(`span.${kind}`);
  length.style.width = share > 0 ? `max(2px, ${100 * Math.min(share, 1)}%)` : "0";
  return h("span.bar", length);
}

export function button(kind, label, onclick, key) {
  return h(`button.${kind}`, { onclick }, label, key && h("kbd", key));
}

/** A title that starts with # heads a column of numbers. */
export function table(titles, rows) {
  const head = titles.map((title) => (title[0] === "#" ? h("th.number", title.slice(1)) : h("th", title)));
  return h("div.table", h("table", h("thead", h("tr", head)), h("tbody", rows)));
}

export const badge = (status) => h(`span.badge.${status}`, status);
export const empty = (title, advice) => h("div.empty", h("h3", title), h("p", advice));
export const senseName = (row) => row.synonyms?.[0] ?? row.sense.replace(/^=/, "");

export function antecedent(fields) {
  const parts = Object.entries(fields).map(([name, key]) => h("span.key", h("span.muted", `${name} `), value(key, 80)));
  return parts.length ? parts : "All records";
}

let toastTimer;

export function toast(message, { failed = false, action = null } = {}) {
  const element = fill(byId("toast"), h("span", message), action);
  element.className = failed ? "failed" : "";
  element.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.hidden = true), failed ? 15000 : 6000);
}
