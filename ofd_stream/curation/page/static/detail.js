// One proposal with its evidence.

import { api } from "./api.js";
import { antecedent, badge, bar, button, byId, empty, fill, h, moment, number, odds, percent, plural, senseName, table, value } from "./dom.js";
import { store } from "./store.js";

// These outlive a redraw, so that what is being typed survives new evidence.
export const reasonInput = h("input", { id: "why", ariaLabel: "Why", placeholder: "Why? Optional  ( w )", maxLength: 2000, autocomplete: "off" });
const senseInput = h("input", { id: "into", ariaLabel: "Another sense", placeholder: "Or type another sense's id or synonym", autocomplete: "off" });

let drawn = { key: null, id: null, detail: null };

export function takeReason() {
  const reason = reasonInput.value.trim();
  reasonInput.value = "";
  return reason;
}

/** The id of the nth other sense of the proposal on show. */
export const candidate = (index) => drawn.detail?.candidates[index]?.sense;

export async function showDetail(row, decide) {
  const key = row && JSON.stringify({ ...row, text: null });
  if (row && key === drawn.key && (drawn.detail?.status ?? row.status) === row.status) return;
  const same = row?.id === drawn.id;
  const showing = (drawn = { key, id: row?.id, detail: same ? drawn.detail : null });
  if (!row) return fill(byId("detail"), nothing());
  if (!same) senseInput.value = "";
  draw(row, showing.detail, decide);
  try {
    const detail = await api(`proposals/${row.id}`);
    // The own sense of a rarer value is most often a typo's, and should not be one key away.
    detail.candidates = detail.candidates.filter((other) => other.sense[0] !== "=" || other.count > detail.support);
    showing.detail = detail;
  } catch {
    showing.key = null; // ask again on the next move; the poll reports the outage
  }
  if (showing === drawn) draw(row, showing.detail, decide);
}

function nothing() {
  if (!store.proposals.length) {
    return empty("No proposals yet", "A value that breaks a rule, but may be a synonym, is kept and shows up here.");
  }
  if (store.proposals.some((row) => row.status === "open") || byId("status").value !== "open") {
    return empty("Nothing matches", "Try another search, status or field.");
  }
  return empty("All decided", "New proposals show up here as they are made.");
}

function draw(row, detail, decide) {
  const typing = [reasonInput, senseInput].find((input) => input === document.activeElement);
  const facts = [
    [number(row.support), Math.round(row.support) === 1 ? "record" : "records"],
    [number(row.classes), row.classes === 1 ? "class" : "classes"],
    [number(row.saves), Math.round(row.saves) === 1 ? "repair saved" : "repairs saved"],
    row.confidence != null && [odds(row.confidence), "likely a synonym"],
  ];
  fill(
    byId("detail"),
    h(
      "div.question",
      h("p.eyebrow", h("bdi", row.field), h("code", row.id), row.status !== "open" && badge(row.status)),
      h("h2", "Is ", h("mark.proposed", value(row.value)), " another name for ", h("mark.accepted", value(senseName(row))), "?"),
      actions(row, decide),
    ),
    h("div.facts", facts.map((fact) => fact && h("span", h("b", fact[0]), ` ${fact[1]}`))),
    detail && [
      row.status !== "open" && detail.decision && decisionNote(detail.decision),
      h("p.reason", h("bdi", detail.reason)),
      classes(detail),
      senses(detail, decide),
      examples(detail),
    ],
  );
  typing?.focus();
}

function actions(row, decide) {
  if (row.status === "withdrawn") {
    return h("p.muted", "Nothing to decide: its classes have moved to another sense, or now accept the value.");
  }
  return h(
    "div.actions",
    row.status !== "approved" && button("approve", "Yes, approve", () => decide("approve"), "a"),
    row.status !== "rejected" && button("reject", "No, repair it", () => decide("reject"), "r"),
    row.status !== "open" && button("", "Reopen", () => decide("undo")),
    reasonInput,
  );
}

function decisionNote({ by, time, why, into }) {
  return h("p.note", "Decided ", by && ["by ", h("b", value(by)), " "], "at ", moment(time), into && [", into ", value(into)], why && [": ", h("bdi", why)]);
}

function classes(detail) {
  if (!detail.evidence.length) return null;
  const more = detail.classes - detail.evidence.length;
  const legend = h("span.legend", h("i.accepted"), "in the sense", h("i.proposed"), "proposed", h("i"), "other");
  return h(
    "section",
    h("h3", "Values in the class", legend),
    detail.evidence.map((evidence) => distribution(evidence, detail.value)),
    more > 0 && h("p.muted", `and ${plural(more, "smaller class", "smaller classes")}`),
  );
}

function distribution(evidence, proposed) {
  const most = Math.max(...evidence.values.map((item) => item.count));
  const rows = evidence.values.map((item) => {
    const kind = item.value === proposed ? "proposed" : item.accepted ? "accepted" : "";
    return h(
      `div.share.${kind}`,
      h("span.name", { title: item.value }, value(item.value, 120)),
      bar(item.count / most, kind),
      h("span.number", number(item.count)),
      h("span.number.muted", percent(item.count / evidence.total)),
    );
  });
  return h("div.card", h("div.caption", h("span", antecedent(evidence.antecedent)), h("code", evidence.rule)), rows);
}

function senses(detail, decide) {
  const chips = (sense) => h("span.chips", (sense.synonyms.length ? sense.synonyms : [senseName(sense)]).map((name) => h("span.chip", value(name, 80))));
  const name = (sense) => h("small", sense.sense[0] === "=" ? "a sense of its own" : h("bdi", sense.sense));
  const elsewhere = () => senseInput.value && decide("approve", senseInput.value);
  senseInput.onkeydown = (event) => event.key === "Enter" && elsewhere();
  return h(
    "section",
    h("h3", "Senses"),
    h(
      "div.card.senses",
      h("div.target", chips(detail), name(detail)),
      detail.candidates.map((other, index) =>
        h(
          "div",
          chips(other),
          h("small", `covers ${plural(other.count, "record")}`),
          button("small", "Approve into this", () => decide("approve", other.sense), index < 9 && String(index + 1)),
        ),
      ),
      h("div", senseInput, button("small", "Approve into it", elsewhere)),
    ),
  );
}

function examples(detail) {
  if (!detail.examples.length) return null;
  const inRules = detail.evidence.flatMap((evidence) => Object.keys(evidence.antecedent));
  const fields = [...new Set([...inRules, detail.field, ...detail.examples.flatMap((example) => Object.keys(example.record))])];
  const rows = detail.examples.map(({ record, source }) =>
    h(
      "tr",
      fields.map((field) => {
        const cell = value(Object.hasOwn(record, field) ? record[field] : null, 60);
        return h("td", field === detail.field ? h("mark.proposed", cell) : cell);
      }),
      h("td.muted", source),
    ),
  );
  return h("section.examples", h("h3", "Example records"), table([...fields.map((field) => ` ${field}`), "Source"], rows));
}
