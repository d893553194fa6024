// Forms drawn from the API's schemas, so that every setting has a field and its description is written once.
//
// A form edits a plain object in place. A layout says how to show a schema, and every part of it is optional:
//   first    the fields to show at once, or a function of the value that lists them; the rest go under "More settings"
//   omit     the fields not to show
//   fields   a layout for each field, which for a list applies to its items
//   label, hint, required, wide, choices ([value, text] pairs, or a function that lists them), chosen (a listener)
//   noun, fresh   for a list: what an item is called, and a function that makes one

import { actions, attempt, button, el, fault, fill, select, words } from "./dom.js";
import { isEmpty, isSet, notation, plain } from "./schemas.js";

let serial = 0;

function textBox(schema, value, set, properties) {
  const [read, write, example] = notation(schema);
  const oninput = ({ target }) => {
    try {
      set(target.value.trim() ? read(target.value.trim()) : undefined);
      target.setCustomValidity("");
    } catch (error) {
      target.setCustomValidity(error.message);
    }
  };
  const placeholder = isEmpty(schema.default) ? example : write(schema.default);
  const type = schema.format === "date" ? "date" : "text";
  return el("input", {
    ...properties,
    type,
    placeholder,
    value: isSet(schema, value) || !isEmpty(value) ? write(value) : null,
    oninput,
  });
}

function dropDown(schema, choices, value, set, properties) {
  const listed = () => {
    const now = typeof choices === "function" ? choices() : choices;
    const usual = now.find(([one]) => one === schema.default)?.[1];
    const kept = value != null && !now.some(([one]) => one === value) ? [[value, String(value)]] : [];
    return [[undefined, usual ? `Default: ${usual}` : ""], ...now, ...kept];
  };
  const shown = listed();
  const node = select(shown, value ?? undefined, (one) => set((value = one)), properties);
  // Choices that come from the form itself, such as its lines, may have changed since.
  const renew = () => {
    shown.splice(0, shown.length, ...listed());
    fill(node, [...select(shown, value ?? undefined).options]);
    node.selectedIndex = Math.max(
      0,
      shown.findIndex(([one]) => one === value),
    );
  };
  if (typeof choices === "function") node.addEventListener("focus", renew);
  return node;
}

/** Tick boxes for a list. New items go last, since the order may matter. */
export function ticks(choices, chosen, set) {
  const box = ([value, text]) => {
    const onchange = ({ target }) =>
      set((chosen = target.checked ? [...chosen, value] : chosen.filter((one) => one !== value)));
    return el("label", {}, el("input", { type: "checkbox", checked: chosen.includes(value), onchange }), text);
  };
  return el("div", { class: "ticks" }, choices.map(box));
}

function items(schema, list, set, layout, path) {
  const noun = layout.noun ?? "row";
  const node = el("div");
  const draw = (focus) => {
    const rows = list.map((item, at) => {
      const remove = button("Remove", () => (list.splice(at, 1), draw(-1)), "quiet");
      remove.ariaLabel = `Remove ${noun} ${at + 1}`;
      const about = { class: "item", role: "group", "aria-label": `${words(noun)} ${at + 1}` };
      return el(
        "div",
        about,
        el(
          "div",
          { "data-path": [...path, at].join(".") },
          fields(schema, item, { ...layout, required: true }, [...path, at]),
        ),
        remove,
      );
    });
    const add = button(`Add ${noun}`, () => (set(list), draw(list.push(layout.fresh?.() ?? {}) - 1)));
    fill(node, rows, add);
    if (focus !== undefined) (rows[focus]?.querySelector("input, select") ?? add).focus();
  };
  draw();
  return node;
}

function field(owner, name, schema, layout, path) {
  const label = layout.label ?? words(name.replace(/_ids?$/, ""));
  const hint = (layout.hint ?? schema.description)
    ?.replaceAll("`", "")
    .replace(/\bNull\b/g, "Empty")
    .replace(/\bnull\b/g, "empty");
  const id = `field-${++serial}`;
  const help = hint && el("small", { id: `${id}-hint` }, hint);
  const set = (value) => {
    if (value === undefined) delete owner[name];
    else owner[name] = value;
    layout.chosen?.(value, owner);
  };
  const group = (content) => el("fieldset", { "data-path": path.join(".") }, el("legend", {}, label), help, content);
  const item = schema.items && plain(schema.items);
  const choices = layout.choices ?? (item ?? schema).enum?.map((one) => [one, words(one)]);

  if (schema.properties && typeof (owner[name] ?? {}) === "object")
    return group(fields(schema, (owner[name] ??= {}), layout, path));
  if (item?.properties) return group(items(item, owner[name] ?? [], set, layout, path));
  if (item && choices) return choices.length > 0 && group(ticks(choices, owner[name] ?? schema.default ?? [], set));
  const properties = {
    id,
    required: layout.required,
    class: layout.wide && "wide",
    "aria-describedby": help && help.id,
  };
  const listed =
    schema.type === "boolean"
      ? [
          [true, "Yes"],
          [false, "No"],
        ]
      : choices;
  const control = listed
    ? dropDown(schema, listed, owner[name], set, properties)
    : textBox(schema, owner[name], set, properties);
  return el("div", { class: "field", "data-path": path.join(".") }, el("label", { for: id }, label), control, help);
}

/** The fields of an object. `path` is its place in the request, by which the service names a fault. */
export function fields(schema, value, layout = {}, path = []) {
  const node = el("div", { class: "fields" });
  const own = (name) => plain(schema.properties[name]);
  const names = Object.keys(schema.properties).filter((name) => !layout.omit?.includes(name));
  const listFirst = () => (typeof layout.first === "function" ? layout.first(value) : (layout.first ?? names));
  const one = (name) => {
    const required = layout.required !== false && (schema.required?.includes(name) ?? false);
    return field(value, name, own(name), { required, ...layout.fields?.[name] }, [...path, name]);
  };
  let first;
  const draw = () => {
    first = listFirst();
    const rest = names.filter((name) => !first.includes(name));
    // A setting that is in force is never out of sight.
    const set = rest.filter((name) => isSet(own(name), value[name]));
    const more = rest.filter((name) => !set.includes(name));
    const folded = el(
      "details",
      {},
      el("summary", {}, layout.noun ? `More settings of this ${layout.noun}` : "More settings"),
      el("div", { class: "fields" }, more.map(one)),
    );
    fill(node, [...first.filter((name) => names.includes(name)), ...set].map(one), more.length > 0 && folded);
  };
  node.addEventListener("change", ({ target }) => {
    if (String(listFirst()) === String(first)) return;
    draw();
    node.querySelector(`[data-path="${target.closest("[data-path]").dataset.path}"] select`)?.focus();
  });
  draw();
  return node;
}

function reveal(node) {
  for (let fold = node.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

/** Put a message under the field with this path, or the nearest around it. False if there is none. */
function mark(form, path, message) {
  const place = form.querySelector(`[data-path="${CSS.escape(path)}"]`);
  if (!place) return path.includes(".") && mark(form, path.replace(/\.[^.]*$/, ""), message);
  reveal(place);
  place.append(fault(message));
  place.querySelector(":scope > input, :scope > select")?.setAttribute("aria-invalid", "true");
  return true;
}

/** A form whose faults, the browser's or the service's, are shown at their fields. */
export function form(content, verb, send) {
  const node = el("form", { novalidate: true }, content, actions(el("button", { class: "primary" }, verb)));
  const submit = async () => {
    for (const old of node.querySelectorAll("[data-path] > .error")) old.remove();
    for (const old of node.querySelectorAll("[aria-invalid]")) old.removeAttribute("aria-invalid");
    const invalid = [...node.querySelectorAll("input:invalid, select:invalid")];
    for (const control of invalid) mark(node, control.closest("[data-path]").dataset.path, control.validationMessage);
    if (invalid.length) return invalid[0].focus();
    try {
      await send();
    } catch (error) {
      const placed = (error.errors ?? []).map(({ field, message }) => field && mark(node, field, message));
      if (!placed.length || !placed.every(Boolean)) throw error;
      const first = node.querySelector("[data-path] > .error");
      (first.parentElement.querySelector("[aria-invalid]") ?? first).focus();
    }
  };
  node.addEventListener("submit", attempt(submit));
  return node;
}
