// One layer of a forecast grid: which grid to ask for, values between its points, and its shading.

import { wrapLongitude } from "./format.js";
import { clamp, stretch, unstretch } from "./view.js";

// About 0.2 s of one core with the default model.
const POINTS = 2000;
const STEPS = [0.01, 0.02, 0.025, 0.04, 0.05, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.5, 2, 3, 4, 6];
const MOST_IMAGE_PIXELS = 1600;

// One for each band of speed. All are dark enough to carry a white barb.
export const COLOURS = [
  [42, 62, 120], [38, 84, 148], [30, 108, 160], [22, 130, 152], [30, 146, 124], [76, 154, 88],
  [136, 154, 58], [182, 144, 44], [200, 116, 46], [198, 84, 62], [180, 58, 98], [148, 54, 146],
];
const BAND_WIDTHS_KT = [5, 10, 15, 20];

export const LOW_CONFIDENCE_OPACITY = 0.4;

// The points stay at multiples of the step, so the picture holds still while the map is panned.
export function gridFor({ south, west, north, east }) {
  const wanted = Math.sqrt(((north - south) * (east - west)) / POINTS);
  const step = STEPS.find((candidate) => candidate >= wanted) ?? STEPS.at(-1);
  const [down, up] = [(value) => Math.floor(value / step) * step, (value) => Math.ceil(value / step) * step];
  const left = wrapLongitude(down(west));
  const edges = {
    south: Math.max(down(south), -90),
    north: Math.min(up(north), 90),
    west: left,
    east: left + Math.min(up(east) - down(west), 360),
  };
  return { ...Object.fromEntries(Object.entries(edges).map(([name, edge]) => [name, edge.toFixed(3)])), step_deg: step };
}

export class Field {
  constructor(grid, earlier) {
    const [layer] = grid.layers;
    const { south, west, rows, columns, step_deg: step } = grid;
    Object.assign(this, { south, west, rows, columns, step, layer });
    this.north = south + step * (rows - 1);
    this.width = step * (columns - 1);
    this.opacity = this.#smooth(layer.status.map((status, index) => opacity(status, layer.sigma_kt[index])));
    this.speed = layer.wind_u_kt.map((u, index) => (u === null ? null : Math.hypot(u, layer.wind_v_kt[index])));
    this.hasWind = this.speed.some((speed) => speed !== null);

    // The narrowest bands that hold the fastest wind. They stay as they were while that is nearly right.
    const fastest = Math.max(0, ...this.speed);
    const holds = (width) => width * COLOURS.length >= fastest;
    const same = earlier?.layer.altitude_ft === layer.altitude_ft ? earlier.bandKt : 0;
    const keep = holds(same) && fastest > 0.4 * same * COLOURS.length;
    this.bandKt = keep ? same : (BAND_WIDTHS_KT.find(holds) ?? BAND_WIDTHS_KT.at(-1));
  }

  // Rounds off the staircase where the status changes between two points.
  #smooth(values) {
    return values.map((value, index) => {
      const [row, column] = [Math.floor(index / this.columns), index % this.columns];
      let sum = 0;
      for (const up of [-1, 0, 1]) {
        for (const right of [-1, 0, 1]) {
          const at = clamp(row + up, 0, this.rows - 1) * this.columns + clamp(column + right, 0, this.columns - 1);
          sum += values[at] * (up ? 1 : 2) * (right ? 1 : 2);
        }
      }
      return value && sum / 16;
    });
  }

  // Bilinear, over those of the four points around that have a value.
  #between(values, row, column) {
    const [below, left] = [Math.floor(row), Math.floor(column)];
    let sum = 0;
    let weights = 0;
    for (let corner = 0; corner < 4; corner++) {
      const weight = (corner & 2 ? row - below : 1 - row + below) * (corner & 1 ? column - left : 1 - column + left);
      const value = values[(below + (corner >> 1)) * this.columns + left + (corner & 1)];
      if (weight > 0 && value != null) {
        sum += weight * value;
        weights += weight;
      }
    }
    return weights ? sum / weights : null;
  }

  // Null outside the grid, and where its nearest point has no wind.
  at({ longitude, latitude }) {
    const row = (latitude - this.south) / this.step;
    const column = (wrapLongitude(longitude - this.west - 180) + 180) / this.step;
    if (row < 0 || row > this.rows - 1 || column > this.columns - 1) return null;
    const status = this.layer.status[Math.round(row) * this.columns + Math.round(column)];
    if (status === "no_data") return null;
    const { wind_u_kt, wind_v_kt, sigma_kt, temperature_k } = this.layer;
    const columns = [wind_u_kt, wind_v_kt, sigma_kt, temperature_k, this.opacity];
    const [u, v, sigma, kelvin, opacity] = columns.map((values) => this.#between(values, row, column));
    return { status, u, v, sigma, kelvin, opacity };
  }

  // Painted once, then only moved and scaled until the next grid comes.
  shade(context, view) {
    const [top, bottom] = [stretch(this.north), stretch(this.south)];
    const [width, height] = [this.width * view.scale, (top - bottom) * view.scale];
    this.image ??= this.#paint(...[width, height].map((size) => clamp(Math.ceil(size), 1, MOST_IMAGE_PIXELS)));
    const middle = view.near(this.west + this.width / 2);
    context.drawImage(this.image, view.left(middle) - width / 2, view.top(top), width, height);
  }

  #paint(width, height) {
    const [top, bottom] = [stretch(this.north), stretch(this.south)];
    const pixels = new ImageData(width, height);
    for (let y = 0; y < height; y++) {
      const row = (unstretch(top + ((y + 0.5) / height) * (bottom - top)) - this.south) / this.step;
      for (let x = 0; x < width; x++) {
        const column = ((x + 0.5) / width) * (this.columns - 1);
        const speed = this.#between(this.speed, row, column);
        if (speed === null) continue;
        const colour = this.colour(speed);
        const at = 4 * (y * width + x);
        for (let channel = 0; channel < 3; channel++) pixels.data[at + channel] = colour[channel];
        pixels.data[at + 3] = 255 * this.#between(this.opacity, row, column);
      }
    }
    const image = Object.assign(document.createElement("canvas"), { width, height });
    image.getContext("2d").putImageData(pixels, 0, 0);
    return image;
  }

  colour(speed) {
    return COLOURS[Math.min(Math.floor(speed / this.bandKt), COLOURS.length - 1)];
  }
}

// Past the edge of confidence the wind goes on fading as its uncertainty grows.
function opacity(status, sigma) {
  if (status === "no_data") return 0;
  return status === "ok" ? 1 : LOW_CONFIDENCE_OPACITY * clamp(15 / sigma, 0.4, 1);
}
