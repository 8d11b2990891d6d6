// The base map: water, parks, and streets weighted by class.

const FORWARD = 1,
  BACKWARD = 2;
const CASED_FROM = 2.2;

class Streets {
  constructor(network, traffic) {
    Object.assign(this, network, traffic);
    this.lines = new Lines(network.lines);
    this.count = this.lines.count;
    this.ranks = new Set(network.rank);
    this.parks = new Shapes(network.parks);
    this.water = new Shapes(network.water);
    this.streams = new Lines(network.streams);
  }

  visible(frame) {
    return this.lines.visible(frame);
  }

  /** Those of some streets that are in view; indices from before an edit may be out of range. */
  visibleOf(frame, ids) {
    const wanted = new Uint8Array(this.count);
    for (const street of ids) wanted[street] = 1;
    return this.visible(frame).filter((street) => wanted[street]);
  }

  nameOf(street) {
    return this.names[this.name[street]];
  }

  width(street, zoom) {
    return atZoom(STREET_WIDTHS[this.rank[street]], zoom) * (this.ramp[street] ? RAMP_SHARE : 1);
  }

  isOneWay(street) {
    return this.flow[street] === FORWARD || this.flow[street] === BACKWARD;
  }

  nearestJunction(point, reach) {
    let best = null;
    for (const { line } of this.lines.near(point, reach)) {
      for (const [node, at] of [
        [this.tail[line], this.lines.first(line)],
        [this.head[line], this.lines.last(line)],
      ]) {
        const distance = norm(at[0] - point[0], at[1] - point[1]);
        if (distance <= (best?.distance ?? reach)) best = { node, point: at, distance };
      }
    }
    return best;
  }
}

/** Polygons: `shape` numbers the polygon of each ring. */
class Shapes {
  constructor({ rings, shape }) {
    this.rings = new Lines(rings);
    this.shape = shape;
  }

  fill(pen, colour, alpha = 1) {
    const { frame } = pen,
      { boxes } = this.rings,
      shapes = new Map();
    for (const ring of this.rings.within(frame.box)) {
      const size = boxes[4 * ring + 2] - boxes[4 * ring] + boxes[4 * ring + 3] - boxes[4 * ring + 1];
      if (size * frame.scale > 5) collect(shapes, this.shape[ring], frame.trace(this.rings, ring));
    }
    for (const rings of shapes.values()) pen.fill(rings, colour, alpha);
    return [...shapes.values()].flat();
  }
}

/** Lines of latitude and longitude, to steer by where there is nothing else. */
function paintGraticule(pen, style) {
  const { frame, context } = pen,
    northWest = toLatLng(frame.box.slice(0, 2)),
    southEast = toLatLng(frame.box.slice(2));
  const least = (130 * 360) / 2 ** (frame.zoom + 8),
    digits = Math.max(0, -Math.floor(Math.log10(least)));
  const step = [1, 2, 5, 10, 30, 60].map((each) => each / 10 ** digits).find((each) => each >= least) ?? 90;
  const text = (degrees, signs) => `${Math.abs(degrees).toFixed(digits)}°${signs[+(degrees < 0)]}`;
  Object.assign(context, { font: `10px ${FONT}`, fillStyle: style.arrow, textAlign: "left" });
  for (let i = Math.ceil(Math.max(-180, northWest.lng) / step); i * step <= Math.min(180, southEast.lng); i++) {
    const [x] = frame.point(toWorld([0, i * step]));
    pen.stroke([[x, 0, x, frame.height]], style.thin[0], 1);
    context.fillText(text(i * step, "EW"), x + 4, frame.height - frame.margin - 10);
  }
  for (let i = Math.ceil(Math.max(-85, southEast.lat) / step); i * step <= Math.min(85, northWest.lat); i++) {
    const [, y] = frame.point(toWorld([i * step, 0]));
    pen.stroke([[0, y, frame.width, y]], style.thin[0], 1);
    context.fillText(text(i * step, "NS"), frame.margin + 6, y - 8);
  }
}

function paintBase(pen, { streets, style, basemap }) {
  const { frame } = pen,
    { zoom } = frame;
  if (!basemap && (!streets || (!overlaps(streets.extent, frame.box) && !streets.visible(frame).length)))
    paintGraticule(pen, style);
  if (!streets) return !basemap;
  if (!basemap) {
    streets.parks.fill(pen, style.park);
    streets.water.fill(pen, style.water);
    pen.stroke(
      frame.paths(streets.streams, streets.streams.within(frame.box)),
      style.water,
      atZoom([0.5, 1, 1, 3, 7, 16], zoom),
    );
  }
  const visible = streets.visible(frame),
    groups = new Map();
  for (const street of visible) {
    const rank = streets.rank[street];
    if (rank > 0 || zoom >= 13.5)
      frame.extend(groupOf(groups, 2 * rank + 1 - streets.ramp[street]), streets.lines, street);
  }
  const classes = [...groups]
    .sort((a, b) => a[0] - b[0])
    .map(([key, paths]) => ({
      rank: key >> 1,
      paths,
      width: atZoom(STREET_WIDTHS[key >> 1], zoom) * (key % 2 ? 1 : RAMP_SHARE),
    }));
  if (basemap) {
    // The tiles show the streets; a thread says which of them the network holds.
    for (const { paths } of classes) pen.stroke(paths, style.arrow, 0.7);
    return true;
  }
  const isCased = ({ width }) => width >= CASED_FROM && zoom >= 13.5;
  for (const { rank, paths, width } of classes.filter((each) => !isCased(each))) {
    pen.stroke(paths, style.thin[rank], Math.min(width, 1.2 + 0.2 * rank));
  }
  const cased = classes.filter(isCased);
  for (const { rank, paths, width } of cased) pen.stroke(paths, style.casing[rank], width + (zoom < 15 ? 1.3 : 1.8));
  for (const { rank, paths, width } of cased) pen.stroke(paths, style.fill[rank], width);
  return true;
}

function paintClosed(pen, { streets, style }) {
  const { frame } = pen,
    closed = streets.visibleOf(frame, streets.closed);
  const width = atZoom(WORK_WIDTHS, frame.zoom),
    paths = frame.paths(streets.lines, closed);
  pen.stroke(paths, style.closed, width, { dash: [width * 0.8, width * 0.8] });
  for (const street of closed) {
    const path = frame.trace(streets.lines, street),
      length = pathLength(path);
    if (length > 30)
      pen.symbol("minus", ...alongPath(path, length / 2).slice(0, 2), 7, "#ffffff", style.closed, style.paper);
  }
  return closed.length > 0;
}

/** A band under the work, wide enough to show on both sides of it. */
function paintBand(pen, streets, ids, colour, edge, wider = 0) {
  const { frame } = pen,
    visible = streets.visibleOf(frame, ids),
    paths = frame.paths(streets.lines, visible);
  const crowded = visible.length > 2 * CROWD,
    width = atZoom([3, 4.5, 7.5, 12, 20, 40], frame.zoom) * (crowded ? 0.6 : 1) + (crowded ? 0 : wider);
  if (edge && !crowded) pen.stroke(paths, edge, width + 2);
  pen.stroke(paths, colour, width);
  return paths.length > 0;
}

function paintEmphasis(pen, scene) {
  const { streets, style } = scene;
  if (!streets) return false;
  const soft = (colour) => mix(colour, style.land, 0.35);
  return [
    scene.selection.length &&
      !scene.showsPlan &&
      paintBand(pen, streets, scene.selection, style.selection, style.selectionEdge),
    scene.highlight.length && paintBand(pen, streets, scene.highlight, soft(style.highlight), style.highlight, 5),
  ].some(Boolean);
}
