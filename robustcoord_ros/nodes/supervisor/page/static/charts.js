// The charts over time.

import { BLUE, INK, Plot, colour, extent, figure, measure, ticks, widened } from "./canvas.js";

const FLOOR = -16;  // the lowest decade shown

function times(samples) {
  const [first, last] = extent(samples.map(sample => sample.time));
  return [first, Math.max(last, first + 1)];
}

export function drawValues(canvas, scene, samples, coordinate) {
  const plot = new Plot(canvas), count = scene.agents;
  const series = (key, i) => samples.map(sample =>
    sample.absent.includes(i) ? null : [sample.time, sample[key][i][coordinate]]);
  const [outputs, goals] = ["outputs", "goals"].map(key =>
    Array.from({ length: count }, (_, i) => series(key, i)));
  const values = [...outputs, ...goals].flat().map(point => point?.[1]);
  plot.axes(times(samples), widened(extent(values)), { xUnit: " s" });
  goals.forEach((points, i) => plot.line(points, colour(scene, i, 0.8), 1, [6, 4]));
  outputs.forEach((points, i) => plot.line(points, colour(scene, i), count > 30 ? 1 : 2));
}

const needsDelayed = sample => sample.delay_epsilon > sample.epsilon;

export function drawError(canvas, samples) {
  const plot = new Plot(canvas);
  const decade = value => value > 0 ? Math.max(Math.log10(value), FLOOR) : null;
  const keys = ["error", "spread", "epsilon", "delay_epsilon"];
  const [least, most] = extent(samples.flatMap(s => keys.map(key => decade(s[key]))), [-2, 0]);
  const range = [Math.floor(least) - 0.1, Math.floor(most) + 1.1];
  const yLabel = power => figure(10 ** power);
  plot.axes(times(samples), range, { xUnit: " s", yTicks: ticks(range, 1), yLabel });
  // An error of exactly 0 runs along the bottom. A bound of 0 has no line.
  const measured = key => samples.map(s => [s.time, s[key] === 0 ? range[0] + 0.03 : decade(s[key])]);
  plot.line(samples.map(s => [s.time, decade(s.epsilon)]), INK, 1.5, [7, 4]);
  plot.line(samples.map(s => needsDelayed(s) ? [s.time, decade(s.delay_epsilon)] : null), INK, 1.5, [2, 4]);
  plot.line(measured("spread"), "#8347b5", 2);
  plot.line(measured("error"), BLUE, 2);
}

export function errorFigures(now, unit) {
  return [
    now.error === null ? "The error is not known." : `The error is ${measure(now.error, unit)} (blue).`,
    now.spread !== null && `The disagreement is ${measure(now.spread, unit)} (purple).`,
    now.moving ? "The goals move, and ε holds only at rest."
      : now.epsilon === null ? "No bound is certified for the fleet as it is now."
      : now.epsilon ? `The bound ε is ${measure(now.epsilon, unit)} (dashed).`
      : "The bound ε is 0, which a log axis cannot show.",
    needsDelayed(now) && `With delay it is ${measure(now.delay_epsilon, unit)} (dotted).`,
  ].filter(Boolean).join(" ");
}

export function errorNote(scene, status) {
  const { error, spread } = status.now;
  return [
    status.graph_refusal && `The live graph is not certified: ${status.graph_refusal}.`,
    error === null && status.active.length && (scene.private
      ? "Part of the problem is private, so the optimum is not known here."
      : status.steps.length ? "No goal is known now, as after a cancel or while a leader is not heard."
      : "The active agents have no single optimum."),
    spread !== null && "The disagreement is their distance from their mean; the error is no less.",
    "ε bounds the error once the fleet has settled. The error is that of the measured outputs.",
  ].filter(Boolean).join(" ");
}
