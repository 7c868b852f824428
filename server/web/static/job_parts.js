// What the list of jobs and a job's own page both show.

import { button } from "./actions.js";
import { duration, element, word } from "./dom.js";

const ACTIONS = {
  queued: ["Pause", "Cancel"],
  running: ["Pause", "Cancel"],
  paused: ["Resume", "Cancel"],
  failed: ["Retry"],
  cancelled: ["Retry"],
};

export function actions(job, ...more) {
  const about = { kind: "jobs", id: job.id, name: job.name };
  const buttons = (ACTIONS[word(job.state)] ?? []).map((label) =>
    button(label, { ...about, action: label.toLowerCase() }));
  return element("span", { className: "actions" }, ...buttons, ...more);
}

export function jobLink(id, text) {
  return element("a", { href: `#/jobs/${id}` }, text);
}

export function progress({ progress: { fraction } }) {
  const bar = element("progress", { value: fraction });
  return element("span", {}, bar, `${Math.floor(100 * fraction)}%`);
}

export function framesReady(job) {
  return job.dry_run ? "dry run" : `${job.progress.frames_ready} of ${job.progress.frame_count}`;
}

export function timeLeft({ progress: { seconds_left: seconds } }) {
  return seconds === undefined ? "" : duration(Math.max(1, seconds));
}

// Why it failed or stands still, if it does.
export function trouble(job) {
  if (job.error) return element("div", { className: "problem" }, job.error);
  return job.waiting_for && element("div", { className: "waiting" }, `Waiting: ${job.waiting_for}`);
}

export function saving(spentSeconds, plainSeconds) {
  if (!plainSeconds) return "not measured";
  if (plainSeconds <= spentSeconds * 1.05) return "none";
  const times = plainSeconds / spentSeconds;
  const ratio = spentSeconds > 0 ? `, ${times.toFixed(times < 10 ? 1 : 0)}× cheaper` : "";
  return `about ${duration(plainSeconds - spentSeconds)} of CPU${ratio}`;
}
