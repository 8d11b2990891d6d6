// Street names along their streets, and one-way arrows, placed so that nothing overlaps.

const NAMES_FROM_ZOOM = [17, 15.25, 14.5, 14, 13.25, 13.25];
const ARROWS_FROM_ZOOM = 16;
const NAME_REPEAT = 380;
const MOST_NAMES = 220;
// Scripts whose letters can be set one by one. The others join or reorder, and are only set straight.
const SEPARATE_LETTERS = /^[\u0020-\u02ff\u0370-\u052f\u1e00-\u2027\u3040-\u9fff\uac00-\ud7a3]*$/;

/** Which parts of the canvas already hold a label. */
class Room {
  static CELL = 4;

  constructor(frame) {
    this.columns = Math.ceil(frame.width / Room.CELL);
    this.rows = Math.ceil(frame.height / Room.CELL);
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  /** Visits the cells near some points until `visit` returns true. */
  some(points, radius, visit) {
    for (const [x, y] of points) {
      const left = Math.max(0, Math.floor((x - radius) / Room.CELL)),
        right = Math.min(this.columns - 1, (x + radius) / Room.CELL);
      const top = Math.max(0, Math.floor((y - radius) / Room.CELL)),
        bottom = Math.min(this.rows - 1, (y + radius) / Room.CELL);
      for (let row = top; row <= bottom; row++) {
        for (let column = left; column <= right; column++) if (visit(row * this.columns + column)) return true;
      }
    }
    return false;
  }

  take(points, radius) {
    this.some(points, radius, (cell) => void (this.taken[cell] = 1));
  }

  takeBox(left, top, right, bottom) {
    const [from, to] = [left, right].map((x) => clamp(Math.round(x / Room.CELL), 0, this.columns));
    for (let row = Math.max(0, Math.floor(top / Room.CELL)); row < Math.min(this.rows, bottom / Room.CELL); row++) {
      this.taken.fill(1, row * this.columns + from, row * this.columns + to);
    }
  }

  isFree(points, radius) {
    return !this.some(points, radius, (cell) => this.taken[cell]);
  }

  claim(points, radius) {
    if (!this.isFree(points, radius)) return false;
    this.take(points, radius);
    return true;
  }
}

/** Joins the blocks of each name end to end, since one block is seldom as long as its name. */
function namedChains(streets, ids, frame) {
  const { lines, tail, head, name } = streets,
    atJunction = new Map(),
    used = new Set(),
    chains = [];
  for (const street of ids) for (const node of [tail[street], head[street]]) collect(atJunction, node, street);
  const leaving = (street, node) =>
    lines.along(street, tail[street] === node ? 0 : 1)[2] + (tail[street] === node ? 0 : Math.PI);
  const extend = (street, node) => {
    const onward = [];
    for (;;) {
      const options = atJunction.get(node).filter((other) => !used.has(other) && name[other] === name[street]);
      if (!options.length) return onward;
      const back = leaving(street, node),
        bend = (other) => Math.cos(leaving(other, node) - back);
      street = options.reduce((best, other) => (bend(other) < bend(best) ? other : best));
      if (bend(street) > -0.5) return onward;
      used.add(street);
      onward.push([street, tail[street] !== node]);
      node = tail[street] === node ? head[street] : tail[street];
    }
  };
  for (const street of ids) {
    if (used.has(street)) continue;
    used.add(street);
    const before = extend(street, tail[street])
      .reverse()
      .map(([other, backwards]) => [other, !backwards]);
    const path = [];
    for (const [other, backwards] of [...before, [street, false], ...extend(street, head[street])])
      frame.trace(lines, other, path, backwards);
    chains.push({ street, path, length: pathLength(path) });
  }
  return chains.sort((a, b) => streets.rank[b.street] - streets.rank[a.street] || b.length - a.length);
}

/** Points every few pixels under a label, left to right, or null where the street bends too much to be read. */
function baseline(path, middle, width, lift) {
  const count = Math.ceil(width / 7),
    points = [];
  for (let i = 0; i <= count; i++) points.push(alongPath(path, middle + width * (i / count - 0.5)));
  if (points[count][0] < points[0][0]) points.reverse();
  const [x0, y0] = points[0],
    dx = points[count][0] - x0,
    dy = points[count][1] - y0,
    chord = norm(dx, dy);
  if (chord < 0.92 * width) return null;
  let stray = 0;
  for (let i = 1; i <= count; i++) {
    if (Math.cos(points[i][2] - points[i - 1][2]) < 0.94) return null;
    stray = Math.max(stray, Math.abs((points[i][0] - x0) * dy - (points[i][1] - y0) * dx) / chord);
  }
  return { points: points.map(([x, y]) => [x + (dy / chord) * lift, y - (dx / chord) * lift]), straight: stray < 2.5 };
}

function setName(pen, text, { points, straight }, width) {
  const path = points.flat(),
    length = pathLength(path),
    pieces = [];
  const place = (distance, reach) => {
    const a = alongPath(path, distance - reach),
      b = alongPath(path, distance + reach),
      [x, y] = alongPath(path, distance);
    return [x, y, Math.atan2(b[1] - a[1], b[0] - a[0])];
  };
  if (straight) {
    pieces.push([text, place(length / 2, length / 2)]);
  } else {
    let distance = (length - width) / 2;
    for (const letter of text) {
      const advance = pen.context.measureText(letter).width;
      pieces.push([letter, place(distance + advance / 2, 9)]);
      distance += advance;
    }
  }
  for (const [piece, at] of pieces) pen.at(at, (context) => context.strokeText(piece, 0, 0.5));
  for (const [piece, at] of pieces) pen.at(at, (context) => context.fillText(piece, 0, 0.5));
}

/** `beside` lifts the names off their streets, for when the streets are drawn over. */
function paintNames(pen, { streets, style }, room, beside) {
  const { frame, context } = pen,
    { zoom, margin } = frame,
    placed = new Map();
  const named = streets
    .visible(frame)
    .filter(
      (street) =>
        zoom >= NAMES_FROM_ZOOM[streets.rank[street]] + (beside ? 0.5 : 0) &&
        !streets.ramp[street] &&
        streets.nameOf(street),
    );
  const inView = ([x, y]) =>
    x > margin + 6 && y > margin + 6 && x < frame.width - margin - 6 && y < frame.height - margin - 6;
  let left = MOST_NAMES;
  Object.assign(context, { strokeStyle: style.halo, lineWidth: 3 });
  for (const { street, path, length } of namedChains(streets, named, frame)) {
    const text = streets.nameOf(street).replaceAll(";", " / "),
      major = streets.rank[street] >= 3;
    if (length < 4.5 * text.length) continue;
    const size = Math.round(2 * atZoom([10, 10, 10, 10.5, 12, 14], zoom)) / 2 + (major ? 0.5 : 0);
    context.font = `${major ? 600 : 500} ${size}px ${FONT}`;
    context.fillStyle = major ? style.majorName : style.name;
    const width = context.measureText(text).width,
      lift = beside ? streets.width(street, zoom) / 2 + size * 0.75 : 0;
    const reach = (length - width - 10) / 2,
      stride = Math.max(24, reach / 150);
    // From the middle outwards, on alternate sides.
    for (let shift = 0; Math.abs(shift) <= reach; shift = shift > 0 ? -shift : stride - shift) {
      const centre = alongPath(path, length / 2 + shift);
      if (!inView(centre) || placed.get(text)?.some(([x, y]) => norm(x - centre[0], y - centre[1]) < NAME_REPEAT))
        continue;
      const line = baseline(path, length / 2 + shift, width, lift);
      if (!line || !line.points.every(inView) || !(line.straight || SEPARATE_LETTERS.test(text))) continue;
      if (!room.claim(line.points, size / 2 + 1)) continue;
      setName(pen, text, line, width);
      collect(placed, text, centre);
      if (--left === 0) return placed;
    }
  }
  return placed;
}

function paintOneWays(pen, { streets, style }, room, isCovered) {
  const { frame } = pen;
  if (frame.zoom < ARROWS_FROM_ZOOM) return;
  const size = atZoom([2, 2, 2, 2.3, 3.4, 5], frame.zoom);
  for (const street of streets.visible(frame)) {
    if (!streets.isOneWay(street) || streets.width(street, frame.zoom) < 5 || isCovered(street)) continue;
    const path = frame.trace(streets.lines, street, [], streets.flow[street] === BACKWARD),
      length = pathLength(path);
    const count = length < 26 ? 0 : Math.ceil(length / 170);
    for (let i = 0; i < count; i++) {
      const places = [0.5, 0.2, 0.8].map((share) => alongPath(path, (length * (i + share)) / count));
      const place = places.find((at) => frame.shows(...at) && room.claim([at], 2 * size));
      if (!place) continue;
      pen.at(place, () => {
        pen.stroke([[-2.6 * size, 0, size, 0]], style.arrow, size / 2.4);
        pen.arrowhead([1.5 * size, 0], size, style.arrow);
      });
    }
  }
}
