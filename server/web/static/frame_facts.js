// What is said about one frame.

import { duration, facts, word } from "./dom.js";
import { saving } from "./job_parts.js";

function parentOf(plan) {
  const frame = plan.parent_frame === undefined ? null : `frame ${plan.parent_frame}`;
  return [frame, plan.on_plate && "the plate"].filter(Boolean).join(" and ") || "none";
}

function whatMoved(plan) {
  const names = [...new Set([...plan.dynamic_objects, ...plan.ghost_objects])];
  if (plan.dynamic_count > plan.dynamic_objects.length) {
    names.push(`${plan.dynamic_count - plan.dynamic_objects.length} more`);
  }
  if (plan.lights_changed) names.unshift("the lights");
  if (plan.camera_changed) names.unshift("the camera");
  return names.join(", ") || "nothing";
}

export function frameFacts(job, { plan, ready, cpu_seconds: seconds }, isFirst) {
  const plainSeconds = job.cost.estimated_plain_cpu_seconds / job.progress.frame_count;
  const estimator = word(plan.estimator);
  return facts({
    "Made as": estimator === "unspecified" ? plan.kind : `${plan.kind}, by ${estimator}`,
    Parent: parentOf(plan),
    "What moved": isFirst ? null : whatMoved(plan),
    "Its own CPU time": ready ? duration(seconds) : null,
    "Time saved": !ready ? null : plan.kind === "key" ? "none" : saving(seconds, plainSeconds),
    "Estimated relMSE": plan.estimated_error?.toPrecision(2) ?? null,
    Why: plan.reason,
  });
}
