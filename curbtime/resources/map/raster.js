// Lines set pixel by pixel. A canvas spends microseconds on each piece of a path, and a city has a hundred thousand.

class Raster {
  constructor() {
    this.canvas = document.createElement("canvas");
    this.context = this.canvas.getContext("2d", { willReadFrequently: true });
  }

  resize(width, height) {
    if (this.image?.width === width && this.image.height === height) return;
    Object.assign(this.canvas, { width, height });
    this.image = new ImageData(width, height);
    this.pixels = new Uint32Array(this.image.data.buffer);
  }

  /** Moves what was drawn onto a canvas of the same size. */
  emptyOnto(context) {
    this.context.putImageData(this.image, 0, 0);
    context.save();
    context.resetTransform();
    context.drawImage(this.canvas, 0, 0);
    context.restore();
    this.pixels.fill(0);
  }

  /** Paths, width and dashes are in CSS pixels. A line thinner than a device pixel is drawn fainter. */
  stroke(paths, colour, width, dash, ratio) {
    const [red, green, blue] = channels(colour);
    this.colour = red | (green << 8) | (blue << 16);
    this.reach = Math.max(width * ratio, 1) / 2 + 0.5;
    this.strength = 255 * Math.min(width * ratio, 1);
    this.dash = (dash[0] ?? 0) * ratio;
    this.period = this.dash + (dash[1] ?? 0) * ratio;
    for (const path of paths) {
      let travelled = 0;
      for (let i = 2; i < path.length; i += 2) {
        // Less a half, so that whole numbers are the middles of pixels.
        travelled += this.segment(
          path[i - 2] * ratio - 0.5,
          path[i - 1] * ratio - 0.5,
          path[i] * ratio - 0.5,
          path[i + 1] * ratio - 0.5,
          travelled,
        );
      }
    }
  }

  /** Covers each pixel by how far it lies within reach of the segment, which rounds the ends. Returns the length. */
  segment(x0, y0, x1, y1, travelled) {
    const { pixels, reach, colour, strength, dash, period } = this,
      { width, height } = this.image;
    const length = norm(x1 - x0, y1 - y0) || 1e-6,
      ux = (x1 - x0) / length,
      uy = (y1 - y0) / length;
    const left = Math.max(0, Math.min(x0, x1) - reach),
      right = Math.min(width - 1, Math.max(x0, x1) + reach);
    const top = Math.ceil(Math.max(0, Math.min(y0, y1) - reach)) | 0,
      bottom = Math.floor(Math.min(height - 1, Math.max(y0, y1) + reach)) | 0;
    const level = Math.abs(uy) < 1e-4,
      slope = level ? 0 : ux / uy,
      halfRow = level ? 1e9 : reach / Math.abs(uy);
    for (let y = top; y <= bottom; y++) {
      const dy = y - y0,
        middle = x0 + dy * slope;
      const first = Math.ceil(Math.max(left, middle - halfRow)) | 0,
        last = Math.floor(Math.min(right, middle + halfRow)) | 0;
      for (let x = first; x <= last; x++) {
        const dx = x - x0,
          along = dx * ux + dy * uy,
          across = dx * uy - dy * ux;
        const beyond = along < 0 ? along : along > length ? along - length : 0;
        const cover = reach - (beyond === 0 ? Math.abs(across) : Math.sqrt(across * across + beyond * beyond));
        if (cover <= 0 || (period > 0 && (travelled + along + period) % period > dash)) continue;
        const alpha = (cover < 1 ? cover * strength : strength) | 0,
          at = y * width + x,
          under = pixels[at] | 0;
        pixels[at] = alpha === 255 || under === 0 ? colour | (alpha << 24) : over(colour, alpha, under);
      }
    }
    return length;
  }
}

/** A colour laid over a pixel, in ImageData's little-endian RGBA. Red and blue are mixed in one multiplication. */
function over(colour, alpha, under) {
  const total = alpha + ((((under >>> 24) * (255 - alpha)) / 255) | 0);
  const share = ((alpha << 8) / (total || 1)) | 0,
    rest = 256 - share;
  const redBlue = ((Math.imul(colour & 0xff00ff, share) + Math.imul(under & 0xff00ff, rest)) >>> 8) & 0xff00ff;
  const green = (((colour & 0xff00) * share + (under & 0xff00) * rest) >>> 8) & 0xff00;
  return redBlue | green | (total << 24);
}
