// Adding registers: drop files, see how they would be read, settle what is unclear, and store them.

import { call, get, multipart, post } from "./api.js";
import { button, el, fault, fill, heading, select, table, words } from "./dom.js";
import { fields, form } from "./fields.js";
import { pageOf } from "./kinds.js";
import { readingOf, totals } from "./reading.js";
import { given, schemaOf, uploadSchema } from "./schemas.js";

const SAMPLE = { name: "Sample book", valuation_date: "2024-12-31", currency: "EUR" };
const SAMPLE_TABLES = ["policies", "claims", "payments"];
const SETTLING_PAUSE_MS = 300;

// A first guess from a file's name, which the page shows and lets the person change.
const NAMED = [
  ["claims", /ledger|loss.?run/i],
  ["payments", /payment|transaction/i],
  ["case_reserves", /case.?reserve/i],
  ["claims", /claim|loss/i],
  ["policies", /polic/i],
  ["exposure", /exposure|premium/i],
];
const PARTICULARS = {
  first: ["name", "valuation_date", "currency"],
  fields: {
    name: { hint: "To find it by, such as Motor 2024 Q4." },
    valuation_date: { required: true },
    currency: { hint: "Such as EUR. IFRS 17 needs it." },
  },
};
const CHOSEN_FROM_FILES = ["columns", "segments", "features", "statuses", "transaction_types", "sheet", "dry_run"];

function verdict({ valid, warnings, options_named }) {
  const advice = options_named.length > 0 && " Each option that a message names has its field or list below.";
  if (!valid) return el("p", { class: "error" }, "The files cannot be stored yet.", advice);
  if (warnings.length)
    return el("p", { class: "notice" }, "The files can be stored, but read the warnings first.", advice);
  return el("p", { class: "good" }, "The files can be stored. Tie the totals to your ledger first.");
}

async function sampleFiles() {
  const one = async (name) => [name, new File([await (await call(`v1/sample/${name}`)).blob()], `${name}.csv`)];
  return Promise.all(SAMPLE_TABLES.map(one));
}

/** The drop zone and the list of `files`, which are [table, file] pairs. */
function filePicker(files, tables, changed) {
  const list = el("div");
  const add = (chosen) => {
    files.push(
      ...[...chosen].map((file) => [NAMED.find(([, pattern]) => pattern.test(file.name))?.[0] ?? "claims", file]),
    );
    draw();
    changed();
  };
  const input = el("input", {
    id: "files",
    type: "file",
    multiple: true,
    onchange: () => (add(input.files), (input.value = "")),
  });
  const holds = (pair) =>
    select(
      tables.map((name) => [name, words(name)]),
      pair[0],
      (name) => ((pair[0] = name), changed()),
      { "aria-label": `${pair[1].name} holds` },
    );
  const remove = (pair) =>
    button("Remove", () => (files.splice(files.indexOf(pair), 1), draw(), changed(), input.focus()), "quiet");
  const draw = () =>
    fill(
      list,
      files.length > 0 &&
        table(
          [
            ["File", ([, file]) => file.name],
            ["Holds", holds],
            ["", remove],
          ],
          files,
        ),
    );
  const zone = el(
    "div",
    {
      class: "drop",
      ondragover: () => zone.classList.add("over"),
      ondragleave: () => zone.classList.remove("over"),
      ondrop: (event) => (event.preventDefault(), zone.classList.remove("over"), add(event.dataTransfer.files)),
    },
    el("label", { for: "files" }, "Drop files here, or choose them"),
    input,
    el(
      "small",
      {},
      "CSV, Excel, Parquet or JSON, packed or not. If one workbook holds several tables, add it once for each.",
    ),
  );
  draw();
  return [zone, list];
}

export async function uploadPage(query, signal) {
  const optionSchema = await schemaOf("ReadingOptions");
  const schema = await uploadSchema("snapshots", "application/json");
  const tables = Object.fromEntries(Object.entries(schema.properties).filter(([, one]) => one.items));
  const earlier = query.like && (await get(`snapshots/${query.like}`));
  const request = query.sample ? { ...SAMPLE } : { currency: earlier?.currency };
  const options = earlier?.reading.options ?? {};
  const files = query.sample ? await sampleFiles() : [];

  // A column may be null, which leaves it out, so `given` must not see them.
  const body = () => {
    const columns = Object.entries(options.columns ?? {}).filter(([name]) => files.some(([held]) => held === name));
    return multipart({ ...request, options: { ...given(options), columns: Object.fromEntries(columns) } }, files);
  };
  const [state, outcome] = [el("div", { role: "status" }), el("div")];
  let timer, latest;
  let [asked, sheets] = [[], {}];

  const optionFields = () => {
    const omit = CHOSEN_FROM_FILES;
    const choices = (name, ...values) =>
      typeof (options[name] ?? "") === "string" && {
        [name]: { choices: values.map((one) => [one, words(one)]), hint: "" },
      };
    const own = {
      ...choices("date_order", "dmy", "mdy", "ymd"),
      ...choices("decimal_mark", ".", ","),
      on_invalid: { label: "Bad rows", hint: "Skipped rows are counted in a warning on every result." },
    };
    const node = fields(
      optionSchema,
      options,
      { first: asked.filter((name) => !omit.includes(name)), omit, fields: own },
      ["options"],
    );
    node.addEventListener("change", changed);
    return node;
  };

  const draw = (...content) => {
    const focused =
      outcome.contains(document.activeElement) && document.activeElement.closest("[data-path]")?.dataset.path;
    const wasOpen = new Map(
      [...outcome.querySelectorAll("details")].map((fold) => [fold.firstChild.textContent, fold.open]),
    );
    fill(outcome, content);
    for (const fold of outcome.querySelectorAll("details"))
      fold.open = wasOpen.get(fold.firstChild.textContent) ?? fold.open;
    const place = focused && outcome.querySelector(`[data-path="${CSS.escape(focused)}"]`);
    if (place) (place.matches("input, select") ? place : place.querySelector("input, select")).focus();
  };

  async function check() {
    const mine = (latest = {});
    if (!files.length || !request.valuation_date) {
      fill(
        state,
        files.length > 0 && el("p", { class: "notice" }, "Give the valuation date, and the files will be read."),
      );
      outcome.ariaBusy = "false";
      return draw();
    }
    const tried = await post("snapshots?dry_run=true", body(), signal).catch((error) => error);
    if (mine !== latest) return;
    outcome.ariaBusy = "false";
    if (tried instanceof Error) {
      fill(
        state,
        fault(tried.message),
        button(
          "Clear my choices",
          () => (Object.keys(options).forEach((name) => delete options[name]), changed()),
          "quiet",
        ),
      );
      return draw(optionFields());
    }
    asked = [...new Set([...asked, ...tried.options_named, ...(tried.code === "invalid_rows" ? ["on_invalid"] : [])])];
    fill(state, verdict(tried));
    draw(tried.valid && totals(tried), readingOf(tried, { tables, options, sheets, changed, optionFields }));
  }

  function changed() {
    latest = null;
    fill(state, files.length > 0 && el("p", { class: "muted" }, "Reading the files…"));
    outcome.ariaBusy = "true";
    clearTimeout(timer);
    timer = setTimeout(check, SETTLING_PAUSE_MS);
  }

  const particulars = fields(schema, request, { ...PARTICULARS, omit: [...Object.keys(tables), "options", "dry_run"] });
  particulars.addEventListener(
    "change",
    ({ target }) => target.closest("[data-path]").dataset.path === "name" || changed(),
  );
  const store = async () => {
    if (!files.length) throw new Error("Add a file of claims first.");
    if (outcome.ariaBusy === "true")
      throw new Error("The files are still being read. Check the totals, and then store them.");
    location.hash = pageOf("snapshot", (await post("snapshots", body())).id);
  };
  changed();
  return [
    heading(
      "Add registers",
      earlier
        ? `Read with the choices of ${earlier.name ?? "the earlier registers"}`
        : "Only the claims are required. Policies or exposure, payments and case reserves make the estimate better.",
    ),
    filePicker(files, Object.keys(tables), () => ((sheets = {}), changed())),
    form([particulars, state, outcome], "Store the registers", store),
  ];
}
