// One job: its progress, its frames, and what the planner chose.

import { get, list } from "./api.js";
import { duration, element, facts, moment, stateBadge, update } from "./dom.js";
import { actions, framesReady, progress, saving, timeLeft, trouble } from "./job_parts.js";
import { Player } from "./player.js";

function lines(heading, texts) {
  const items = texts.map((text) => element("li", {}, text));
  return items.length ? [element("h2", {}, heading), element("ul", {}, ...items)] : [];
}

export class JobPage {
  #id;
  #head = element("section", { id: "job" });
  #notes = element("section");
  #player;
  #frames = [];
  #listedAt = null;

  constructor(main, id) {
    this.#id = id;
    this.#player = new Player(id);
    main.replaceChildren(this.#head, this.#player.root, this.#notes);
  }

  async refresh() {
    const { job, spec } = await get(`jobs/${this.#id}`);
    const { cost } = job;
    const spent = job.state === "JOB_STATE_SUCCEEDED" && !job.dry_run;
    document.title = `${job.name} – Residua`;
    update(
      this.#head,
      element("div", { className: "title" }, element("h1", {}, job.name), stateBadge(job.state),
        actions(job)),
      facts({
        Progress: progress(job),
        "Time left": timeLeft(job),
        Frames: framesReady(job),
        Picture: `${job.width}×${job.height}, ${spec.settings.samples_per_pixel} spp`,
        "CPU time": duration(cost.cpu_seconds),
        "Time saved": saving(spent ? cost.cpu_seconds : cost.estimated_cpu_seconds,
          cost.estimated_plain_cpu_seconds),
        Submitted: `${moment(job.create_time)} by ${job.user}`,
        Id: job.id,
      }),
      trouble(job),
    );
    update(this.#notes, ...lines("The plan", job.summary), ...lines("Notices", job.notices));
    await this.#listFrames(job);
    this.#player.setFrames(job, spec.settings.fps, this.#frames);
  }

  close() {
    this.#player.close();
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
