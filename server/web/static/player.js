// Scrubs and plays a job's frames as they arrive, each beside its residual.

import { button } from "./actions.js";
import { element, update } from "./dom.js";
import { frameFacts } from "./frame_facts.js";
import { Screen } from "./screen.js";

const COLOURS = {
  key: "#dcae52",
  residual: "#5b9bd5",
  unchanged: "#62b880",
  reused: "#a98bd6",
  "not ready": "#333843",
};

function legend() {
  const keys = Object.entries(COLOURS).map(([kind, colour]) => {
    const key = element("span", { className: "key" }, kind);
    key.style.setProperty("--swatch", colour);
    return key;
  });
  return element("div", { className: "dim" }, ...keys);
}

export class Player {
  #jobId;
  #job = null;
  #fps = 24;
  #frames = [];
  #positions = new Map(); // From a frame's number to its place in #frames.
  #playing = null; // Stands for one run of playing.
  #following = true; // Until the user chooses a frame, it shows the last that is ready.
  #drawing = null;
  #drawn = "";

  #frame = new Screen("frame");
  #residual = new Screen("residual");
  #facts = element("div", { id: "frame-facts" });
  #play = element("button", { id: "play", onclick: () => this.#setPlaying(!this.#playing) }, "Play");
  #slider = element("input", { id: "scrub", type: "range", value: 0, ariaLabel: "Frame" });
  #strip = element("canvas", { height: 1 });

  constructor(jobId) {
    this.#jobId = jobId;
    this.#slider.oninput = () => this.#choose(this.#position);
    this.#strip.onclick = ({ offsetX }) =>
      this.#choose(Math.floor((offsetX / this.#strip.clientWidth) * this.#frames.length));
    this.root = element("section", { hidden: true },
      element("div", { className: "pictures" }, this.#frame.root, this.#residual.root),
      element("div", { className: "transport" }, this.#play, this.#slider, this.#strip, legend()),
      this.#facts);
  }

  setFrames(job, fps, frames) {
    [this.#job, this.#fps, this.#frames] = [job, fps, frames];
    this.#positions = new Map(frames.map(({ plan }, position) => [plan.frame, position]));
    this.root.hidden = frames.length === 0;
    if (this.root.hidden) return;
    this.#slider.max = frames.length - 1;
    if (this.#following) this.#slider.value = Math.max(0, frames.findLastIndex((f) => f.ready));
    this.#drawStrip();
    this.#draw();
  }

  close() {
    this.#playing = null;
    this.#frame.close();
    this.#residual.close();
  }

  get #position() {
    return this.#slider.valueAsNumber;
  }

  #choose(position) {
    this.#setPlaying(false);
    this.#slider.value = position;
    this.#draw();
  }

  // It loops over the frames that are ready, at the shot's rate or as fast as they load.
  async #setPlaying(playing) {
    const run = playing ? {} : null;
    this.#playing = run;
    this.#following = false;
    this.#play.textContent = playing ? "Stop" : "Play";
    while (playing && this.#playing === run) {
      const after = this.#position;
      const next = this.#frames.findIndex((frame, position) => frame.ready && position > after);
      this.#slider.value = next >= 0 ? next : Math.max(0, this.#frames.findIndex((f) => f.ready));
      await Promise.all([this.#draw(), new Promise((done) => setTimeout(done, 1000 / this.#fps))]);
    }
  }

  // One frame loads at a time, so that scrubbing does not pile up requests.
  #draw() {
    this.#drawing ??= this.#catchUp().finally(() => (this.#drawing = null));
    return this.#drawing;
  }

  async #catchUp() {
    for (let position = -1; position !== this.#position; ) {
      position = this.#position;
      const frame = this.#frames[position];
      const base = this.#frames[this.#positions.get(frame.plan.parent_frame) ?? position - 1];
      const wanted = `${position} ${frame.ready} ${base?.ready}`;
      if (wanted !== this.#drawn) {
        const shows = await Promise.all(this.#prepare(frame, base));
        this.#drawn = shows.every((show) => !show.failed) ? wanted : "";
        shows.forEach((show) => show());
      }
      const number = frame.plan.frame;
      const file = { save: `jobs/${this.#jobId}/frames/${number}.exr`, name: `${this.#jobId}.${number}.exr` };
      update(this.#facts, frameFacts(this.#job, frame, position === 0),
        frame.ready ? button("Download this frame", file) : null);
    }
  }

  #prepare(frame, base) {
    const number = frame.plan.frame;
    const path = frame.ready && `jobs/${this.#jobId}/frames/${number}.png`;
    const less = base?.plan.frame;
    const same = frame.ready && frame.film_sha256 === base?.film_sha256;
    const absence = !base ? "No frame comes before it" : same ? "Nothing changed" : "Not ready";
    return [
      this.#frame.prepare(path, `Frame ${number}`, "Not ready"),
      this.#residual.prepare(
        path && base?.ready && !same && `${path}?less=${less}`,
        base ? `Residual: frame ${number} less frame ${less}. Red gained light, blue lost it.` : "Residual",
        absence,
      ),
    ];
  }

  #drawStrip() {
    const count = this.#frames.length;
    this.#strip.width = Math.min(count, 4096);
    const pen = this.#strip.getContext("2d");
    for (let x = 0; x < this.#strip.width; x++) {
      const { ready, plan } = this.#frames[Math.floor((x * count) / this.#strip.width)];
      pen.fillStyle = ready ? (COLOURS[plan.kind] ?? COLOURS.residual) : COLOURS["not ready"];
      pen.fillRect(x, 0, 1, 1);
    }
  }
}
