// Sections, polling and keys.

import { rememberToken } from "./api.js";
import { candidate, reasonInput } from "./detail.js";
import { byId, number } from "./dom.js";
import * as queue from "./queue.js";
import { showHistory, showOverview, showRules } from "./sheets.js";
import { refresh, store, undo } from "./store.js";

const POLL_MS = 2000;
const SECTIONS = { values: null, rules: showRules, overview: showOverview, history: showHistory };

const section = () => (Object.hasOwn(SECTIONS, location.hash.slice(1)) ? location.hash.slice(1) : "values");

async function reporting(work) {
  try {
    await work();
    byId("outage").hidden = true;
  } catch (error) {
    Object.assign(byId("outage"), { hidden: false, textContent: error.message });
  }
}

const showSection = () => SECTIONS[section()]?.();
const sync = () => reporting(() => refresh().then(showSection));

function route() {
  if (location.hash.startsWith("#token=")) {
    rememberToken(decodeURIComponent(location.hash.slice("#token=".length)));
    history.replaceState(null, "", location.pathname);
    byId("login").close();
  }
  for (const name in SECTIONS) byId(name).hidden = name !== section();
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${section()}` ? "page" : null;
  return sync();
}

async function poll() {
  if (!document.hidden && !byId("login").open) await sync();
  setTimeout(poll, POLL_MS);
}

store.addEventListener("change", ({ detail }) => {
  const open = (rows) => rows.filter((row) => row.status === "open").length;
  const [values, rules] = [open(store.proposals), open(store.rules)];
  byId("pipeline").textContent = store.name;
  byId("values-count").textContent = values ? number(values) : "";
  byId("rules-count").textContent = rules ? number(rules) : "";
  document.title = `${values ? `(${number(values)}) ` : ""}${store.name} · ofd-stream`;
  queue.update(detail.reveal);
  if (section() !== "values") reporting(showSection);
});

const MOVES = { j: 1, ArrowDown: 1, k: -1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
const ANYWHERE = { u: undo, "?": () => byId("keys").showModal() };
const IN_THE_LIST = {
  a: () => queue.decideCurrent("approve"),
  r: () => queue.decideCurrent("reject"),
  A: () => queue.decideSelection("approve"),
  R: () => queue.decideSelection("reject"),
  x: queue.toggle,
  s: queue.selectAll,
  w: () => reasonInput.focus(),
  "/": () => byId("search").select(),
  Escape: () => queue.selectAll(false),
};

function command(event) {
  // Caps Lock must not turn one approval into five hundred.
  const letter = event.shiftKey ? event.key.toUpperCase() : event.key.toLowerCase();
  const key = event.key.length === 1 ? letter : event.key;
  if (section() === "values" && key in MOVES) return () => queue.move(MOVES[key]);
  if (event.repeat) return null;
  if (section() !== "values") return ANYWHERE[key];
  const sense = /^[1-9]$/.test(key) && candidate(key - 1);
  return sense ? () => queue.decideCurrent("approve", sense) : (IN_THE_LIST[key] ?? ANYWHERE[key]);
}

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || document.querySelector("dialog[open]")) return;
  if (event.target.matches("input:not([type=checkbox]), select")) {
    const leaves = event.key === "Escape" || (event.key === "Enter" && event.target.matches("input"));
    if (leaves) event.target.blur();
    return;
  }
  const run = command(event);
  if (!run) return;
  event.preventDefault();
  run();
});

function useToken() {
  rememberToken(byId("token").value);
  byId("token").value = "";
  byId("login").close();
  sync();
}

byId("by").value = localStorage.getItem("by") ?? "";
byId("by").oninput = (event) => localStorage.setItem("by", event.target.value);
byId("history-search").oninput = () => reporting(showHistory);
byId("show-keys").onclick = ANYWHERE["?"];
byId("hide-keys").onclick = () => byId("keys").close();
byId("use-token").onclick = useToken;
byId("token").onkeydown = (event) => event.key === "Enter" && useToken();
addEventListener("hashchange", route);
route().then(() => setTimeout(poll, POLL_MS));
