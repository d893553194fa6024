// How files are read, and the choices among their own headers, sheets and words that settle it.

import { amount, el, fault, notices, section, select, table, tiles, words } from "./dom.js";
import { ticks } from "./fields.js";

const MEANINGS = {
  status: ["statuses", ["open", "closed", "reopened"]],
  type: ["transaction_types", ["payment", "recovery", "reserve", "ignore"]],
};
const EXAMPLES_SHOWN = 3;
const CENTS = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

/** Of a snapshot or a dry run, as a fit will see them. */
export function totals({ at_valuation_date: { counts, paid, case_reserve } }) {
  const figures = [
    ["Policies", counts.policies || null],
    ["Claims", counts.claims],
    ["Open claims", counts.open_claims],
    ["Payments", counts.payments || null],
    ["Paid to the valuation date", paid],
    ["Case reserves", case_reserve],
  ];
  return tiles(...figures.filter(([, value]) => value != null).map(([name, value]) => [name, amount(value)]));
}

/** What was found in one column. */
export function findings({ total, earliest, latest, formats, empty }) {
  const figure = total != null ? `Total ${CENTS.format(total)}` : earliest && `${earliest} to ${latest}`;
  return [figure, formats.length && `written ${formats.join(", ")}`, empty && `${amount(empty)} empty`]
    .filter(Boolean)
    .join(" · ");
}

/** How one table's file is written. */
export function dialect({ rows, format, encoding, sheet, parts, header_row, margin_rows }) {
  const facts = [
    `${amount(rows)} rows`,
    format.toUpperCase(),
    encoding,
    parts.length ? parts.join(", ") : sheet && `sheet ${sheet}`,
  ];
  facts.push(
    header_row > 1 && `headers in row ${header_row}`,
    margin_rows && `${amount(margin_rows)} rows of headings or totals left out`,
  );
  return el("p", { class: "muted" }, facts.filter(Boolean).join(" · "));
}

/** Rows with the same fault make one line. */
function problemTable(problems, count) {
  const alike = Map.groupBy(problems, ({ table, column, message }) => JSON.stringify([table, column, message]));
  const some = (name) => (group) => {
    const values = [...new Set(group.map((one) => one[name]))].filter((value) => value !== null);
    const rest = values.splice(EXAMPLES_SHOWN);
    return [
      values.join(", "),
      rest.length > 0 && el("details", {}, el("summary", {}, `${rest.length} more`), rest.join(", ")),
    ];
  };
  const columns = [
    ["Table", some("table")],
    ["Column", some("column")],
    ["Rows", some("row")],
    ["Values", some("value")],
    ["Problem", some("message")],
  ];
  const cut =
    count > problems.length &&
    el("p", { class: "muted" }, `These are the first ${problems.length} of ${amount(count)}.`);
  return [table(columns, [...alike.values()]), cut];
}

/** The header of one column. Amounts may be the sum of several, each added or subtracted. */
function headerChoice(name, column, isAmount, read, headers, { options, changed }) {
  const chosen = options.columns?.[name]?.[column];
  const parts = Array.isArray(chosen) ? chosen : [chosen];
  const set = (at, header) => {
    const now = parts.toSpliced(at, 1, header).filter((part, place) => place === 0 || part);
    const own = ((options.columns ??= {})[name] ??= {});
    if (at === 0 && header === undefined) delete own[column];
    else own[column] = now[0] === null || now.length === 1 ? now[0] : [now[0] ?? read.header, ...now.slice(1)];
    changed();
  };
  const each = headers.map((header) => [header, header]);
  const first = [
    [undefined, chosen === undefined && read ? read.header : chosen === undefined ? "" : "(find it by its header)"],
    ...each,
    [null, "(leave it out)"],
  ];
  const further = (empty) => [
    [undefined, empty],
    ...headers.map((one) => [one, `+ ${one}`]),
    ...headers.map((one) => [`-${one}`, `− ${one}`]),
  ];
  const one = (choices, at) => {
    const kept =
      parts[at] && !choices.some(([value]) => value === parts[at])
        ? [[parts[at], `${parts[at]} (not in the file)`]]
        : [];
    const label = `${words(column)} of ${name}${at ? `, part ${at + 1}` : ""}`;
    return select([...choices, ...kept], parts[at], (header) => set(at, header), {
      "aria-label": label,
      "data-path": label,
    });
  };
  const mayGrow = isAmount && (chosen || (chosen === undefined && read));
  return [
    parts.map((_, at) => one(at ? further("(remove)") : first, at)),
    mayGrow && one(further("Add or subtract…"), parts.length),
  ];
}

function wordChoices(name, column, found, refused, { options, changed }) {
  const [option, meanings] = MEANINGS[column];
  const choices = [[undefined, "(its usual meaning)"], ...meanings.map((one) => [one, words(one)])];
  const set = (word, meaning) => {
    options[option] = { ...options[option], [word]: meaning };
    changed();
  };
  const one = (word) => {
    const chosen = Object.entries(options[option] ?? {}).find(([key]) => key === word)?.[1];
    const isUnknown =
      !chosen && refused.some((one) => one.table === name && one.column === column && one.value === word);
    const shown = isUnknown ? choices.with(0, [undefined, "(choose its meaning)"]) : choices;
    const control = select(shown, chosen, (meaning) => set(word, meaning), {
      "aria-invalid": String(isUnknown),
      "aria-label": `${word} means`,
      "data-path": `${name} ${column} ${word}`,
    });
    return el("div", { class: "field" }, el("label", {}, word), control);
  };
  return el("div", { class: "fields" }, found.map(one));
}

function tableReading(name, tried, page) {
  const { options, changed, tables } = page;
  const [account, { headers, words: spelt }] = [tried.reading.tables[name], tried.found[name]];
  const known = tables[name].items.properties;
  const faults = tried.errors.filter((one) => one.table === name && one.row === null);
  const faultsOf = (column) =>
    faults.filter((one) => (one.column in known ? one.column : null) === column).map((one) => fault(one.message));
  const inUse = (column) =>
    account?.columns[column] ||
    tried.found[name].columns[column] ||
    faultsOf(column).length ||
    options.columns?.[name]?.[column] !== undefined;
  const read = (column) =>
    account?.columns[column] ?? (tried.found[name].columns[column] && { header: tried.found[name].columns[column] });
  const columns = [
    ["Column", words],
    [
      "Header in the file",
      (column) => headerChoice(name, column, known[column].type[0] === "number", read(column), headers, page),
    ],
    ["Found", (column) => [account?.columns[column] && findings(account.columns[column]), faultsOf(column)]],
  ];
  const fold = (title, isOpen, content) =>
    isOpen ? [el("h3", {}, title), content] : el("details", {}, el("summary", {}, title), content);
  const choose = (option, values, chosen, set) =>
    el(
      "div",
      { "data-path": `${name} ${option}` },
      ticks(
        values.map((one) => [one, one]),
        chosen,
        (now) => (set(now), changed()),
      ),
    );
  const marked = (option, title) => {
    const chosen = options[option] ?? [];
    const free = [...new Set([...(account?.ignored_columns ?? []), ...chosen])];
    return (
      free.length > 0 &&
      fold(
        title,
        chosen.length,
        choose(option, free, chosen, (now) => (options[option] = now)),
      )
    );
  };
  // Earlier registers may have had one sheet for all tables.
  const byTable =
    options.sheet?.constructor === Object
      ? options.sheet
      : Object.fromEntries(Object.keys(tried.found).map((one) => [one, options.sheet]));
  const ownSheets = [byTable[name] ?? []].flat();
  // The service lists the sheets only while none is chosen.
  const sheets = (page.sheets[name] = [
    ...new Set([...(page.sheets[name] ?? []), ...tried.found[name].sheets, ...ownSheets]),
  ]);
  const setSheets = (now) => (options.sheet = { ...byTable, [name]: now.length ? now : null });
  const names = Object.keys(known);
  const further = Object.keys(account?.columns ?? {}).filter((column) => !(column in known));
  const holdsSegments = "policies" in tried.found ? name === "policies" : name === "claims";
  return section(
    words(name),
    account && dialect(account),
    faultsOf(null),
    (sheets.length > 1 || ownSheets.length > 0) &&
      fold(
        `The sheets or files that hold the ${name}`,
        !account || ownSheets.length,
        choose("sheet", sheets, ownSheets, setSheets),
      ),
    Object.entries(spelt).map(([column, found]) => {
      const isAsked =
        tried.options_named.includes(MEANINGS[column][0]) ||
        Object.values(options[MEANINGS[column][0]] ?? {}).some(Boolean);
      return fold(
        `What each ${column} in ${name} means`,
        isAsked,
        wordChoices(name, column, found, tried.errors, page),
      );
    }),
    headers.length > 0 && [
      names.some(inUse) && el("div", { class: "columns" }, table(columns, names.filter(inUse))),
      further.length > 0 && el("p", { class: "muted" }, `Also read: ${further.join(", ")}.`),
      account?.ignored_columns.length > 0 &&
        el("p", { class: "muted" }, `Not read, and not stored: ${account.ignored_columns.join(", ")}.`),
      !names.every(inUse) &&
        fold(
          `Other columns of ${name}`,
          false,
          el(
            "div",
            { class: "columns" },
            table(
              columns,
              names.filter((one) => !inUse(one)),
            ),
          ),
        ),
    ],
    holdsSegments && marked("segments", "Segments: the columns by which to split results"),
    name === "claims" && marked("features", "Features: what was known of a claim when it was reported"),
  );
}

/** A dry run. `page` has the `tables` of the contract, the `options` to edit, the `sheets` seen, `changed` and `optionFields`. */
export function readingOf(tried, page) {
  const ofRows = tried.errors.filter((one) => one.row !== null || !(one.table in tried.found));
  return [
    notices(tried.warnings),
    ofRows.length > 0 &&
      section(tried.valid ? "Rows that will be skipped" : "Problems in rows", problemTable(ofRows, tried.error_count)),
    page.optionFields(),
    Object.keys(tried.found).map((name) => tableReading(name, tried, page)),
  ];
}
