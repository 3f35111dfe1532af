// A run as it grows: its progress, its newest trace, and its cuts or its sphere.
import { byId, draw, drawTrace, element, offer, redraw, request } from "./page.js";

const COLORS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];

function clock(seconds) {
  const whole = Math.round(seconds), two = (n) => String(n).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
}

function showProgress(run) {
  Object.assign(byId("bar"), { max: run.points_planned || 1, value: run.points_done });
  const left = run.seconds_left === null ? "" : `, about ${clock(run.seconds_left)} left`;
  const silent = run.state === "measuring" && run.seconds_silent > 60;
  const doubt = silent ? ` No new point for ${clock(run.seconds_silent)}: the run may have been killed.` : "";
  byId("status").textContent = `${run.points_done} of ${run.points_planned} points: ${run.state}${left}.${doubt}`;
  redraw(byId("events"), run.events, (events) => events.map((text) => element("li", {}, text)));
}

function showPattern(run) {
  if (run.cuts) {
    const lines = run.cuts.lines.map((line, n) => ({ ...line, mode: "lines+markers", line: { color: COLORS[n] }, showlegend: Boolean(line.name) }));
    return draw("map", lines, run.cuts.along, "raw level, dB");
  }
  const [x, y, z] = [0, 1, 2].map((column) => run.map.map((cell) => cell[column]));
  const top = z.reduce((most, level) => Math.max(most, level), -Infinity);
  const scale = { colorscale: "Viridis", colorbar: { title: { text: "dB" }, thickness: 12 } };
  const isGrid = new Set(x).size * new Set(y).size < 20 * z.length && z.length < 20000 && new Set(x).size < z.length / 2;
  const cells = isGrid
    ? { type: "heatmap", x, y, z, zmin: top - 40, zmax: top, ...scale }
    : { x, y, mode: "markers", marker: { color: z, cmin: top - 40, cmax: top, ...scale } };
  draw("map", [cells], ...run.map_axes, { autorange: "reversed" });
}

let drawn = "";

export async function showRun(query = {}) {
  const run = await request("/state", { ...query, layer: byId("layer").value, frequency: byId("frequency").value });
  byId("run-view").hidden = false;
  showProgress(run);
  const key = [run.name, run.points_done, run.layer, run.frequency].join();
  if (key === drawn) return run;
  drawn = key;
  offer(byId("layer"), run.layers);
  offer(byId("frequency"), run.frequency_names, run.frequency_names.map((_, n) => n));
  byId("layer").value = run.layer;
  byId("layer").hidden = run.layers.length < 2;
  byId("frequency").value = run.frequency;
  byId("trace-title").textContent = run.trace_title;
  drawTrace("trace", run.frequencies_ghz, run.trace_db);
  showPattern(run);
  return run;
}
