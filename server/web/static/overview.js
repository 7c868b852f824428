// The first page: jobs and workers.

import { list } from "./api.js";
import { duration, element, moment, row, stateBadge, table, update, word } from "./dom.js";
import { actions, framesReady, progress, timeLeft, trouble } from "./job_parts.js";

const PAGE = 50;

function jobLink(id, text) {
  return element("a", { href: `#/jobs/${id}` }, text);
}

function jobTable(jobs) {
  if (!jobs.length) return element("p", { className: "dim" }, "No jobs. Use residua submit.");
  return table(
    ["Job", "User", "Priority", "State", "Progress", "Frames", "Time left", "Submitted", ""],
    jobs.map((job) =>
      row([jobLink(job.id, job.name), trouble(job)], job.user, job.priority, stateBadge(job.state),
        progress(job), framesReady(job), timeLeft(job), moment(job.create_time), actions(job))),
  );
}

function workerTable(workers, jobs) {
  if (!workers.length) return element("p", { className: "dim" }, "No workers. Start residua-worker.");
  const names = new Map(jobs.map((job) => [job.id, job.name]));
  const job = (id) => id && jobLink(id, names.get(id) ?? id);
  return table(
    ["Worker", "Id", "State", "Threads", "Denoises", "Job", "Tasks done", "Failed", "CPU time", "Last error"],
    workers.map((worker) =>
      row(worker.name, worker.id, stateBadge(worker.state), worker.threads,
        worker.can_denoise ? "yes" : "no", [job(worker.job_id)],
        worker.tasks_done, worker.tasks_failed, duration(worker.cpu_seconds), [worker.last_error])),
  );
}

function census(workers) {
  const live = workers.filter((worker) => word(worker.state) !== "lost");
  const busy = live.filter((worker) => word(worker.state) === "busy");
  const threads = live.reduce((sum, worker) => sum + worker.threads, 0);
  return `${busy.length} of ${live.length} busy, ${threads} thread${threads === 1 ? "" : "s"}`;
}

export class Overview {
  #jobs = element("section", { id: "jobs" });
  #workers = element("section", { id: "workers" });
  #shown = { jobs: PAGE, workers: PAGE };

  constructor(main) {
    document.title = "Residua";
    main.replaceChildren(this.#jobs, this.#workers);
  }

  async refresh() {
    const [jobs, { entries: workers }] = await Promise.all([
      list("jobs", "jobs", this.#shown.jobs),
      list("workers", "workers"),
    ]);
    workers.sort((a, b) => a.name.localeCompare(b.name, [], { numeric: true }));
    update(this.#jobs, element("h2", {}, "Jobs"), jobTable(jobs.entries),
      jobs.more ? this.#more("jobs") : null);
    update(this.#workers, element("h2", {}, "Workers", element("small", {}, census(workers))),
      workerTable(workers.slice(0, this.#shown.workers), jobs.entries),
      workers.length > this.#shown.workers ? this.#more("workers") : null);
  }

  close() {}

  #more(what) {
    const onclick = () => (this.#shown[what] *= 3);
    return element("button", { className: "more", onclick }, `More ${what}`);
  }
}
