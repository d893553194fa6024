// The API's schemas, and how a value of each is typed and sent.

import { contract } from "./api.js";

let schemas;

/** The schema of this name. */
export async function schemaOf(name) {
  schemas = (await contract()).components.schemas;
  return schemas[name];
}

/** The schema of an upload, which the contract has in place. */
export async function uploadSchema(path, mediaType) {
  const { components, paths } = await contract();
  schemas = components.schemas;
  return paths[`/v1/${path}`].post.requestBody.content[mediaType].schema;
}

/** Without references or null. Of a group of settings and its shorthand, it is the group. */
export function plain({ $ref, anyOf, allOf, ...rest }) {
  const own = Object.assign(rest, ...(allOf ?? [])); // the contract holds a default there
  if ($ref) return { ...plain(schemas[$ref.split("/").pop()]), description: undefined, ...own };
  const others = anyOf?.filter((one) => one.type !== "null").map(plain) ?? [];
  return { ...(others.length === 1 ? others[0] : others.find((one) => one.properties)), ...own };
}

export const isEmpty = (value) => value == null || (typeof value === "object" && Object.values(value).every(isEmpty));

/** Whether a value is other than what the service would take without it. */
export function isSet(schema, value) {
  if (value == null || JSON.stringify(value) === JSON.stringify(schema.default)) return false;
  if (!schema.properties) return Array.isArray(value) || !isEmpty(value);
  return Object.entries(schema.properties).some(([name, one]) => isSet(plain(one), value[name]));
}

/** A comma is refused, since 1,250 has two readings. */
function toNumber(text) {
  const [, digits, power = 0, share] = /^([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d+))? ?(%?)$/i.exec(text.trim()) ?? [];
  if (digits === undefined) throw new Error("Write a number without commas, such as 50000, 0.25 or 25%.");
  return Number(`${digits}e${Number(power) - (share ? 2 : 0)}`);
}

function toPairs(text) {
  const pairs = text
    .split(";")
    .filter((pair) => pair.trim())
    .map((pair) => pair.split(":").map((part) => part.trim()));
  if (pairs.some((pair) => pair.length !== 2) || new Map(pairs).size < pairs.length) {
    throw new Error("Write each once, as in 2023: 0.5; 2024: 0.75");
  }
  return pairs;
}

function toAnything(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** How a value of a schema is typed on one line: [from text, to text, an example]. */
export function notation(schema) {
  if (schema.type === "string") return [String, String];
  if (schema.type === "number" || schema.type === "integer") return [toNumber, String];
  const inner = schema.items ?? Object.values(schema.patternProperties ?? {})[0] ?? schema.additionalProperties;
  if (!schema.type || typeof inner !== "object") {
    return [toAnything, (value) => (typeof value === "string" ? value : JSON.stringify(value))];
  }
  const [read] = notation(plain(inner));
  if (schema.items) {
    const items = (text) =>
      text
        .split(";")
        .map((item) => item.trim())
        .filter(Boolean);
    // An empty field leaves the default, so an empty list needs a word.
    const fromText = (text) => (text.toLowerCase() === "none" ? [] : items(text).map(read));
    return [fromText, (list) => list.join("; ") || "none", "Separate them with ;"];
  }
  return [
    (text) => Object.fromEntries(toPairs(text).map(([key, value]) => [key, read(value)])),
    (map) =>
      Object.entries(map)
        .map((pair) => pair.join(": "))
        .join("; "),
    schema.patternProperties ? "2023: …; 2024: …" : "name: …; name: …",
  ];
}

/** What is sent: a field or a group of them that was left empty is left out. */
export function given(value) {
  if (Array.isArray(value)) return value.map(given);
  if (value === null || typeof value !== "object") return value;
  const parts = Object.entries(value).map(([name, one]) => [name, given(one)]);
  return Object.fromEntries(parts.filter(([, one]) => one != null && JSON.stringify(one) !== "{}"));
}
