// The fleet from above, to scale.

import { GREY, INK, Plot, RED, colour, extent, label, widened } from "./canvas.js";

const SOLID = "#b4bac4";

export function drawTopView(canvas, scene, status, samples) {
  const plot = new Plot(canvas), { outputs, goals } = status.now;
  const centres = outputs.map((output, i) => status.parked[i] ?? status.bodies[i] ?? output);
  const discs = [...scene.obstacles, ...centres.map(([x, y], i) => [x, y, scene.radii[i] ?? 0])];
  const points = [
    ...outputs, ...goals, ...samples.flatMap(sample => sample.outputs), ...scene.arena ?? scene.outlines.flat(),
    ...status.routes.flatMap(route => route?.points ?? []),
    ...discs.flatMap(([x, y, r]) => [[x - r, y - r], [x + r, y + r]]),
  ];
  const spans = [0, 1].map(axis => widened(extent(points.map(point => point[axis]))));
  const sizes = [plot.width, plot.height];
  const scale = Math.min(...spans.map(([low, high], axis) => sizes[axis] / (high - low)));
  const shown = spans.map(([low, high], axis) =>
    [-1, 1].map(side => (low + high + side * sizes[axis] / scale) / 2));
  plot.axes(...shown);

  plot.region(scene.outlines, SOLID);
  plot.stroke(GREY, 0.5);
  if (scene.arena) {
    const [[x0, y0], [x1, y1]] = scene.arena;
    plot.line([[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]], INK, 2);
  }
  for (const obstacle of scene.obstacles) plot.disc(obstacle, obstacle[2] * scale, SOLID);
  status.routes.forEach((route, i) => plot.line(route?.points ?? [], colour(scene, i, 0.22), scene.labelled ? 6 : 3));
  scene.edges.forEach(([i, j], edge) => {
    const live = status.links[edge];
    if (scene.only_goals) return;
    plot.line([outputs[i], outputs[j]], live ? `${GREY}99` : `${RED}88`, 1, live ? [] : [4, 4]);
  });
  outputs.forEach((output, i) => {
    if (status.steps.length) {
      plot.line(samples.map(sample => sample.moving ? sample.goals[i] : null), colour(scene, i, 0.8), 1, [6, 4]);
    }
    plot.line([...samples.map(sample => sample.outputs[i]), output], colour(scene, i, 0.45), 1.5);
  });

  const active = new Set(status.active), dot = scene.labelled ? 5 : 3;
  const radii = outputs.map((_, i) =>
    scene.robots[i] ? Math.max((status.parked[i]?.[2] ?? scene.radii[i] ?? 0) * scale || 2 * dot, dot) : dot);
  outputs.forEach((output, i) => {
    const style = active.has(i) ? colour(scene, i) : GREY, body = status.bodies[i], radius = radii[i];
    const parked = status.parked[i] || status.routes[i]?.state === "parked";
    const [x, y] = centres[i], name = label(scene, i) + (parked ? " (parked)" : "");
    if (scene.labelled || parked) plot.text(name, plot.x(x), plot.y(y) - radius - 8, INK, "center");
    if (parked) {
      plot.disc(centres[i], radius, SOLID);
      plot.stroke(colour(scene, i), 1.5);
      return;
    }
    if (scene.robots[i]) {
      plot.disc(centres[i], radius, colour(scene, i, 0.15));
      plot.stroke(style, 1.5, body ? [] : [3, 3]);
    }
    if (body) {
      const heading = body[2], reach = radius / scale;
      plot.line([body, [x + reach * Math.cos(heading), y + reach * Math.sin(heading)]], style, 2.5);
    }
    plot.disc(output, scene.robots[i] ? 3 : dot, style);
  });
  goals.forEach(([x, y], i) => {
    if (x === null) return;
    const arm = (dot + 1) / scale, style = scene.robots[i] ? colour(scene, i) : INK;
    plot.line([[x - arm, y - arm], [x + arm, y + arm], null, [x - arm, y + arm], [x + arm, y - arm]], style, 1.5);
    if (i in status.headings) plot.arrow([x, y], status.headings[i], [0, radii[i] + 13], style, 1.5);
  });
  status.routes.forEach((route, i) => {
    for (const other of active.has(i) ? route?.waits_for ?? [] : []) {
      const [across, up] = [0, 1].map(axis => centres[other][axis] - centres[i][axis]);
      const ends = [radii[i] + 1, scale * Math.hypot(across, up) - radii[other] - 2];
      plot.arrow(centres[i], Math.atan2(up, across), ends, INK, 1.2);
    }
  });
}

export function topViewNote(scene) {
  return [
    "Dots are the measured outputs, and crosses are their goals. A goal that moves leaves a dashed line.",
    "A grey dot is where an agent was last active, or its planned start; it may have moved since.",
    !scene.only_goals && "A dashed red link is not live.",
    scene.routed && "A pale band is a route. A black arrow points to a robot that is waited for, " +
      "and a goal's arrow is the heading to have there.",
    scene.dimension === 3 && "The third coordinate is not shown.",
    scene.robots.includes(true) && "A circle is a robot's body, and its line is the heading. " +
      "A dashed circle is drawn around the output, because no pose is heard.",
  ].filter(Boolean).join(" ");
}
