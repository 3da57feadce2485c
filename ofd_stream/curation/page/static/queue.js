// The list of proposed values. Only the rows in view exist as elements.

import { showDetail, takeReason } from "./detail.js";
import { badge, bar, byId, fill, h, number, odds, plural, senseName, value } from "./dom.js";
import { decide, store } from "./store.js";

const ROW_HEIGHT = 56;
const ORDERS = {
  likely: (a, b) => (b.confidence ?? 0.5) - (a.confidence ?? 0.5),
  unlikely: (a, b) => (a.confidence ?? 0.5) - (b.confidence ?? 0.5),
};

const scroller = byId("scroller");
const selected = new Set();
let shown = [];
let cursor = 0;
let largest = 1;

export const current = () => shown[cursor];
const selection = () => shown.filter((row) => selected.has(row.id));
const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

function matches(row, words) {
  row.text ??= fold([row.field, row.value, row.sense, row.place, ...row.synonyms].join("\n"));
  return words.every((word) => row.text.includes(word) || (word.length >= 6 && row.id.startsWith(word)));
}

function filter() {
  const [status, field, order] = ["status", "field", "order"].map((id) => byId(id).value);
  const words = fold(byId("search").value).split(/\s+/).filter(Boolean);
  shown = store.proposals.filter(
    (row) => (!status || row.status === status) && (!field || row.field === field) && (!words.length || matches(row, words)),
  );
  if (order in ORDERS) shown.sort(ORDERS[order]);
  largest = shown.reduce((most, row) => Math.max(most, row.saves), 1);
  byId("rows").style.height = `${shown.length * ROW_HEIGHT}px`;
}

/** Follow the store, and keep the proposal that is being read where it is on the screen. */
export function update(reveal) {
  const [before, id] = [cursor, reveal ?? current()?.id];
  listFields();
  filter();
  const index = shown.findIndex((row) => row.id === id);
  if (index >= 0 && !reveal && scroller.scrollTop) scroller.scrollTop += (index - before) * ROW_HEIGHT;
  moveTo(index >= 0 ? index : before, Boolean(reveal));
}

function listFields() {
  const select = byId("field");
  const fields = [...new Set(store.proposals.map((row) => row.field))].sort();
  if (select.length === fields.length + 1) return;
  const chosen = select.value;
  fill(select, new Option("All fields", ""), fields.map((name) => new Option(name, name, false, name === chosen)));
}

function moveTo(index, scroll = true) {
  cursor = Math.max(0, Math.min(index, shown.length - 1));
  const top = cursor * ROW_HEIGHT;
  if (scroll) {
    scroller.scrollTop = Math.min(top, Math.max(scroller.scrollTop, top + ROW_HEIGHT - scroller.clientHeight));
  }
  draw();
  showDetail(current(), decideCurrent);
}

export const move = (steps) => moveTo(cursor + steps);

function draw() {
  const first = Math.max(0, Math.floor(scroller.scrollTop / ROW_HEIGHT) - 4);
  const rows = shown.slice(first, first + Math.ceil(scroller.clientHeight / ROW_HEIGHT) + 8);
  byId("rows").style.paddingTop = `${first * ROW_HEIGHT}px`;
  fill(byId("rows"), rows.map((row, offset) => drawRow(row, first + offset)));

  const count = selection().length;
  byId("shown").textContent = count ? `${number(count)} of ${number(shown.length)} selected` : plural(shown.length, "proposal");
  Object.assign(byId("select-all"), { checked: count > 0 && count === shown.length, indeterminate: count > 0 && count < shown.length });
  byId("bulk-actions").hidden = !count;
  byId("bulk-undo").hidden = byId("status").value === "open";
  byId("legend").hidden = count > 0;
}

function drawRow(row, index) {
  const box = h("input", { type: "checkbox", checked: selected.has(row.id), tabIndex: -1, ariaLabel: `Select ${row.value.slice(0, 80)}` });
  box.onclick = (event) => {
    const [from, to] = event.shiftKey ? [Math.min(cursor, index), Math.max(cursor, index)] : [index, index];
    for (const other of shown.slice(from, to + 1)) selected[box.checked ? "add" : "delete"](other.id);
    moveTo(index, false);
  };
  const where = row.classes > 1 ? plural(row.classes, "class", "classes") : row.place;
  const likely = row.confidence != null && `${odds(row.confidence)} likely`;
  return h(
    `div.row.${index === cursor ? "current" : ""}`,
    { role: "listitem", ariaCurrent: String(index === cursor), onclick: (event) => event.target.closest("label") || moveTo(index, false) },
    h("label", box),
    h(
      "div.names",
      h("div", h("b", value(row.value, 120)), h("span.muted", " ≈ "), value(senseName(row), 120)),
      h("small", [row.field, where, likely].filter(Boolean).map((part) => h("bdi", part.slice(0, 80)))),
    ),
    row.status !== "open" && badge(row.status),
    h("div.impact", h("span", number(row.saves)), bar(Math.sqrt(row.saves / largest), "proposed")),
  );
}

export function toggle() {
  if (current() && !selected.delete(current().id)) selected.add(current().id);
  draw();
}

export function selectAll(wanted = true) {
  selected.clear();
  if (wanted) for (const row of shown) selected.add(row.id);
  draw();
}

export function decideCurrent(action, into) {
  const row = current();
  if (!row || (row.status === "withdrawn" && !into)) return;
  decide([row], action, { into, why: takeReason() });
  if (current() === row && action !== "undo") move(1);
}

/** A selected proposal that a search has since hidden is not decided. */
export function decideSelection(action) {
  const rows = selection().filter((row) => row.status !== "withdrawn");
  if (!rows.length) return;
  selected.clear();
  decide(rows, action, { why: takeReason() });
}

for (const id of ["search", "status", "field", "order"]) {
  byId(id).oninput = () => {
    filter();
    moveTo(0);
    if (id !== "search") byId(id).blur(); // or the next shortcut would pick an option
  };
}
for (const action of ["approve", "reject", "undo"]) byId(`bulk-${action}`).onclick = () => decideSelection(action);
byId("select-all").onchange = (event) => selectAll(event.target.checked);
scroller.onscroll = draw;
new ResizeObserver(draw).observe(scroller);
