// Chooses the page from the address, keeps it fresh, and asks for the token when it is needed.

import { perform, save } from "./actions.js";
import { ApiError, token } from "./api.js";
import { JobPage } from "./job_page.js";
import { Overview } from "./overview.js";

const REFRESH_MILLISECONDS = 1000;

const main = document.querySelector("main");
const byId = (id) => document.getElementById(id);

let page = null;
let refreshNow = () => {};

function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

function askForToken(asking, error = "") {
  byId("sign-in").hidden = !asking;
  byId("sign-out").hidden = asking || !token.get();
  main.hidden = asking;
  say("sign-in-error", error);
  if (asking) byId("token").focus();
}

function route() {
  page?.close();
  const id = location.hash.match(/^#\/jobs\/(\w+)$/)?.[1];
  page = id ? new JobPage(main, id) : new Overview(main, () => refreshNow());
  say("refusal", "");
  refreshNow();
}

async function refresh() {
  try {
    await page.refresh();
    askForToken(false);
    say("connection", "");
  } catch (error) {
    if (error.status === 401 || (error.status === 403 && token.get())) {
      askForToken(true, token.get() ? `Refused: ${error.message}` : "");
      token.forget();
    } else {
      say("connection", error instanceof ApiError ? error.message : "The server does not answer.");
    }
  }
}

async function keepFresh() {
  for (;;) {
    const asked = new Promise((resolve) => (refreshNow = resolve));
    if (!document.hidden && (byId("sign-in").hidden || token.get())) await refresh();
    await Promise.race([asked, new Promise((resolve) => setTimeout(resolve, REFRESH_MILLISECONDS))]);
  }
}

async function click(data) {
  if (data.save) return save(data.save, data.name);
  if (!data.action) return page.click?.(data);
  const done = await perform(data.kind, [data.id], data.action, data);
  if (done && data.action === "delete") location.hash = "#/";
}

main.addEventListener("click", async ({ target }) => {
  if (!Object.keys(target.dataset).length) return;
  target.ariaBusy = "true";
  try {
    await click({ ...target.dataset });
    say("refusal", "");
  } catch (error) {
    say("refusal", error.message);
  }
  target.ariaBusy = null;
  refreshNow();
});

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  // A header cannot carry other characters, and no token has any.
  token.set(byId("token").value.trim().replace(/[^!-~]/g, "?"));
  byId("token").value = "";
  refreshNow();
});

byId("sign-out").addEventListener("click", () => {
  token.forget();
  location.reload();
});

addEventListener("hashchange", route);
document.addEventListener("visibilitychange", () => refreshNow());
route();
keepFresh();
