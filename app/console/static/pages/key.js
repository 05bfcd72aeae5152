// Asks for an API key.

import { get, storedKey, storeKey } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { card, failure, note } from "../lib/parts.js";

function toJobs() {
  location.hash = "#/jobs";
}

/** With a `refusal`, this stands in for the page that was refused, and `onKey` tries that again. */
export function keyPage({ show, refusal, onKey = toJobs }) {
  const attributes = {
    type: "password",
    autocomplete: "off",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
  };
  const input = h("input", { id: "key", ...attributes });
  const alerts = h("div", {}, refusal && storedKey() ? failure(new Error(refusal.message)) : null);

  async function useKey(event) {
    event.preventDefault();
    storeKey(input.value.trim());
    try {
      await get("v1/jobs", { limit: 1 });
      onKey();
    } catch (error) {
      storeKey(null);
      fill(alerts, failure(new Error(error.message)));
    }
  }

  function forget() {
    storeKey(null);
    onKey();
  }

  const form = h(
    "form",
    { class: "row", onsubmit: useKey },
    h("div", { class: "choice" }, h("label", { for: "key" }, "API key"), input),
    h("button", { class: "primary" }, "Use this key"),
    storedKey() && h("button", { type: "button", onclick: forget }, "Forget the key in use"),
  );
  const how = note(
    "An administrator makes one with ",
    h("code", {}, "windband keys create NAME"),
    ". Until the first is made, none is needed. It is kept only until this tab closes.",
  );
  const title = refusal ? "This service needs a key" : "Key";
  show(title, h("h1", {}, title), card("Enter a key", alerts, form, how));
  input.focus();
}
