// The layers of the map, from the bottom up, and its legend.

import { drawBarb, prepare } from "./barb.js";
import { COLOURS, LOW_CONFIDENCE_OPACITY } from "./field.js";
import * as format from "./format.js";
import { stretch, unstretch } from "./view.js";

const BARB_PIXELS = 28;
const LEAST_BARB_SPACING = 48;
const GRATICULE_STEPS = [1 / 12, 1 / 6, 0.25, 0.5, 1, 2, 5, 10, 15, 30];
const NEAR_LEVEL_FT = 2000;
// A longer silence is left as a gap in a track, as the aircraft may have turned in it.
const LONGEST_JOIN_S = 360;
const TRACK = "#ffe9a8";
const OTHER_TRACK = "#d5e2ef38";
const LABEL = "#c3d0dd";

export function drawMap(canvas, view, { field, tracks, overlay, altitude, picked }) {
  const context = prepare(canvas, view.width, view.height);
  const layer = (draw, ...data) => {
    context.save();
    draw(context, view, ...data);
    context.restore();
  };
  field?.shade(context, view);
  layer(drawGraticule);
  if (overlay) layer(drawOverlay, overlay);
  layer(drawTracks, tracks, altitude);
  if (field) layer(drawBarbs, field);
  if (picked) layer(drawMarker, picked);
  layer(drawScale);
}

function line(context, ...points) {
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  context.stroke();
}

function label(context, text, left, top) {
  context.save();
  Object.assign(context, { lineWidth: 3, strokeStyle: "#0d141c90", fillStyle: LABEL });
  context.strokeText(text, left, top);
  context.fillText(text, left, top);
  context.restore();
}

function* multiples(step, least, most) {
  for (let index = Math.ceil(least / step); index * step <= most; index++) yield index * step;
}

function drawGraticule(context, view) {
  const { south, west, north, east } = view.area;
  const step = GRATICULE_STEPS.find((degrees) => degrees * view.scale >= 110) ?? GRATICULE_STEPS.at(-1);
  Object.assign(context, { lineWidth: 1, strokeStyle: "#ffffff1c" });
  for (const longitude of multiples(step, west, east)) {
    const left = Math.round(view.left(longitude)) + 0.5;
    line(context, [left, 0], [left, view.height]);
    label(context, format.longitude(longitude), left + 4, 11);
  }
  for (const latitude of multiples(step, south, north)) {
    const top = Math.round(view.top(stretch(latitude))) + 0.5;
    line(context, [0, top], [view.width, top]);
    if (top > 32) label(context, format.latitude(latitude), 5, top - 8);
  }
}

function drawOverlay(context, view, { outlines, marks }) {
  context.strokeStyle = "#a9bccf";
  context.save();
  context.translate(view.left(0), view.top(0));
  context.scale(view.scale, -view.scale);
  context.lineWidth = 1 / view.scale;
  context.translate(-720, 0);
  for (let copy = 0; copy < 3; copy++) {
    context.translate(360, 0);
    context.stroke(outlines);
  }
  context.restore();
  for (const { longitude, latitude, name } of marks) {
    const [left, top] = view.pixel(longitude, latitude);
    if (left < 0 || left > view.width || top < 0 || top > view.height) continue;
    line(context, [left, top - 4], [left + 4, top + 3], [left - 4, top + 3], [left, top - 4]);
    if (name) label(context, name, left + 7, top);
  }
}

function drawTracks(context, view, tracks, altitude) {
  const [near, other, heads] = [new Path2D(), new Path2D(), new Path2D()];
  const isNear = (point) => Math.abs(point[2] - altitude) <= NEAR_LEVEL_FT;
  for (const { points } of tracks) {
    const pixels = points.map((point) => view.pixel(...point));
    for (let index = 1; index < points.length; index++) {
      const [from, to] = [pixels[index - 1], pixels[index]];
      const wraps = Math.abs(to[0] - from[0]) > 180 * view.scale;
      if (wraps || points[index - 1][3] - points[index][3] > LONGEST_JOIN_S) continue;
      const path = isNear(points[index]) ? near : other;
      path.moveTo(...from);
      path.lineTo(...to);
    }
    const [left, top] = pixels.at(-1);
    if (isNear(points.at(-1))) heads.rect(left - 2, top - 2, 4, 4);
    else other.rect(left - 1, top - 1, 2, 2);
  }
  Object.assign(context, { lineWidth: 1, strokeStyle: OTHER_TRACK, fillStyle: TRACK });
  context.stroke(other);
  context.fill(heads);
  Object.assign(context, { strokeStyle: TRACK, globalAlpha: 0.6 });
  context.stroke(near);
}

// Barbs are fixed to the ground, so they move with a drag.
function drawBarbs(context, view, field) {
  const step = 2 ** (Math.ceil(4 * Math.log2(LEAST_BARB_SPACING / view.scale)) / 4);
  const { south, west, north, east } = view.area;
  for (const y of multiples(step, stretch(south), stretch(north))) {
    for (const x of multiples(step, west, east)) {
      const wind = field.at({ longitude: x, latitude: unstretch(y) });
      if (!wind) continue;
      context.globalAlpha = wind.opacity;
      drawBarb(context, view.left(x), view.top(y), wind, BARB_PIXELS, y < 0);
    }
  }
}

function drawMarker(context, view, { longitude, latitude }) {
  context.translate(...view.pixel(longitude, latitude));
  const marker = new Path2D("M7 0A7 7 0 1 0-7 0A7 7 0 1 0 7 0H13M-7 0H-13M0 7V13M0-7V-13");
  for (const [lineWidth, strokeStyle] of [[5, "#0d141c"], [2, "#fff"]]) {
    Object.assign(context, { lineWidth, strokeStyle }).stroke(marker);
  }
}

// True at the latitude of the centre.
function drawScale(context, view) {
  const pixelsPerMile = view.scale / (60 * Math.cos((unstretch(view.y) * Math.PI) / 180));
  const most = 130 / pixelsPerMile;
  const power = 10 ** Math.floor(Math.log10(most));
  const miles = power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
  const [right, bottom] = [view.width - 16, view.height - (view.width < 780 ? 86 : 16)];
  const left = right - miles * pixelsPerMile;
  Object.assign(context, { strokeStyle: LABEL, textAlign: "center" });
  line(context, [left, bottom - 5], [left, bottom], [right, bottom], [right, bottom - 5]);
  label(context, `${Number(miles.toPrecision(1))} NM`, (left + right) / 2, bottom - 11);
}

export function drawLegend(canvas, bandKt) {
  const context = prepare(canvas, 600, 62);
  const band = 24;
  const text = (words, left, top, textAlign = "center") => {
    Object.assign(context, { fillStyle: LABEL, textAlign, globalAlpha: 1 }).fillText(words, left, top);
  };
  COLOURS.forEach((colour, index) => {
    const left = 14 + index * band;
    context.fillStyle = `rgb(${colour})`;
    context.fillRect(left, 24, band, 12);
    context.globalAlpha = LOW_CONFIDENCE_OPACITY;
    context.fillRect(left, 41, band, 12);
    context.globalAlpha = 1;
    if (index % 2 === 0) text(index * bandKt, left, 14);
  });
  const right = 14 + COLOURS.length * band;
  text("kt", right - 5, 14);
  text("confident", right + 7, 30, "left");
  text("low confidence", right + 7, 47, "left");
  [5, 10, 50].forEach((knots, index) => {
    context.fillStyle = "#fff";
    drawBarb(context, 416 + 32 * index, 31, { u: knots, v: 0 }, 23);
    text(knots, 416 + 32 * index, 47);
  });
  for (const [colour, words, top] of [[TRACK, "±2,000 ft", 30], ["#d5e2ef70", "other levels", 47]]) {
    context.strokeStyle = colour;
    line(context, [508, top], [522, top]);
    text(words, 528, top, "left");
  }
  text("tracks", 508, 14, "left");
  canvas.setAttribute("aria-label", `Legend: each band of colour is ${bandKt} knots. Faded wind is of low confidence.`);
}
