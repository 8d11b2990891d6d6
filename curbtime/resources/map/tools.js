// The window's gestures, one tool each. A tool reports what was meant; the window decides what follows.

const CLICK_SLOP = 5;
const MOST_PREVIEWED = 3000;

class Tool {
  static hint = "";

  constructor(tools) {
    this.tools = tools;
    this.scene = tools.scene;
    this.points = [];
  }

  /** Ends what is under way, and says whether anything was. */
  cancel() {
    return this.points.splice(0).length > 0;
  }

  move(event) {
    this.scene.hover(event);
  }

  click() {}

  finish() {}

  paint() {
    return false;
  }

  get colour() {
    return this.tools.erasing ? this.scene.style.bad : this.scene.style.served;
  }

  isAt(point, other) {
    return !!other && norm(point[0] - other[0], point[1] - other[1]) * this.scene.pixelsPerUnit < CLICK_SLOP;
  }

  report(name, event, streets, points = []) {
    this.scene.emit(name, {
      tool: this.tools.name,
      streets,
      points: points.map(toPair),
      erase: this.tools.erasing,
      shift: event.shiftKey,
      ctrl: event.ctrlKey || event.metaKey,
    });
  }

  /** Whether the click was on one of the job's stops, which it then reports. */
  choosesStop(event) {
    const { stop } = this.scene.pickAt(event);
    if (stop >= 0) this.scene.emit("stop", { stop, adds: event.shiftKey || event.ctrlKey || event.metaKey });
    return stop >= 0;
  }

  paintPoints(pen, points) {
    for (const point of points) pen.dot(...pen.frame.point(point), 4.5, this.scene.style.paper, this.colour, 2.2);
    return points.length > 0;
  }
}

class PanTool extends Tool {
  click(event) {
    if (this.choosesStop(event)) return;
    const { street, step } = this.scene.pickAt(event);
    if (this.scene.showsPlan) this.scene.emitStep(step);
    const isOnStop = step >= 0 && this.scene.plan.kind[step] === POINT_STOP;
    this.report("clicked", event, street < 0 || isOnStop ? [] : [street]);
  }
}

class ClickTool extends Tool {
  static hint = "Click a street. Hold Alt to do the opposite.";

  click(event) {
    if (this.choosesStop(event)) return;
    const { street } = this.scene.pickAt(event);
    this.report("picked", event, street < 0 ? [] : [street]);
  }
}

class BoxTool extends ClickTool {
  static hint = "Drag a box round streets. Hold Alt to do the opposite, or Space to move the map.";

  get ring() {
    const [x0, y0] = this.points[0],
      [x1, y1] = this.points.at(-1);
    return [
      [x0, y0],
      [x1, y0],
      [x1, y1],
      [x0, y1],
    ];
  }

  drag(point) {
    this.points.push(point);
  }

  drop(event) {
    const lines = this.scene.streets?.lines,
      { ring } = this,
      inside = lines?.mostlyInside(ring);
    if (lines) this.report("picked", event, inside.length ? inside : lines.touching(ring));
  }

  paintPreview(pen, ring) {
    const { streets, style } = this.scene;
    if (!streets || streets.lines.within(boxOf(ring)).length > MOST_PREVIEWED) return;
    pen.stroke(
      pen.frame.paths(streets.lines, streets.lines.mostlyInside(ring)),
      mix(this.colour, style.land, 0.3),
      atZoom(WORK_WIDTHS, pen.frame.zoom) + 1,
    );
  }

  paint(pen) {
    if (this.points.length < 2) return false;
    this.paintPreview(pen, this.ring);
    return paintArea(pen, this.ring, this.colour);
  }
}

function paintArea(pen, ring, colour) {
  const path = [...ring, ring[0]].flatMap((point) => pen.frame.point(point));
  pen.fill([path], colour, 0.1);
  pen.stroke([path], colour, 1.6, { dash: [6, 4] });
  return true;
}

class LassoTool extends BoxTool {
  static hint = "Draw round streets. Hold Alt to do the opposite, or Space to move the map.";

  get ring() {
    return L.LineUtil.simplify(
      this.points.map(([x, y]) => L.point(x, y)),
      1 / this.scene.pixelsPerUnit,
    ).map(({ x, y }) => [x, y]);
  }
}

class AreaBoxTool extends BoxTool {
  static hint = "Drag a box round the area. Hold Space to move the map.";

  move() {}

  click() {}

  paintPreview() {}

  drop() {
    this.scene.emit("area", { points: this.ring.map(toPair) });
  }
}

class TraceTool extends Tool {
  static hint = "Click along the way, and the streets between are traced. Double-click or Esc ends.";

  click(event) {
    const { street, point } = this.scene.pickAt(event);
    if (street < 0) return;
    if (this.isAt(point, this.points.at(-1))) return this.finish();
    if (this.points.length) this.report("traced", event, [this.street, street], [this.points.at(-1), point]);
    this.street = street;
    this.points.push(point);
  }

  finish() {
    this.cancel();
  }

  paint(pen) {
    const { pointer } = this.tools;
    if (!this.points.length) return false;
    if (pointer)
      pen.stroke([[...pen.frame.point(this.points.at(-1)), ...pen.frame.point(pointer)]], this.colour, 1.4, {
        dash: [4, 4],
      });
    return this.paintPoints(pen, this.points);
  }
}

class PointTool extends Tool {
  static hint = "Click the place.";

  click(event) {
    this.scene.emit("point", { point: toPair(this.scene.worldAt(event)) });
  }
}

class SplitTool extends Tool {
  static hint = "Click where the street should be split.";

  click(event) {
    const { street, point } = this.scene.pickAt(event);
    if (street >= 0) this.scene.emit("split", { street, point: toPair(point) });
  }

  paint(pen) {
    return this.paintPoints(pen, this.scene.hovered?.point ? [this.scene.hovered.point] : []);
  }
}

class LineTool extends Tool {
  static hint = "Click each bend of the new street. Double-click or Enter finishes; Backspace takes a point back.";
  fewest = 2;

  snap(point) {
    const { streets } = this.scene,
      reach = REACH / this.scene.pixelsPerUnit;
    return (streets?.nearestJunction(point, 1.4 * reach) ?? streets?.lines.near(point, reach)[0])?.point ?? point;
  }

  move() {}

  click(event) {
    const point = this.snap(this.scene.worldAt(event));
    this.isAt(point, this.points.at(-1)) ? this.finish() : this.points.push(point);
  }

  finish(name = "line") {
    if (this.points.length >= this.fewest) this.scene.emit(name, { points: this.points.splice(0).map(toPair) });
  }

  get sketch() {
    return this.tools.pointer ? [...this.points, this.snap(this.tools.pointer)] : this.points;
  }

  paint(pen) {
    const { sketch } = this;
    if (sketch.length > 1) pen.stroke([sketch.flatMap((point) => pen.frame.point(point))], this.colour, 3);
    return this.paintPoints(pen, sketch);
  }
}

class AreaPolygonTool extends LineTool {
  static hint = "Click each corner of the area. Double-click or Enter finishes.";
  fewest = 3;

  snap(point) {
    return point;
  }

  click(event) {
    if (this.points.length >= this.fewest && this.isAt(this.scene.worldAt(event), this.points[0])) this.finish();
    else super.click(event);
  }

  finish() {
    super.finish("area");
  }

  paint(pen) {
    return this.points.length > 0 && paintArea(pen, this.sketch, this.colour) && this.paintPoints(pen, this.points);
  }
}

/** Turns the pointer and the keys into calls on the chosen tool. */
class Tools {
  constructor(scene, kinds) {
    Object.assign(this, { scene, kinds, pointer: null, press: null, spaceHeld: false, inverted: false });
    const { container } = scene;
    this.hint = scene.banners.appendChild(element("div.hint.card"));
    this.choose({ name: "pan", erase: false });
    scene.overlays.push((pen) => this.tool.paint(pen));
    // In the capture phase, to come before Leaflet's own dragging.
    container.addEventListener("pointerdown", (event) => this.down(event), true);
    for (const name of ["mousedown", "touchstart"])
      container.addEventListener(name, (event) => this.press?.draws && event.stopPropagation(), true);
    container.addEventListener("pointerleave", () => this.leave());
    container.addEventListener("click", (event) => this.click(event));
    container.addEventListener("contextmenu", (event) => event.preventDefault());
    addEventListener("pointermove", (event) => this.move(event));
    addEventListener("pointerup", (event) => this.up(event));
    addEventListener("keydown", (event) => this.key(event), true);
    addEventListener("keyup", (event) => event.key === " " && this.holdSpace(false));
    addEventListener("blur", () => this.holdSpace(false));
  }

  choose({ name, erase }) {
    const { scene } = this;
    if (name !== this.name) {
      this.tool?.cancel();
      this.tool = new this.kinds[name](this);
      this.press = null;
    }
    Object.assign(this, { name, erase });
    this.say(this.kinds[name].hint);
    scene.container.dataset.tool = name;
    scene.map.doubleClickZoom[name === "pan" ? "enable" : "disable"]();
    scene.restyle("live");
  }

  say(hint) {
    Object.assign(this.hint, { textContent: hint, hidden: !hint });
  }

  get erasing() {
    return this.erase !== this.inverted;
  }

  isOnMap(event) {
    return this.scene.container.contains(event.target) && !event.target.closest(".control");
  }

  act(action) {
    action();
    this.scene.restyle("live");
  }

  holdSpace(held) {
    this.spaceHeld = held;
    this.scene.container.classList.toggle("panning", held);
  }

  down(event) {
    this.press = null;
    this.dragged = false;
    if (!this.isOnMap(event)) return;
    const draws = !!this.tool.drag && event.button !== 1 && !this.spaceHeld;
    this.press = { x: event.clientX, y: event.clientY, button: event.button, draws, point: this.scene.worldAt(event) };
    this.scene.container.focus({ preventScroll: true });
    if (draws) event.stopPropagation();
  }

  move(event) {
    const { press, scene, tool } = this;
    this.inverted = event.altKey || press?.button === 2;
    if (!press && !this.isOnMap(event)) return this.leave();
    this.pointer = scene.worldAt(event);
    if (!press) tool.move(event);
    else if (this.dragged || norm(event.clientX - press.x, event.clientY - press.y) > CLICK_SLOP) {
      if (!this.dragged && press.draws) tool.drag(press.point);
      if (press.draws) tool.drag(this.pointer);
      this.dragged = true;
      scene.hover(null);
    }
    if (this.name !== "pan") scene.restyle("live");
  }

  leave() {
    if (!this.pointer) return;
    this.pointer = null;
    this.act(() => this.scene.hover(null));
  }

  up(event) {
    const { press, tool, scene } = this;
    if (!press) return;
    this.move(event);
    this.press = null;
    if (this.dragged && press.draws) {
      tool.drop(event);
      this.act(() => tool.cancel());
    } else if (!this.dragged && press.button === 2) {
      const point = toPair(scene.worldAt(event));
      scene.hover(null);
      scene.emit("context", { street: scene.pickAt(event).street, point, x: event.clientX, y: event.clientY });
    }
  }

  click(event) {
    this.inverted = event.altKey;
    if (this.isOnMap(event) && !this.dragged && !this.spaceHeld) this.act(() => this.tool.click(event));
  }

  key(event) {
    if (event.target.matches?.("input, button, summary") && event.key !== "Escape") return;
    if (event.target === this.scene.search.input) return;
    if (event.key === " ") this.holdSpace(true);
    else if (event.key === "Enter") this.act(() => this.tool.finish());
    else if (event.key === "Backspace" && this.tool instanceof LineTool) this.act(() => this.tool.points.pop());
    else if (event.key === "Escape") {
      this.press = null;
      this.act(() => this.tool.cancel() || this.scene.emit("cancelled", {}));
    } else return;
    event.preventDefault();
  }
}
