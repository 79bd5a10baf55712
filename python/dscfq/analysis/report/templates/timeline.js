"use strict";
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("scenes").textContent);
const LANE_PX = 22, MARGIN_PX = 4, TICK_PX = 64;
const LONG_SLOTS = 14, SHORTENED_SLOTS = 9, MIN_SLOT_PX = 4;
const HANDOVER = ["LEAD", "ASK"], LABELS = { BLOCK_ACK: "BA" };
let current = run.first;

function add(parent, tag, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// A DATA frame is as long as 150 slots, so stretches in which nothing changes may be cut short.
function layOut(bursts, shorten) {
  const edges = [...new Set(bursts.flatMap((b) => [b.start, b.end]))].sort((a, b) => a - b);
  const slots = new Map([[edges[0], 0]]), cuts = [];
  edges.slice(1).forEach((edge, i) => {
    const from = slots.get(edges[i]);
    const during = bursts.filter((b) => b.start < edge && b.end > edges[i]);
    let length = (edge - edges[i]) / run.slot_us;
    if (shorten && length > LONG_SLOTS && !during.some((b) => b.kind === "PULSE")) {
      length = SHORTENED_SLOTS;
      cuts.push({ at: from + length / 2, during });
    }
    slots.set(edge, from + length);
  });
  return { edges, slots, cuts, length: slots.get(edges.at(-1)) };
}

function drawBurst(svg, burst, x, width, y, cut) {
  const pulse = burst.kind === "PULSE", data = burst.kind === "DATA";
  const use = burst.failed ? "collisions" : pulse ? "pulses" : data ? "payload" : HANDOVER.includes(burst.kind) ? "handover" : "headers";
  const box = add(svg, "rect", { x, y: y + 2, width: Math.max(1, width - (data ? 1 : 0)), height: LANE_PX - 4, rx: 2, class: use });
  const length = burst.end - burst.start;
  add(box, "title", {}, `${run.names[burst.node]}: ${burst.kind} of ${+length.toFixed(1)} µs at ${burst.start} µs`);
  const label = pulse ? `${Math.round(length / run.slot_us)}` : (LABELS[burst.kind] ?? burst.kind) + (cut ? " //" : "");
  if (width >= 6.5 * label.length) {
    add(svg, "text", { x: x + width / 2, y: y + 15, class: data || burst.failed ? "light" : "" }, label);
  }
}

// A turn that opens with no RTS or pulse since the last was handed over: draw that, from lead to lead.
function drawHandovers(svg, bursts, x, middle) {
  let last = null;
  bursts.forEach((burst, i) => {
    if (["RTS", "PULSE"].includes(burst.kind)) last = null;
    if (burst.kind !== "LEAD" || bursts[i - 1]?.kind === "LEAD") return;
    if (last) {
      const [x0, y0, x1, y1] = [x(last.start), middle(last), x(burst.start), middle(burst)];
      const lift = y1 > y0 ? LANE_PX / 2 : -LANE_PX / 2 + 1;
      const path = add(svg, "path", { d: `M${x0},${y0}V${y1 - lift}H${x1 - 8}L${x1},${y1}`, class: "named" });
      add(path, "title", {}, `${run.names[last.node]} names ${run.names[burst.node]}`);
    }
    last = burst;
  });
}

const shownTime = (us) => (run.slot_us < 1000 ? `${Math.round(us)} µs` : `${(us / 1000).toFixed(1)} ms`);

// Blips have no say in the layout: each is placed between the edges of the bursts around it.
function drawBlips(svg, blips, edges, x, y) {
  const between = (time) => {
    const next = Math.max(1, edges.findIndex((edge) => edge >= Math.min(time, edges.at(-1))));
    const [from, to] = [edges[next - 1], edges[next]];
    return x(from) + (x(to) - x(from)) * (time - from) / (to - from);
  };
  for (const [start, end, db] of blips) {
    const width = Math.max(1, between(end) - between(start));
    const box = add(svg, "rect", { x: between(start), y: y + 2, width, height: LANE_PX - 4, class: "blip" });
    add(box, "title", {}, `Interferer, ${db} dB over the noise, for ${+(end - start).toFixed(1)} µs at ${start} µs`);
  }
}

function draw() {
  const scene = run.scenes[current];
  const bursts = scene.bursts.map(([node, kind, start, end, failed]) => ({ node, kind: run.kinds[kind], start, end, failed }));
  const lanes = [...new Set([...run.lanes, ...bursts.map((b) => b.node)])].sort((a, b) => a - b);
  byId("names").replaceChildren();
  for (const node of lanes) add(byId("names"), "div", { title: run.names[node] }, run.names[node]);
  if (run.interfered) add(add(byId("names"), "div", {}), "em", {}, "interferers");
  const rows = lanes.length + (run.interfered ? 1 : 0);

  const shorten = byId("shorten").checked, scroll = byId("scroll");
  const { edges, slots, cuts, length } = layOut(bursts, shorten);
  const fitted = (scroll.clientWidth - 2 * MARGIN_PX - 1) / length;
  const slotPx = Math.max(fitted, shorten ? MIN_SLOT_PX : 0) * 2 ** byId("zoom").value;
  const x = (time) => MARGIN_PX + slots.get(time) * slotPx;
  const width = length * slotPx + 2 * MARGIN_PX, height = rows * LANE_PX;
  const centre = (scroll.scrollLeft + scroll.clientWidth / 2) / scroll.scrollWidth;
  scroll.innerHTML = "<svg role='img' aria-label='What each node sent, over time'></svg>";
  const svg = scroll.firstChild;
  svg.setAttribute("width", width);
  svg.setAttribute("height", height + 20);

  for (let lane = 0; lane < rows; lane += 2) {
    add(svg, "rect", { y: lane * LANE_PX, width, height: LANE_PX, class: "lane" });
  }
  let free = 0;
  for (const edge of edges) {
    if (x(edge) < free || x(edge) > width - TICK_PX) continue;
    add(svg, "line", { x1: x(edge), x2: x(edge), y2: height + 16, class: "tick" });
    add(svg, "text", { x: x(edge) + 3, y: height + 15, class: "time" }, shownTime(edge));
    free = x(edge) + TICK_PX;
  }
  for (const burst of bursts) {
    const cut = cuts.some(({ during }) => during.includes(burst));
    drawBurst(svg, burst, x(burst.start), x(burst.end) - x(burst.start), lanes.indexOf(burst.node) * LANE_PX, cut);
  }
  drawHandovers(svg, bursts, x, (burst) => (lanes.indexOf(burst.node) + 0.5) * LANE_PX);
  drawBlips(svg, scene.blips, edges, x, lanes.length * LANE_PX);
  for (const { at, during } of cuts) {
    if (!during.length) add(svg, "text", { x: MARGIN_PX + at * slotPx, y: height / 2 }, "//");
  }
  scroll.scrollLeft = centre * width - scroll.clientWidth / 2;

  const trains = run.scenes.filter((each) => each.trains).length, shown = run.scenes.length - trains;
  const what = scene.trains
    ? `Trains, sample ${current + 1} of ${trains}`
    : run.collisions
    ? `Collision ${current - trains + 1} of ${shown}` +
      (run.collisions > shown ? ` sampled from ${run.collisions.toLocaleString("en")}` : "")
    : "Nothing collided. The first frames";
  const omitted = scene.omitted ? `; ${scene.omitted} more bursts are not shown` : "";
  const blips = scene.more_blips ? `; only the first ${scene.blips.length} blips are shown` : "";
  byId("caption").textContent = `${what}, at ${scene.time_s.toFixed(4)} s${omitted}${blips}`;
  byId("previous").disabled = current === 0;
  byId("next").disabled = current === run.scenes.length - 1;
}

function show(scene) {
  current = scene;
  draw();
  byId("scroll").scrollLeft = 0;
}

byId("previous").onclick = () => show(current - 1);
byId("next").onclick = () => show(current + 1);
byId("shorten").oninput = byId("zoom").oninput = window.onresize = draw;
show(current);
