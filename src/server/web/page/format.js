// Numbers as a controller reads them.

const pad = (value, width) => String(value).padStart(width, "0");

export const count = (value) => value.toLocaleString("en");
export const level = (feet) => pad(Math.round(feet / 100), 3);
export const clock = (time) => `${time.slice(11, 16)}Z`;
export const dateAndClock = (time) => `${time.slice(0, 10)} ${time.slice(11, 19)}Z`;
export const celsius = (kelvin) => String(Math.round(kelvin - 273.15)).replace("-", "−");
export const wrapLongitude = (degrees) => ((((degrees + 180) % 360) + 360) % 360) - 180;

// Where the wind comes from, and its speed: 278/067. North is 360, and a calm 000/000.
export function wind(u, v) {
  const knots = Math.round(Math.hypot(u, v));
  const from = Math.round((Math.atan2(u, v) * 180) / Math.PI + 180) || 360;
  return `${pad(knots ? from : 0, 3)}/${pad(knots, 3)}`;
}

function angle(degrees, hemispheres) {
  const minutes = Math.round(Math.abs(degrees) * 60);
  const side = minutes % (180 * 60) === 0 ? "" : hemispheres[degrees < 0 ? 1 : 0];
  return `${Math.floor(minutes / 60)}°${minutes % 60 ? `${pad(minutes % 60, 2)}′` : ""}${side}`;
}

export const latitude = (degrees) => angle(degrees, "NS");
export const longitude = (degrees) => angle(wrapLongitude(degrees), "EW");
export const place = (at) => `${latitude(at.latitude)} ${longitude(at.longitude)}`;

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${count(Math.round(seconds / 86400))} days`;
}
