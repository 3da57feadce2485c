// The proposals, and deciding on them. A decision shows at once, and is sent in the background.

import { api } from "./api.js";
import { button, byId, plural, toast, value } from "./dom.js";

const STATUS = { approve: "approved", reject: "rejected", undo: "open" };
const ACTION = { approved: "approve", rejected: "reject" };
const PAST = { approve: "Approved", reject: "Rejected", undo: "Reopened" };

export const store = Object.assign(new EventTarget(), { name: "", version: "", proposals: [], rules: [] });

const undoable = [];
const unsent = [];
let sending = false;
let decisions = 0;

function changed(detail = {}) {
  store.dispatchEvent(new CustomEvent("change", { detail }));
}

export async function refresh() {
  const before = decisions;
  if (sending) return;
  const answer = await api(`proposals?have=${store.version}`);
  // A list from before a decision would bring the decided proposal back.
  if (!answer.proposals || before !== decisions) return;
  Object.assign(store, answer);
  changed();
}

/** `rows` are proposals, rule proposals or repairs. */
export function decide(rows, action, { into, why = "" } = {}) {
  if (!rows.length) return;
  const reverse = rows.map((row) => ({
    id: row.id,
    subject: row.subject,
    action: ACTION[row.status] ?? "undo",
    into: row.status === "approved" ? row.into : undefined,
  }));
  undoable.push(reverse);
  const [first] = rows;
  const what = rows.length > 1 ? plural(rows.length, "proposal") : value(first.value ?? first.rule, 60);
  toast([`${PAST[action]} `, what], { action: button("quiet", "Undo", undo, "u") });
  submit(rows.map((row) => ({ id: row.id, subject: row.subject, action, into, why })), reverse);
}

export function undo() {
  const choices = undoable.pop();
  toast(choices ? `Took back ${plural(choices.length, "decision")}` : "Nothing to undo here. Older decisions are in the history.");
  if (choices) submit(choices, null);
}

function submit(choices, reverse) {
  const by = byId("by").value.trim();
  const chosen = new Map(choices.map((choice) => [choice.id, choice]));
  for (const row of [...store.proposals, ...store.rules]) {
    const choice = chosen.get(row.id);
    if (choice) Object.assign(row, { status: STATUS[choice.action], into: choice.into });
  }
  decisions += 1;
  unsent.push({ choices: choices.map((choice) => ({ ...choice, by })), reverse });
  changed({ reveal: reverse ? null : choices[0].id });
  send();
}

async function send() {
  if (sending) return;
  sending = true;
  let applied = true;
  while (unsent.length) {
    const { choices, reverse } = unsent.shift();
    try {
      ({ applied } = await api("decisions", choices));
      if (!applied) toast("Stored. It will take effect when curation has caught up.");
    } catch (error) {
      if (undoable.includes(reverse)) undoable.splice(undoable.indexOf(reverse), 1);
      toast(`Not stored: ${error.message}`, { failed: true });
    }
  }
  sending = false;
  store.version = "";
  if (applied) await refresh().catch(() => {}); // the next poll reports an outage
}

addEventListener("beforeunload", (event) => unsent.length && event.preventDefault());
