// A place for one of the server's pictures, with a cache of those that it has shown.

import { picture } from "./api.js";
import { element } from "./dom.js";

const CACHE_BYTES = 200 << 20;

export class Screen {
  #image = element("img", { hidden: true });
  #message = element("span");
  #caption = element("figcaption");
  #cache = new Map(); // From a path to its blob; the last used is the last.
  #cachedBytes = 0;

  constructor(id) {
    const screen = element("div", { className: "screen" }, this.#image, this.#message);
    this.root = element("figure", { id }, screen, this.#caption);
  }

  // Returns a function that puts the picture up, or `absence` if there is no `path`. So two
  // screens can change at the same moment. The function is marked if fetching `failed`.
  async prepare(path, caption, absence) {
    try {
      const blob = path && (await this.#fetch(path));
      return () => this.#show(blob, caption, absence);
    } catch (error) {
      return Object.assign(() => this.#show(null, caption, error.message), { failed: true });
    }
  }

  close() {
    URL.revokeObjectURL(this.#image.src);
  }

  #show(blob, caption, absence) {
    this.close();
    if (blob) this.#image.src = URL.createObjectURL(blob);
    this.#image.hidden = !blob;
    this.#message.hidden = Boolean(blob);
    this.#message.textContent = absence;
    this.#image.alt = this.#caption.textContent = caption;
  }

  async #fetch(path) {
    const blob = this.#cache.get(path) ?? (await picture(path));
    if (!this.#cache.delete(path)) this.#cachedBytes += blob.size;
    this.#cache.set(path, blob);
    for (const [oldest, { size }] of this.#cache) {
      if (this.#cachedBytes <= CACHE_BYTES) break;
      this.#cache.delete(oldest);
      this.#cachedBytes -= size;
    }
    return blob;
  }
}
