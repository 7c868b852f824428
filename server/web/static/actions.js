// What the buttons do, to one job or worker or to many. What cannot be undone is asked about first.

import { act, download } from "./api.js";
import { count, element } from "./dom.js";

const AT_ONCE = 4;

// Resolves to null if the user backs out, and otherwise to what was typed into `input`, or "".
function ask(question, verb, input = null) {
  const back = element("button", { id: "back-out", type: "button", autofocus: !input }, "Back");
  const go = element("button", { id: "confirm" }, verb);
  const form = element("form", {}, element("p", {}, question), input,
    element("div", { className: "actions" }, back, go));
  const dialog = element("dialog", {}, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    back.onclick = dialog.onclose = () => resolve(null);
    form.onsubmit = (event) => {
      event.preventDefault();
      resolve(input?.value ?? "");
    };
  }).finally(() => dialog.remove());
}

// Resolves to the action's query, or null if the user backs out.
async function agree(action, subject, many, priority) {
  if (action === "delete") {
    return ask(`Delete ${subject}, with the frames on the server? This cannot be undone.`, "Delete");
  }
  if (action === "drain") {
    return ask(`Drain ${subject}? It exits, and must be started again on its machine.`, "Drain");
  }
  if (action === "cancel" && many) return ask(`Cancel ${subject}?`, "Cancel them");
  if (action !== "set") return "";
  const input = element("input", { id: "priority", type: "number", required: true, value: priority,
    min: -1e6, max: 1e6, ariaLabel: "Priority" });
  const typed = await ask(`The priority of ${subject}. Higher runs first.`, "Set", input);
  return typed === null ? null : `?priority=${Number(typed)}`;
}

// `kind` is "jobs" or "workers". Resolves to whether it was done, and rejects if any was refused.
export async function perform(kind, ids, action, { name, priority = 0 } = {}) {
  const subject = name === undefined ? count(ids.length, kind.slice(0, -1)) : `“${name}”`;
  const query = await agree(action, subject, ids.length > 1, priority);
  if (query === null) return false;
  const waiting = [...ids].reverse();
  const errors = [];
  const work = async () => {
    while (waiting.length) {
      await act(`${kind}/${encodeURIComponent(waiting.pop())}/${action}${query}`).catch((error) =>
        errors.push(error));
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  if (!errors.length) return true;
  if (ids.length === 1) throw errors[0];
  throw new Error(`${errors.length} of ${subject} did not change. The first: ${errors[0].message}`);
}

export async function save(path, name) {
  const href = URL.createObjectURL(await download(path));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// main.js handles their clicks.
export function button(label, data) {
  const made = element("button", {}, label);
  Object.assign(made.dataset, data);
  return made;
}
