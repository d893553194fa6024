// The tables of a fit's or a valuation's reserve.

import { amount, el, link, percent, section, table, tiles, words } from "./dom.js";
import { nameOf, pageOf } from "./kinds.js";

const TOTAL = Symbol("total");

export const figure = (title, name, format = amount) => [title, (row) => row[name], format];

export const reserveTiles = ({ reserve, outstanding, ibnr, paid }, ...more) =>
  tiles(
    ["Reserve", amount(reserve.mean)],
    ["On reported claims", amount(outstanding.mean)],
    ["Pure IBNR", amount(ibnr.mean)],
    ...more,
    ["Paid", amount(paid)],
  );

/** Paid to ultimate, and each method's reserve. Columns that the registers cannot fill are left out. */
export function ultimateTables({ by_year, by_line, total }, booked) {
  const year = ["Occurrence year", (row) => row.key.occurrence_year ?? "Total"];
  const isKnown = ([, of]) => of(total) != null || by_year.some(of);
  const figures = [
    figure("Premium", "premium"),
    figure("Paid", "paid"),
    figure("Case reserves", "case_reserves"),
    total.ibner === null ? figure("On reported claims", "outstanding") : figure("IBNER", "ibner"),
    figure("Pure IBNR", "ibnr"),
    figure("Reserve", "reserve"),
    ...(booked ? [figure("Of which adjustments", "adjustments")] : []),
    figure("Ultimate", "ultimate"),
    figure("Loss ratio", "loss_ratio", percent),
  ].filter(isKnown);
  const methods = Object.keys(total.methods)
    .map((name) => [words(name), (row) => row.methods[name]?.reserve, amount])
    .filter(isKnown);
  return [
    section("By occurrence year", table([year, ...figures], by_year, total)),
    by_line.length > 1 &&
      section("By line", table([["Line", (row) => row.key.line ?? "Total"], ...figures], by_line, total)),
    methods.length > 1 && section("The reserve by each method", table([year, ...methods], by_year, total)),
  ];
}

/** Two valuations side by side, by line and by occurrence year. */
export function comparison(title, other, own) {
  const side = (label, list, key) => {
    const keys = [...new Set([other, own].flatMap((one) => one.ultimates[list].map((row) => row.key[key])))].sort();
    const rowOf = (one, value) =>
      value === TOTAL ? one.ultimates.total : one.ultimates[list].find((row) => row.key[key] === value);
    const three = (name) => [
      [`${words(name)} then`, (value) => rowOf(other, value)?.[name], amount],
      [`${words(name)} now`, (value) => rowOf(own, value)?.[name], amount],
      ["Change", (value) => (rowOf(own, value)?.[name] ?? 0) - (rowOf(other, value)?.[name] ?? 0), amount],
    ];
    return table(
      [[label, (value) => (value === TOTAL ? "Total" : value)], ...three("reserve"), ...three("ultimate")],
      keys,
      TOTAL,
    );
  };
  const about = el(
    "p",
    {},
    link(nameOf("valuation", other), pageOf("valuation", other.id)),
    `, on ${other.valuation_date}`,
  );
  const byLine = Math.max(other.lines.length, own.lines.length) > 1;
  return section(
    title,
    about,
    side("Occurrence year", "by_year", "occurrence_year"),
    byLine && [el("h3", {}, "By line"), side("Line", "by_line", "line")],
  );
}

export const review = ({ change, actual_against_expected, level }) => [
  el("h3", {}, "Why the ultimate changed"),
  table(
    Object.keys(change).map((name) => figure(words(name), name)),
    [change],
  ),
  el("h3", {}, `Actual against expected, with ${Math.round(100 * level)}% intervals`),
  table(
    [
      ["Line", (row) => row.line],
      ["Measure", (row) => words(row.measure)],
      figure("Actual", "actual"),
      figure("Expected", "expected"),
      figure("From", "lower"),
      figure("To", "upper"),
    ],
    actual_against_expected,
  ),
];

export function grossToNet({ by_line, total, treaties }) {
  const recoverable = figure("Recoverable on paid claims", "recoverable_on_paid");
  const line = ["Line", (row) => row.key.line ?? "Total"];
  return section(
    "From gross to net",
    table(
      [line, figure("Gross", "gross"), figure("Ceded", "ceded"), figure("Net", "net"), recoverable],
      by_line,
      total,
    ),
    el("h3", {}, "By treaty"),
    table(
      [
        ["Treaty", (row) => row.key.treaty],
        figure("Ceded", "reserve"),
        figure("Reinstatement premiums", "reinstatement_premiums"),
        recoverable,
      ],
      treaties,
    ),
  );
}
