// The form of a valuation: new, after a previous one, or as a revision of one.

import { all, get } from "./api.js";
import { amount, button, el, fill, heading, section, table } from "./dom.js";
import { fields, form } from "./fields.js";
import { run } from "./jobs.js";
import { choicesOf, formOf, nameOf } from "./kinds.js";
import { needs } from "./requests.js";
import { given, schemaOf } from "./schemas.js";

const WITH_LOSS_RATIO = ["bornhuetter_ferguson", "expected_loss_ratio"];
const ADJUSTING = {
  amount: ["occurrence_year", "amount"],
  event: ["event", "occurrence_date", "amount"],
  claim: ["claim_id", "estimate"],
};
const TREATY_TERMS = { quota_share: ["share"], excess_of_loss: ["retention", "limit", "per", "reinstatements"] };

/** A listener that clears the terms of every kind but the chosen one. */
const keepOnly = (terms) => (kind, own) => {
  for (const name of Object.values(terms).flat()) if (!terms[kind]?.includes(name)) delete own[name];
};

const kindOf = (adjustment) => (adjustment.claim_id ? "claim" : adjustment.occurrence_date ? "event" : "amount");

/** What an adjustment is about, in a few words. */
export const subjectOf = (one) =>
  one.claim_id
    ? `Claim ${one.claim_id}`
    : one.occurrence_date
      ? `${one.event ?? "Event"}, ${one.occurrence_date}`
      : `Year ${one.occurrence_year}`;

/** The previous recipe on later fits. Adjustments, premium and recoveries received are of their date, so they are not taken. */
function following(previous, fits, fit) {
  const later = fit ? [fit] : fits.filter((one) => one.valuation_date > previous.valuation_date);
  const hadOneFit = new Set(previous.lines.map((line) => line.fit_id).filter(Boolean)).size === 1;
  const fit_id = hadOneFit && later.length === 1 ? later[0].id : null;
  const lines = previous.settings.lines.map((line) => ({
    ...line,
    fit_id: line.fit_id && fit_id,
    snapshot_id: null,
    premium_by_year: {},
  }));
  const treaties = previous.settings.treaties.map((treaty) => ({ ...treaty, received: null }));
  return {
    ...previous.settings,
    treaties,
    name: null,
    valuation_date: null,
    previous_id: previous.id,
    replaces_id: null,
    adjustments: [],
    lines,
  };
}

/** The same recipe. If it was signed, the new one is its correction. */
const revising = (old) => ({ ...old.settings, replaces_id: old.sign_off ? old.id : old.replaces_id });

function layoutOf(request, query, { fits, snapshots, valuations }) {
  const lineNames = () => request.lines.filter((line) => line.name).map((line) => [line.name, line.name]);
  const others = choicesOf("valuation", valuations);
  const segments = [...new Set(snapshots.flatMap((one) => one.segments))];
  const isNew = !query.revise;
  return {
    first: ["name", "previous_id", "lines", "adjustments", "treaties"],
    omit: ["start_from_previous"],
    fields: {
      name: { hint: "Such as 2024 Q4. Left empty, it is the first fit's." },
      previous_id: {
        label: "Previous valuation",
        choices: others,
        wide: true,
        hint: isNew
          ? "Choosing one fills this form with its recipe, and compares the two."
          : "The one to compare with.",
        chosen: (id) => isNew && id && location.replace(formOf("valuation", { ...query, previous: id })),
      },
      replaces_id: { label: "Corrects", choices: others, wide: true },
      correlations: { noun: "pair" },
      lines: {
        noun: "line",
        fresh: () => ({ methods: [{ method: "fit", weight: 1 }] }),
        first: (line) => [
          "name",
          "fit_id",
          "where",
          ...(line.fit_id ? [] : ["snapshot_id"]),
          ...(line.snapshot_id ? ["payment_pattern", "coefficient_of_variation"] : []),
          "methods",
        ],
        fields: {
          fit_id: { choices: choicesOf("fit", fits), wide: true },
          snapshot_id: {
            label: "Registers",
            choices: choicesOf("snapshot", snapshots),
            hint: "In place of a fit, for a line that is too young for one.",
          },
          where: {
            hint: `Each as name:value. ${segments.length ? `The names: ${segments.join(", ")}.` : "No registers have segments."}`,
          },
          methods: {
            noun: "method",
            hint: "Their weights add up to one in every occurrence year.",
            first: ({ method }) => [
              "method",
              "weight",
              "weight_by_year",
              ...(WITH_LOSS_RATIO.includes(method) ? ["loss_ratio"] : []),
            ],
            fields: {
              weight: { hint: "Such as 0.25 or 25%." },
              weight_by_year: { hint: "For the years that differ." },
              loss_ratio: { hint: "Of earned premium, such as 65%." },
            },
          },
        },
      },
      adjustments: {
        noun: "adjustment",
        fresh: () => ({ kind: "amount", line: request.lines.length === 1 ? request.lines[0].name : null }),
        first: ({ kind }) => ["line", "kind", ...ADJUSTING[kind ?? "amount"], "reason", "by"],
        fields: {
          line: { choices: lineNames },
          kind: {
            choices: [
              ["amount", "Amount on a year"],
              ["event", "Load for an event"],
              ["claim", "Estimate for a claim"],
            ],
            required: true,
            chosen: keepOnly(ADJUSTING),
          },
          claim_id: { label: "Claim id" },
          reason: { wide: true },
          by: { label: "Made by", hint: "" },
          payments: { noun: "payment" },
        },
      },
      treaties: {
        noun: "treaty",
        first: ({ type }) => ["name", "type", ...(TREATY_TERMS[type] ?? []), "start_date", "end_date"],
        fields: {
          type: { chosen: keepOnly(TREATY_TERMS) },
          reinstatements: {
            hint: "The price of each: 0; 100% is one free and one paid. Write none for none. Empty is unlimited and free.",
          },
          lines: { hint: "Their names. Empty for all." },
        },
      },
    },
  };
}

export async function valuationForm(query, signal) {
  const lists = ["fits", "snapshots", "valuations"].map((path) => all(path));
  const [schema, adjusting, fits, snapshots, valuations] = await Promise.all([
    schemaOf("ValuationRequest"),
    schemaOf("AdjustmentSettings"),
    ...lists,
  ]);
  if (!fits.length) return needs("Build a valuation", "A valuation starts from a fit.", "Run a fit", "fit");
  const fit = fits.find((one) => one.id === query.fit);
  const [previous, old] = await Promise.all([query.previous, query.revise].map((id) => id && get(`valuations/${id}`)));
  const line = { name: "All", fit_id: (fit ?? fits[0]).id, methods: [{ method: "fit", weight: 1 }] };
  const request = old ? revising(old) : previous ? following(previous, fits, fit) : { lines: [line], adjustments: [] };

  // The API tells the kind of an adjustment from its fields. The form asks for it, to know which of them to show.
  const withKind = { ...adjusting, properties: { ...adjusting.properties, kind: { type: "string" } } };
  const offered = { ...schema, properties: { ...schema.properties, adjustments: { type: "array", items: withKind } } };
  const node = el("div");
  const draw = () => {
    for (const one of request.adjustments) one.kind ??= kindOf(one);
    fill(node, fields(offered, request, layoutOf(request, query, { fits, snapshots, valuations })));
  };
  draw();

  const carry = (one) =>
    button(
      "Carry forward",
      ({ target }) => {
        request.adjustments.push(structuredClone(one));
        target.disabled = true;
        draw();
        node.querySelector(`[data-path="adjustments.${request.adjustments.length - 1}.line"] select`).focus();
      },
      "quiet",
    );
  const columns = [
    ["Line", (one) => one.line],
    ["On", subjectOf],
    ["Reason", (one) => one.reason],
    ["Amount", (one) => one.amount ?? one.estimate, amount],
    ["", carry],
  ];
  const earlier = previous?.settings.adjustments ?? [];
  const lapsed =
    earlier.length > 0 &&
    section(
      "The previous adjustments",
      el("p", { class: "muted" }, "They lapse, unless you carry them forward."),
      table(columns, earlier),
    );

  // A refusal that is about one adjustment, treaty or line names it.
  const atItsPlace = (error) => {
    const places = [
      ...request.adjustments.map(({ reason }, at) => [`adjustments.${at}`, `The adjustment '${reason}': `]),
      ...(request.treaties ?? []).map(({ name }, at) => [`treaties.${at}`, `Treaty '${name}': `]),
      ...request.lines.map(({ name }, at) => [`lines.${at}`, `Line '${name}': `]),
    ];
    const [field] = places.find(([, mention]) => error.message.includes(mention)) ?? [];
    throw Object.assign(error, field && { errors: [{ field, message: error.message }] });
  };
  const send = () => {
    const name = request.name ?? fits.find((one) => one.id === request.lines[0]?.fit_id)?.name;
    const adjustments = request.adjustments.map(({ kind, ...own }) => own);
    return run("valuation", given({ ...request, name, adjustments }), signal).catch(atItsPlace);
  };
  const origin = old
    ? `From ${nameOf("valuation", old)}, which stays as it is`
    : previous && `With the recipe of ${nameOf("valuation", previous)}`;
  return [
    heading("Build a valuation", "What is booked: methods weighed by line, with adjustments and treaties", origin),
    form([node, lapsed], "Book the valuation", send),
  ];
}
