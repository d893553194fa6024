// The page of each stored thing: its headline figures, its warnings and the next step. The reports have the rest.

import { call, download, get, reportLink } from "./api.js";
import {
  actions,
  amount,
  attempt,
  el,
  fault,
  fill,
  heading,
  link,
  moment,
  notices,
  percent,
  section,
  table,
  tiles,
  words,
} from "./dom.js";
import { KINDS, dateOf, formOf, nameOf, pageOf } from "./kinds.js";
import { listing } from "./overview.js";
import { dialect, findings, totals } from "./reading.js";
import { comparison, figure, grossToNet, reserveTiles, review, ultimateTables } from "./reserves.js";
import { signOff } from "./signing.js";
import { subjectOf } from "./valuing.js";

const step = (text, kind, query, style = "") => link(text, formOf(kind, query), `button ${style}`);

/** Each gives the page's next `steps`, what stands at its `top`, and its `body`. */
const PAGES = {
  async snapshot(one) {
    const columns = [
      ["Column", ([name]) => words(name)],
      ["Header in the file", ([, read]) => read.header],
      ["Found", ([, read]) => findings(read)],
    ];
    const reading = ([name, account]) =>
      section(
        words(name),
        dialect(account),
        el("div", { class: "columns" }, table(columns, Object.entries(account.columns))),
      );
    return {
      steps: [
        step("Run a fit", "fit", { snapshot: one.id }, "primary"),
        step("Run a back-test", "backtest", { snapshot: one.id }),
        step("Add the next extract", "snapshot", { like: one.id }),
      ],
      top: totals(one),
      body: [
        await Promise.all(["fit", "backtest"].map((kind) => listing(kind, { snapshot_id: one.id }))),
        Object.entries(one.reading.tables).map(reading),
      ],
    };
  },

  async fit(one) {
    const tables = el("div", {}, el("p", { class: "muted" }, "Working out the other methods…"));
    get(`fits/${one.id}/ultimates`)
      .then(ultimateTables, (error) => fault(error.message))
      .then((content) => fill(tables, content));
    return {
      about: [words(one.method), link("Its registers", pageOf("snapshot", one.snapshot_id))],
      steps: [
        step("Build a valuation", "valuation", { fit: one.id }, "primary"),
        step("Fit again", "fit", { snapshot: one.snapshot_id, like: one.id }),
      ],
      top: reserveTiles(one.reserves),
      body: [tables, await listing("valuation", { fit_id: one.id })],
    };
  },

  async backtest(one) {
    const columns = [
      ["Method", (row) => words(row.method)],
      figure("Dates", "cases"),
      figure("Failures", "failures"),
      figure("Bias", "bias", percent),
      figure("Mean absolute error", "mean_absolute_error", percent),
      [
        `Within the ${Math.round(100 * one.settings.level)}% interval`,
        (row) => (row.intervals ? `${row.hits} of ${row.intervals}` : "–"),
        String,
      ],
    ];
    return {
      about: [link("Its registers", pageOf("snapshot", one.snapshot_id))],
      body: section(
        "Forecast against actual payments",
        table(
          columns,
          one.summary.filter((row) => row.measure === "paid"),
        ),
      ),
    };
  },

  async valuation(one) {
    const [previous, replaced] = await Promise.all(
      [one.previous_id, one.replaces_id].map((id) => id && get(`valuations/${id}`)),
    );
    const adjustments = [
      ["Line", (row) => row.line],
      ["On", subjectOf],
      ["Reason", (row) => row.reason],
      ["Made by", (row) => row.by],
      figure("Effect", "effect"),
    ];
    const suggested = [
      ["Line", (row) => row.line],
      ["Method", (row) => words(row.method)],
      figure("Error", "error", percent),
      figure("Weight", "weight", percent),
    ];
    return {
      steps: [
        step("Measure under IFRS 17", "measurement", { valuation: one.id }, "primary"),
        step("Revise", "valuation", { revise: one.id }),
        step("Start the next closing", "valuation", { previous: one.id }),
      ],
      top: [
        one.replaced_by.map((id) =>
          el("p", { class: "notice" }, "This valuation has ", link("a correction", pageOf("valuation", id)), "."),
        ),
        reserveTiles(
          one.reserves,
          ["Before adjustments", amount(one.reserves.unadjusted)],
          ...(one.reinsurance ? [["Net of reinsurance", amount(one.reinsurance.total.net)]] : []),
        ),
        await signOff(one),
      ],
      body: [
        ultimateTables(one.ultimates, true),
        one.reinsurance && grossToNet(one.reinsurance),
        one.adjustments.length > 0 && section("Adjustments", table(adjustments, one.adjustments)),
        one.suggested_weights.length > 0 &&
          section("Weights that the back-test suggests", table(suggested, one.suggested_weights)),
        previous && [comparison("Against the previous valuation", previous, one), review(one.review)],
        replaced && comparison("Against the valuation that it corrects", replaced, one),
        await listing("measurement", { valuation_id: one.id }),
      ],
    };
  },

  async measurement(one) {
    const figures = [
      figure("Present value", "present_value"),
      figure("Risk adjustment", "risk_adjustment"),
      figure("Liability", "liability"),
    ];
    const held = one.reinsurance;
    const group = ["Group", (row) => (row.key ? Object.values(row.key).join(", ") : "Total")];
    return {
      about: [
        one.valuation_id
          ? link("Its valuation", pageOf("valuation", one.valuation_id))
          : link("Its fit", pageOf("fit", one.fit_id)),
      ],
      steps: step("Reconcile with an earlier one", "movement", { closing: one.id }),
      top: tiles(
        ...figures.toReversed().map(([title, of]) => [title, amount(of(one.total))]),
        ["Confidence level", percent(one.risk_adjustment.equivalent_confidence_level)],
        ...(held ? [["Net of reinsurance", amount(held.net.liability)]] : []),
      ),
      body: [
        section("By group", table([group, ...figures], one.groups, one.total)),
        held &&
          section(
            "Reinsurance held",
            table([group, ...figures.slice(0, 2), figure("Asset", "asset")], held.treaties, held.total),
          ),
        await listing("movement", { measurement_id: one.id }),
      ],
    };
  },

  async movement(one) {
    const columns = [
      ["Line", (row) => row.label],
      figure("Present value", "present_value"),
      figure("Risk adjustment", "risk_adjustment"),
      figure("Total", "total"),
    ];
    const reconciled = (title, { lines }) => section(title, table(columns, lines.slice(0, -1), lines.at(-1)));
    return {
      about: [
        link("Opening", pageOf("measurement", one.opening.measurement_id)),
        link("Closing", pageOf("measurement", one.closing.measurement_id)),
      ],
      top: tiles(...[one.lines[0], one.lines.at(-1)].map(({ label, total }) => [label, amount(total)])),
      steps: download("Journal", `ifrs17/movements/${one.id}/journal?format=csv`),
      body: [
        reconciled(`The liability since ${one.opening.valuation_date}`, one),
        one.reinsurance && reconciled("Reinsurance held", one.reinsurance),
      ],
    };
  },

  async curve(one) {
    const rate = (value) => `${(100 * value).toFixed(3)}%`;
    const columns = [
      figure("Term in years", "term", (term) => term.toFixed(2)),
      figure("Spot rate", "rate", rate),
      figure("With the premium", "rate_with_premium", rate),
    ];
    return {
      about: [one.source],
      body: table([...columns, figure("Discount factor", "discount_factor", (value) => value.toFixed(5))], one.points),
    };
  },
};

export async function resultPage(kind, one) {
  const { noun, hasFiles } = KINDS[kind];
  const path = `${KINDS[kind].path}/${one.id}`;
  const { about = [], steps, top, body } = await PAGES[kind](one);
  const remove = async () => {
    if (!confirm(`Delete “${nameOf(kind, one)}” for good?`)) return;
    await call(`v1/${path}`, { method: "DELETE" }).catch((error) => {
      const kinds = error.dependents?.map((other) => KINDS[other.kind]?.title ?? other.kind);
      throw kinds
        ? new Error(`It cannot be deleted while these rest on it: ${[...new Set(kinds)].join(", ")}.`)
        : error;
    });
    location.hash = "#/";
  };
  const files = hasFiles && [reportLink(path, "button"), download("Workbook", `${path}/workbook`)];
  return [
    heading(
      nameOf(kind, one),
      `${noun} on ${dateOf(kind, one)}`,
      one.currency,
      `Made ${moment(one.created_at)}`,
      ...about,
    ),
    actions(
      files,
      steps,
      !one.sign_off &&
        el("button", { id: "delete", type: "button", class: "quiet aside", onclick: attempt(remove) }, "Delete"),
    ),
    top,
    notices(one.warnings),
    body,
  ];
}
