// Building the page. Strings only ever become text nodes, so a name cannot be markup.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== ""));
  return made;
}

// Gives `parent` these children, and keeps those that are the same as before, so that a refresh
// does not take the focus, a selection or a click away.
export function update(parent, ...children) {
  const fresh = [...element("div", {}, ...children).childNodes];
  fresh.forEach((child, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(child);
    else if (old.isEqualNode(child)) return;
    else if (old.hasChildNodes() && old.cloneNode().isEqualNode(child.cloneNode())) {
      update(old, ...child.childNodes);
    } else old.replaceWith(child);
  });
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}

export function table(headings, rows) {
  const head = element("tr", {}, ...headings.map((text) => element("th", {}, text)));
  const parts = [element("thead", {}, head), element("tbody", {}, ...rows)];
  return element("div", { className: "scrolls" }, element("table", {}, ...parts));
}

// An array is a cell that may wrap.
export function row(...cells) {
  const cell = (content) =>
    Array.isArray(content)
      ? element("td", { className: "wraps" }, ...content)
      : element("td", {}, content);
  return element("tr", {}, ...cells.map(cell));
}

// Leaves out the entries whose value is null or empty.
export function facts(entries) {
  const shown = Object.entries(entries).filter(([, value]) => value !== null && value !== "");
  const fact = ([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value));
  return element("dl", {}, ...shown.map(fact));
}

// "set-aside" for WORKER_STATE_SET_ASIDE.
export function word(name) {
  return name.replace(/^(\w+_STATE|EVENT_LEVEL|ESTIMATOR)_/, "").toLowerCase().replaceAll("_", "-");
}

export function stateBadge(name) {
  return element("span", { className: `state ${word(name)}` }, word(name));
}

export function duration(seconds) {
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 59.5) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}

export function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

export function bytes(number) {
  const mebibytes = number / 2 ** 20;
  return mebibytes < 1024 ? `${Math.round(mebibytes)} MiB` : `${(mebibytes / 1024).toFixed(1)} GiB`;
}

export function moment(timestamp, timeStyle = "short") {
  return new Date(timestamp).toLocaleString([], { dateStyle: "short", timeStyle });
}
