// Asks the supervisor for news, and says it in words. Text only ever goes into `textContent`.

import { colour, label, measure } from "./canvas.js";
import { drawError, drawValues, errorFigures, errorNote } from "./charts.js";
import { routeNote, routeRows, routeSummary } from "./routes.js";
import { drawTopView, topViewNote } from "./top_view.js";

const POLL = 200, TIMEOUT = 4000;  // milliseconds
const LATE = 3;  // seconds beyond two of the supervisor's intervals after which data is stale
const LEVELS = ["error", "silent", "warning", "ok"];  // in the order of the table
const OTHER_WAY = "Use robustcoord stop, or the machines' own stop.";

const element = id => document.getElementById(id);
const seconds = () => performance.now() / 1000;
let scene = null, status = null, samples = [], count = 0;
let freshAt = seconds();  // when the supervisor last updated the status
let trouble = null;  // why the last request failed: "refused" or "unreachable"
let request = null;  // the button's last press: { at, failed }

function say(id, words) {
  if (element(id).textContent !== words) element(id).textContent = words;
}

async function ask(path, method = "GET") {
  const headers = { "X-Robustcoord-Token": location.hash.slice(1) };
  const answer = await fetch(path, { method, headers, signal: AbortSignal.timeout(TIMEOUT) });
  if (!answer.ok) throw Object.assign(new Error(answer.statusText), { refused: answer.status === 403 });
  return answer;
}

function agents(indices) {
  const more = indices.length > 6 ? ` and ${indices.length - 6} more` : "";
  return `agent${indices.length > 1 ? "s" : ""} ${indices.slice(0, 6).map(i => label(scene, i)).join(", ")}${more}`;
}

// A latched stop is only a request until the agents say that they hold.
function stopEffect() {
  if (!status.now) return "";
  const { active, silent } = status;
  if (!active.length && !silent.length) return "Every agent reports that it is holding.";
  return [
    `${scene.agents - active.length - silent.length} of ${scene.agents} agents report that they are holding.`,
    active.length && `Still active: ${agents(active)}.`,
    silent.length && `Not heard, so not confirmed: ${agents(silent)}.`,
  ].filter(Boolean).join(" ");
}

// The state's name, its headline and its detail.
function condition() {
  const age = seconds() - freshAt, stopped = typeof status?.stop === "string";
  const stop = stopped ? `stopped: ${status.stop || "no reason was given"}` : "";
  if (status?.ended) {
    const why = status.failure ? `It was cut short: ${status.failure}. ` : stop && `The fleet was ${stop}. `;
    return ["ended", "The run has ended.", `${why}This is its last data.`];
  }
  if (trouble === "refused") {
    return ["stale", "This address does not belong to the run.", "Open the whole address that the run printed."];
  }
  if (age > LATE + 2 * (scene?.interval ?? 0)) {
    const cause = trouble ? "The supervisor does not answer, so the run may have ended." : "The supervisor is stalled.";
    return ["stale", "The data is stale.", `It is ${age.toFixed(0)} s old. ${cause} The fleet may still be moving.`];
  }
  if (stopped) return ["stopped", `The fleet is ${stop}.`, stopEffect()];
  if (!status?.now) return ["waiting", "Connecting to the supervisor.", ""];
  const wait = status.wait && `${status.wait[0].toUpperCase()}${status.wait.slice(1)}.`;
  if (!status.now.time) return ["waiting", "The fleet has not started.", wait];
  const whole = status.active.length === scene.agents && status.health.every(([level]) => level === "ok");
  return [whole ? "running" : "waiting", `${status.active.length} of ${scene.agents} agents are active.`, wait];
}

function showCondition() {
  const [state, headline, detail] = condition();
  document.body.dataset.state = state;
  document.title = `${scene?.name ?? "robustcoord"}: ${state}`;
  say("state", headline);
  say("detail", detail);
  element("stop").disabled = state === "ended";
  if (state === "ended" || (state === "stopped" && freshAt > request?.at)) request = null;
  say("request", !request ? ""
    : request.failed || seconds() - request.at > LATE ? `The stop is NOT confirmed. ${OTHER_WAY}`
    : "Asking for the stop.");
}

function fill(row, texts) {
  texts.forEach((text, column) => {
    const cell = row.cells[column] ?? row.insertCell();
    if (cell.textContent !== text) cell.textContent = text;
  });
}

function showSteps() {
  const table = element("steps");
  element("mission-panel").hidden = !status.steps.length;
  while (table.rows.length > status.steps.length) table.deleteRow(-1);
  status.steps.forEach(({ name, summary, verdict, seconds, error }, place) => {
    const row = table.rows[place] ?? table.insertRow(), begins = verdict === "running" && row.className !== verdict;
    row.className = verdict;
    fill(row, [
      name, verdict, seconds === null ? "" : `${seconds.toFixed(1)} s`,
      error === null ? "" : measure(error, scene.output.unit), summary,
    ]);
    if (begins) element("steps-scroll").scrollTop = row.offsetTop - 3 * row.offsetHeight;
  });
}

function showRoutes() {
  const rows = routeRows(scene, status), table = element("routes");
  rows.forEach((texts, index) => {
    const row = table.rows[index] ?? table.insertRow();
    row.style.setProperty("--agent", colour(scene, index));
    fill(row, texts);
  });
  say("routes-summary", routeSummary(rows));
  say("routes-note", routeNote(status));
  element("routes-note").className = status.unproved.length ? "unproved" : "note";
}

function showHealth() {
  const active = new Set(status.active), silent = new Set(status.silent), table = element("health");
  const rows = status.health.map(([level, words], index) => ({ level, words, index }));
  rows.sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level));
  rows.forEach(({ level, words, index }, place) => {
    const row = table.rows[place] ?? table.insertRow();
    const motion = active.has(index) ? "active" : silent.has(index) ? "not heard" : "holding";
    row.className = level;
    row.style.setProperty("--agent", colour(scene, index));
    fill(row, [[index + 1, scene.names[index]].filter(Boolean).join(" "), motion, level, words]);
  });
  const counts = LEVELS.map(level => [level, rows.filter(row => row.level === level).length]);
  say("health-summary", counts.filter(([, n]) => n).map(([level, n]) => `${level}: ${n}`).join(", "));
}

function showScene() {
  say("name", scene.name);
  element("routes-panel").hidden = !scene.routed;
  const { name, unit } = scene.output;
  say("output", [name, unit && `in ${unit}`].filter(Boolean).join(" "));
  say("fleet-note", scene.top_view ? topViewNote(scene)
    : "Each solid line is an agent's measured output. The dashed line of its colour is its target, where that is known.");
  element("coordinate").hidden = scene.top_view || scene.dimension === 1;
  for (let i = 0; i < scene.dimension; i++) element("coordinate").add(new Option(`coordinate ${i + 1}`, i));
}

function draw() {
  if (!status?.now) return;
  say("clock", `${status.now.time.toFixed(1)} s${status.duration ? ` of ${status.duration} s` : ""}`);
  showSteps();
  showRoutes();
  if (scene.top_view) drawTopView(element("fleet"), scene, status, samples);
  else drawValues(element("fleet"), scene, samples, Number(element("coordinate").value));
  drawError(element("error"), samples);
  say("figures", errorFigures(status.now, scene.output.unit));
  say("error-note", errorNote(scene, status));
  showHealth();
}

async function poll() {
  let changed = false;
  try {
    if (!scene) {
      scene = await (await ask("scene")).json();
      showScene();
    }
    const news = await (await ask(`state?after=${count}`)).json();
    changed = JSON.stringify(news.status) !== JSON.stringify(status);
    // Samples that were missed must not be bridged by a line.
    const before = news.count - count > news.samples.length ? [] : samples;
    samples = [...before, ...news.samples].slice(-scene.kept);
    ({ status, count } = news);
    [freshAt, trouble] = [seconds() - news.age, null];
  } catch (error) {
    trouble = error.refused ? "refused" : "unreachable";
  }
  if (!status?.ended && trouble !== "refused") setTimeout(poll, trouble ? 5 * POLL : POLL);
  showCondition();
  if (changed) draw();
}

element("stop").addEventListener("click", () => {
  const own = request = { at: seconds(), failed: false };
  ask("stop", "POST").catch(() => { own.failed = true; }).finally(showCondition);
  showCondition();
});
element("coordinate").addEventListener("change", draw);
addEventListener("resize", draw);
addEventListener("hashchange", () => location.reload());  // a new run on the same port
setInterval(showCondition, 500);
poll();
