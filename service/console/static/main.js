// The address after # names the page: /KIND/ID, /new/KIND?QUERY, /job/ID, or the overview.

import { forgetKey, get, hasKey } from "./api.js";
import { button, el, fault, fill, heading } from "./dom.js";
import { jobPage } from "./jobs.js";
import { KINDS } from "./kinds.js";
import { overview } from "./overview.js";
import { backtestForm, curveForm, fitForm, measurementForm, movementForm } from "./requests.js";
import { resultPage } from "./results.js";
import { uploadPage } from "./upload.js";
import { valuationForm } from "./valuing.js";

const FORMS = new Map(
  Object.entries({
    snapshot: uploadPage,
    fit: fitForm,
    backtest: backtestForm,
    valuation: valuationForm,
    curve: curveForm,
    measurement: measurementForm,
    movement: movementForm,
  }),
);

/** `signal` is aborted when the person leaves the page. */
async function content(address, signal) {
  const [, part = "", name = "", search] = /^#\/(\w*)\/?([\w-]*)\??(.*)$/.exec(address) ?? [];
  const query = Object.fromEntries(new URLSearchParams(search));
  if (!part) return overview(query, signal);
  if (part === "new" && FORMS.has(name)) return FORMS.get(name)(query, signal);
  if (part === "job" && name) return jobPage(name, signal);
  if (Object.hasOwn(KINDS, part) && name) return resultPage(part, await get(`${KINDS[part].path}/${name}`));
  throw new Error("The console has no such page.");
}

const main = document.querySelector("main");
const forget = document.getElementById("forget-key");
let visit;

async function show() {
  // A choice that opens its form anew keeps the focus.
  const chosenIn = document.activeElement.closest("[data-path]:has(> select)")?.dataset.path;
  visit?.abort();
  const { signal } = (visit = new AbortController());
  fill(main, el("p", { class: "muted", role: "status" }, "Loading…"));
  const failed = (error) => [heading("This page cannot be shown"), fault(error.message), button("Try again", show)];
  const page = await content(location.hash, signal).catch(failed);
  if (signal.aborted) return;
  const title = fill(main, page).querySelector("h1");
  document.title = `${title.textContent} · qED reserving`;
  (main.querySelector(`[data-path="${CSS.escape(chosenIn ?? "")}"] > select`) ?? title).focus();
  for (const one of document.querySelectorAll("nav a:not(.brand)")) {
    one.ariaCurrent = one.hash === (location.hash.split("?")[0] || "#/") ? "page" : null;
  }
}

forget.hidden = !hasKey();
forget.addEventListener("click", () => (forgetKey(), location.reload()));
// A file that misses the drop zone would otherwise replace the page.
for (const name of ["dragover", "drop"]) {
  addEventListener(name, (event) => event.target.type === "file" || event.preventDefault());
}
addEventListener("hashchange", show);
show();
