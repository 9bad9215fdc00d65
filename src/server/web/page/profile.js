// The table of the wind at each level, over the place that was clicked.

import { element, find, tableRow } from "./dom.js";
import * as format from "./format.js";
import { LAYERS } from "./layers.js";
import { drawBarb, prepare } from "./pen.js";
import { css } from "./scale.js";
import { state, update, watch } from "./state.js";

/** The height of a row, as in the style sheet. A barb of this length fits it in any direction. */
const ROW_PIXELS = 26;
const BARB_PIXELS = 17;

export function startProfile() {
  find("#profile-close").onclick = () => update({ picked: null, pickedAircraft: null });
  watch(() => [state.profile, state.altitudeFt], showProfile);
}

/** @param {ProfileLevel} level */
const hasWind = (level) => level.status !== "no_data";

/** @param {ProfileLevel} level */
const isUnderGround = (level) => level.no_data_reason === "under_ground";

/** Highest first, without the empty levels above and below the data. */
function showProfile() {
  const { profile } = state;
  const levels = profile?.levels.toReversed() ?? [];
  const lowest = levels.findLastIndex((level) => hasWind(level) || isUnderGround(level));
  const shown = levels.some(hasWind) ? levels.slice(levels.findIndex(hasWind), lowest + 1) : [];
  const fastestKt = Math.max(20, ...shown.map((level) => level.wind_speed_kt));
  const isSouthern = (profile?.latitude ?? 0) < 0;
  const rows = shown.map((level) => {
    const reason = isUnderGround(level) ? "underground" : "no data";
    const cells = hasWind(level) ? windCells(level, fastestKt, isSouthern) : ["", reason, "", "", ""];
    const row = tableRow(level.status, [format.level(level.altitude_ft), ...cells]);
    row.classList.toggle("chosen", level.altitude_ft === state.altitudeFt);
    return row;
  });
  find("#profile-place").textContent = profile
    ? `${format.place(profile)} at ${format.clock(profile.time)}${rows.length ? "" : ": no data"}`
    : "Click the map for the wind at each level, or an aircraft for what it measured.";
  find("#profile-close").hidden = !profile;
  find("#profile table").hidden = rows.length === 0;
  find("#profile tbody").replaceChildren(...rows);
}

/** @param {ProfileLevel} level @param {number} fastestKt @param {boolean} isSouthern */
function windCells(level, fastestKt, isSouthern) {
  const wind = { u: level.wind_u_kt, v: level.wind_v_kt };
  const barb = element("canvas");
  const pen = prepare(barb, ROW_PIXELS, ROW_PIXELS);
  pen.translate(ROW_PIXELS / 2, ROW_PIXELS / 2);
  pen.lineWidth = 1;
  drawBarb(pen, wind, BARB_PIXELS, isSouthern);

  const bar = element("i");
  bar.style.setProperty("--share", String(level.wind_speed_kt / fastestKt));
  bar.style.setProperty("--colour", css(LAYERS.wind.scale.colour(level.wind_speed_kt)));
  const temperature = level.temperature_k === null ? "" : format.celsius(level.temperature_k);
  return [barb, format.wind(wind), bar, format.whole(level.sigma_kt), temperature];
}
