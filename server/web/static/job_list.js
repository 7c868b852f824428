// The list of jobs. The server searches, sorts and pages it, so its length does not slow the page.

import { button, perform } from "./actions.js";
import { get, list } from "./api.js";
import { count, element, moment, row, stateBadge, table, update } from "./dom.js";
import { actions, framesReady, jobLink, progress, timeLeft, trouble } from "./job_parts.js";

const PAGE = 50;
const STATES = {
  "": "Any state",
  "queued,running,paused": "Unfinished",
  queued: "Queued",
  running: "Running",
  paused: "Paused",
  succeeded: "Succeeded",
  failed: "Failed",
  cancelled: "Cancelled",
};
const FOR_MANY = { Pause: "pause", Resume: "resume", Cancel: "cancel", Retry: "retry",
  "Priority…": "set", "Delete…": "delete" };

// It outlasts a visit to a job's page.
const filter = { search: "", user: "", states: "", order: "submitted", reverse: "" };

export class JobList {
  #changed;
  #body = element("div");
  #tokens = [""]; // Of the pages up to the one that is shown.
  #page = { jobs: [], total_size: 0, next_page_token: "" };
  #chosen = new Set();

  // `changed` asks for a refresh.
  constructor(changed) {
    this.#changed = changed;
    const field = (tag, key, properties, ...children) =>
      Object.assign(element(tag, { id: key, ...properties }, ...children), {
        value: filter[key],
        oninput: ({ target }) => this.#filter({ [key]: target.value }),
      });
    const options = Object.entries(STATES).map(([value, label]) => element("option", { value }, label));
    this.root = element("section", { id: "jobs" }, element("h2", {}, "Jobs"),
      element("div", { className: "tools" },
        field("input", "search", { type: "search", placeholder: "Search names, users and ids",
          ariaLabel: "Search" }),
        field("input", "user", { type: "search", placeholder: "Only this user", ariaLabel: "User" }),
        field("select", "states", { ariaLabel: "State" }, ...options)),
      this.#body);
  }

  async refresh() {
    const path = () =>
      `jobs?${new URLSearchParams({ ...filter, page_size: PAGE, page_token: this.#tokens.at(-1) })}`;
    const asked = path();
    const page = await get(asked);
    if (asked !== path()) return this.refresh();
    if (!page.jobs.length && this.#tokens.length > 1 && !page.next_page_token) {
      this.#tokens.pop();
      return this.refresh();
    }
    this.#page = page;
    this.#draw();
  }

  get jobs() {
    return this.#page.jobs;
  }

  // `data` is the dataset of what was clicked.
  async click(data) {
    if (data.sort) {
      const reverse = filter.order === data.sort && !filter.reverse ? "1" : "";
      return this.#filter({ order: data.sort, reverse }, true);
    }
    if (data.turn === "next") this.#tokens.push(this.#page.next_page_token);
    if (data.turn === "back" && this.#tokens.length > 1) this.#tokens.pop();
    if (data.choose) await this.#choose(data.choose);
    if (data.many && (await perform("jobs", [...this.#chosen], data.many))) this.#chosen.clear();
    this.#draw();
  }

  // Nothing stays chosen that a filter hides.
  #filter(change, keepChosen = false) {
    Object.assign(filter, change);
    this.#tokens = [""];
    if (!keepChosen) this.#chosen.clear();
    this.#changed();
  }

  async #choose(which) {
    if (which === "none") return this.#chosen.clear();
    if (which === "all") {
      const { entries } = await list(`jobs?${new URLSearchParams(filter)}`, "jobs");
      this.#chosen = new Set(entries.map((job) => job.id));
      return;
    }
    const ids = which === "page" ? this.jobs.map((job) => job.id) : [which];
    const all = ids.every((id) => this.#chosen.has(id));
    for (const id of ids) all ? this.#chosen.delete(id) : this.#chosen.add(id);
  }

  #draw() {
    update(this.#body, this.#bar(), this.#table(), this.#pager());
    for (const box of this.#body.querySelectorAll("input[data-choose]")) {
      const { choose } = box.dataset;
      box.checked = choose === "page"
        ? this.jobs.every((job) => this.#chosen.has(job.id))
        : this.#chosen.has(choose);
    }
  }

  #bar() {
    const { size } = this.#chosen;
    const total = this.#page.total_size;
    const buttons = Object.entries(FOR_MANY).map(([label, many]) => button(label, { many }));
    return element("div", { className: "tools", id: "chosen", hidden: !size },
      element("span", {}, `${count(size, "job")} chosen`), ...buttons,
      size < total ? button(`Choose all ${total}`, { choose: "all" }) : null,
      button("Choose none", { choose: "none" }));
  }

  #table() {
    if (!this.jobs.length) {
      const filtered = filter.search || filter.user || filter.states;
      return element("p", { className: "dim" }, filtered ? "No job matches." : "No jobs. Use residua submit.");
    }
    const box = (choose, ariaLabel) => {
      const made = element("input", { type: "checkbox", ariaLabel });
      made.dataset.choose = choose;
      return made;
    };
    const sorts = (label, sort) => {
      const falling = ["submitted", "priority"].includes(sort) !== Boolean(filter.reverse);
      return button(filter.order === sort ? `${label} ${falling ? "↓" : "↑"}` : label, { sort });
    };
    return table(
      [box("page", "Choose this page"), sorts("Job", "name"), sorts("User", "user"),
        sorts("Priority", "priority"), sorts("State", "state"), "Progress", "Frames", "Time left",
        sorts("Submitted", "submitted"), ""],
      this.jobs.map((job) =>
        row(box(job.id, `Choose ${job.name}`), [jobLink(job.id, job.name), trouble(job)], job.user,
          job.priority, stateBadge(job.state), progress(job), framesReady(job), timeLeft(job),
          moment(job.create_time), actions(job))),
    );
  }

  #pager() {
    const first = (this.#tokens.length - 1) * PAGE;
    const { total_size: total, next_page_token: next } = this.#page;
    return element("div", { className: "tools", id: "pager", hidden: !first && !next },
      Object.assign(button("Previous", { turn: "back" }), { disabled: !first }),
      element("span", { className: "dim" }, `${first + 1} to ${first + this.jobs.length} of ${total}`),
      Object.assign(button("Next", { turn: "next" }), { disabled: !next }));
  }
}
