// Signing a valuation.

import { post } from "./api.js";
import { el, fill, moment } from "./dom.js";
import { fields, form } from "./fields.js";
import { schemaOf } from "./schemas.js";

/** Who signed it, or else the form to sign it. */
export async function signOff(valuation) {
  const node = el("div");
  const signed = ({ by, signed_at }) =>
    el("p", { class: "good", tabindex: -1 }, `Signed by ${by}, ${moment(signed_at)}.`);
  if (valuation.sign_off) return signed(valuation.sign_off);
  const request = {};
  const sign = async () => {
    if (!confirm("A signed valuation, and all that it rests on, can never be deleted. Sign it?")) return;
    fill(node, signed((await post(`valuations/${valuation.id}/sign-off`, request)).sign_off)).firstChild.focus();
    document.getElementById("delete").remove();
  };
  const name = fields(await schemaOf("SignOffRequest"), request, { fields: { by: { label: "Signed by" } } });
  return fill(
    node,
    el("details", {}, el("summary", {}, "Not signed yet. Sign off…"), form(name, "Sign the valuation", sign)),
  );
}
