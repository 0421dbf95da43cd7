"use strict";
// Plays the scene that animation.py wrote into the section's data-scene attribute.
const section = document.getElementById("animation");
const scene = JSON.parse(section.dataset.scene);
const [canvas, button, slider, speed, clock] =
  ["canvas", "button", "input", "select", "output"].map(tag => section.querySelector(tag));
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

function drawView(view, left, scale, height, time) {
  const top = (height + scale * (view.high[1] - view.low[1])) / 2;
  const place = point => point[0] === null ? null :
    [left + scale * (point[0] - view.low[0]), top - scale * (point[view.up] - view.low[1])];
  pen.fillStyle = view.up === 1 ? "#c5ccd4" : "#c5ccd480";
  for (const [x, y, radius] of scene.obstacles) {
    const [across, down] = place([x, y, 0]);
    if (view.up === 1) { disc(across, down, scale * radius); pen.fill(); }
    else pen.fillRect(across - scale * radius, 0, 2 * scale * radius, height);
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
  const past = scene.centres.slice(0, frame + 1);
  scene.colours.forEach((colour, robot) => {
    pen.strokeStyle = colour;
    const goal = place(scene.goals[Math.min(frame, scene.goals.length - 1)][robot]);
    if (goal) {
      const [x, y] = goal;
      line([[x - 4, y], [x + 4, y], null, [x, y - 4], [x, y + 4]]);
    }
    pen.strokeStyle = colour + "88";
    line([...past.map(all => place(all[robot])), centres[robot]]);
  });
  centres.forEach((centre, robot) => {
    if (!centre) return;
    const [x, y] = centre, radius = Math.max(scale * scene.radii[robot], 1);
    pen.fillStyle = scene.colours[robot];
    disc(x, y, radius);
    pen.fill();
    pen.lineWidth = 3;
    pen.strokeStyle = "#c8372d";
    if (scene.touched[robot] !== null && scene.touched[robot] <= time + 1e-9) pen.stroke();
    if (view.up === 1) {
      const angle = scene.degrees[frame][robot] * Math.PI / 180;
      pen.lineWidth = 1.5;
      pen.strokeStyle = "#1c2530";
      line([0.65, 1].map(k => [x + k * radius * Math.cos(angle), y - k * radius * Math.sin(angle)]));
    }
    pen.fillStyle = "#fff";
    if (scene.agents && radius >= 6) pen.fillText(scene.agents[robot], x, y + 0.5);
  });
}

function draw() {
  const width = canvas.clientWidth, pane = width / scene.views.length;
  const across = scene.views[0].high[0] - scene.views[0].low[0];
  const up = Math.max(...scene.views.map(view => view.high[1] - view.low[1]));
  const scale = Math.min(pane / across, 520 / up), height = Math.ceil(scale * up);
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {font: "10px system-ui, sans-serif", textAlign: "center", textBaseline: "middle"});
  const time = scene.start + position * interval;
  scene.views.forEach((view, k) => drawView(view, k * pane + (pane - scale * across) / 2, scale, height, time));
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
