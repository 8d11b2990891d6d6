// Drawing world lines on a canvas. A path is a flat list of screen coordinates: x, y, x, y...

// Without a GPU, one long path costs far more than the same lines in short ones.
const POINTS_PER_STROKE = 48;
const PATHS_FOR_RASTER = 200;
const WIDEST_RASTER_LINE = 14; // device pixels
// With more lines than this in view, they are drawn slimmer and plainer.
const CROWD = 2500;
const GRAIN = 2.5; // pixels between the points that a path keeps

/** The part of the world that the canvases show. */
class Frame {
  constructor(zoom, left, top, width, height, margin, ratio) {
    Object.assign(this, { zoom, width, height, margin, ratio, scale: 2 ** (zoom - WORLD_ZOOM) });
    this.west = left / this.scale;
    this.north = top / this.scale;
    const spill = 30 / this.scale;
    this.box = [
      this.west - spill,
      this.north - spill,
      (left + width) / this.scale + spill,
      (top + height) / this.scale + spill,
    ];
  }

  point([x, y]) {
    return [(x - this.west) * this.scale, (y - this.north) * this.scale];
  }

  shows(x, y) {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }

  /** Adds a line to a path, leaving out points that the eye could not tell from the one before. */
  trace(lines, line, path = [], backwards = false, end = lines.start[line + 1]) {
    const { x, y } = lines,
      { west, north, scale } = this,
      first = lines.start[line],
      count = end - first;
    const held = path.length;
    if (held > 2 && Math.abs(path[held - 2] - path[held - 4]) + Math.abs(path[held - 1] - path[held - 3]) < GRAIN)
      path.length -= 2;
    for (let i = 0; i < count; i++) {
      const p = backwards ? end - 1 - i : first + i,
        px = (x[p] - west) * scale,
        py = (y[p] - north) * scale;
      const size = path.length;
      if (size && Math.abs(px - path[size - 2]) + Math.abs(py - path[size - 1]) < (i === count - 1 ? 0.01 : GRAIN))
        continue;
      path.push(px, py);
    }
    return path;
  }

  /** Adds a line to some paths: to the last if it goes on from there, as the blocks of a street mostly do. */
  extend(paths, lines, line) {
    const last = paths.at(-1),
      first = lines.start[line];
    const continues =
      last &&
      last.length < POINTS_PER_STROKE &&
      last[last.length - 2] === (lines.x[first] - this.west) * this.scale &&
      last[last.length - 1] === (lines.y[first] - this.north) * this.scale;
    continues ? this.trace(lines, line, last) : paths.push(this.trace(lines, line));
  }

  paths(lines, ids) {
    const paths = [];
    for (const line of ids) this.extend(paths, lines, line);
    return paths;
  }
}

/** The path moved to its right, with mitred corners and a squared-off loop where it turns back. */
function offsetPath(path, offset) {
  if (Math.abs(offset) < 0.05 || path.length < 4) return path;
  const moved = [];
  let ux = 0,
    uy = 0;
  for (let i = 0; i < path.length; i += 2) {
    const x = path[i],
      y = path[i + 1];
    let vx = ux,
      vy = uy;
    if (i + 2 < path.length) {
      const length = norm(path[i + 2] - x, path[i + 3] - y) || 1;
      vx = (path[i + 2] - x) / length;
      vy = (path[i + 3] - y) / length;
    }
    if (i === 0) {
      ux = vx;
      uy = vy;
    }
    const straightness = 1 + ux * vx + uy * vy;
    if (straightness > 0.35) {
      moved.push(x - ((uy + vy) * offset) / straightness, y + ((ux + vx) * offset) / straightness);
    } else {
      const tip = Math.abs(offset) * 0.7;
      moved.push(x - uy * offset, y + ux * offset, x + ux * tip, y + uy * tip, x - vy * offset, y + vx * offset);
    }
    ux = vx;
    uy = vy;
  }
  return moved;
}

function pathLength(path) {
  let total = 0;
  for (let i = 2; i < path.length; i += 2) total += norm(path[i] - path[i - 2], path[i + 1] - path[i - 1]);
  return total;
}

/** [x, y, heading] at a distance along a path. */
function alongPath(path, distance) {
  for (let i = 2; i < path.length; i += 2) {
    const dx = path[i] - path[i - 2],
      dy = path[i + 1] - path[i - 1],
      piece = norm(dx, dy);
    if (distance <= piece || i === path.length - 2) {
      const share = distance / (piece || 1);
      return [path[i - 2] + dx * share, path[i - 1] + dy * share, Math.atan2(dy, dx)];
    }
    distance -= piece;
  }
  return [path[0], path[1], 0];
}

/** Appends to the list that a Map holds under a key. */
function collect(groups, key, item) {
  groupOf(groups, key).push(item);
}

function groupOf(groups, key) {
  return groups.get(key) ?? groups.set(key, []).get(key);
}

/** Whoever draws with a pen calls `finish` before another pen is used: they share one raster. */
class Pen {
  static raster = new Raster();

  constructor(canvas) {
    this.canvas = canvas;
    this.surface = canvas.getContext("2d");
    this.crowded = false;
  }

  begin(frame) {
    const { canvas, context } = this,
      { ratio } = frame;
    const width = Math.round(frame.width * ratio),
      height = Math.round(frame.height * ratio);
    this.frame = frame;
    this.crowded = false;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    else context.reset ? context.reset() : (canvas.width = width);
    canvas.style.width = `${width / ratio}px`;
    canvas.style.height = `${height / ratio}px`;
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    Object.assign(context, { lineJoin: "round", textAlign: "center", textBaseline: "middle" });
  }

  /** The canvas's context, once the lines held in the raster are on it. */
  get context() {
    this.finish();
    return this.surface;
  }

  finish() {
    if (this.holdsRaster) Pen.raster.emptyOnto(this.surface);
    this.holdsRaster = false;
  }

  stroke(paths, colour, width, { dash = [], alpha = 1, cap = dash.length ? "butt" : "round" } = {}) {
    const { ratio } = this.frame,
      plain = alpha === 1 && (!dash.length || (this.crowded && cap === "butt"));
    if (plain && width * ratio <= WIDEST_RASTER_LINE && (this.holdsRaster || paths.length > PATHS_FOR_RASTER)) {
      Pen.raster.resize(this.canvas.width, this.canvas.height);
      Pen.raster.stroke(paths, colour, width, dash, ratio);
      this.holdsRaster = true;
    } else if (paths.length) {
      const { context } = this;
      Object.assign(context, { strokeStyle: colour, globalAlpha: alpha, lineCap: cap, lineWidth: width });
      context.setLineDash(dash);
      this.strokeEach(paths);
      context.setLineDash([]);
      context.globalAlpha = 1;
    }
  }

  strokeEach(paths) {
    const { context } = this;
    let points = 0;
    context.beginPath();
    for (const path of paths) {
      context.moveTo(path[0], path[1]);
      for (let i = 2; i < path.length; i += 2) context.lineTo(path[i], path[i + 1]);
      points += path.length / 2;
      if (points >= POINTS_PER_STROKE) {
        context.stroke();
        context.beginPath();
        points = 0;
      }
    }
    context.stroke();
  }

  /** One shape: later rings cut holes in the first. */
  fill(rings, colour, alpha = 1) {
    const { context } = this;
    context.beginPath();
    for (const ring of rings) {
      context.moveTo(ring[0], ring[1]);
      for (let i = 2; i < ring.length; i += 2) context.lineTo(ring[i], ring[i + 1]);
    }
    Object.assign(context, { fillStyle: colour, globalAlpha: alpha });
    context.fill("evenodd");
    context.globalAlpha = 1;
  }

  /** Runs `draw` with the origin at a point and the x axis along a heading. */
  at([x, y, heading = 0], draw) {
    const { context } = this;
    context.save();
    context.translate(x, y);
    context.rotate(heading);
    draw(context);
    context.restore();
  }

  dot(x, y, radius, colour, edge = null, edgeWidth = 1.5) {
    const { context } = this;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fillStyle = colour;
    context.fill();
    if (!edge) return;
    Object.assign(context, { strokeStyle: edge, lineWidth: edgeWidth });
    context.stroke();
  }

  arrowhead(place, size, colour, edge = null) {
    this.at(place, (context) => {
      context.beginPath();
      context.moveTo(size, 0);
      context.lineTo(-size * 0.8, size * 0.85);
      context.lineTo(-size * 0.35, 0);
      context.lineTo(-size * 0.8, -size * 0.85);
      context.closePath();
      Object.assign(context, { fillStyle: colour, strokeStyle: edge ?? colour, lineWidth: 1.6 });
      if (edge) context.stroke();
      context.fill();
    });
  }

  /** An icon on a disc. */
  symbol(name, x, y, radius, ink, paper, edge = ink) {
    this.dot(x, y, radius, paper, edge);
    this.at([x, y], (context) => {
      context.scale(radius / 15, radius / 15);
      context.translate(-12, -12);
      Object.assign(context, { strokeStyle: ink, lineWidth: 2.7, lineCap: "round" });
      context.stroke(new Path2D(ICONS[name]));
    });
  }

  /** A number or a short word on a rounded plate. */
  plate(text, x, y, size, ink, paper, edge, rounding = 1) {
    const { context } = this;
    context.font = `600 ${size}px ${FONT}`;
    const height = size + 6,
      width = Math.max(height, context.measureText(text).width + 8);
    context.beginPath();
    context.roundRect(x - width / 2, y - height / 2, width, height, (rounding * height) / 2);
    Object.assign(context, { fillStyle: paper, strokeStyle: edge, lineWidth: 1.5 });
    context.fill();
    context.stroke();
    context.fillStyle = ink;
    context.fillText(text, x, y + 0.5);
  }
}
