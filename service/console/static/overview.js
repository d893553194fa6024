// The first page: all that is stored, found by name and date.

import { download, get, reportLink } from "./api.js";
import { actions, attempt, button, el, fault, fill, heading, link, moment, section, table } from "./dom.js";
import { jobList } from "./jobs.js";
import { KINDS, dateOf, formOf, nameOf, pageOf } from "./kinds.js";

const SHOWN_AT_FIRST = 6;
const SHOWN_NEXT = 50;
const TYPING_PAUSE_MS = 250;

/** A section with the newest of one kind that meet a query, or null if there is none. */
export async function listing(kind, query, signal) {
  const { title, path, columns, hasFiles } = KINDS[kind];
  const files = (one) =>
    hasFiles && [reportLink(`${path}/${one.id}`), " ", download("Workbook", `${path}/${one.id}/workbook`, "quiet")];
  const shown = [
    ["Name", (one) => link(nameOf(kind, one), pageOf(kind, one.id))],
    ["Date", (one) => dateOf(kind, one)],
    ...columns,
    ["Made", (one) => moment(one.created_at), String],
    ["", files, (links) => links],
  ];
  const [node, items] = [el("div", { class: "list" }), []];
  const load = async (limit, cursor) => {
    const { items: found, next_cursor } = await get(path, { ...query, limit, cursor }, signal);
    items.push(...found);
    fill(
      node,
      table(shown, items),
      next_cursor &&
        button(
          "Show older",
          attempt(() => load(SHOWN_NEXT, next_cursor)),
          "quiet",
        ),
    );
    if (cursor) node.querySelectorAll("td:first-child a")[items.length - found.length]?.focus();
  };
  await load(SHOWN_AT_FIRST);
  return items.length ? section(title, node) : null;
}

const welcome = () =>
  el(
    "div",
    { class: "welcome" },
    el("h2", {}, "Nothing is stored yet"),
    el(
      "p",
      {},
      "A closing has four steps. Add the registers, fit them, book a valuation, and measure it under IFRS 17.",
    ),
    el("p", {}, "To try them, take the sample book: 30,000 simulated policies with their claims and payments."),
    actions(
      link("Use the sample book", formOf("snapshot", { sample: 1 }), "button primary"),
      link("Add your own files", formOf("snapshot"), "button"),
    ),
  );

export async function overview(query, signal) {
  const found = el("div");
  let latest, timer;
  const search = async () => {
    const asked = (latest = { name_contains: query.name?.trim(), valuation_date: query.date });
    const lists = (await Promise.all(Object.keys(KINDS).map((kind) => listing(kind, asked, signal)))).filter(Boolean);
    const nothing =
      asked.name_contains || asked.valuation_date
        ? el("p", { role: "status" }, "Nothing has that name and date.")
        : welcome();
    if (asked === latest) fill(found, lists.length ? lists : nothing);
    return lists.length;
  };
  const searchAgain = () => search().catch((error) => fill(found, fault(error.message)));
  const box = (name, label, type) => {
    const oninput = ({ target }) => {
      query[name] = target.value;
      history.replaceState(null, "", `#/?${new URLSearchParams(query)}`);
      clearTimeout(timer);
      timer = setTimeout(searchAgain, TYPING_PAUSE_MS);
    };
    return el(
      "div",
      { class: "field" },
      el("label", { for: name }, label),
      el("input", { id: name, type, value: query[name], oninput }),
    );
  };
  const [count, jobs] = await Promise.all([search(), jobList(searchAgain, signal)]);
  const finder = el(
    "div",
    { class: "fields", role: "search" },
    box("name", "Find by name", "search"),
    box("date", "Valuation date", "date"),
  );
  return [heading("Overview"), (count > 0 || query.name || query.date) && finder, jobs, found];
}
