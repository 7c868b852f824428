// The first page: jobs and workers.

import { button } from "./actions.js";
import { list } from "./api.js";
import { bytes, count, duration, element, row, stateBadge, table, update, word } from "./dom.js";
import { JobList } from "./job_list.js";
import { jobLink } from "./job_parts.js";

const PAGE = 50;

function workerActions({ id, name, state }) {
  if (["lost", "draining"].includes(word(state))) return "";
  const does = (label, action) => button(label, { kind: "workers", id, name, action });
  return element("span", { className: "actions" },
    word(state) === "asleep" ? does("Wake", "wake") : does("Sleep", "sleep"), does("Drain…", "drain"));
}

function memory({ memory_bytes: all, memory_used_bytes: used }) {
  return Number(all) ? `${bytes(used)} of ${bytes(all)}` : "";
}

function workerTable(workers, jobs) {
  const names = new Map(jobs.map((job) => [job.id, job.name]));
  const job = (id) => id && jobLink(id, names.get(id) ?? id);
  return table(
    ["Worker", "State", "Threads", "Memory", "Tags", "Denoises", "Job", "Tasks done", "Failed",
      "CPU time", ""],
    workers.map((worker) =>
      row([worker.name, element("div", { className: "dim" }, worker.id),
          worker.last_error && element("div", { className: "problem" }, worker.last_error)],
        stateBadge(worker.state), worker.threads, memory(worker), worker.tags.join(", "),
        worker.can_denoise ? "yes" : "no", [job(worker.job_id)], worker.tasks_done,
        worker.tasks_failed, duration(worker.cpu_seconds), workerActions(worker))),
  );
}

function census(workers) {
  const live = workers.filter((worker) => word(worker.state) !== "lost");
  const busy = live.filter((worker) => word(worker.state) === "busy");
  const threads = live.reduce((sum, worker) => sum + worker.threads, 0);
  return `${busy.length} of ${live.length} busy, ${count(threads, "thread")}`;
}

export class Overview {
  #jobs;
  #census = element("small");
  #search = element("input", { id: "worker-search", type: "search", ariaLabel: "Search workers",
    placeholder: "Search names, tags and states" });
  #workers = element("div");
  #shown = PAGE;

  constructor(main, changed) {
    document.title = "Residua";
    this.#jobs = new JobList(changed);
    this.#search.oninput = changed;
    main.replaceChildren(this.#jobs.root,
      element("section", { id: "workers" }, element("h2", {}, "Workers", this.#census),
        element("div", { className: "tools" }, this.#search), this.#workers));
  }

  async refresh() {
    const [, { entries: all }] = await Promise.all([this.#jobs.refresh(), list("workers", "workers")]);
    const wanted = this.#search.value.toLowerCase();
    const workers = all.filter(({ name, id, state, tags }) =>
      [name, id, word(state), ...tags].some((text) => text.toLowerCase().includes(wanted)));
    const { compare } = new Intl.Collator([], { numeric: true });
    workers.sort((a, b) => compare(a.name, b.name));
    this.#census.textContent = census(all);
    const none = all.length ? "No worker matches." : "No workers. Start residua-worker.";
    update(this.#workers,
      workers.length ? workerTable(workers.slice(0, this.#shown), this.#jobs.jobs)
        : element("p", { className: "dim" }, none),
      workers.length > this.#shown ? button("More workers", { more: "workers" }) : null);
  }

  async click(data) {
    if (data.more) this.#shown *= 3;
    else await this.#jobs.click(data);
  }

  close() {}
}
