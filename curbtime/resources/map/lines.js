// Polylines in world units: Web Mercator, with the world 2^31 wide so that a coordinate is one Int32.

const WORLD_ZOOM = 23;
const WORLD = 2 ** 31;

function toWorld(latLng) {
  const point = L.CRS.EPSG3857.latLngToPoint(L.latLng(latLng), WORLD_ZOOM);
  return [point.x, point.y];
}

function toLatLng([x, y]) {
  return L.CRS.EPSG3857.pointToLatLng(L.point(x, y), WORLD_ZOOM);
}

function toPair(point) {
  const { lat, lng } = toLatLng(point);
  return [lat, lng];
}

function boxOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) growBox(box, x, y);
  return box;
}

function growBox(box, x, y) {
  if (x < box[0]) box[0] = x;
  if (y < box[1]) box[1] = y;
  if (x > box[2]) box[2] = x;
  if (y > box[3]) box[3] = y;
}

const overlaps = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

function isInside(ring, [x, y]) {
  let inside = false;
  for (let i = 0, j = ring.length - 1; i < ring.length; j = i++) {
    const a = ring[i],
      b = ring[j];
    if (a[1] > y !== b[1] > y && x < ((b[0] - a[0]) * (y - a[1])) / (b[1] - a[1]) + a[0]) inside = !inside;
  }
  return inside;
}

/** Line i runs through the points start[i] to start[i + 1]. A table of bounding boxes is the index. */
class Lines {
  constructor({ start, x, y }) {
    Object.assign(this, { start, x, y, count: start.length - 1 });
    this.boxes = new Int32Array(4 * this.count);
    for (let line = 0; line < this.count; line++) {
      let west = WORLD - 1,
        north = WORLD - 1,
        east = -1,
        south = -1;
      for (let p = start[line]; p < start[line + 1]; p++) {
        west = Math.min(west, x[p]);
        east = Math.max(east, x[p]);
        north = Math.min(north, y[p]);
        south = Math.max(south, y[p]);
      }
      const at = 4 * line;
      this.boxes[at] = west;
      this.boxes[at + 1] = north;
      this.boxes[at + 2] = east;
      this.boxes[at + 3] = south;
    }
  }

  /** The lines whose boxes meet this one, in order. */
  within([west, north, east, south]) {
    const found = [],
      boxes = this.boxes;
    for (let line = 0, at = 0; line < this.count; line++, at += 4) {
      if (boxes[at] <= east && boxes[at + 2] >= west && boxes[at + 1] <= south && boxes[at + 3] >= north)
        found.push(line);
    }
    return found;
  }

  /** Remembered, since every canvas asks. */
  visible(frame) {
    if (this.seenIn !== frame) this.seen = this.within(frame.box);
    this.seenIn = frame;
    return this.seen;
  }

  boxOf(ids) {
    const box = boxOf([]),
      boxes = this.boxes;
    for (const line of ids ?? Array(this.count).keys()) {
      if (line >= this.count || boxes[4 * line + 2] < 0) continue;
      growBox(box, boxes[4 * line], boxes[4 * line + 1]);
      growBox(box, boxes[4 * line + 2], boxes[4 * line + 3]);
    }
    return box;
  }

  first(line) {
    return [this.x[this.start[line]], this.y[this.start[line]]];
  }

  last(line) {
    return [this.x[this.start[line + 1] - 1], this.y[this.start[line + 1] - 1]];
  }

  points(line) {
    const points = [];
    for (let p = this.start[line]; p < this.start[line + 1]; p++) points.push([this.x[p], this.y[p]]);
    return points;
  }

  length(line) {
    const { x, y } = this;
    let total = 0;
    for (let p = this.start[line] + 1; p < this.start[line + 1]; p++) total += norm(x[p] - x[p - 1], y[p] - y[p - 1]);
    return total;
  }

  /** [x, y, heading, the next point's index] at a share of the line's length. */
  along(line, share) {
    const { x, y } = this,
      end = this.start[line + 1];
    let left = share * this.length(line);
    for (let p = this.start[line] + 1; p < end; p++) {
      const dx = x[p] - x[p - 1],
        dy = y[p] - y[p - 1],
        piece = norm(dx, dy);
      if (piece > 0 && (left <= piece || p === end - 1)) {
        const part = Math.min(1, left / piece);
        return [x[p - 1] + dx * part, y[p - 1] + dy * part, Math.atan2(dy, dx), p];
      }
      left -= piece;
    }
    return [...this.last(line), 0, end];
  }

  /** Every line within reach, nearest first, with its closest point and the side (1 right, -1 left) of the query. */
  near([qx, qy], reach) {
    const { x, y } = this,
      hits = [];
    for (const line of this.within([qx - reach, qy - reach, qx + reach, qy + reach])) {
      let best = null;
      const first = this.start[line],
        end = this.start[line + 1];
      for (let p = first; p < Math.max(end - 1, first + 1); p++) {
        const next = Math.min(p + 1, end - 1),
          dx = x[next] - x[p],
          dy = y[next] - y[p];
        const part = clamp(((qx - x[p]) * dx + (qy - y[p]) * dy) / (dx * dx + dy * dy || 1), 0, 1);
        const px = x[p] + dx * part,
          py = y[p] + dy * part,
          distance = norm(qx - px, qy - py);
        if (distance <= (best?.distance ?? reach)) {
          best = { line, distance, point: [px, py], side: Math.sign(dx * (qy - py) - dy * (qx - px)) };
        }
      }
      if (best) hits.push(best);
    }
    return hits.sort((a, b) => a.distance - b.distance);
  }

  /** The lines that lie mostly inside a ring, so that a lasso round a district leaves the streets that lead out of it. */
  mostlyInside(ring) {
    return this.within(boxOf(ring)).filter((line) => {
      let inside = 0,
        outside = 0;
      for (const share of [0.5, 0.3, 0.7, 0.1, 0.9]) {
        isInside(ring, this.along(line, share)) ? inside++ : outside++;
        if (inside === 3 || outside === 3) break;
      }
      return inside === 3;
    });
  }

  touching(ring) {
    const box = boxOf(ring),
      spacing = Math.max(Math.min(box[2] - box[0], box[3] - box[1]) / 4, 20);
    return this.within(box).filter((line) => {
      const samples = Math.min(400, Math.ceil(this.length(line) / spacing)) || 1;
      for (let i = 0; i <= samples; i++) if (isInside(ring, this.along(line, i / samples))) return true;
      return false;
    });
  }
}
