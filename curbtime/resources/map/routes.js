// A plan on the map: serving solid, driving dashed, with arrows, order, stops and the trucks.

const STEP_KINDS = ["serve", "drive", "unload", "refill", "break", "wait"];
const SERVE = 0, DRIVE = 1;
const STOP_TEXTS = { unload: "Unloading", refill: "Refilling", break: "Break", wait: "Waiting" };

/** The steps of all routes, numbered in a row. Route r has the steps firstStep[r] to firstStep[r + 1]. */
class Plan {
  constructor(payload) {
    Object.assign(this, payload);
    this.lines = new Lines(payload.lines);
    this.unserved = { ...payload.unserved, lines: new Lines(payload.unserved.lines) };
    this.route = new Int32Array(this.lines.count);
    this.order = new Int32Array(this.lines.count);
    this.routes.forEach((route, index) => {
      let served = 0;
      for (const step of this.stepsOf(index)) {
        this.route[step] = index;
        if (this.kind[step] === SERVE) this.order[step] = ++served;
      }
    });
  }

  stepsOf(route) {
    return Array.from({ length: this.firstStep[route + 1] - this.firstStep[route] }, (_, i) => this.firstStep[route] + i);
  }

  visible(frame) {
    if (this.seenIn !== frame) this.seen = this.lines.within(frame.box);
    this.seenIn = frame;
    return this.seen;
  }

  /** The step under way at a time; the first before the start and the last after the finish. */
  stepAt(route, time) {
    let low = this.firstStep[route], high = this.firstStep[route + 1] - 1;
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

  /** The served place nearest the middle of a route's work, where its number goes. */
  heartOf(route) {
    const places = this.stepsOf(route).filter((step) => this.kind[step] === SERVE).map((step) => this.lines.along(step, 0.5));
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
  return zoom < 13 ? 0 : plan.kerbSide * ((plan.byKerb ? kerb : 0) + atZoom(WORK_WIDTHS, zoom) * 0.95);
}

/** Joins steps that follow each other into one path, so that corners meet and dashes keep their rhythm. */
function runsOf(frame, scene, steps) {
  const { plan } = scene, runs = [];
  let run = null;
  for (const step of steps) {
    const kind = plan.kind[step];
    if (kind > DRIVE) continue;
    const continues = run && run.last === step - 1 && run.kind === kind && run.route === plan.route[step]
      && plan.side[step] === plan.side[step - 1] && run.path.length < POINTS_PER_STROKE;
    if (!continues) runs.push((run = { kind, route: plan.route[step], path: [] }));
    frame.trace(plan.lines, step, run.path);
    run.last = step;
  }
  for (const each of runs) each.path = offsetPath(each.path, stepOffset(scene, each.last, frame.zoom));
  return runs;
}

/** `fade` mixes the routes' colours with the land's. */
function paintRuns(pen, scene, runs, fade = 0) {
  const { zoom } = pen.frame, groups = [new Map(), new Map()];
  for (const { kind, route, path } of runs) collect(groups[kind], routeColour(scene, route), path);
  const width = pen.crowded ? clamp(atZoom(WORK_WIDTHS, zoom), 1, 2) : atZoom(WORK_WIDTHS, zoom) * (scene.plan.byKerb && zoom > 14 ? 0.85 : 1);
  const thin = pen.crowded ? 1 / pen.frame.ratio : Math.max(1, width * 0.45), dash = [thin * 2 + 2, thin * 1.5 + 1.5];
  for (const [colour, paths] of groups[DRIVE]) pen.stroke(paths, mix(colour, scene.style.land, Math.max(fade, pen.crowded ? 0.35 : 0)), thin, { dash });
  for (const [colour, paths] of groups[SERVE]) pen.stroke(paths, mix(colour, scene.style.land, fade), width);
}

function paintPlan(pen, scene) {
  const { plan, clock, style, focus } = scene, { frame } = pen;
  if (!plan) return false;
  const visible = plan.visible(frame), others = [], later = [], done = [];
  for (const step of visible) {
    if (!isInFocus(scene, plan.route[step])) plan.kind[step] === SERVE && others.push(step);
    else (clock !== null && plan.arrive[step] > clock ? later : done).push(step);
  }
  pen.crowded = visible.length > 2 * CROWD;
  paintRuns(pen, scene, runsOf(frame, scene, others), 0.8);
  pen.crowded = later.length + done.length > 2 * CROWD;
  paintRuns(pen, scene, runsOf(frame, scene, later), 0.66);
  paintRuns(pen, scene, runsOf(frame, scene, done));
  plan.paintedTo = clock;
  if (focus.route === null) {
    const { lines } = plan.unserved, width = Math.max(1.5, atZoom(WORK_WIDTHS, frame.zoom) * 0.8);
    const paths = frame.paths(lines, lines.within(frame.box));
    if (frame.zoom < 13.5) pen.stroke(paths, style.ink, 1);
    else pen.stroke(paths, style.ink, width, { dash: [0.1, width * 1.8], cap: "round" });
  }
  return true;
}

/** Adds the steps finished since the last painting: a running clock must not redraw a city. */
function paintProgress(pen, scene) {
  const { plan, clock } = scene;
  const finished = plan.visible(pen.frame).filter((step) => plan.arrive[step] > plan.paintedTo && plan.arrive[step] <= clock
    && isInFocus(scene, plan.route[step]));
  paintRuns(pen, scene, runsOf(pen.frame, scene, finished));
  plan.paintedTo = clock;
}

function stepPath(frame, scene, step) {
  return offsetPath(frame.trace(scene.plan.lines, step), stepOffset(scene, step, frame.zoom));
}

function paintRouteNumbers(pen, scene, room) {
  const { plan, style } = scene, { frame } = pen;
  plan.routes.forEach((route, index) => {
    route.heart ??= plan.heartOf(index).filter((_, i) => i % 3 === 0).slice(0, 12);
    const colour = routeColour(scene, index);
    const at = route.heart.map((place) => frame.point(place)).find((point) => frame.shows(...point) && room.claim([point], 11));
    if (at) pen.plate(String(route.number), ...at, plan.routes.length > 30 ? 10 : 12, inkOn(colour), colour, style.paper, 0.5);
  });
}

function paintOrder(pen, scene, room, steps) {
  const { plan, style } = scene, { frame } = pen, width = atZoom(WORK_WIDTHS, frame.zoom);
  const numbered = scene.focus.route !== null || plan.routes.length === 1 || frame.zoom >= 17;
  // Round numbers first, so that a crowded map still counts evenly.
  const weight = (step) => (plan.order[step] === 1 ? 9 : [50, 10, 5].filter((every) => plan.order[step] % every === 0).length);
  const spread = new Room(frame), arrows = new Room(frame), lengths = new Map(), paths = new Map();
  for (const step of steps) {
    paths.set(step, stepPath(frame, scene, step));
    lengths.set(step, pathLength(paths.get(step)));
  }
  for (const step of numbered ? steps.filter((each) => plan.kind[each] === SERVE).sort((a, b) => weight(b) - weight(a)) : []) {
    const at = alongPath(paths.get(step), lengths.get(step) * 0.35), colour = routeColour(scene, plan.route[step]);
    if (!frame.shows(...at) || !spread.claim([at], frame.zoom < 17 ? 19 : 11) || !room.claim([at], 9)) continue;
    pen.plate(String(plan.order[step]), at[0], at[1], 9.5, style.ink, style.paper, colour);
  }
  for (const step of steps.sort((a, b) => plan.kind[a] - plan.kind[b])) {
    const length = lengths.get(step), count = length < 22 ? 0 : Math.ceil(length / 160), serving = plan.kind[step] === SERVE;
    for (let i = 0; i < count; i++) {
      const at = alongPath(paths.get(step), (length * (i + 0.68)) / count);
      if (!frame.shows(...at) || !arrows.claim([at], serving ? 9 : 16) || !room.claim([at], 3)) continue;
      pen.arrowhead(at, serving ? width * 0.85 + 2 : width * 0.5 + 2, routeColour(scene, plan.route[step]), style.halo);
    }
  }
}

function paintPlanMarks(pen, scene, room) {
  const { plan, style, focus } = scene, { frame } = pen;
  if (!plan) return;
  const steps = plan.visible(frame).filter((step) => isInFocus(scene, plan.route[step]));
  const close = frame.zoom >= 14 || focus.route !== null;
  const mark = (name, place, colour, radius = 9) => {
    const [x, y] = frame.point(place);
    if (frame.shows(x, y) && room.claim([[x, y]], radius - 2)) pen.symbol(name, x, y, radius, style.ink, style.paper, colour);
  };
  if (focus.route === null && plan.routes.length > 1 && scene.clock === null) paintRouteNumbers(pen, scene, room);
  for (const step of close || plan.routes.length <= 12 ? steps : []) {
    const colour = routeColour(scene, plan.route[step]);
    if (plan.kind[step] > DRIVE) mark(STEP_KINDS[plan.kind[step]], plan.lines.first(step), colour);
    else if (plan.uTurn[step] && close) mark("uturn", plan.lines.first(step), colour, 8);
  }
  if (steps.length < 2 * CROWD && close) paintOrder(pen, scene, room, steps.filter((step) => plan.kind[step] <= DRIVE));
}

function paintTrucks(pen, scene) {
  const { plan, clock, style } = scene, { frame } = pen, radius = plan.routes.length > 30 && frame.zoom < 14 ? 8 : 11;
  const trucks = plan.routes.map((route, index) => ({ route, index, ...plan.truckAt(index, clock) }))
    .filter(({ index }) => isInFocus(scene, index));
  for (const { route, index, step, place } of trucks) {
    if (plan.kind[step] > DRIVE || clock <= route.start || clock >= route.finish) continue;
    const path = [...frame.trace(plan.lines, step, [], false, place[3]), ...frame.point(place)];
    paintRuns(pen, scene, [{ kind: plan.kind[step], route: index, path: offsetPath(path, stepOffset(scene, step, frame.zoom)) }]);
  }
  for (const { route, index, step, place } of trucks) {
    const [x, y] = frame.point(place), colour = routeColour(scene, index);
    if (clock < route.start || clock > route.finish || !frame.shows(x, y)) continue;
    if (plan.kind[step] <= DRIVE) {
      pen.arrowhead([x + Math.cos(place[2]) * (radius + 3), y + Math.sin(place[2]) * (radius + 3), place[2]], radius * 0.55, colour, style.paper);
    }
    pen.dot(x, y + 1, radius + 2.5, "#00000038");
    pen.dot(x, y, radius, colour, style.paper, 2);
    Object.assign(pen.context, { font: `700 ${radius + (route.number > 99 ? -1 : 1)}px ${FONT}`, fillStyle: inkOn(colour) });
    pen.context.fillText(String(route.number), x, y + 0.5);
    if (plan.kind[step] > DRIVE) pen.symbol(STEP_KINDS[plan.kind[step]], x + radius, y - radius, 8, style.ink, style.paper, colour);
  }
}

function paintStepOutline(pen, scene, step) {
  const { plan, style } = scene, { frame } = pen, width = atZoom(WORK_WIDTHS, frame.zoom) + 1.5;
  if (plan.kind[step] > DRIVE) return pen.dot(...frame.point(plan.lines.first(step)), 13, "#00000000", style.hover, 2.5);
  const path = stepPath(frame, scene, step), colour = routeColour(scene, plan.route[step]);
  pen.stroke([path], style.hover, width + 5);
  pen.stroke([path], style.paper, width + 2);
  pen.stroke([path], colour, width);
  pen.arrowhead(alongPath(path, pathLength(path)), width + 3, colour, style.hover);
}
