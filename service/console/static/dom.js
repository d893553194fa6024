// Elements, and the few blocks that pages are made of. Text only ever becomes a text node.

/** An element. `on…` properties are listeners, and children may be nested lists with gaps. */
export function el(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

/** Replace an element's children. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0, signDisplay: "negative" });
export const amount = (value) => (value == null ? "–" : WHOLE.format(value));
export const percent = (value) => (value == null ? "–" : `${(100 * value).toFixed(1)}%`);
export const moment = (time) => new Date(time).toLocaleString("sv", { dateStyle: "short", timeStyle: "short" });

const WORDS = {
  qed: "qED, the paper's rule",
  qed_runoff: "qED run-off",
  qed_settlement: "qED settlement",
  bornhuetter_ferguson: "Bornhuetter-Ferguson",
  cape_cod: "Cape Cod",
  sd: "Standard deviation",
  dmy: "Day, month, year",
  mdy: "Month, day, year",
  ymd: "Year, month, day",
  ".": "Point: 1,234.50",
  ",": "Comma: 1.234,50",
  where: "Only these segments",
  backtest: "Back-test",
  runoff: "Run-off",
  illiquidity_premium_bp: "Illiquidity premium (bp)",
  backtest_years: "Back-test years",
};

/** One of the API's names, as a person would write it. */
export function words(name) {
  const text = String(name);
  return Object.hasOwn(WORDS, text) ? WORDS[text] : text.charAt(0).toUpperCase() + text.slice(1).replaceAll("_", " ");
}

export const heading = (title, ...about) => [
  el("h1", { tabindex: -1 }, title),
  el(
    "p",
    { class: "muted" },
    about.filter(Boolean).flatMap((part, at) => (at ? [" · ", part] : [part])),
  ),
];
export const link = (text, href, style) => el("a", { href, class: style }, text);
export const actions = (...controls) => el("div", { class: "actions" }, controls);
export const section = (title, ...content) => el("section", {}, el("h2", {}, title), content);
export const button = (text, onclick, style) => el("button", { type: "button", class: style, onclick }, text);
export const fault = (text) => el("p", { class: "error", role: "alert", tabindex: -1 }, text);

export const tiles = (...figures) =>
  el(
    "dl",
    { class: "tiles" },
    figures.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))),
  );

export function notices(warnings) {
  const shown = warnings.map(({ code, message }) => el("p", { class: "notice" }, message, " ", el("code", {}, code)));
  return shown.length > 1 ? el("details", { open: true }, el("summary", {}, `${shown.length} warnings`), shown) : shown;
}

/** A column is [title, the cell of a row, a format]. One with a format holds figures. */
export function table(columns, rows, total) {
  const style = (format) => ({ class: format && "number" });
  const cells = (row) => columns.map(([, of, format]) => el("td", style(format), format ? format(of(row)) : of(row)));
  const titles = columns.map(([title, , format]) => el("th", { scope: "col", ...style(format) }, title));
  const body = [rows.map((row) => el("tr", {}, cells(row))), total && el("tr", { class: "total" }, cells(total))];
  return el("div", { class: "scroll" }, el("table", {}, el("thead", {}, el("tr", {}, titles)), el("tbody", {}, body)));
}

/** A drop-down list of [value, text] pairs. The values may be of any type. */
export function select(choices, chosen, choose, properties = {}) {
  const options = choices.map(([value, text]) =>
    el("option", { value: value ?? "", selected: value === chosen }, text),
  );
  return el("select", { ...properties, onchange: (event) => choose(choices[event.target.selectedIndex][0]) }, options);
}

/** A listener that runs `work` once at a time, and shows its failure beside the control. */
export function attempt(work) {
  let shown;
  return async (event) => {
    event.preventDefault();
    const control = event.submitter ?? event.currentTarget;
    if (control.ariaBusy === "true") return;
    control.ariaBusy = "true";
    shown?.remove();
    try {
      await work(event);
    } catch (error) {
      control.after((shown = fault(error.message)));
      shown.scrollIntoView({ block: "nearest" });
    } finally {
      control.ariaBusy = "false";
    }
  };
}
