// What the service stores, under the names of its jobs, and how a list shows each.

import { amount, words } from "./dom.js";

const reserve = ["Reserve", (one) => one.reserves.reserve.mean, amount];

function standing({ sign_off, replaced_by }) {
  const own = sign_off ? `Signed by ${sign_off.by}` : "Not signed";
  return replaced_by.length ? `${own}, since corrected` : own;
}

/** `date` is the one that the list's `valuation_date` finds. The files are a report and a workbook. */
export const KINDS = {
  valuation: {
    noun: "Valuation",
    title: "Valuations",
    path: "valuations",
    hasFiles: true,
    columns: [["Standing", standing], reserve],
  },
  measurement: {
    noun: "IFRS 17 measurement",
    title: "IFRS 17 measurements",
    path: "ifrs17/measurements",
    hasFiles: true,
    columns: [
      ["Currency", (one) => one.currency],
      ["Liability", (one) => one.total.liability, amount],
    ],
  },
  movement: {
    noun: "IFRS 17 movement",
    title: "IFRS 17 movements",
    path: "ifrs17/movements",
    hasFiles: true,
    date: (one) => one.closing.valuation_date,
    columns: [
      ["Since", (one) => one.opening.valuation_date],
      ["Closing liability", (one) => one.lines.at(-1).total, amount],
    ],
  },
  fit: {
    noun: "Fit",
    title: "Fits",
    path: "fits",
    hasFiles: true,
    columns: [["Method", (one) => words(one.method)], reserve],
  },
  backtest: {
    noun: "Back-test",
    title: "Back-tests",
    path: "backtests",
    hasFiles: true,
    date: (one) => one.settings.horizon,
    columns: [
      ["From", (one) => one.settings.valuation_dates[0]],
      ["Dates compared", (one) => one.compared_dates.length, amount],
    ],
  },
  snapshot: {
    noun: "Registers",
    title: "Registers",
    path: "snapshots",
    columns: [
      ["Claims", (one) => amount(one.counts.claims)],
      ["Paid", (one) => one.paid, amount],
    ],
  },
  curve: {
    noun: "Curve",
    title: "Discount curves",
    path: "curves",
    date: (one) => one.curve_date,
    columns: [
      ["Currency", (one) => one.currency],
      ["Terms", (one) => one.points.length, amount],
    ],
  },
};

export const dateOf = (kind, one) => KINDS[kind].date?.(one) ?? one.valuation_date;
export const nameOf = (kind, one) => one.name || `${KINDS[kind].noun} ${one.id.slice(0, 8)}`;
export const pageOf = (kind, id) => `#/${kind}/${id}`;
export const formOf = (kind, query = {}) => `#/new/${kind}?${new URLSearchParams(query)}`;

/** Resources as the choices of a drop-down list. Those that share a name and a date are told apart by their ids. */
export function choicesOf(kind, items) {
  const texts = items.map((one) => `${nameOf(kind, one)}, ${dateOf(kind, one)}`);
  const isShared = (text) => texts.indexOf(text) !== texts.lastIndexOf(text);
  return items.map(({ id }, at) => [id, isShared(texts[at]) ? `${texts[at]} (${id.slice(0, 8)})` : texts[at]]);
}
