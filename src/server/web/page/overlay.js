// Turns GeoJSON into one path in map coordinates, and a list of named points.

import { wrapLongitude } from "./format.js";
import { stretch } from "./view.js";

export function readOverlay(geojson) {
  const outlines = new Path2D();
  const marks = [];
  const isPosition = (value) => typeof value[0] === "number";

  const addLines = (coordinates) => {
    if (!Array.isArray(coordinates?.[0])) return;
    if (!isPosition(coordinates[0])) return coordinates.forEach(addLines);
    // Each step goes the short way round, so a line may cross the date line.
    let x = coordinates[0][0];
    outlines.moveTo(x, stretch(coordinates[0][1]));
    for (const [longitude, latitude] of coordinates) {
      x += wrapLongitude(longitude - x);
      outlines.lineTo(x, stretch(latitude));
    }
  };

  const add = (item, name) => {
    if (!item) return;
    const mark = ([longitude, latitude]) => marks.push({ longitude, latitude, name: String(name ?? "") });
    if (item.type === "Feature") add(item.geometry, item.properties?.name);
    else if (item.type === "Point") mark(item.coordinates);
    else if (item.type === "MultiPoint") item.coordinates.forEach(mark);
    else if (item.coordinates) addLines(item.coordinates);
    else for (const member of item.features ?? item.geometries ?? []) add(member, name);
  };
  add(geojson);
  return { outlines, marks };
}
