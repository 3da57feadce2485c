// The sections besides the list of values: rules, overview and history.

import { api } from "./api.js";
import { antecedent, badge, bar, button, byId, empty, fill, h, moment, number, odds, percent, plural, senseName, table, toast, value } from "./dom.js";
import { decide, store } from "./store.js";

const STATUS = { approve: "approved", reject: "rejected", undo: "open" };
const drawn = new Map();

/** Redraw only on a change, so that a poll takes no focus or text selection away. */
function redraw(id, data, draw) {
  const key = JSON.stringify(data);
  if (drawn.get(id) !== key) fill(byId(id), draw());
  drawn.set(id, key);
}

export async function showRules() {
  const { rediscovery } = await api("rediscovery");
  const open = store.rules.filter((row) => row.status === "open");
  const decided = store.rules.filter((row) => row.status in { approved: 1, rejected: 1 });
  redraw("rules", [rediscovery, store.rules], () => [
    h("div.heading", h("h2", "Proposed rules"), rediscovery && rediscoveryState(rediscovery)),
    open.map(ruleCard),
    !open.length &&
      empty("No changes proposed", rediscovery ? "Rediscovery compares the rules with the latest source records." : "For files, ofd-stream discover finds the rules."),
    decided.length > 0 && [h("div.heading", h("h2", "Decided")), decided.map(ruleCard)],
  ]);
}

function rediscoveryState({ running, time, message, failed }) {
  const start = button("", running ? "Looking…" : "Look for rules now", () =>
    api("rediscovery", {}).then(showRules, (error) => toast(error.message, { failed: true })),
  );
  start.disabled = running;
  return [time && h(`span.${failed ? "fault" : "muted"}`, moment(time), ` · ${message}`), start];
}

function ruleCard(row) {
  const adding = row.change === "add";
  const facts = [
    [percent(row.error), "break it"],
    [percent(row.support), `of ${number(row.records)} records can be checked`],
    [percent(row.synonyms), "hold only through synonyms"],
  ];
  const choices =
    row.status === "open"
      ? [
          button("approve", adding ? "Enforce" : "Retire", () => decide([row], "approve")),
          button("reject", adding ? "Reject" : "Keep the rule", () => decide([row], "reject")),
        ]
      : [badge(row.status), button("small", "Reopen", () => decide([row], "undo"))];
  return h(
    "div.card.rule",
    h(
      "div",
      h("h3", h(`span.badge.${row.change}`, row.change), h("code", row.rule)),
      h("div.facts", facts.map(([figure, words]) => h("span", h("b", figure), ` ${words}`))),
      h("p.muted", h("bdi", row.example)),
    ),
    h("div.actions", choices),
  );
}

export async function showOverview() {
  const overview = await api("overview");
  const { pipeline, rules, repairs, fault } = overview;
  const open = store.proposals.filter((row) => row.status === "open").length;
  const sum = (key) => rules.reduce((total, rule) => total + rule[key], 0);
  const tiles = pipeline
    ? [
        [number(pipeline.throughput), "records a second"],
        [number(pipeline.lag), "records of lag"],
        [percent(pipeline.repaired), "of records repaired"],
        [number(pipeline.workers), pipeline.workers === 1 ? "worker" : "workers"],
      ]
    : fault
      ? []
      : ["violations", "repairs"].map((key) => [number(sum(key)), key]);
  redraw("overview", [overview, open], () => [
    fault && h("p.fault", fault),
    h("div.tiles", [...tiles, [number(open), "open proposals"]].map(([figure, words]) => h("div.card", h("b", figure), words))),
    h("div.heading", h("h2", "Rules"), pipeline && h("span.muted", `over the last ${plural(pipeline.seconds / 60, "minute")}`)),
    rules.length ? ruleRates(rules, Boolean(pipeline)) : empty("No rule has been at work", "Rates show up once records have been cleaned."),
    h("div.heading", h("h2", "Recent repairs"), h("span.muted", "the latest for each class and value")),
    repairs.length ? table(["Time", "Class", "Field", "Before", "After", "Why", "#Confidence", ""], repairs.map(repairRow)) : empty("No recent repairs", "Each changed cell shows up here, with its reason."),
  ]);
}

function ruleRates(rules, withRates) {
  const most = Math.max(...rules.flatMap((rule) => [rule.violation_rate ?? 0, rule.repair_rate ?? 0]), 0.01);
  const rate = (share, kind) => withRates && h("td", h("div.rate", h("span.number", percent(share)), bar(share / most, kind)));
  const rows = rules.map((rule) =>
    h(
      "tr",
      h("td", h("code", rule.rule)),
      h("td.number", number(rule.violations)),
      rate(rule.violation_rate, "proposed"),
      h("td.number", number(rule.repairs)),
      rate(rule.repair_rate, "accepted"),
    ),
  );
  return table(withRates ? ["Rule", "#Violating records", "Violation rate", "#Repairs", "Repair rate"] : ["Rule", "#Violations", "#Repairs"], rows);
}

function repairRow(repair) {
  const overrule = () => decide([{ ...repair, value: repair.old }], "approve", { why: "overruled a repair" });
  const choice = repair.status === "approved" ? badge("approved") : repair.id && button("small", "Overrule", overrule);
  if (repair.id) choice.title = "Approve the old value as a synonym, and take its repairs back";
  return h(
    "tr",
    h("td.muted", { title: repair.source }, moment(repair.time)),
    h("td", { title: repair.rule }, antecedent(repair.antecedent)),
    h("td", h("bdi", repair.field)),
    h("td", h("del", value(repair.old, 80))),
    h("td", h("ins", value(repair.new, 40)), !repair.applied && h("small", "not applied")),
    h("td.wide.why", h("bdi", repair.reason)),
    h("td.number", odds(repair.confidence)),
    h("td.number", choice),
  );
}

export async function showHistory() {
  const query = byId("history-search").value;
  const { history, total } = await api(`history?search=${encodeURIComponent(query)}`);
  if (query !== byId("history-search").value) return;
  redraw("history-rows", [history, total], () => [
    history.length ? table(["Time", "Decision", "On", "By", "Why", ""], history.map(historyRow)) : empty("No decisions", "Decisions from this page, the command line and Kafka are listed here."),
    total > history.length && h("p.muted", `The latest ${number(history.length)} of ${number(total)}. Search to find older ones.`),
  ]);
}

function historyRow(entry) {
  const time = h("td.muted", moment(entry.time));
  if (entry.fault) {
    return h("tr", time, h("td", badge(entry.action ? "waiting" : "skipped")), h("td.fault.wide", { colSpan: 4 }, h("bdi", entry.fault)));
  }
  const row = { ...entry, status: STATUS[entry.action] };
  const subject = entry.rule
    ? [`${entry.change} `, h("code", entry.rule)]
    : [h("b", value(entry.value, 80)), h("span.muted", entry.action === "reject" ? " ≠ " : " ≈ "), value(entry.into ?? senseName(entry), 80), h("span.muted", " in ", h("bdi", entry.field))];
  return h(
    "tr",
    time,
    h("td", badge(entry.action === "undo" ? "undone" : row.status)),
    h("td.wide", subject),
    h("td", h("bdi", entry.by)),
    h("td.wide", h("bdi", entry.why)),
    h("td.number", entry.stands && entry.action !== "undo" && button("small", "Undo", () => decide([row], "undo"))),
  );
}
