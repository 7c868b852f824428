// One job: its progress, its frames, what the planner chose, and its history.

import { button } from "./actions.js";
import { get, list } from "./api.js";
import { bytes, duration, element, facts, moment, row, stateBadge, table, update } from "./dom.js";
import { actions, framesReady, jobLink, progress, saving, timeLeft, trouble } from "./job_parts.js";
import { Player } from "./player.js";
import { Screen } from "./screen.js";

const EVENTS_SHOWN = 200;

function lines(heading, texts) {
  const items = texts.map((text) => element("li", {}, text));
  return items.length ? [element("h2", {}, heading), element("ul", {}, ...items)] : [];
}

function moreActions(job) {
  const about = { kind: "jobs", id: job.id, name: job.name };
  const tar = { save: `jobs/${job.id}/frames.tar`, name: `${job.id}.tar` };
  return [
    job.state === "JOB_STATE_SUCCEEDED" ? null
      : button("Priority…", { ...about, action: "set", priority: job.priority }),
    job.progress.frames_ready ? button("Download frames", tar) : null,
    button("Delete…", { ...about, action: "delete" }),
  ];
}

function needs({ memory_bytes: memory, required_tags: tags }) {
  return [Number(memory) && `${bytes(memory)} of memory`, ...tags].filter(Boolean).join(", ");
}

function history(events) {
  const rows = events.slice(-EVENTS_SHOWN).reverse().map((event) =>
    row(moment(event.time, "medium"), stateBadge(event.level), event.worker, [event.message]));
  const note = events.length > EVENTS_SHOWN ? "the latest; residua logs has them all" : "";
  return rows.length
    ? [element("h2", {}, "History", element("small", {}, note)), table(["Time", "Level", "Worker", "What"], rows)]
    : [];
}

export class JobPage {
  #id;
  #head = element("section", { id: "job" });
  #notes = element("section");
  #history = element("section", { id: "history" });
  #sketches = element("section", { id: "sketches", className: "pictures", hidden: true });
  #screens = new Map(); // The sketches, by frame.
  #events = { entries: [], token: "", kept: 0 };
  #player;
  #frames = [];
  #listedAt = null;

  constructor(main, id) {
    this.#id = id;
    this.#player = new Player(id);
    main.replaceChildren(this.#head, this.#sketches, this.#player.root, this.#notes, this.#history);
  }

  async refresh() {
    const { job, spec } = await get(`jobs/${this.#id}`);
    const { cost } = job;
    const spent = job.state === "JOB_STATE_SUCCEEDED" && !job.dry_run;
    document.title = `${job.name} – Residua`;
    update(
      this.#head,
      element("div", { className: "title" }, element("h1", {}, job.name), stateBadge(job.state),
        actions(job, ...moreActions(job))),
      facts({
        Progress: progress(job),
        "Time left": timeLeft(job),
        Frames: framesReady(job),
        Picture: `${job.width}×${job.height}, ${spec.settings.samples_per_pixel} spp`,
        "CPU time": duration(cost.cpu_seconds),
        "Time saved": saving(spent ? cost.cpu_seconds : cost.estimated_cpu_seconds,
          cost.estimated_plain_cpu_seconds),
        Submitted: `${moment(job.create_time)} by ${job.user}`,
        Priority: `${job.priority}`,
        Needs: needs(job),
        After: job.after.length ? element("span", { className: "actions" },
          ...job.after.map((id) => jobLink(id, id))) : null,
        Delivered: job.deliver_to && `${job.progress.frames_delivered} to ${job.deliver_to}`,
        Id: job.id,
      }),
      trouble(job),
    );
    update(this.#notes, ...lines("The plan", job.summary), ...lines("Notices", job.notices));
    await Promise.all([this.#listFrames(job), this.#listEvents(), this.#showSketches(job)]);
    this.#player.setFrames(job, spec.settings.fps, this.#frames);
  }

  close() {
    this.#player.close();
    for (const screen of this.#screens.values()) screen.close();
  }

  // Until the frames themselves are all there.
  async #showSketches({ sketches, progress }) {
    this.#sketches.hidden = !sketches.length || progress.frames_ready === progress.frame_count;
    if (this.#sketches.hidden) return;
    for (const frame of sketches.filter((number) => !this.#screens.has(number))) {
      const screen = new Screen(`sketch${frame}`);
      const show = await screen.prepare(`jobs/${this.#id}/sketches/${frame}.png`,
        `A rough picture of frame ${frame}`, "");
      if (show.failed) continue;
      show();
      this.#screens.set(frame, screen);
      this.#sketches.replaceChildren(...sketches.flatMap((each) => this.#screens.get(each)?.root ?? []));
    }
  }

  // Asks only for the last page again.
  async #listEvents() {
    const events = this.#events;
    for (;;) {
      const page = await get(`jobs/${this.#id}/events?page_token=${events.token}`);
      events.entries.splice(events.kept, Infinity, ...page.events);
      if (!page.next_page_token) break;
      [events.token, events.kept] = [page.next_page_token, events.entries.length];
    }
    update(this.#history, ...history(events.entries));
  }

  // Asks only when there is news, and only from the first frame that was not ready. A page token
  // of this list is a frame's position.
  async #listFrames(job) {
    const stage = `${job.progress.planned} ${job.progress.frames_ready} ${job.state}`;
    if (stage === this.#listedAt) return;
    const first = Math.max(0, this.#frames.findIndex((frame) => !frame.ready));
    const { entries } = await list(`jobs/${this.#id}/frames`, "frames", Infinity, `${first}`);
    this.#frames = this.#frames.slice(0, first).concat(entries);
    this.#listedAt = stage;
  }
}
