// The server's HTTP API. The token stays in this tab, and travels as a header and never as a
// cookie, so that no other site's page can act with it.

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => sessionStorage.setItem("token", value),
  forget: () => sessionStorage.removeItem("token"),
};

async function call(path, method = "GET", headers = {}, signal = AbortSignal.timeout(30_000)) {
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  const response = await fetch(`api/${path}`, { method, headers, signal });
  if (!response.ok) throw new ApiError(response.status, (await response.text()).trim());
  return response;
}

export async function get(path) {
  return (await call(path)).json();
}

// The entries of a paged list, up to `limit`, and whether there are more.
export async function list(path, field, limit = Infinity, first = "") {
  const entries = [];
  let next = first;
  do {
    const size = Math.min(1000, limit - entries.length);
    const paging = new URLSearchParams({ page_size: size, page_token: next });
    const page = await get(`${path}${path.includes("?") ? "&" : "?"}${paging}`);
    entries.push(...page[field]);
    next = page.next_page_token;
  } while (next && entries.length < limit);
  return { entries, more: next !== "" };
}

export async function picture(path) {
  return (await call(path)).blob();
}

// It takes as long as it takes.
export async function download(path) {
  return (await call(path, "GET", {}, null)).blob();
}

export async function act(path) {
  await call(path, "POST", { "X-Residua-Action": "1" });
}
