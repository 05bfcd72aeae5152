// Puts each fault of a refused request beside the part of the form that it is about.
//
// A field claims JSON pointers, and all places under them. The longest claim on a fault wins.
// Fields under `data-own-faults` belong to a request of their own, such as an upload.

import { fill, h, uniqueId } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { failure } from "../lib/parts.js";

/** A labelled control, with room for a hint and for its faults. `pointers` are space-separated. */
export function field(label, control, pointers, hint) {
  const [id, hintId, faultsId] = [uniqueId(), uniqueId(), uniqueId()];
  control.id = id;
  control.setAttribute("aria-describedby", `${faultsId} ${hintId}`);
  return h(
    "div",
    { class: "field", "data-pointer": pointers },
    h("label", { for: id }, label),
    control,
    h("small", { id: hintId }, hint),
    h("ul", { class: "faults", id: faultsId }),
  );
}

export function clearFaults(form, alerts) {
  for (const list of form.querySelectorAll(".faults")) fill(list);
  for (const control of form.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
  fill(alerts);
}

/** Faults that no part claims are listed in `alerts`, with the count of all. */
export function showFaults(form, alerts, error) {
  clearFaults(form, alerts);
  const faults = error.faults ?? [];
  if (faults.length === 0) return fill(alerts, failure(error));
  const claims = [...form.querySelectorAll("[data-pointer]")]
    .filter((part) => (part.closest("[data-own-faults]") ?? form) === form)
    .flatMap((part) => part.dataset.pointer.split(" ").map((pointer) => ({ part, pointer })))
    .sort((a, b) => b.pointer.length - a.pointer.length);
  const unclaimed = [];
  for (const fault of faults) {
    const claim = claims.find(({ pointer }) => `${fault.pointer}/`.startsWith(`${pointer}/`));
    if (claim) place(claim, fault);
    else unclaimed.push(fault);
  }
  const where = unclaimed.length === 0 ? ", marked above" : "";
  fill(
    alerts,
    failure({
      message: `${count(faults.length, "fault")} to put right${where}`,
      faults: unclaimed,
    }),
  );
  form.querySelector("[aria-invalid]")?.focus();
}

function place({ part, pointer: claimed }, { pointer, detail }) {
  const inside = pointer === claimed ? null : [h("code", {}, pointer), " "];
  part.querySelector(".faults").append(h("li", {}, inside, inside ? detail : sentence(detail)));
  part.querySelector("input, select, textarea").ariaInvalid = "true";
  part.closest("details")?.setAttribute("open", "");
}
