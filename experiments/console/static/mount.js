// The mount from above, and from the probe or from the side. A positive azimuth brings the
// antenna's left side towards the probe, a positive elevation its top, and a positive roll
// brings its top to where its left side was.
import { BLUE } from "./page.js";

const GRAY = "#8a929b";

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const label = (x, y, text) => shape("text", { x, y, "text-anchor": "middle", fill: "#59626c" }, text);
const dial = (x) => shape("circle", { cx: x, cy: 58, r: 46, fill: "#f4f5f7", stroke: GRAY });
const turned = (x, clockwiseDeg, ...parts) => shape("g", { transform: `translate(${x} 58) rotate(${clockwiseDeg})` }, ...parts);
const arrow = () => shape("path", { d: "M0 0H38M30 -6L40 0L30 6", stroke: BLUE, "stroke-width": 2.5, fill: "none" });
const board = () => shape("rect", { x: -6, y: -26, width: 6, height: 52, fill: BLUE });

function facingProbe(x, clockwiseDeg, caption) {
  return [
    dial(x),
    shape("path", { d: `M${x} 58h92`, stroke: GRAY, "stroke-dasharray": "3 3" }),
    shape("path", { d: `M${x + 92} 46l20 8h8v8h-8l-20 8z`, fill: GRAY }),
    turned(x, clockwiseDeg, board(), arrow()),
    label(x + 104, 86, "probe"),
    label(x, 122, caption),
  ];
}

export function drawMount(mount, at) {
  const parts = facingProbe(55, at.azimuth ?? 0, "from above");
  if (mount === "azimuth-over-elevation") parts.push(...facingProbe(265, at.elevation ?? 0, "from the side"));
  if (mount === "roll-over-azimuth") {
    const face = shape("rect", { x: -24, y: -24, width: 48, height: 48, fill: "#cfe6f4", stroke: BLUE });
    parts.push(dial(300), turned(300, (at.roll ?? 0) - 90, face, arrow()), label(300, 122, "its face; the arrow is its top"));
  }
  return parts;
}
