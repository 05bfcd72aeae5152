// Keeps a page current, through outages too.

import { fill, h } from "./dom.js";

const PAUSE_MS = 1500;

/**
 * Calls `step` until it returns true or `signal` aborts. While the service is away, `alerts` says
 * so; any other error is thrown.
 */
export async function poll(step, signal, alerts) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    if (signal.aborted) return;
    if (document.hidden) continue;
    try {
      const done = await step();
      fill(alerts);
      if (done) return;
    } catch (error) {
      if (!(error.status === 0 || error.status >= 500)) throw error;
      if (!alerts.hasChildNodes()) fill(alerts, outage());
    }
  }
}

function outage() {
  const words = "The service does not answer, so this page may be out of date. Trying again.";
  return h("p", { class: "notice warn", role: "alert" }, words);
}
