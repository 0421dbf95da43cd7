// The fleet from above, to scale.

import { GREY, INK, Plot, RED, colour, extent, widened } from "./canvas.js";

const LABELLED_UP_TO = 30;  // agents

export function drawTopView(canvas, scene, status, samples) {
  const plot = new Plot(canvas), { outputs, goals } = status.now, count = scene.agents;
  const centres = outputs.map((output, i) => status.bodies[i] ?? output);
  const discs = [...scene.obstacles, ...centres.map(([x, y], i) => [x, y, scene.radii[i] ?? 0])];
  const points = [
    ...outputs, ...goals, ...samples.flatMap(sample => sample.outputs), ...scene.arena ?? [],
    ...discs.flatMap(([x, y, r]) => [[x - r, y - r], [x + r, y + r]]),
  ];
  const spans = [0, 1].map(axis => widened(extent(points.map(point => point[axis]))));
  const sizes = [plot.width, plot.height];
  const scale = Math.min(...spans.map(([low, high], axis) => sizes[axis] / (high - low)));
  const shown = spans.map(([low, high], axis) =>
    [-1, 1].map(side => (low + high + side * sizes[axis] / scale) / 2));
  plot.axes(...shown);

  if (scene.arena) {
    const [[x0, y0], [x1, y1]] = scene.arena;
    plot.line([[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]], INK, 2);
  }
  for (const obstacle of scene.obstacles) plot.disc(obstacle, obstacle[2] * scale, "#b4bac4");
  scene.edges.forEach(([i, j], edge) => {
    const live = status.links[edge];
    plot.line([outputs[i], outputs[j]], live ? `${GREY}99` : `${RED}88`, 1, live ? [] : [4, 4]);
  });
  outputs.forEach((output, i) => {
    if (status.steps.length) {
      plot.line(samples.map(sample => sample.moving ? sample.goals[i] : null), colour(i, count, 0.8), 1, [6, 4]);
    }
    plot.line([...samples.map(sample => sample.outputs[i]), output], colour(i, count, 0.45), 1.5);
  });

  const active = new Set(status.active), few = count <= LABELLED_UP_TO, dot = few ? 5 : 3;
  outputs.forEach((output, i) => {
    const style = active.has(i) ? colour(i, count) : GREY, body = status.bodies[i];
    const radius = scene.robots[i] ? Math.max((scene.radii[i] ?? 0) * scale || 2 * dot, dot) : dot;
    if (scene.robots[i]) {
      plot.disc(centres[i], radius, colour(i, count, 0.15));
      plot.stroke(style, 1.5, body ? [] : [3, 3]);
    }
    if (body) {
      const [x, y, heading] = body, reach = radius / scale;
      plot.line([body, [x + reach * Math.cos(heading), y + reach * Math.sin(heading)]], style, 2.5);
    }
    plot.disc(output, scene.robots[i] ? 3 : dot, style);
    const [x, y] = centres[i], away = 0.7 * radius + 4;
    if (few) plot.text(i + 1, plot.x(x) + away, plot.y(y) - away, INK);
  });
  for (const [x, y] of goals) {
    if (x === null) continue;
    const arm = (dot + 1) / scale;
    plot.line([[x - arm, y - arm], [x + arm, y + arm], null, [x - arm, y + arm], [x + arm, y - arm]], INK, 1.5);
  }
}

export function topViewNote(scene) {
  return [
    "Dots are the measured outputs, and crosses are their goals. A goal that moves leaves a dashed line.",
    "A grey dot is where an agent was last active, or its planned start; it may have moved since.",
    "A dashed red link is not live.",
    scene.dimension === 3 && "The third coordinate is not shown.",
    scene.robots.includes(true) && "A circle is a robot's body, and its line is the heading. " +
      "A dashed circle is drawn around the output, because no pose is heard.",
  ].filter(Boolean).join(" ");
}
