// What each robot on a route does, in words.

import { label } from "./canvas.js";

const ORDER = ["parked", "waiting", "planning", "driving", "steering", "arrived"];  // of the count

// For each robot: its name, its state, and whom it waits for.
export function routeRows(scene, status) {
  const silent = new Set(status.silent);
  return status.routes.map((route, index) => {
    const state = status.parked[index] ? "parked" : silent.has(index) ? "not heard" : route?.state ?? "not known";
    const others = ["parked", "not heard"].includes(state) ? [] : route?.waits_for ?? [];
    return [label(scene, index), state, others.map(other => label(scene, other)).join(", ")];
  });
}

export function routeSummary(rows) {
  const counts = ORDER.map(state => [state, rows.filter(row => row[1] === state).length]);
  return counts.filter(([, n]) => n).map(([state, n]) => `${state}: ${n}`).join(", ");
}

export function routeNote(status) {
  if (status.unproved.length) return `Arrival is not proved: ${status.unproved.join("; ")}.`;
  const planned = status.routes.filter(route => route?.points.length);
  return planned.length && planned.every(route => route.proved) ? "The plan is proved to arrive." : "";
}
