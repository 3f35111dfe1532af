// What both views share. Text from files and instruments goes in as text, never as markup.
export const byId = (id) => document.getElementById(id);
export const token = new URLSearchParams(location.search).get("token");
export const BLUE = "#0072B2";
const PLOT_CONFIG = { responsive: true, displayModeBar: false };

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function address(path, query = {}) {
  return `${path}?${new URLSearchParams(token ? { ...query, token } : query)}`;
}

export async function request(path, query, body) {
  const posted = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address(path, query), posted);
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

// Rebuilding on every refresh would close an open menu, and take a button from under a click.
export function redraw(target, data, build) {
  const key = JSON.stringify(data);
  if (target.dataset.key === key) return;
  target.dataset.key = key;
  target.replaceChildren(...build(data));
}

export function offer(select, labels, values = labels) {
  const chosen = select.value;
  redraw(select, labels, () => labels.map((label, n) => new Option(label, values[n])));
  if (values.map(String).includes(chosen) && select.value !== chosen) select.value = chosen;
}

export function draw(id, traces, x, y, more = {}) {
  const axis = (text) => ({ title: { text }, gridcolor: "#e3e6ea", zeroline: false });
  const layout = { xaxis: axis(x), yaxis: { ...axis(y), ...more }, margin: { l: 55, r: 10, t: 10, b: 45 }, uirevision: x + y };
  layout.legend = { orientation: "h", y: 1, yanchor: "bottom" };
  Plotly.react(id, traces, layout, PLOT_CONFIG);
}

export function drawTrace(id, ghz, db) {
  draw(id, [{ x: ghz, y: db, mode: db.length > 50 ? "lines" : "lines+markers", line: { color: BLUE } }], "frequency, GHz", "raw level, dB");
}

export async function repeat(action, milliseconds) {
  try {
    await action();
  } finally {
    setTimeout(repeat, milliseconds, action, milliseconds);
  }
}
