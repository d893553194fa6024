// Calls to the service, with the key that it asks for. Addresses are relative, so that a proxy may add a prefix.

import { actions, attempt, button, el, fault } from "./dom.js";

const KEY = "qed-key";
export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const forgetKey = () => sessionStorage.removeItem(KEY);

let asking;

/** Requests that are refused together wait for one answer, and are then sent again. */
function askForKey(refusal) {
  asking ??= new Promise((resolve, reject) => {
    const input = el("input", {
      id: "key",
      type: "password",
      required: true,
      pattern: " *[!-~]+ *",
      autocomplete: "off",
    });
    const form = el(
      "form",
      { method: "dialog", onsubmit: () => resolve(sessionStorage.setItem(KEY, input.value.trim())) },
      el("h2", { id: "key-title" }, "This service needs a key"),
      refusal.code === "invalid_key" && fault(refusal.detail),
      el("div", { class: "field" }, el("label", { for: "key" }, "API key"), input),
      el("small", {}, "“qed keys create” makes one. It is kept in this tab alone, until the tab is closed."),
      actions(el("button", { class: "primary" }, "Use this key")),
    );
    const dialog = el("dialog", { "aria-labelledby": "key-title" }, form);
    dialog.onclose = () => {
      dialog.remove();
      reject(new Error("This service needs an API key."));
    };
    document.body.append(dialog);
    dialog.showModal();
  }).finally(() => {
    asking = null;
    document.getElementById("forget-key").hidden = !hasKey();
  });
  return asking;
}

/** The response. A refusal is thrown as an Error with the problem's members. */
export async function call(path, { headers, ...request } = {}) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const sent = { ...request, headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) } };
    const response = await fetch(path, sent).catch(() => {
      const files = request.body instanceof FormData ? " If a file has changed since you chose it, add it again." : "";
      throw new Error(`The service did not answer. Check that it is running, and try again.${files}`);
    });
    if (response.ok) return response;
    const problem = await response.json().catch(() => ({}));
    if (response.status !== 401) {
      throw Object.assign(new Error(problem.detail ?? `The service answered ${response.status}.`), problem);
    }
    if (key === sessionStorage.getItem(KEY)) await askForKey(problem);
  }
}

export async function get(path, query = {}, signal) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  return (await call(`v1/${path}?${given}`, { signal })).json();
}

/** `body` is a FormData, or anything else as JSON. */
export async function post(path, body, signal) {
  const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return (await call(`v1/${path}`, { method: "POST", signal, ...(body instanceof FormData ? { body } : json) })).json();
}

/** Every item of a list. */
export async function all(path, query = {}) {
  const items = [];
  let cursor;
  do {
    const page = await get(path, { ...query, cursor, limit: 1000 });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

/** Fields as a multipart body, with objects as JSON text. `files` are [field, file] pairs. */
export function multipart(fields, files) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) {
    if (value != null) body.append(name, typeof value === "object" ? JSON.stringify(value) : value);
  }
  for (const [name, file] of files) body.append(name, file);
  return body;
}

let described;

/** The API's own description, from which forms are drawn. */
export async function contract() {
  return (described ??= await (await call("openapi.json")).json());
}

/** A link to a report. A link cannot carry a key, so with one the page is fetched and then shown. */
export function reportLink(path, style) {
  const href = `v1/${path}/report`;
  const show = attempt(async () => {
    const tab = window.open(); // now, while the click still allows it
    if (!tab) throw new Error("The browser blocked the report's tab. Allow pop-ups for this address.");
    tab.document.body.textContent = "Drawing the report…";
    try {
      tab.location = URL.createObjectURL(await (await call(href)).blob());
    } catch (error) {
      tab.close();
      throw error;
    }
  });
  return el("a", { href, target: "_blank", class: style, onclick: (event) => hasKey() && show(event) }, "Report");
}

/** A button that saves a file under the name that the service gives it. */
export function download(text, path, style) {
  const save = async () => {
    const response = await call(`v1/${path}`);
    const name = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition"))?.[1] ?? "";
    const href = URL.createObjectURL(await response.blob());
    el("a", { href, download: name || true }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
  return button(text, attempt(save), style);
}
