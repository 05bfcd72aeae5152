// The form for a new job.

import { clearFaults, showFaults } from "../forms/faults.js";
import { forecastOptions, gridOptions, inputChooser } from "../forms/inputs.js";
import { planChooser } from "../forms/plan.js";
import { taskChooser } from "../forms/task.js";
import { get, refusal, submit } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { failure, whileBusy } from "../lib/parts.js";

const GRID_HINT =
  "Windband JSON, MATPOWER, pandapower, PyPSA and more, or a zip. Choose related files together.";
const FORECAST_HINT = "Choose the grid first. Wind and load as CSV, xlsx or JSON.";

export async function newJobPage({ query, show }) {
  const [forms, grids] = await Promise.all([get("console/forms.json"), gridOptions()]);
  const plan = planChooser();
  const task = taskChooser(forms, plan.fields);
  const shared = { importFields: forms.import, onUpload };
  const grid = inputChooser({ noun: "grid", hint: GRID_HINT, ...shared });
  const more = () => ({ grid_id: grid.select.value });
  const forecast = inputChooser({ noun: "forecast", hint: FORECAST_HINT, ...shared, more });
  const alerts = h("div");
  const run = h("button", { class: "primary" }, "Run");
  const inputs = h("div", { class: "pair" }, grid, forecast);
  const form = h(
    "form",
    { class: "stack", novalidate: true, onsubmit },
    inputs,
    task,
    alerts,
    h("div", { class: "row" }, run, task.consequence),
  );

  /** Offers what belongs to the chosen grid. With no forecast named, the newest is taken. */
  async function followGrid(forecastId, planId) {
    const gridId = grid.select.value;
    forecast.disabled = !gridId;
    const plans = plan.followGrid(gridId, planId);
    const [forecasts] = await Promise.all([forecastOptions(gridId), plans]);
    if (gridId === grid.select.value) forecast.offer(forecasts, forecastId || forecasts[0]?.[0]);
  }

  async function onUpload({ case: { grid_id: gridId, forecast_id: forecastId, ...settings } }) {
    grid.offer(await gridOptions(), gridId);
    if (settings.method ?? settings.commitment) task.adopt(settings);
    if (settings.plan ?? settings.security) plan.adopt(settings);
    await followGrid(forecastId);
  }

  async function send() {
    clearFaults(form, alerts);
    const [route, body] = task.request();
    const ids = { grid_id: grid.select.value, forecast_id: forecast.select.value };
    const missing = Object.keys(ids).find((name) => !ids[name]);
    const fault = { pointer: `/${missing}`, detail: "choose or upload one" };
    if (missing) throw refusal("", 422, [fault]);
    await submit(route, { ...ids, ...plan.values(), ...body });
  }

  function onsubmit(event) {
    event.preventDefault();
    whileBusy(run, () => send().catch((error) => showFaults(form, alerts, error)));
  }

  grid.offer(grids, query.get("grid_id"));
  grid.select.addEventListener("change", () => {
    plan.adopt({});
    followGrid().catch((error) => fill(alerts, failure(error)));
  });
  await followGrid(query.get("forecast_id"), query.get("plan_id"));
  show("New job", h("h1", {}, "New job"), form);
}
