"use strict";
// Plays the scene that animation.py wrote into the section's data-scene attribute.
const section = document.getElementById("animation");
const scene = JSON.parse(section.dataset.scene);
const [canvas, button, slider, speed, clock] =
  ["canvas", "button", "input", "select", "output"].map(tag => section.querySelector(tag));
const waits = document.getElementById("waits");
const pen = canvas.getContext("2d");
const last = scene.centres.length - 1;
const interval = (scene.end - scene.start) / last;
let position = 0;  // in frames, with a fraction
let request = null;

function disc(x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function line(points) {
  pen.beginPath();
  let down = false;
  for (const point of points) {
    if (point) pen[down ? "lineTo" : "moveTo"](...point);
    down = Boolean(point);
  }
  pen.stroke();
}

function arrow([x, y], angle, from, to, head) {
  const [start, tip] = [from, to].map(k => [x + k * Math.cos(angle), y + k * Math.sin(angle)]);
  const barb = side => [tip[0] - head * Math.cos(angle + side), tip[1] - head * Math.sin(angle + side)];
  line([start, tip, null, barb(0.5), tip, barb(-0.5)]);
}

// Each robot's state, its route, and the robots for which it waits.
function statusesAt(time) {
  return scene.changes.map(own => {
    const [, state, route, awaited] = own.findLast(([start]) => start <= time + 1e-9) ?? [];
    return {parked: state === "parked", route: scene.routes[route] ?? [], awaited: awaited ?? []};
  });
}

function drawSolid(place) {
  pen.beginPath();
  for (const ring of scene.outlines) {
    ring.forEach((corner, k) => pen[k ? "lineTo" : "moveTo"](...place(corner)));
    pen.closePath();
  }
  pen.fill("evenodd");
  Object.assign(pen, {strokeStyle: "#66717e", lineWidth: 0.5}).stroke();
}

function drawView(view, left, scale, height, time, statuses) {
  const top = (height + scale * (view.high[1] - view.low[1])) / 2;
  const place = point => point[0] === null ? null :
    [left + scale * (point[0] - view.low[0]), top - scale * (point[view.up] - view.low[1])];
  pen.fillStyle = view.up === 1 ? "#c5ccd4" : "#c5ccd480";
  for (const [x, y, radius] of scene.obstacles) {
    const [across, down] = place([x, y, 0]);
    if (view.up === 1) { disc(across, down, scale * radius); pen.fill(); }
    else pen.fillRect(across - scale * radius, 0, 2 * scale * radius, height);
  }
  if (view.up === 1) {
    drawSolid(place);
    pen.lineWidth = scene.labelled ? 6 : 3;
    statuses.forEach(({route}, robot) => {
      pen.strokeStyle = scene.colours[robot] + "38";
      line(route.map(place));
    });
  }
  pen.lineWidth = 1.2;
  if (scene.arena) {
    const [a, b] = scene.arena.map(place);
    pen.strokeStyle = "#1c2530";
    pen.strokeRect(a[0], a[1], b[0] - a[0], b[1] - a[1]);
  }
  const frame = Math.floor(position), next = Math.min(frame + 1, last), share = position - frame;
  const centres = scene.centres[frame].map((centre, robot) => {
    const a = place(centre), b = place(scene.centres[next][robot]) || a;
    return a && a.map((value, axis) => value + share * (b[axis] - value));
  });
  const radii = scene.radii.map(radius => Math.max(scale * radius, 2));
  const past = scene.centres.slice(0, frame + 1);
  scene.colours.forEach((colour, robot) => {
    pen.strokeStyle = colour;
    const shown = Math.min(frame, scene.goals.length - 1);
    const goal = place(scene.goals[shown][robot]), heading = scene.headings[shown][robot];
    if (goal) {
      const [x, y] = goal;
      line([[x - 4, y], [x + 4, y], null, [x, y - 4], [x, y + 4]]);
      const reach = Math.max(2.4 * radii[robot], 13);
      if (heading !== null && view.up === 1) arrow(goal, -heading * Math.PI / 180, 0, reach, 5);
    }
    pen.strokeStyle = colour + "88";
    line([...past.map(all => place(all[robot])), centres[robot]]);
  });
  centres.forEach((centre, robot) => {
    if (!centre) return;
    const [x, y] = centre, radius = radii[robot], {parked, awaited} = statuses[robot];
    pen.fillStyle = parked ? "#aab2bc" : scene.colours[robot];
    disc(x, y, radius);
    pen.fill();
    pen.lineWidth = 3;
    pen.strokeStyle = "#c8372d";
    if (scene.touched[robot] !== null && scene.touched[robot] <= time + 1e-9) pen.stroke();
    pen.lineWidth = 1.5;
    pen.strokeStyle = "#1c2530";
    if (parked) line([[x - 4, y - 4], [x + 4, y + 4], null, [x - 4, y + 4], [x + 4, y - 4]]);
    if (view.up === 1) {
      const angle = scene.degrees[frame][robot] * Math.PI / 180;
      line([0.65, 1].map(k => [x + k * radius * Math.cos(angle), y - k * radius * Math.sin(angle)]));
      pen.lineWidth = 1;
      for (const other of awaited.filter(other => centres[other])) {
        const across = centres[other][0] - x, down = centres[other][1] - y;
        arrow(centre, Math.atan2(down, across), radius + 1, Math.hypot(across, down) - radii[other] - 2, 7);
      }
    }
    const label = scene.names[robot] + (parked ? " (parked)" : "");
    const inside = radius >= 6 && /^\d+$/.test(label);
    pen.fillStyle = inside ? "#fff" : "#1c2530";
    if (scene.labelled) pen.fillText(label, x, inside ? y + 0.5 : y - radius - 7);
  });
}

function whoWaits(statuses) {
  const name = robot => scene.names[robot].replace(/^\d+$/, "agent $&");
  const clauses = statuses.flatMap(({awaited}, robot) =>
    awaited.length ? [`${name(robot)} waits for ${awaited.map(name).join(", ")}`] : []);
  return clauses.slice(0, 5).join("; ") + (clauses.length > 5 ? `; ${clauses.length - 5} more wait` : "");
}

function draw() {
  const width = canvas.clientWidth, pane = width / scene.views.length;
  const across = scene.views[0].high[0] - scene.views[0].low[0];
  const up = Math.max(...scene.views.map(view => view.high[1] - view.low[1]));
  const scale = Math.min(pane / across, 520 / up), height = Math.ceil(scale * up);
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle"});
  Object.assign(pen, {lineJoin: "round", lineCap: "round"});
  const time = scene.start + position * interval;
  const statuses = statusesAt(time);
  scene.views.forEach((view, k) => {
    const left = k * pane + (pane - scale * across) / 2;
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, scale * across, height);
    pen.clip();  // a map may reach beyond the arena
    drawView(view, left, scale, height, time, statuses);
    pen.restore();
  });
  if (waits) waits.textContent = whoWaits(statuses);
  slider.value = position;
  clock.textContent = time.toFixed(1) + " s";
}

function pause() {
  cancelAnimationFrame(request);
  request = null;
  button.textContent = "Play";
}

function play(before) {
  button.textContent = "Pause";
  request = requestAnimationFrame(now => {
    position = Math.min(last, position + (now - (before ?? now)) / 1000 * speed.value / interval);
    draw();
    if (position < last) play(now); else pause();
  });
}

button.addEventListener("click", () => {
  if (request !== null) return pause();
  if (position >= last) position = 0;
  play();
});
slider.addEventListener("input", () => { pause(); position = Number(slider.value); draw(); });
addEventListener("resize", draw);
draw();
