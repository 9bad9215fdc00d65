// Everything around the map. What comes from the server is only ever set as text.

import { drawBarb, prepare } from "./barb.js";
import * as format from "./format.js";

const SILENT_AFTER_S = 60;

export const find = (selector) => document.querySelector(selector);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// How fresh the data is: a word, a tone, and a notice if the operator should know more.
export function freshness(status) {
  if (status.state === "no_data") {
    return ["No data", "warn", "No reports have arrived yet. Connect a feed, or send a recording with aloft ingest."];
  }
  if (status.state === "stale") {
    const made = format.dateAndClock(status.newest_time);
    return ["Stale", "bad", `No reports are arriving. This is not the present wind: the newest report is from ${made}.`];
  }
  if (status.state === "live") return ["Live", "good"];
  const behind = (Date.parse(status.server_time) - Date.parse(status.newest_time)) / 1000;
  return behind < 3600 ? [`Delayed ${format.duration(behind)}`, "warn"] : ["Replay", "warn"];
}

export function showStatus(status) {
  const newest = status.newest_time;
  find("#clock").textContent = newest ? `newest report ${format.dateAndClock(newest)}` : "";
  find("#store").textContent = `${format.count(status.observation_count)} observations held`;
  // A receiver is a source under its feed's name. Radars and clients are listed by their own.
  const others = status.sources.filter((source) => status.feeds.every((feed) => feed.name !== source.name));
  const asFeed = (source) => ({ ...source, state: source.silent_s < SILENT_AFTER_S ? "receiving" : "silent" });
  find("#feeds").replaceChildren(...[...status.feeds, ...others.map(asFeed)].map(feedItem));
  showScores(status.verification);
}

function feedItem(feed) {
  const tone = { receiving: feed.warning ? "warn" : "good", silent: "warn" }[feed.state] ?? "bad";
  const heard = feed.silent_s === null ? "never heard" : `heard ${format.duration(feed.silent_s)} ago`;
  const refused = "refused" in feed ? `${format.count(feed.refused)} refused, ` : "";
  const counts = `${format.count(feed.stored)} stored, ${refused}${heard}`;
  const item = element("li", tone, element("span", "state", feed.state), element("bdi", "name", feed.name));
  item.append(element("p", "quiet", counts), feed.warning ? element("p", "warning", feed.warning) : "");
  return item;
}

function showScores(scores) {
  const knots = (value) => `${value.toFixed(1)} kt`;
  const rows = scores && [
    ["Forecast error", knots(scores.rmse_kt)],
    ["Nearest report's error", knots(scores.persistence_rmse_kt)],
    ["Within the 90 % interval", `${Math.round(100 * scores.within_90_interval)} %`],
  ];
  const cells = (rows ?? []).flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]);
  find("#scores").replaceChildren(...cells);
  find("#scores-note").textContent = scores
    ? `Headwind RMSE, ${format.duration(scores.lead_s)} ahead, over ${format.count(scores.sample_count)} reports`
    : "No score yet. The first comes after 30 minutes of data.";
}

// Highest first, without the empty levels above and below the data.
export function showProfile(profile, field, altitude) {
  const levels = profile?.levels.toReversed() ?? [];
  const hasWind = (level) => level.status !== "no_data";
  const shown = levels.slice(Math.max(0, levels.findIndex(hasWind)), levels.findLastIndex(hasWind) + 1);
  const where = profile && `${format.place(profile)} at ${format.clock(profile.time)}`;
  find("#profile-place").textContent = profile
    ? `${where}${shown.length ? "" : ": no data"}`
    : "Click the map for the wind at each level.";
  find("#profile-close").hidden = !profile;
  find("#profile table").hidden = !shown.length;
  const fastest = Math.max(20, ...shown.map((level) => level.wind_speed_kt));
  const row = (level) => {
    const cells = hasWind(level) ? windCells(level, fastest, field, profile.latitude < 0) : ["", "no data", "", "", ""];
    const className = `${level.status}${level.altitude_ft === altitude ? " chosen" : ""}`;
    return element("tr", className, ...[format.level(level.altitude_ft), ...cells].map((cell) => element("td", "", cell)));
  };
  find("#profile tbody").replaceChildren(...shown.map(row));
}

function windCells(level, fastest, field, isSouthern) {
  const [u, v] = [level.wind_u_kt, level.wind_v_kt];
  const barb = element("canvas");
  drawBarb(prepare(barb, 30, 30), 15, 15, { u, v }, 20, isSouthern);
  const bar = element("i");
  bar.style.setProperty("--share", level.wind_speed_kt / fastest);
  bar.style.setProperty("--colour", field ? `rgb(${field.colour(level.wind_speed_kt)})` : "gray");
  const temperature = level.temperature_k === null ? "" : format.celsius(level.temperature_k);
  return [barb, format.wind(u, v), bar, level.sigma_kt.toFixed(0), temperature];
}

export function showReadout(place, field) {
  find("#readout").hidden = !place;
  if (!place) return;
  const wind = field?.at(place);
  const parts = wind
    ? [
        `${format.wind(wind.u, wind.v)} ± ${wind.sigma.toFixed(0)} kt`,
        wind.kelvin !== null && `${format.celsius(wind.kelvin)} °C`,
        wind.status !== "ok" && "low confidence",
      ]
    : ["no data"];
  find("#readout").textContent = [format.place(place), ...parts].filter(Boolean).join("    ");
}
