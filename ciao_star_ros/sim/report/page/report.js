"use strict";
const element = (id) => document.getElementById(id);
// Every page has colours, bounds, robot, poses, frames, maps and plots. A recording has no scenario, and so none of these.
const OPTIONAL = { circles: [], polygons: [], looks: [], tracks: [], goal: null, path: [], contacts: [], follow: false };
const data = { ...OPTIONAL, ...JSON.parse(element("data").textContent) };
const STRIP = 0.1;  // m across each line of a frame's `someone`
const colours = data.colours;
const duration = data.poses.at(-1)[0];
const scene = element("scene");
const mapImages = data.maps.map((map) => Object.assign(new Image(), { src: map.image }));
const shown = (layer) => element(layer).checked;
const view = { zoom: 1, x: 0, y: 0, scale: 1 };  // x and y: metres panned; scale: pixels to the metre
let now = 0;
let playedAt = null;

/** The index of the last item whose time is at most t; 0 if there is none. */
function indexAt(items, t, timeOf) {
  let low = 0, high = items.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (timeOf(items[middle]) <= t + 1e-6) low = middle; else high = middle - 1;
  }
  return low;
}

/** The row [t, ...values] at time t, straight between the given rows. */
function rowAt(rows, t) {
  const i = indexAt(rows, t, (row) => row[0]);
  const a = rows[i], b = rows[i + 1] ?? a;
  const share = b[0] > a[0] ? (t - a[0]) / (b[0] - a[0]) : 0;
  return a.map((value, k) => value + share * (b[k] - value));
}

/** Clears a canvas and sizes it to the screen's pixels. */
function prepare(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = pen.lineCap = "round";
  pen.font = "12px system-ui, sans-serif";
  return { pen, width, height };
}

/** Fills and strokes the current path. `fill` and `line` are opacities. */
function paint(pen, colour, { fill = 0, line = 0, width = 1, dash = [] }) {
  pen.fillStyle = pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  if (fill) { pen.globalAlpha = fill; pen.fill(); }
  if (line) { pen.globalAlpha = line; pen.stroke(); }
  pen.globalAlpha = 1;
}

function trace(pen, points, closed = false) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  if (closed) pen.closePath();
}

function drawScene(frame) {
  const { pen, width, height } = prepare(scene);
  const [left, bottom, right, top] = data.bounds;
  const [, x, y, yaw] = rowAt(data.poses, now);
  const scale = view.scale = view.zoom * 0.98 * Math.min(width / (right - left), height / (top - bottom));
  const centre = shown("robot") ? [x, y] : [(left + right) / 2 + view.x, (bottom + top) / 2 + view.y];
  // In doubles, because a canvas's own transform is too coarse for UTM coordinates.
  const pixel = ([px, py]) => [width / 2 + (px - centre[0]) * scale, height / 2 - (py - centre[1]) * scale];
  const line = (points, colour, style) => { trace(pen, points.map(pixel)); paint(pen, colour, { line: 1, ...style }); };
  const polygon = (points, colour, style) => { trace(pen, points.map(pixel), true); paint(pen, colour, style); };
  const disc = (at, radius, colour, style) => {
    pen.beginPath();
    pen.arc(...pixel(at), Math.max(radius * scale, 1), 0, 2 * Math.PI);
    paint(pen, colour, style);
  };

  const mapIndex = indexAt(data.maps, now, (entry) => entry.time);
  const map = data.maps[mapIndex], mapImage = mapImages[mapIndex];
  if (map && !mapImage.complete) mapImage.onload = draw;
  if (map && mapImage.complete) {
    const cell = map.resolution * scale;
    pen.fillStyle = colours.unknown;
    pen.fillRect(0, 0, width, height);
    pen.save();
    pen.translate(...pixel(map.origin));
    pen.rotate(-map.origin[2]);
    pen.scale(cell, -cell);
    pen.imageSmoothingEnabled = cell < 1;
    pen.drawImage(mapImage, 0, 0);
    pen.restore();
  }
  if (frame && shown("someone")) {
    pen.beginPath();
    for (const [x0, y0, x1, y1] of frame.someone) { pen.moveTo(...pixel([x0, y0])); pen.lineTo(...pixel([x1, y1])); }
    pen.lineCap = "butt";
    paint(pen, colours.someone, { line: 0.35, width: STRIP * scale + 0.5 });
    pen.lineCap = "round";
  }
  if (frame && shown("region")) {
    for (const region of frame.regions) polygon(region, colours.region, { fill: 0.04, line: 0.45 });
  }
  data.circles.forEach(([cx, cy, radius], i) => {
    const [colour, fill] = data.looks[i];
    disc([cx, cy], radius, colours[colour], { fill });
  });
  data.polygons.forEach((corners, i) => {
    const [colour, fill] = data.looks[data.circles.length + i];
    polygon(corners, colours[colour], { fill, line: 1 });
  });
  if (frame && shown("track")) {
    for (const [ahead, x0, y0, x1, y1, radius] of frame.obstacles) {
      line([[x0, y0], [x1 + 1e-4, y1]], colours.track, { line: 0.25 / (1 + Math.max(ahead, 0) / 2), width: 2 * radius * scale });
    }
  }
  line(data.path, colours.goal, { line: 0.5, dash: [2, 5] });
  if (shown("trail")) {
    line(data.poses.filter((pose) => pose[0] <= now).map((pose) => pose.slice(1, 3)), colours.trail, { width: 2 });
  }
  if (frame && shown("guide")) line(frame.guide, colours.guide, { width: 1.5, dash: [5, 5] });
  if (frame && shown("plan")) line(frame.plan, colours.plan, { width: 3 });
  const returns = frame && shown("returns") ? frame.returns : [];
  for (const { radius, waypoints } of data.tracks) {
    if (waypoints[0][0] <= now && now <= waypoints.at(-1)[0]) {
      disc(rowAt(waypoints, now).slice(1), radius, colours.track, { fill: returns.length ? 0.45 : 1 });
    }
  }
  for (const point of returns) disc(point, 1.5 / scale, colours.returns, { fill: 1 });
  if (frame && shown("detected")) {
    for (const [cx, cy, vx, vy, radius] of frame.detected) {
      disc([cx, cy], radius, colours.detected, { line: 1, width: 2 });
      line([[cx, cy], [cx + vx, cy + vy]], colours.detected, { width: 2 });
    }
  }

  const placed = (at, angle) => ([a, b]) =>
    [at[0] + a * Math.cos(angle) - b * Math.sin(angle), at[1] + a * Math.sin(angle) + b * Math.cos(angle)];
  if (data.goal) {
    const goal = [data.goal.x, data.goal.y], size = Math.max(data.goal.tolerance, 6 / scale);
    disc(goal, size, colours.goal, { fill: 0.15, line: 1, width: 2 });
    if (data.goal.yaw !== null) line([[0, 0], [2 * size, 0]].map(placed(goal, data.goal.yaw)), colours.goal, { width: 2 });
  }
  const { footprint, radius } = data.robot;
  if (footprint.length) polygon(footprint.map(placed([x, y], yaw)), colours.robot, { fill: 1 });
  else disc([x, y], radius, colours.robot, { fill: 1 });
  const nose = footprint.length ? Math.max(...footprint.map((corner) => corner[0])) : radius;
  line([[0, 0], [nose, 0]].map(placed([x, y], yaw)), colours.free, { width: 2 });

  const metres = 10 ** Math.floor(Math.log10(200 / scale));
  trace(pen, [[14, height - 12], [14 + metres * scale, height - 12]]);
  paint(pen, "#0f172a", { line: 1, width: 2 });
  pen.fillText(`${+metres.toPrecision(1)} m`, 14, height - 18);
}

const PLOT = { left: 40, right: 8, top: 24, bottom: 16 };

function drawPlot(canvas, plot) {
  const { pen, width, height } = prepare(canvas);
  const known = plot.values.filter((value) => value !== null);
  const least = Math.min(...known), most = Math.max(...known);
  const low = Math.min(0, least), high = Math.max(most, plot.limit ?? 0, 1e-3);
  const px = (t) => PLOT.left + t / (duration || 1) * (width - PLOT.left - PLOT.right);
  const py = (value) => height - PLOT.bottom - (value - low) / (high - low) * (height - PLOT.top - PLOT.bottom);
  const level = (value) => trace(pen, [[px(0), py(value)], [px(duration), py(value)]]);
  const instant = (t) => trace(pen, [[px(t), py(low)], [px(t), py(high)]]);
  const text = (words, x, y, align, colour = "#64748b") => {
    pen.fillStyle = colour;
    pen.textAlign = align;
    pen.fillText(words, x, y);
  };

  const value = plot.values[Math.min(Math.round(now / plot.period), plot.values.length - 1)] ?? null;
  text(`${plot.title}: ${value === null ? "none" : `${value.toFixed(2)} ${plot.unit}`}`, 6, 15, "left", "#0f172a");
  if (!known.length) return;
  const extreme = plot.floor ? `least ${least.toFixed(3)}` : `peak ${most.toFixed(2)}`;
  const limit = plot.limit === null ? "" : `, ${plot.floor ? "margin" : "limit"} ${plot.limit}`;
  text(extreme + limit, width - PLOT.right, 15, "right");
  for (const mark of [low, high]) text(+mark.toPrecision(2), PLOT.left - 5, py(mark) + 4, "right");
  text(`${duration.toFixed(1)} s`, px(duration), height - 3, "right");
  level(0);
  paint(pen, colours.unknown, { line: 1 });
  if (plot.limit !== null) { level(plot.limit); paint(pen, colours.goal, { line: 0.6, dash: [4, 4] }); }
  for (const t of data.contacts) { instant(t); paint(pen, colours.goal, { line: 1, width: 2 }); }
  pen.beginPath();
  plot.values.forEach((entry, i) => {
    if (entry !== null) pen[plot.values[i - 1] === null ? "moveTo" : "lineTo"](px(i * plot.period), py(entry));
  });
  paint(pen, colours.plan, { line: 1, width: 1.3 });
  instant(now);
  paint(pen, "#0f172a", { line: 0.7 });
}

const plots = data.plots.map((plot) => {
  const canvas = element("plots").appendChild(document.createElement("canvas"));
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", `${plot.title} over time`);
  canvas.onpointerdown = canvas.onpointermove = (event) => {
    if (event.buttons) seek(duration * (event.offsetX - PLOT.left) / (canvas.clientWidth - PLOT.left - PLOT.right));
  };
  return [canvas, plot];
});

function draw() {
  const frame = data.frames[indexAt(data.frames, now, (entry) => entry.time)];
  element("time").value = now;
  element("clock").textContent = `${now.toFixed(2)} s`;
  element("state").textContent = frame ? frame.state + (frame.reason && `: ${frame.reason}`) : "";
  element("play").textContent = playedAt === null ? "Play" : "Pause";
  drawScene(frame);
  for (const [canvas, plot] of plots) drawPlot(canvas, plot);
}

function seek(t) {
  now = Math.min(Math.max(t, 0), duration);
  if (now === duration) playedAt = null;
  draw();
}

function play() {
  if (playedAt === null) return;
  const passed = (performance.now() - playedAt) / 1000;
  playedAt = performance.now();
  seek(now + passed * element("speed").value);
  requestAnimationFrame(play);
}

element("time").max = duration;
element("time").oninput = (event) => seek(+event.target.value);
element("play").onclick = () => {
  playedAt = playedAt === null ? performance.now() : null;
  seek(now === duration ? 0 : now);
  play();
};
const LAYERS = { region: "regions", plan: "plan", guide: "guide", track: "obstacles", returns: "returns", detected: "detected", someone: "someone" };
element("robot").checked = data.follow;
for (const box of document.querySelectorAll("#legend input")) {
  box.parentElement.hidden = box.id in LAYERS && !data.frames.some((frame) => frame[LAYERS[box.id]].length);
  box.style.accentColor = colours[box.id];
  box.onchange = draw;
}
scene.onwheel = (event) => {
  event.preventDefault();
  view.zoom = Math.min(Math.max(view.zoom * 1.2 ** -Math.sign(event.deltaY), 0.05), 200);
  draw();
};
scene.onpointermove = (event) => {
  if (!event.buttons) return;
  view.x -= event.movementX / view.scale;
  view.y += event.movementY / view.scale;
  draw();
};
scene.ondblclick = () => { Object.assign(view, { zoom: 1, x: 0, y: 0 }); draw(); };
window.onresize = draw;
seek(parseFloat(location.hash.replace("#t=", "")) || 0);  // report.html#t=3.5 opens at that time
