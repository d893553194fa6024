// The forms that ask for a fit, a back-test, a curve, a measurement or a movement.

import { all, get, multipart, post } from "./api.js";
import { actions, el, heading, link } from "./dom.js";
import { fields, form } from "./fields.js";
import { run } from "./jobs.js";
import { choicesOf, formOf, nameOf, pageOf } from "./kinds.js";
import { given, schemaOf, uploadSchema } from "./schemas.js";

const NAME = { hint: "To find it by. Left empty, it takes the name of what it rests on." };
const byId = (items, id) => items.find((one) => one.id === id);
const latestBefore = (items, day) =>
  items.filter((one) => one.valuation_date < day).sort((a, b) => b.valuation_date.localeCompare(a.valuation_date))[0];

/** The page of a form whose first step has not been taken. */
export const needs = (title, text, step, kind) => [
  heading(title),
  el("p", {}, text),
  actions(link(step, formOf(kind), "button primary")),
];

/** A field that the rest of its form depends on, so choosing in it opens the form anew. */
const leading = (kind, query, name, label, choices) => ({
  label,
  choices,
  hint: "",
  required: true,
  wide: true,
  chosen: (id) => id && location.replace(formOf(kind, { ...query, [name]: id })),
});

export async function fitForm(query, signal) {
  const [schema, snapshots, fits] = await Promise.all([schemaOf("FitRequest"), all("snapshots"), all("fits")]);
  if (!snapshots.length) return needs("Run a fit", "A fit needs registers.", "Add registers", "snapshot");
  const [snapshot, like] = [byId(snapshots, query.snapshot) ?? snapshots[0], byId(fits, query.like)];
  const request = {
    method: "qed_runoff",
    ...like?.settings,
    prior_fit_id: like?.prior_fit_id,
    valuation_date: null,
    snapshot_id: snapshot.id,
  };
  const layout = {
    first: ["snapshot_id", "name", "valuation_date", "like", "method", "stratify_by"],
    fields: {
      snapshot_id: leading("fit", query, "snapshot", "Registers", choicesOf("snapshot", snapshots)),
      like: {
        ...leading("fit", query, "like", "Take the settings of", choicesOf("fit", fits)),
        required: false,
        hint: "An earlier fit, such as last quarter's.",
      },
      name: NAME,
      method: { hint: "The run-off is the one for accounts." },
      valuation_date: {
        hint: `Left empty, it is ${snapshot.valuation_date}. An earlier date hides what came after it.`,
      },
      stratify_by: {
        label: "Fit apart by",
        choices: snapshot.segments.map((name) => [name, name]),
        hint: "Results split by every segment in any case.",
      },
      prior_fit_id: { choices: choicesOf("fit", fits) },
    },
  };
  const offered = { properties: { ...schema.properties, ...(fits.length && { like: { type: "string" } }) } };
  request.like = like?.id;
  const send = () => run("fit", given({ ...request, like: null, name: request.name ?? snapshot.name }), signal);
  return [
    heading("Run a fit", "What the data say: the reserve, its payment dates and its uncertainty"),
    form(fields(offered, request, layout), "Run the fit", send),
  ];
}

export async function backtestForm(query, signal) {
  const [schema, snapshots] = await Promise.all([schemaOf("BacktestRequest"), all("snapshots")]);
  if (!snapshots.length) return needs("Run a back-test", "A back-test needs registers.", "Add registers", "snapshot");
  const snapshot = byId(snapshots, query.snapshot) ?? snapshots[0];
  const request = { snapshot_id: snapshot.id };
  const layout = {
    first: ["snapshot_id", "name", "valuation_dates", "methods"],
    fields: {
      snapshot_id: leading("backtest", query, "snapshot", "Registers", choicesOf("snapshot", snapshots)),
      name: NAME,
      valuation_dates: { hint: "As in 2022-12-31; 2023-12-31. Left empty, they are the latest anniversaries." },
      methods: { hint: "Left as they are, the incurred methods join these where case reserves have a history." },
      stratify_by: { label: "Fit apart by", choices: snapshot.segments.map((name) => [name, name]) },
    },
  };
  const send = () => run("backtest", given({ ...request, name: request.name ?? snapshot.name }), signal);
  const about = "Each method is fitted on what was known on earlier dates, and compared with what was then paid";
  return [heading("Run a back-test", about), form(fields(schema, request, layout), "Run the back-test", send)];
}

export async function curveForm(query) {
  const schema = await uploadSchema("curves", "multipart/form-data");
  const request = { curve_date: query.date, currency: query.currency };
  const file = el("input", { id: "points", type: "file", required: true });
  const hint = el("small", {}, "A column of terms in years and one of spot rates, or EIOPA's monthly workbook.");
  const picker = el(
    "div",
    { class: "field", "data-path": "points" },
    el("label", { for: "points" }, "File"),
    file,
    hint,
  );
  const layout = {
    first: ["name", "curve_date", "currency", "rate_unit", "illiquidity_premium_bp", "volatility_adjustment"],
    omit: ["points"],
    fields: { options: { label: "Reading the file" } },
  };
  const send = async () => {
    const curve = await post(
      "curves",
      multipart(given({ ...request, name: request.name ?? file.files[0].name }), [["points", file.files[0]]]),
    );
    location.hash = query.valuation ? formOf("measurement", { valuation: query.valuation }) : pageOf("curve", curve.id);
  };
  return [heading("Add a discount curve"), form([picker, fields(schema, request, layout)], "Store the curve", send)];
}

export async function measurementForm(query, signal) {
  const title = "Measure under IFRS 17";
  const [schema, valuations, curves] = await Promise.all([
    schemaOf("MeasurementRequest"),
    all("valuations"),
    all("curves"),
  ]);
  if (!valuations.length) return needs(title, "A measurement needs a valuation.", "Build a valuation", "valuation");
  const valuation = await get(`valuations/${query.valuation ?? valuations[0].id}`);
  const { id, valuation_date: date, currency, previous_id } = valuation;
  const [last] = previous_id ? (await get("ifrs17/measurements", { valuation_id: previous_id, limit: 1 })).items : [];
  const curve = curves.find((one) => one.curve_date === date && (!currency || one.currency === currency));
  const request = { ...last?.settings, allow_other_curve_date: null, year_end_month: null, valuation_id: id };
  if (request.discounting !== false) request.curve_id = curve?.id;
  const keys = valuation.keys.filter((key) => !/^occurrence_(quarter|month)$/.test(key));
  const layout = {
    first: ({ discounting }) => [
      "valuation_id",
      "name",
      ...(discounting === false ? [] : ["curve_id"]),
      "claims_handling_rate",
      ...(currency ? [] : ["currency"]),
      "discounting",
      "risk_adjustment",
      "by",
      ...(valuation.reinsurance ? ["non_performance"] : []),
    ],
    omit: ["fit_id"],
    fields: {
      valuation_id: leading("measurement", query, "valuation", "Valuation", choicesOf("valuation", valuations)),
      name: NAME,
      curve_id: {
        label: "Discount curve",
        choices: choicesOf("curve", curves),
        hint: "",
      },
      non_performance: {
        label: "Non-performance of reinsurers",
        noun: "risk of default",
        fields: { treaty: { choices: valuation.settings.treaties.map(({ name }) => [name, name]) } },
      },
      discounting: {
        hint: "No applies IFRS 17.59(b), and takes no curve.",
        chosen: (on) => on === false && delete request.curve_id,
      },
      by: { label: "Groups", choices: keys.map((key) => [key, key.replaceAll("_", " ")]), hint: "" },
      risk_adjustment: {
        hint: "",
        first: ({ method }) => ["method", "level", ...(method === "cost_of_capital" ? ["cost_of_capital_rate"] : [])],
      },
    },
  };
  const send = () => run("measurement", given({ ...request, name: request.name ?? valuation.name }), signal);
  const addCurve = link("Add a discount curve", formOf("curve", { date, currency: currency ?? "", valuation: id }));
  return [
    heading(title, "The liability for incurred claims", last && `With the settings of ${nameOf("measurement", last)}`),
    el("p", { class: !curve && "notice" }, !curve && `No curve of ${date} is stored yet. `, addCurve),
    form(fields(schema, request, layout), "Measure", send),
  ];
}

export async function movementForm(query, signal) {
  const title = "Reconcile two measurements";
  const [schema, measurements] = await Promise.all([schemaOf("MovementRequest"), all("ifrs17/measurements")]);
  if (measurements.length < 2)
    return needs(title, "A movement needs measurements on two dates.", "Measure a valuation", "measurement");
  const closing = byId(measurements, query.closing) ?? measurements[0];
  const previous = closing.valuation_id && (await get(`valuations/${closing.valuation_id}`)).previous_id;
  const opening = previous
    ? measurements.find((one) => one.valuation_id === previous)
    : latestBefore(measurements, closing.valuation_date);
  const [last] = (await get("ifrs17/movements", { limit: 1 })).items;
  const request = { opening_id: opening?.id, closing_id: closing.id, accounts: last?.accounts };
  const choices = choicesOf("measurement", measurements);
  const layout = {
    first: ["opening_id", "closing_id", "name", "claims_handling_paid"],
    fields: {
      opening_id: { choices, wide: true },
      closing_id: { choices, wide: true },
      name: NAME,
      interim_ids: { label: "Interim measurements", choices: choices.toReversed() },
      year_start_id: { choices },
      renamed: { noun: "renaming" },
    },
  };
  const send = () =>
    run("movement", given({ ...request, name: request.name ?? byId(measurements, request.closing_id).name }), signal);
  return [
    heading(title, "From the opening to the closing liability"),
    form(fields(schema, request, layout), "Reconcile", send),
  ];
}
