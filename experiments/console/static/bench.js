// The controls. The page only shows what the server says, and passes on what is pressed.
import { drawMount } from "./mount.js";
import { address, byId, drawTrace, element, offer, redraw, repeat, request } from "./page.js";
import { showRun } from "./run.js";

const page = crypto.randomUUID();
const STEPS = { deg: [-10, -1, -0.1, 0.1, 1, 10], m: [-0.1, -0.01, -0.001, 0.001, 0.01, 0.1] };
const RUN_STATES = { running: "Measuring.", asking: "Waiting for you.", pausing: "Pausing.", paused: "Paused.", stopped: "Stopping." };
let bench = null, followed = null, lost = false;

async function act(action, body = {}) {
  try {
    await request(`/do/${action}`, {}, { page, ...body });
    byId("problem").textContent = "";
    return true;
  } catch (error) {
    byId("problem").textContent = error.message;
    return false;
  }
}

function button(text, onclick, needs) {
  const made = element("button", { onclick }, text);
  if (needs) made.dataset.needs = needs;
  return made;
}

function axisRow({ name, unit, reach }) {
  const sign = unit === "deg" ? "°" : " m";
  const target = element("input", { type: "number", step: "any", id: `to-${name}`, ariaLabel: `Target of ${name}` });
  const go = button("Go", () => target.value !== "" && act("move", { to: { [name]: Number(target.value) } }), "hands");
  const steps = STEPS[unit].map((step) => button(`${step > 0 ? "+" : "−"}${Math.abs(step)}`, () => act("move", { by: { [name]: step } }), "hands"));
  const range = element("small", {}, `${reach[0]}${sign} to ${reach[1]}${sign}`);
  return element("div", { className: "axis", id: `axis-${name}` },
    element("div", { className: "row" }, name, element("output", { id: `at-${name}` }), range),
    element("div", { className: "row" }, ...steps, target, go));
}

function showAxes() {
  redraw(byId("axes"), bench.axes.map(({ at, ...axis }) => axis), (axes) => axes.map(axisRow));
  for (const { name, unit, at } of bench.axes) {
    byId(`at-${name}`).textContent = at === null ? "unknown" : unit === "deg" ? `${at.toFixed(2)}°` : `${at.toFixed(4)} m`;
  }
  byId("mount").style.display = bench.mount ? "" : "none";
  redraw(byId("mount"), Object.fromEntries(bench.axes.map(({ name, at }) => [name, at])), (at) => drawMount(bench.mount, at));
}

function showLive() {
  const ports = Array.from({ length: bench.ports }, (_, n) => n + 1);
  offer(byId("port"), ports.map((n) => `port ${n}`), ports);
  offer(byId("probe"), bench.probes);
  byId("port").hidden = !ports.length;
  byId("probe").hidden = !bench.probes.length;
  byId("sweep").textContent = bench.job === "sweeping" ? "End sweep" : "Sweep";
  byId("live").hidden = !bench.trace;
  byId("level").textContent = "";
  if (bench.trace) {
    const { ghz, db } = bench.trace, middle = Math.floor(db.length / 2);
    byId("level").textContent = `${db[middle].toFixed(2)} dB at ${+ghz[middle].toFixed(6)} GHz`;
    drawTrace("live", ghz, db);
  }
}

function showLists() {
  redraw(byId("instruments"), bench.instruments, (all) => Object.entries(all).map(([name, identity]) =>
    element("li", { className: identity ? "" : "warning" }, `${name}: ${identity ?? "no answer yet"}`)));
  redraw(byId("queue"), bench.queue, (runs) => runs.map((run) =>
    element("li", { className: run.state === "failed" ? "warning" : "" }, `${run.out}: ${run.state} `,
      run.state === "running" ? "" : button("Take off", () => act("remove", { run: run.out })))));
  redraw(byId("messages"), bench.messages, (all) => [...all].reverse().map((one) =>
    element("li", { className: one.level }, `${one.time} ${one.text}`)));
}

function enableButtons() {
  const running = bench.run_state !== "idle", sweeping = bench.job === "sweeping", idle = !running && !bench.job;
  const paused = bench.run_state === "paused" && !bench.job;
  const allowed = { idle, hands: idle || sweeping || paused };
  for (const one of document.querySelectorAll("[data-needs]")) one.disabled = !allowed[one.dataset.needs];
  byId("zero").disabled = byId("sweep").disabled = !(idle || sweeping);
  byId("port").disabled = byId("probe").disabled = byId("start").disabled = !idle;
  byId("pause").disabled = bench.run_state !== "running";
  byId("resume").disabled = !(paused || (idle && bench.queue.some((run) => run.state !== "finished")));
}

async function showBench() {
  try {
    bench = await request("/bench");
    if (lost) byId("problem").textContent = "";
    lost = false;
  } catch (error) {
    lost = true;
    byId("problem").textContent = `The console does not answer, so this page is out of date: ${error.message}`;
    return;
  }
  byId("name").textContent = document.title = bench.name;
  const job = bench.job && `${bench.job[0].toUpperCase()}${bench.job.slice(1)}.`;
  byId("bench-state").textContent = `${[RUN_STATES[bench.run_state], job].filter(Boolean).join(" ") || "Ready."} ${bench.rf}`;
  byId("prompt").hidden = !bench.prompt;
  byId("prompt-text").textContent = bench.prompt;
  showAxes();
  showLive();
  showLists();
  enableButtons();
  if (bench.current !== followed) {
    followed = bench.current;
    await showFiles();
    if (followed) byId("run").value = followed;
  }
}

async function showFiles() {
  const files = await request("/files"), chosen = byId("campaign").value;
  offer(byId("campaign"), files.campaigns);
  offer(byId("run"), files.runs);
  byId("run").hidden = !files.runs.length;
  if (byId("campaign").value !== chosen) chooseCampaign();
}

async function chooseCampaign() {
  const campaign = byId("campaign").value;
  byId("out").value = campaign.replace(/\.toml$/i, ".hil");
  byId("dry-run").textContent = "Checking the plan…";
  const { text, failed } = await request("/dry-run", { campaign }).catch((error) => ({ text: error.message, failed: true }));
  if (campaign === byId("campaign").value) Object.assign(byId("dry-run"), { textContent: text, className: failed ? "warning" : "" });
}

async function showChosenRun() {
  const run = byId("run").value;
  if (!run || lost) return;
  try {
    byId("report").hidden = (await showRun({ run })).state !== "finished";
    byId("report").href = address("/report", { run });
  } catch (error) {
    byId("status").textContent = error.message;
  }
}

const add = () => act("add", { campaign: byId("campaign").value, run: byId("out").value });
const route = () => ({ campaign: byId("campaign").value, port: Number(byId("port").value) || null, probe: byId("probe").value || null });
const clicks = {
  stop: () => act("stop"),
  answer: () => act("answer", { prompt: byId("prompt-text").textContent }),
  home: () => act("move", { home: true }),
  zero: () => act("move", { zero: true }),
  connect: () => act("connect"),
  sweep: () => (bench.job === "sweeping" ? act("end-sweep") : act("sweep", route())),
  add,
  start: async () => (await add()) && act("start"),
  pause: () => act("pause"),
  resume: () => act("start"),
};
for (const [id, click] of Object.entries(clicks)) byId(id).addEventListener("click", click);
byId("campaign").addEventListener("change", chooseCampaign);
document.addEventListener("keydown", (event) => event.key === "Escape" && act("stop"));

const quietly = (action) => () => action().catch(() => {});
repeat(showBench, 250);
repeat(showChosenRun, 700);
repeat(quietly(showFiles), 5000);
repeat(quietly(() => request("/do/hello", {}, { page })), 300);
