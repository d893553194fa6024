// Work in progress: follow it, cancel it, and see why it failed.

import { get, post } from "./api.js";
import { actions, attempt, button, el, fault, fill, heading, link, moment, section, table, words } from "./dom.js";
import { KINDS, pageOf } from "./kinds.js";

const POLL_SECONDS = 1;
const LIST_POLL_MS = 2000;
const FAILURES_SHOWN = 3;
const DAY_MS = 24 * 60 * 60 * 1000;

const isUnfinished = (job) => job.status === "queued" || job.status === "running";
const titleOf = (job) => [KINDS[job.kind]?.noun ?? words(job.kind), job.name].filter(Boolean).join(": ");
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Show a job in `node` until it ends, and return it. A lost connection is shown, and tried again. */
async function follow(job, node, signal) {
  const [bar, state] = [el("progress", { "aria-label": "Progress" }), el("p", { role: "status", tabindex: -1 })];
  const cancel = button(
    "Cancel",
    attempt(() => post(`jobs/${job.id}/cancel`)),
  );
  fill(
    node,
    state,
    bar,
    actions(cancel),
    el("small", {}, "The work goes on if you leave this page. The overview lists it."),
  );
  state.focus();
  let trouble;
  while (isUnfinished(job) && !signal.aborted) {
    bar.value = job.progress;
    fill(state, trouble ?? (job.status === "queued" ? "Waiting for a worker…" : "Running…"));
    try {
      [job, trouble] = [await get(`jobs/${job.id}`, { wait: POLL_SECONDS }, signal), null];
    } catch (error) {
      if (error.code === "not_found") throw error;
      trouble = error.message;
      await pause(LIST_POLL_MS);
    }
  }
  return job;
}

const whyEnded = (job) => (job.status === "cancelled" ? "It was cancelled, and nothing was stored." : job.error.detail);

/** Queue a job from a form, and go to its result. The form stays, so that it can be mended if the job fails. */
export async function run(kind, request, signal) {
  const [queued, node] = [await post(KINDS[kind].path, request), el("div")];
  if (signal.aborted) return;
  const form = document.querySelector("main form");
  form.after(node);
  form.hidden = true;
  try {
    const job = await follow(queued, node, signal);
    if (signal.aborted) return;
    if (job.status !== "succeeded") throw new Error(whyEnded(job));
    location.hash = pageOf(kind, job.id);
  } finally {
    node.remove();
    form.hidden = false;
    form.querySelector(".primary").focus();
  }
}

export async function jobPage(id, signal) {
  const [first, node] = [await get(`jobs/${id}`), el("div")];
  const ended = (job) => {
    if (signal.aborted) return;
    if (job.status !== "succeeded") fill(node, fault(whyEnded(job)));
    else if (job.kind in KINDS) location.replace(pageOf(job.kind, job.id));
    else fill(node, el("p", {}, `It is finished, and the API has it at ${job.result_url}.`));
  };
  follow(first, node, signal).then(ended, (error) => fill(node, fault(error.message)));
  return [heading(titleOf(first), `Asked for ${moment(first.created_at)}`), node];
}

/** The unfinished jobs and the last day's failures, kept current. `changed` is called when a job ends. */
export async function jobList(changed, signal) {
  const node = el("div");
  const columns = [
    ["Name", (job) => link(titleOf(job), pageOf("job", job.id))],
    ["Asked for", (job) => moment(job.created_at)],
    ["State", (job) => (job.error ? `Failed: ${job.error.detail}` : words(job.status))],
  ];
  let shown;
  const look = async () => {
    const lists = [{ status: "running" }, { status: "queued" }, { status: "failed", limit: FAILURES_SHOWN }];
    const found = (await Promise.all(lists.map((query) => get("jobs", query, signal)))).flatMap((page) => page.items);
    const jobs = found.filter((job) => isUnfinished(job) || Date.now() - new Date(job.finished_at) < DAY_MS);
    const now = String(jobs.map((job) => job.id + job.status));
    if (now !== shown) fill(node, jobs.length > 0 && section("Jobs", table(columns, jobs)));
    if (now !== shown && shown !== undefined) changed();
    shown = now;
    if (jobs.some(isUnfinished))
      pause(LIST_POLL_MS)
        .then(look)
        .catch((error) => fill(node, fault(error.message)));
  };
  await look();
  return node;
}
