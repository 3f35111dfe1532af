// Draws the patterns that experiments/reports/viewer.py packs.
const RADIANS = Math.PI / 180;

function unpack(text, Type) {
  const characters = atob(text), bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

// The complex value of one polarisation, from the θ (a + jb) and φ (c + jd) components.
function polarized(name, [a, b, c, d], phi) {
  const cos = Math.cos(phi * RADIANS), sin = Math.sin(phi * RADIANS), half = Math.SQRT1_2;
  switch (name) {
    case "theta": return [a, b];
    case "phi": return [c, d];
    case "ludwig3-x": return [a * cos - c * sin, b * cos - d * sin];
    case "ludwig3-y": return [a * sin + c * cos, b * sin + d * cos];
    case "rhcp": return [half * (a - d), half * (b + c)];
    case "lhcp": return [half * (a + d), half * (b - c)];
    default: return [a, b, c, d];
  }
}

class PatternViewer {
  constructor(root) {
    const data = this.data = JSON.parse(root.querySelector("script").textContent);
    this.root = root;
    this.field = unpack(data.field, Int16Array);
    this.theta = unpack(data.theta_deg, Float32Array);
    this.phi = unpack(data.phi_deg, Float32Array);
    this.fill("port", data.ports, 0);
    this.fill("frequency", data.frequencies, data.first_frequency);
    this.fill("polarization", data.polarizations.map(p => p.label), 0);
    this.fill("cut", data.cuts.map(cut => cut.label), data.first_cut);
    this.control("port").parentNode.hidden = data.ports.length < 2;
    this.control("others").checked = data.ports.length <= 8;
    this.control("others").parentNode.hidden = data.ports.length < 2 || !data.cuts.length;
    for (const view of root.querySelectorAll("[data-view]")) {
      view.hidden = !data.views.includes(view.dataset.view);
    }
    root.querySelector(".selectors").addEventListener("change", event => this.draw(event.target.name));
    this.draw();
  }

  control(name) { return this.root.querySelector(`[name=${name}]`); }

  chosen(name) { return this.control(name).selectedIndex; }

  fill(name, labels, first) {
    const select = this.control(name);
    labels.forEach((label, index) => select.add(new Option(label, index)));
    select.selectedIndex = first;
    select.parentNode.hidden = !labels.length;
  }

  value(port, sample, polarization) {
    const pattern = port * this.data.frequencies.length + this.chosen("frequency");
    const start = 4 * (pattern * this.theta.length + sample), step = this.data.steps[pattern];
    const parts = [0, 1, 2, 3].map(part => step * this.field[start + part]);
    return polarized(polarization, parts, this.phi[sample]);
  }

  level(port, sample) {
    if (sample < 0) return null;
    const size = Math.hypot(...this.value(port, sample, this.polarization));
    return Math.max(20 * Math.log10(size), this.bottom - 60);
  }

  draw(changed) {
    this.polarization = this.data.polarizations[this.chosen("polarization")].name;
    const tops = this.data.tops_db[this.chosen("frequency")];
    this.top = this.control("others").checked ? Math.max(...tops) : tops[this.chosen("port")];
    this.bottom = this.top - this.data.range_db;
    this.cut = this.data.cuts[this.chosen("cut")];
    this.showFigures();
    for (const name of this.data.views) {
      if (name === "surface" && changed === "cut") continue;
      const [traces, layout] = this[name]();
      const view = this.root.querySelector(`[data-view=${name}]`);
      const common = { template: this.data.template, legend: { title: { text: "port" } } };
      Plotly.react(view, traces, { ...common, ...layout }, CONFIG);
    }
  }

  // The chosen port's figures above the plots, and every port's in the table that follows.
  showFigures() {
    const rows = this.data.figures[this.chosen("frequency")].map(row => row.split("|"));
    const tile = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
    this.root.querySelector(".figures").replaceChildren(...this.data.figure_names.map((name, column) => {
      const pair = document.createElement("div");
      pair.append(tile("dt", name), tile("dd", rows[this.chosen("port")][column]));
      return pair;
    }));
    const table = document.querySelector(".follows"), at = this.data.frequencies[this.chosen("frequency")];
    if (!table) return;
    [...table.querySelectorAll("tr")].slice(1).forEach((row, port) =>
      rows[port].forEach((text, column) => { row.cells[column + 1].textContent = text; }));
    const caption = table.querySelector("figcaption");
    caption.textContent = caption.textContent.replace(this.tableFrequency ?? at, at);
    this.tableFrequency = at;
  }

  // One line a port, the chosen one last and boldest.
  lines(trace) {
    const chosen = this.chosen("port"), { colorway } = this.data.template.layout;
    const all = this.data.ports.map((_, port) => port), many = all.length > colorway.length;
    const others = this.control("others").checked ? all.filter(port => port !== chosen) : [];
    return [...others, chosen].map(port => ({
      mode: "lines",
      name: this.data.legend[port],
      legendrank: port,
      showlegend: all.length > 1 && (!many || port === chosen),
      line: {
        width: port === chosen ? 3 : 1,
        color: !many ? colorway[port] : port === chosen ? colorway[0] : "#c3c9cf",
      },
      ...trace(port),
    }));
  }

  heading(text) { return { text, font: { size: 13 } }; }

  angleAxis() {
    const { angles, axis_title } = this.cut, range = [angles[0], angles[angles.length - 1]];
    return { title: { text: axis_title }, range, ticks: "outside", dtick: range[1] - range[0] > 120 ? 45 : undefined };
  }

  polar() {
    const ticks = Array.from({ length: 12 }, (_, i) => 30 * i - 150);
    const angularaxis = {
      rotation: this.cut.polar ? 90 : 0,
      direction: this.cut.polar ? "clockwise" : "counterclockwise",
      tickvals: ticks.map(tick => (tick + 360) % 360),
      ticktext: ticks.map(tick => `${tick}°`),
    };
    const traces = this.lines(port => ({
      type: "scatterpolar",
      theta: this.cut.angles,
      r: this.cut.samples.map(s => s < 0 ? null : Math.max(this.level(port, s), this.bottom)),
    }));
    return [traces, {
      title: this.heading(`${this.data.level_title}, against ${this.cut.axis_title}`),
      margin: { t: 60 },
      polar: { angularaxis, radialaxis: { range: [this.bottom, this.top], dtick: 10 } },
    }];
  }

  cartesian() {
    const traces = this.lines(port => ({
      x: this.cut.angles, y: this.cut.samples.map(sample => this.level(port, sample)),
    }));
    const yaxis = { title: { text: this.data.level_title }, range: [this.bottom, this.top] };
    return [traces, { xaxis: this.angleAxis(), yaxis }];
  }

  phase() {
    // The whole field has no phase, so the stronger of its components stands in.
    let name = this.polarization;
    if (name === "total") {
      const power = part => this.cut.samples.filter(sample => sample >= 0).reduce(
        (sum, sample) => sum + Math.hypot(...this.value(this.chosen("port"), sample, part)) ** 2, 0);
      name = power("phi") > power("theta") ? "phi" : "theta";
    }
    const turns = this.data.turns_at_pole && this.cut.polar && !name.startsWith("ludwig");
    const traces = this.lines(port => {
      const x = [], y = [];
      this.cut.samples.forEach((sample, index) => {
        const [re, im] = sample < 0 ? [0, 0] : this.value(port, sample, name);
        const sign = turns && Math.abs(this.phi[sample] - this.cut.fixed_deg) > 90 ? -1 : 1;
        const weak = 20 * Math.log10(Math.hypot(re, im)) < this.bottom;
        const phase = weak ? null : Math.atan2(sign * im, sign * re) / RADIANS;
        if (Math.abs(phase - y[y.length - 1]) > 180) { x.push(null); y.push(null); }
        x.push(this.cut.angles[index]);
        y.push(phase);
      });
      return { x, y };
    });
    const label = this.data.polarizations.find(p => p.name === name)?.label;
    const text = label ? `phase of the ${label} component, °` : "phase, °";
    return [traces, { xaxis: this.angleAxis(), yaxis: { title: { text }, range: [-180, 180], dtick: 90 } }];
  }

  surface() {
    const port = this.chosen("port"), rows = this.data.surface;
    const level = sample => Math.max(this.level(port, sample), this.bottom);
    const colors = {
      cmin: this.bottom, cmax: this.top, colorscale: this.data.colorscale,
      colorbar: { title: { text: this.data.level_title, side: "right" }, thickness: 16 },
    };
    const title = this.heading(`port ${this.data.legend[port]}`);
    if (!rows.length) {
      const marker = { ...colors, color: Array.from(this.theta, (_, sample) => level(sample)) };
      return [[{ x: this.phi, y: this.theta, mode: "markers", marker }], {
        title, xaxis: { title: { text: "φ, °" } }, yaxis: { title: { text: "θ, °" }, autorange: "reversed" },
      }];
    }
    const each = compute => rows.map(row => row.map(sample => sample < 0 ? null : compute(sample)));
    const along = unit => each(s =>
      (level(s) - this.bottom) * unit(this.theta[s] * RADIANS, this.phi[s] * RADIANS));
    const trace = {
      type: "surface", ...colors, surfacecolor: each(level), hoverinfo: "text",
      x: along((theta, phi) => Math.sin(theta) * Math.cos(phi)),
      y: along((theta, phi) => Math.sin(theta) * Math.sin(phi)),
      z: along(theta => Math.cos(theta)),
      text: each(s => `θ ${+this.theta[s].toFixed(2)}°, φ ${+this.phi[s].toFixed(2)}°: ${level(s).toFixed(1)} dB`),
    };
    const axis = text => ({
      title: { text }, showticklabels: false, showspikes: false, range: [-this.data.range_db, this.data.range_db],
    });
    const scene = {
      xaxis: axis("x"), yaxis: axis("y"), zaxis: axis("z"), aspectmode: "cube",
      camera: this.root.querySelector("[data-view=surface]").layout?.scene.camera
        ?? { eye: { x: 1.35, y: 1.35, z: 0.55 }, center: { x: 0, y: 0, z: -0.15 } },
    };
    return [[trace], { title, scene, margin: { l: 0, b: 0 } }];
  }
}

for (const root of document.querySelectorAll(".viewer")) new PatternViewer(root);
