// The wind barb: a staff that points to where the wind comes from, with a pennant for each 50 kt, a feather for
// each 10 and half a feather for 5. The feathers are on the side of low pressure, which flips at the equator.

export function drawBarb(context, left, top, { u, v }, length, isSouthern = false) {
  let knots = 5 * Math.round(Math.hypot(u, v) / 5);
  context.save();
  context.translate(left, top);
  context.beginPath();
  if (knots === 0) {
    context.arc(0, 0, length / 8, 0, 2 * Math.PI);
    context.stroke();
    return context.restore();
  }
  // From here on the wind comes from the top.
  context.rotate(Math.atan2(-u, -v));
  context.scale(isSouthern ? -1 : 1, 1);
  const [reach, gap] = [0.38 * length, 0.125 * length];
  const pennants = new Path2D();
  let y = -length / 2;
  context.moveTo(0, length / 2);
  context.lineTo(0, y);
  if (knots === 5) y += gap;
  for (; knots >= 50; knots -= 50) {
    pennants.moveTo(0, y);
    pennants.lineTo(reach, y);
    pennants.lineTo(0, (y += 1.5 * gap));
    y += knots < 100 ? 0.8 * gap : 0;
  }
  for (; knots > 0; knots -= 10, y += gap) {
    const share = knots >= 10 ? 1 : 0.5;
    context.moveTo(0, y);
    context.lineTo(reach * share, y - gap * share);
  }
  context.stroke();
  context.fill(pennants);
  context.restore();
}

// Sizes a canvas for the screen's density, clears it, and returns a context that works in CSS pixels.
export function prepare(canvas, width, height) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  const font = `11px ${getComputedStyle(document.body).fontFamily}`;
  const pen = { lineCap: "round", lineJoin: "round", lineWidth: 1.2, strokeStyle: "#fff", fillStyle: "#fff" };
  return Object.assign(context, pen, { font, textAlign: "left", textBaseline: "middle" });
}
