// Picks the view for a result's kind. Views need no service, so reports use them too.

import { stacker } from "../charts/stack.js";
import { h } from "../lib/dom.js";
import { titled } from "../lib/format.js";
import { note, warnings } from "../lib/parts.js";
import { timelineOf } from "../lib/timeline.js";
import { assessmentView } from "./assessment.js";
import { backtestView } from "./backtest.js";
import { frontierView } from "./frontier.js";
import { planView } from "./plan.js";
import { realTimeView } from "./real-time.js";
import { realTimeReplayView } from "./real-time-replay.js";
import { replayView } from "./replay.js";
import { riskLimitingView } from "./risk-limiting.js";
import { studyView, trialView } from "./study.js";

const VIEWS = {
  assessment: assessmentView,
  plan: planView,
  replay: replayView,
  backtest: backtestView,
  comparison: studyView,
  sweep: studyView,
  trial: trialView,
  frontier: frontierView,
  risk_limiting: riskLimitingView,
  real_time: realTimeView,
  real_time_replay: realTimeReplayView,
};

export function heading(view) {
  const { days, zone } = timelineOf(view);
  const kind = titled(view.job?.kind ?? view.result.kind);
  const method = view.job ? view.job.method : view.result.method.name;
  const facts = [view.job?.label, `${days} (${zone})`, method && `method ${method}`];
  return h(
    "hgroup",
    {},
    h("h1", {}, `${kind}: ${view.grid_name ?? "unnamed grid"}`),
    h("p", {}, facts.filter(Boolean).join(" · ")),
  );
}

/** Each view gives its headline first, so that warnings come straight after that. */
export function resultView(view) {
  const draw = VIEWS[view.result.kind] ?? (() => [note("This result has no charts.")]);
  const [headline, ...rest] = draw({ ...view, timeline: timelineOf(view), stacked: stacker() });
  return h("div", { class: "stack" }, headline, warnings(view.result.warnings), rest);
}
