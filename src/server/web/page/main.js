// The state of the page, and keeping it up to date.

import { get, latestOnly } from "./api.js";
import { drawLegend, drawMap } from "./draw.js";
import { Field, gridFor } from "./field.js";
import * as format from "./format.js";
import { readOverlay } from "./overlay.js";
import { element, find, freshness, showProfile, showReadout, showStatus } from "./panels.js";
import { View, clamp, steer, stretch, unstretch } from "./view.js";

const STATUS_EVERY_MS = 2_000;
// A live wind barely changes in this time. A fast replay moves the data's clock further, and is redrawn sooner.
const REDRAW_AFTER_DATA_MS = 15_000;
const SETTLE_MS = 150;
const LEVELS_FT = Array.from({ length: 44 }, (_, index) => 45_000 - 1_000 * index);
const LEADS_MIN = [0, 15, 30, 60, 120];

const canvas = find("#map");
const view = new View();
const state = { altitude: 35_000, leadMin: 0, status: null, field: null, tracks: [], area: null, overlay: null, picked: null, profile: null };
// What the user has not chosen follows the data.
const chosen = { view: false, altitude: false };
const failures = new Map();
const [getGrid, getProfile] = [latestOnly("grid"), latestOnly("profile")];
let drawn = null;
let frame = 0;
let settling = 0;

function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    drawMap(canvas, view, state);
    drawLegend(find("#legend"), state.field?.bandKt ?? 10);
  });
}

function showState() {
  const { status, field } = state;
  const lost = failures.has("status") && ["Offline", "bad", "The server does not answer. What is shown may be out of date."];
  let [word, tone, notice] = lost || (status ? freshness(status) : ["Connecting", ""]);
  Object.assign(find("#state"), { textContent: word, className: tone });
  const [failure] = failures;
  if (failure && !lost) [tone, notice] = ["bad", `The ${failure[0]} could not be loaded: ${failure[1]}`];
  if (!notice && field && !field.hasWind) [tone, notice] = ["warn", "No data here at this level and time."];
  Object.assign(find("#notice"), { textContent: notice ?? "", className: tone, hidden: !notice });
  // Names what is drawn, which lags behind the buttons while a grid loads.
  const layer = field?.layer;
  find("#showing").textContent = layer ? `Wind at FL${format.level(layer.altitude_ft)}, valid ${format.clock(layer.time)}` : "";
}

// Runs one load, and keeps its failure on show until it next succeeds.
async function attempt(name, load) {
  try {
    await load();
    failures.delete(name);
  } catch (error) {
    failures.set(name, error.message);
  }
  showState();
  redraw();
}

const when = () => ({ ahead: `${state.leadMin}m` });

const loadField = () =>
  attempt("wind", async () => {
    if (!state.status?.newest_time) return (state.field = null);
    const grid = await getGrid({ ...gridFor(view.area), altitudes_ft: state.altitude, ...when() });
    if (grid) state.field = new Field(grid, state.field);
    showProfile(state.profile, state.field, state.altitude);
  });

const loadProfile = () =>
  attempt("profile", async () => {
    const { picked, altitude } = state;
    const levels = LEVELS_FT.filter((feet) => (feet - altitude) % 2_000 === 0).toReversed();
    const profile = picked && (await getProfile({ ...picked, altitudes_ft: levels, ...when() }));
    if (picked !== state.picked || (picked && !profile)) return;
    state.profile = profile;
    showProfile(profile, state.field, altitude);
  });

const loadTracks = () =>
  attempt("traffic", async () => {
    const { tracks, area, levels } = await get("tracks");
    const counts = new Map(levels.map((level) => [level.altitude_ft, level.aircraft_count]));
    const count = (feet) => counts.get(feet) ?? 0;
    const most = Math.max(1, ...LEVELS_FT.map(count));
    for (const button of find("#levels").children) {
      button.style.setProperty("--share", count(Number(button.value)) / most);
      button.title = `${count(Number(button.value))} aircraft lately`;
    }
    if (area && !chosen.view && hasOutgrown(area)) view.fit(area);
    if (area && !chosen.altitude) {
      // The busiest cruising level, if any is in use. The lowest levels are always busy, as all flights cross them.
      const cruise = LEVELS_FT.filter((feet) => feet >= 29_000 && count(feet));
      state.altitude = (cruise.length ? cruise : LEVELS_FT).reduce((a, b) => (count(b) > count(a) ? b : a));
      chosen.altitude = true;
      showChoices();
    }
    Object.assign(state, { tracks, area });
  });

function hasOutgrown({ south, west, north, east }) {
  const shown = view.area;
  const [left, right] = [view.near(west), view.near(west) + east - west];
  return !state.area || south < shown.south || north > shown.north || left < shown.west || right > shown.east;
}

async function poll() {
  await attempt("status", async () => showStatus((state.status = await get("status"))));
  const { status } = state;
  if (!failures.has("status")) {
    if (status.has_overlay && !state.overlay && !failures.has("overlay")) {
      attempt("overlay", async () => (state.overlay = readOverlay(await get("overlay"))));
    }
    const now = { data: Date.parse(status.newest_time) || 0, count: status.observation_count, wall: Date.now() };
    const moved = (clock) => Math.abs(now[clock] - drawn[clock]) >= REDRAW_AFTER_DATA_MS;
    const failed = ["wind", "profile", "traffic"].some((name) => failures.has(name));
    if (!drawn || failed || moved("data") || (now.count !== drawn.count && moved("wall"))) {
      drawn = now;
      await loadTracks();
      await Promise.all([loadField(), loadProfile()]);
    }
  }
  // A hidden tab gets no frames, and so asks the server for nothing.
  setTimeout(() => requestAnimationFrame(poll), STATUS_EVERY_MS);
}

// The address holds the choices, so a view can be bookmarked or put on a wall display.
function remember() {
  const parts = { fl: state.altitude / 100, ahead: state.leadMin };
  if (chosen.view) parts.view = [unstretch(view.y), view.x, view.scale].map((value) => value.toFixed(3));
  if (state.picked) parts.at = [state.picked.latitude, state.picked.longitude].map((value) => value.toFixed(3));
  history.replaceState(null, "", `#${Object.entries(parts).map((part) => part.join("=")).join("&")}`);
}

function recall() {
  const saved = new URLSearchParams(location.hash.slice(1));
  const numbers = (name, count) => {
    const values = saved.get(name)?.split(",").map(Number);
    return values?.length === count && values.every(Number.isFinite) ? values : null;
  };
  const [[level], [lead]] = [numbers("fl", 1) ?? [], numbers("ahead", 1) ?? []];
  const [centre, at] = [numbers("view", 3), numbers("at", 2)];
  if (LEVELS_FT.includes(level * 100)) [state.altitude, chosen.altitude] = [level * 100, true];
  if (LEADS_MIN.includes(lead)) state.leadMin = lead;
  if (centre) view.set(centre[1], stretch(centre[0]), centre[2]);
  if (at) state.picked = { latitude: clamp(at[0], -90, 90), longitude: format.wrapLongitude(at[1]) };
  chosen.view = Boolean(centre);
}

function showChoices() {
  for (const [group, value] of [["#levels", state.altitude], ["#leads", state.leadMin]]) {
    for (const button of find(group).children) button.setAttribute("aria-pressed", Number(button.value) === value);
  }
  find('#levels [aria-pressed="true"]').scrollIntoView({ block: "nearest" });
}

function choose(changes) {
  Object.assign(state, changes);
  chosen.altitude ||= "altitude" in changes;
  showChoices();
  remember();
  loadField();
  loadProfile();
}

function pick(place) {
  state.picked = place && { latitude: place.latitude, longitude: format.wrapLongitude(place.longitude) };
  redraw();
  remember();
  loadProfile();
}

function moved(byUser = true) {
  chosen.view ||= byUser;
  redraw();
  clearTimeout(settling);
  settling = setTimeout(() => {
    if (byUser) remember();
    loadField();
  }, SETTLE_MS);
}

function addButtons(group, key, values, content) {
  const button = (value) =>
    Object.assign(element("button", "", ...content(value)), { value, onclick: () => choose({ [key]: value }) });
  find(group).append(...values.map(button));
}

addButtons("#levels", "altitude", LEVELS_FT, (feet) => [`FL${format.level(feet)}`, element("i")]);
addButtons("#leads", "leadMin", LEADS_MIN, (minutes) => [minutes ? `+${minutes} min` : "Latest"]);
for (const [button, move] of [
  ["#zoom-in", () => view.zoom(1.5)],
  ["#zoom-out", () => view.zoom(1 / 1.5)],
  ["#fit", () => state.area && view.fit(state.area)],
]) {
  find(button).onclick = () => {
    move();
    moved();
  };
}
find("#profile-close").onclick = () => pick(null);
canvas.addEventListener("keydown", (event) => {
  const altitude = state.altitude + { PageUp: 1_000, PageDown: -1_000 }[event.key];
  if (!LEVELS_FT.includes(altitude)) return;
  event.preventDefault();
  choose({ altitude });
});
steer(canvas, view, { moved, picked: pick, hovered: (place) => showReadout(place, state.field) });
new ResizeObserver(() => {
  view.resize(canvas.clientWidth, canvas.clientHeight);
  moved(false);
}).observe(canvas);

view.resize(canvas.clientWidth, canvas.clientHeight);
recall();
showChoices();
showProfile(null);
poll();
