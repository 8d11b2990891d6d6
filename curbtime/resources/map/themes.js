// What is drawn over the streets, apart from a plan: the work, the speeds, a colouring, and an import's report.

const SPEED_BREAKS = { km: [10, 15, 20, 25, 30, 40, 50, 70], mi: [6, 9, 12, 15, 20, 25, 30, 45] };

function speedClass(kmh, units) {
  const speed = Math.round(speedIn(kmh, units)),
    breaks = SPEED_BREAKS[units];
  let found = 0;
  while (found < breaks.length && speed >= breaks[found]) found++;
  return found;
}

/** `passes` holds, for each street, the passes along its middle, its forward kerb and its backward kerb. */
function passesOf(services, street) {
  return services ? services.passes.subarray(3 * street, 3 * street + 3) : [];
}

function isServed(services, street) {
  const at = 3 * street;
  return services ? services.passes[at] + services.passes[at + 1] + services.passes[at + 2] > 0 : false;
}

function serviceColour({ services, style, dark }, street, kerb) {
  const territory = services.territories[services.territory[2 * street + kerb]];
  if (territory) return territory.colours[+dark];
  return services.deadline[street] >= 0 ? style.priority : style.served;
}

function paintServices(pen, scene) {
  const { streets, services } = scene,
    { frame } = pen;
  if (!services) return false;
  const width = atZoom(WORK_WIDTHS, frame.zoom),
    offset = atZoom(KERB_OFFSETS, frame.zoom) * streets.kerbSide;
  const served = streets.visible(frame).filter((street) => isServed(services, street));
  const apart = Math.abs(offset) > 1.6 && served.length < CROWD,
    whole = new Map(),
    kerbs = new Map();
  for (const street of served) {
    const { passes } = services,
      middle = passes[3 * street],
      forward = passes[3 * street + 1],
      backward = passes[3 * street + 2];
    if (middle || !apart) {
      frame.extend(groupOf(whole, serviceColour(scene, street, forward || middle ? 0 : 1)), streets.lines, street);
      continue;
    }
    const path = frame.trace(streets.lines, street);
    if (forward) collect(kerbs, serviceColour(scene, street, 0), offsetPath(path, offset));
    if (backward) collect(kerbs, serviceColour(scene, street, 1), offsetPath(path, -offset));
  }
  for (const [colour, paths] of whole) pen.stroke(paths, colour, served.length > CROWD ? width * 0.75 : width);
  for (const [colour, paths] of kerbs) pen.stroke(paths, colour, width * 0.72);
  return true;
}

function paintPoints(pen, { points, chosenPoints, style }) {
  if (!points) return false;
  const { frame } = pen,
    radius = atZoom(STOP_RADII, frame.zoom),
    chosen = new Set(chosenPoints);
  for (const stop of points.lines.visible(frame)) {
    const at = frame.point(points.lines.first(stop));
    if (chosen.has(stop)) pen.dot(...at, radius + 4, style.selection, style.selectionEdge);
    pen.dot(...at, radius, style.ink, style.paper);
  }
  return true;
}

/** Arrows on streets that must be served one way, and a count on those served again and again. */
function paintServiceMarks(pen, scene, room) {
  const { streets, services, style } = scene,
    { frame } = pen;
  if (!services || frame.zoom < 15.5) return;
  for (const street of streets.visible(frame)) {
    if (!isServed(services, street)) continue;
    const most = Math.max(...passesOf(services, street)),
      heading = services.heading[street];
    const path = frame.trace(streets.lines, street, [], heading === BACKWARD),
      length = pathLength(path);
    if (length < 30) continue;
    const colour = serviceColour(scene, street, 0),
      middle = alongPath(path, length / 2);
    const arrow = most > 1 ? alongPath(path, length * 0.8) : middle;
    if (most > 1 && room.claim([middle], 10))
      pen.plate(`×${most}`, middle[0], middle[1], 10, style.ink, style.paper, colour);
    if (heading && room.claim([arrow], 5))
      pen.arrowhead(arrow, atZoom(WORK_WIDTHS, frame.zoom) + 1.6, colour, style.paper);
  }
}

function paintSpeeds(pen, { streets, speeds, style, units }) {
  if (!speeds) return false;
  const { frame } = pen,
    visible = streets.visible(frame),
    groups = new Map(),
    crowded = visible.length > CROWD;
  const width = atZoom(WORK_WIDTHS, frame.zoom),
    offset = atZoom(KERB_OFFSETS, frame.zoom) * streets.kerbSide;
  const apart = Math.abs(offset) > 1.6 && !crowded;
  const pathsFor = (kmh, slim) => groupOf(groups, 2 * speedClass(kmh, units) + slim);
  for (const street of visible) {
    const flow = streets.flow[street],
      forward = speeds.kmh[2 * street],
      backward = speeds.kmh[2 * street + 1];
    if (!flow || !(forward > 0 || backward > 0) || (streets.rank[street] === 0 && frame.zoom < 14)) continue;
    if (apart && flow === FORWARD + BACKWARD && speedClass(forward, units) !== speedClass(backward, units)) {
      const path = frame.trace(streets.lines, street);
      pathsFor(forward, 1).push(offsetPath(path, offset));
      pathsFor(backward, 1).push(offsetPath(path, -offset));
    } else {
      const slowest = Math.min(flow & FORWARD ? forward : Infinity, flow & BACKWARD ? backward : Infinity);
      frame.extend(pathsFor(slowest, streets.rank[street] < 2 ? 1 : 0), streets.lines, street);
    }
  }
  for (const [key, paths] of [...groups].sort((a, b) => (b[0] % 2) - (a[0] % 2) || b[0] - a[0])) {
    const slim = key % 2;
    pen.stroke(paths, style.speeds[key >> 1], width * (slim ? 0.75 : 1.15) * (crowded ? 0.8 : 1));
  }
  return true;
}

/** Streets in groups, such as collection days. `group` holds a place in `keys` for each kerb, or -1. */
function paintColouring(pen, { streets, colouring, style, dark, showsPlan }) {
  if (!colouring || !streets) return false;
  const { frame } = pen,
    { group, keys, shapes } = colouring,
    coloured = streets.visible(frame).filter((street) => group[2 * street] >= 0 || group[2 * street + 1] >= 0);
  const offset = atZoom(KERB_OFFSETS, frame.zoom) * streets.kerbSide,
    apart = Math.abs(offset) > 1.6 && coloured.length < CROWD,
    groups = new Map();
  for (const street of coloured) {
    const forward = group[2 * street],
      backward = group[2 * street + 1];
    if (forward === backward || !apart) {
      frame.extend(groupOf(groups, 2 * Math.max(forward, backward)), streets.lines, street);
      continue;
    }
    const path = frame.trace(streets.lines, street);
    if (forward >= 0) collect(groups, 2 * forward + 1, offsetPath(path, offset));
    if (backward >= 0) collect(groups, 2 * backward + 1, offsetPath(path, -offset));
  }
  for (const [key, paths] of [...groups].sort((a, b) => a[0] - b[0])) {
    const { colours, dashed } = keys[key >> 1],
      width = atZoom(WORK_WIDTHS, frame.zoom) * (key % 2 || coloured.length > CROWD ? 0.8 : 1.1);
    pen.stroke(paths, mix(colours[+dark], style.land, showsPlan ? 0.6 : 0), width, {
      dash: dashed ? [2 * width, width] : [],
    });
  }
  const paths = shapes.within(frame.box).map((line) => frame.trace(shapes, line));
  pen.stroke(
    paths.filter((path) => path.length > 2),
    style.ink,
    0.8,
  );
  pen.context.fillStyle = style.ink;
  for (const [x, y] of paths.filter((path) => path.length === 2)) pen.context.fillRect(x - 1.5, y - 1.5, 3, 3);
  return true;
}

/** Points, lines and polygons from a planner's file that were not matched; `feature` numbers the feature of each part. */
class Features {
  constructor(payload) {
    this.lines = new Lines(payload.lines);
    this.feature = payload.feature;
    this.shapes = new Shapes(payload.shapes);
  }

  paint(pen, colour, paper) {
    const { frame } = pen,
      paths = this.lines.within(frame.box).map((line) => frame.trace(this.lines, line));
    const lines = paths.filter((path) => path.length > 2),
      points = paths.filter((path) => path.length === 2);
    this.shapes.fill(pen, colour, 0.1);
    pen.stroke(lines, colour, 2.4, { dash: lines.length > CROWD ? [] : [7, 4] });
    pen.context.fillStyle = colour;
    for (const [x, y] of points) {
      if (points.length > CROWD) pen.context.fillRect(x - 1, y - 1, 2, 2);
      else pen.symbol("cross", x, y, 6, paper, colour, paper);
    }
  }
}

const matchedColour = (style) => mix(style.good, style.land, 0.6);

/** Beneath the work, whose territories and deadlines are what the planner has just imported. */
function paintMatchedStreets(pen, { report, streets, style }) {
  if (!report || !streets) return false;
  paintBand(pen, streets, report.streets, matchedColour(style));
  return true;
}

function paintReport(pen, { report, style }) {
  if (!report) return false;
  report.unmatched.paint(pen, style.bad, style.paper);
  return true;
}
