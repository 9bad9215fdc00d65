// The part of the world on screen, and the gestures that move it.
//
// The projection is Mercator, which keeps angles, so a barb is drawn at its true direction. Its coordinates are
// degrees: x is the longitude, not wrapped, and y is the stretched latitude.

import { wrapLongitude } from "./format.js";

const RADIAN = Math.PI / 180;
const EDGE = 85;
const MOST_PIXELS_PER_DEGREE = 4000;
const CLICK_PIXELS = 4;
const KEY_PIXELS = 80;

export const clamp = (value, least, most) => Math.min(most, Math.max(least, value));
export const stretch = (latitude) => Math.asinh(Math.tan(clamp(latitude, -EDGE, EDGE) * RADIAN)) / RADIAN;
export const unstretch = (y) => Math.atan(Math.sinh(y * RADIAN)) / RADIAN;

export class View {
  x = 0;
  y = 30;
  // Pixels for each degree of longitude.
  scale = 1;
  width = 1;
  height = 1;

  resize(width, height) {
    Object.assign(this, { width: Math.max(width, 1), height: Math.max(height, 1) });
    this.set(this.x, this.y, this.scale);
  }

  // Never shows more than one copy of the world, or anything past its edges.
  set(x, y, scale) {
    this.scale = clamp(scale, Math.max(this.width, this.height) / 356, MOST_PIXELS_PER_DEGREE);
    const room = stretch(EDGE) - this.height / 2 / this.scale;
    this.x = wrapLongitude(x);
    this.y = clamp(y, -room, room);
  }

  fit({ south, west, north, east }) {
    const [bottom, top] = [stretch(south), stretch(north)];
    const scale = Math.min(this.width / Math.max(east - west, 2), this.height / Math.max(top - bottom, 2));
    this.set((west + east) / 2, (bottom + top) / 2, scale * 0.9);
  }

  pan(right, down) {
    this.set(this.x - right / this.scale, this.y + down / this.scale, this.scale);
  }

  // Keeps the place under a pixel where it is.
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    this.pan(this.width / 2 - left, this.height / 2 - top);
    this.set(this.x, this.y, this.scale * factor);
    this.pan(left - this.width / 2, top - this.height / 2);
  }

  // The spelling of a longitude that is nearest the centre.
  near(longitude) {
    return this.x + wrapLongitude(longitude - this.x);
  }

  left(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }

  top(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  pixel(longitude, latitude) {
    return [this.left(this.near(longitude)), this.top(stretch(latitude))];
  }

  place(left, top) {
    const y = this.y + (this.height / 2 - top) / this.scale;
    return { longitude: this.x + (left - this.width / 2) / this.scale, latitude: unstretch(y) };
  }

  get area() {
    const [first, last] = [this.place(0, 0), this.place(this.width, this.height)];
    return { south: last.latitude, west: first.longitude, north: first.latitude, east: last.longitude };
  }
}

// Drag, wheel, pinch and keys.
export function steer(canvas, view, { moved, picked, hovered }) {
  const pointers = new Map();
  let travelled = 0;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled = pointers.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX, offsetY }) => {
    const before = pointers.get(pointerId);
    if (!before) return hovered(view.place(offsetX, offsetY));
    travelled += Math.hypot(offsetX - before[0], offsetY - before[1]);
    pointers.set(pointerId, [offsetX, offsetY]);
    if (travelled <= CLICK_PIXELS) return;
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    const apart = (left, top) => Math.max(1, Math.hypot(left - other[0], top - other[1]));
    if (other) view.zoom(apart(offsetX, offsetY) / apart(...before), ...other);
    else view.pan(offsetX - before[0], offsetY - before[1]);
    moved();
  });
  canvas.addEventListener("pointerup", ({ pointerId, offsetX, offsetY }) => {
    if (pointers.delete(pointerId) && travelled <= CLICK_PIXELS) picked(view.place(offsetX, offsetY));
  });
  canvas.addEventListener("pointercancel", ({ pointerId }) => pointers.delete(pointerId));
  canvas.addEventListener("pointerleave", () => hovered(null));

  const wheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    view.zoom(2 ** (-clamp(pixels, -200, 200) / 400), event.offsetX, event.offsetY);
    moved();
  };
  canvas.addEventListener("wheel", wheel, { passive: false });

  const keys = {
    ArrowLeft: () => view.pan(KEY_PIXELS, 0),
    ArrowRight: () => view.pan(-KEY_PIXELS, 0),
    ArrowUp: () => view.pan(0, KEY_PIXELS),
    ArrowDown: () => view.pan(0, -KEY_PIXELS),
    "+": () => view.zoom(1.5),
    "=": () => view.zoom(1.5),
    "-": () => view.zoom(1 / 1.5),
  };
  canvas.addEventListener("keydown", (event) => {
    if (event.key === "Enter") picked(view.place(view.width / 2, view.height / 2));
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
    moved();
  });
}
