// A plan on the map: serving solid and driving dashed.

const STEP_KINDS = ["serve", "drive", "unload", "refill", "break", "wait", "stop"];
const SERVE = 0,
  DRIVE = 1,
  POINT_STOP = 6;
const STOP_TEXTS = { unload: "Unloading", refill: "Refilling", break: "Break", wait: "Waiting", stop: "Stop" };

/** The steps of all routes, numbered in a row. Route r has the steps firstStep[r] to firstStep[r + 1].
 * A step's `order` is its line on the driver's sheet; 0 while a search still runs. */
class Plan {
  constructor(payload) {
    Object.assign(this, payload);
    this.lines = new Lines(payload.lines);
    this.unserved = { ...payload.unserved, lines: new Lines(payload.unserved.lines) };
    this.route = new Int32Array(this.lines.count);
    this.routes.forEach((route, index) => this.route.fill(index, this.firstStep[index], this.firstStep[index + 1]));
  }

  /** Flags the driving that lies under other lines when a whole city is in view. */
  get buried() {
    if (this.buriedSteps) return this.buriedSteps;
    const drawn = new Uint8Array(this.street.reduce((a, b) => Math.max(a, b), 0) + 1);
    this.kind.forEach((kind, step) => kind === SERVE && (drawn[this.street[step]] = 1));
    return (this.buriedSteps = this.kind.map((kind, step) => {
      const buried = kind === DRIVE && drawn[this.street[step]];
      drawn[this.street[step]] = 1;
      return buried;
    }));
  }

  stepsOf(route) {
    return Array.from(
      { length: this.firstStep[route + 1] - this.firstStep[route] },
      (_, i) => this.firstStep[route] + i,
    );
  }

  visible(frame) {
    return this.lines.visible(frame);
  }

  /** The step under way at a time; the first before the start and the last after the finish. */
  stepAt(route, time) {
    let low = this.firstStep[route],
      high = this.firstStep[route + 1] - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      this.arrive[middle] <= time ? (low = middle + 1) : (high = middle);
    }
    return low;
  }

  truckAt(route, time) {
    const step = this.stepAt(route, time);
    const share = clamp((time - this.depart[step]) / (this.arrive[step] - this.depart[step] || 1), 0, 1);
    return { step, place: this.lines.along(step, share) };
  }

  /** Served places, those nearest the middle of the route's work first: where its number may go. */
  heartOf(route) {
    const served = this.stepsOf(route).filter((step) => this.kind[step] === SERVE || this.kind[step] === POINT_STOP),
      stride = Math.ceil(served.length / 40);
    const places = served.filter((_, i) => i % stride === 0).map((step) => this.lines.along(step, 0.5));
    const [x, y] = [0, 1].map((axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length);
    return places.sort((a, b) => norm(a[0] - x, a[1] - y) - norm(b[0] - x, b[1] - y));
  }
}

const routeColour = ({ plan, dark }, route) => plan.routes[route].colours[+dark];
const isInFocus = ({ focus }, route) => focus.route === null || focus.route === route;

/** How far right of its street's middle a step is drawn. Driving keeps to the traffic's side, clear of the serving. */
function stepOffset({ plan }, step, zoom) {
  const kerb = atZoom(KERB_OFFSETS, zoom);
  if (plan.kind[step] === SERVE) return plan.side[step] * kerb;
  if (plan.byKerb && zoom >= 17) return plan.kerbSide * kerb * 0.25;
  return zoom < 13.5 ? 0 : plan.kerbSide * ((plan.byKerb ? kerb : 0) + atZoom(WORK_WIDTHS, zoom) * 0.95);
}

/** Joins steps that follow each other into one path, so that corners meet and dashes keep their rhythm. */
function runsOf({ frame, crowded }, scene, steps) {
  const { plan } = scene,
    runs = [],
    buried = crowded ? plan.buried : null;
  let run = null;
  for (const step of steps) {
    const kind = plan.kind[step];
    if (kind > DRIVE || buried?.[step]) continue;
    const continues =
      run &&
      run.last === step - 1 &&
      run.kind === kind &&
      run.route === plan.route[step] &&
      plan.side[step] === plan.side[step - 1] &&
      run.path.length < POINTS_PER_STROKE;
    if (!continues) runs.push((run = { kind, route: plan.route[step], path: [] }));
    frame.trace(plan.lines, step, run.path);
    run.last = step;
  }
  for (const each of runs) each.path = offsetPath(each.path, stepOffset(scene, each.last, frame.zoom));
  return runs;
}

/** `fade` mixes the routes' colours with the land's. */
function paintRuns(pen, scene, runs, fade = 0) {
  const { zoom } = pen.frame,
    groups = [new Map(), new Map()];
  for (const { kind, route, path } of runs) collect(groups[kind], routeColour(scene, route), path);
  const width = pen.crowded
    ? atZoom(WORK_WIDTHS, zoom) * 0.85
    : atZoom(WORK_WIDTHS, zoom) * (scene.plan.byKerb && zoom > 14 ? 0.85 : 1);
  const thin = pen.crowded ? 0.9 : Math.max(scene.focus.route === null ? 1.1 : 1.6, width * 0.45),
    dash = [thin * 2 + 2, thin * 1.5 + 1.5];
  for (const [colour, paths] of groups[DRIVE])
    pen.stroke(paths, mix(colour, scene.style.land, Math.max(fade, pen.crowded ? 0.35 : 0)), thin, { dash });
  for (const [colour, paths] of groups[SERVE]) pen.stroke(paths, mix(colour, scene.style.land, fade), width);
}

function paintPlan(pen, scene) {
  const { plan, clock, style, focus } = scene,
    { frame } = pen;
  if (!plan) return false;
  const visible = plan.visible(frame),
    others = [],
    later = [],
    done = [];
  for (const step of visible) {
    if (!isInFocus(scene, plan.route[step])) plan.kind[step] === SERVE && others.push(step);
    else (clock !== null && plan.arrive[step] > clock ? later : done).push(step);
  }
  pen.crowded = visible.length > 2 * CROWD;
  paintRuns(pen, scene, runsOf(pen, scene, others), 0.8);
  pen.crowded = later.length + done.length > 2 * CROWD;
  paintRuns(pen, scene, runsOf(pen, scene, later), 0.66);
  paintRuns(pen, scene, runsOf(pen, scene, done));
  plan.paintedTo = clock;
  paintPointStops(pen, scene, visible);
  if (focus.route === null) {
    const { lines } = plan.unserved,
      width = Math.max(1.8, atZoom(WORK_WIDTHS, frame.zoom) * 0.7);
    const paths = frame.paths(lines, lines.within(frame.box)).filter((path) => path.length > 2);
    const band = width + atZoom([0.5, 1.5, 4.5, 4.5, 5, 6], frame.zoom);
    pen.stroke(paths, style.closed, band + 2.2);
    pen.stroke(paths, style.unserved, band);
    pen.stroke(paths, style.ink, width, { dash: [0.1, width * 2], cap: "round" });
  }
  return true;
}

function paintPointStops(pen, scene, steps) {
  const { plan, style } = scene,
    radius = atZoom(STOP_RADII, pen.frame.zoom);
  for (const step of steps) {
    if (plan.kind[step] !== POINT_STOP) continue;
    const colour = mix(routeColour(scene, plan.route[step]), style.land, isInFocus(scene, plan.route[step]) ? 0 : 0.8);
    pen.dot(...pen.frame.point(plan.lines.first(step)), radius, colour, style.paper, 2);
  }
}

/** Among routes the selection lies on top, and its own service is drawn again on it. */
function paintSelectionOverPlan(pen, scene) {
  const { plan, streets, selection, style } = scene,
    shown = scene.showsPlan && !!streets && selection.length > 0;
  scene.container.classList.toggle("selecting", shown && scene.focus.route === null);
  if (!shown) return false;
  const chosen = new Set(selection);
  paintBand(pen, streets, selection, style.selection, style.ink, 4);
  const steps = plan.visible(pen.frame).filter((step) => plan.kind[step] === SERVE && chosen.has(plan.street[step]));
  paintRuns(pen, scene, runsOf(pen, scene, steps));
  return true;
}

/** Adds the steps finished since the last painting: a running clock must not redraw a city. */
function paintProgress(pen, scene) {
  const { plan, clock } = scene;
  const finished = plan
    .visible(pen.frame)
    .filter(
      (step) => plan.arrive[step] > plan.paintedTo && plan.arrive[step] <= clock && isInFocus(scene, plan.route[step]),
    );
  paintRuns(pen, scene, runsOf(pen, scene, finished));
  pen.finish();
  plan.paintedTo = clock;
}

function stepPath(frame, scene, step) {
  return offsetPath(frame.trace(scene.plan.lines, step), stepOffset(scene, step, frame.zoom));
}
