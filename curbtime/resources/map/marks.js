// What sits on top of the routes: their numbers, order, arrows and stops, and the trucks.

function paintRouteNumbers(pen, scene, room) {
  const { plan, style } = scene,
    { frame } = pen;
  plan.routes.forEach((route, index) => {
    route.heart ??= plan.heartOf(index);
    const colour = routeColour(scene, index);
    const at = route.heart
      .map((place) => frame.point(place))
      .find((point) => frame.shows(...point) && room.claim([point], 11));
    if (at)
      pen.plate(
        String(route.number),
        ...at,
        plan.routes.length > 30 ? 10 : 12,
        inkOn(colour),
        colour,
        style.paper,
        0.5,
      );
  });
}

function paintOrder(pen, scene, room) {
  const { plan, style } = scene,
    { frame } = pen,
    width = atZoom(WORK_WIDTHS, frame.zoom);
  if (frame.zoom < 14.5 && scene.focus.route === null) return;
  const steps = plan.visible(frame).filter((step) => plan.kind[step] <= DRIVE && isInFocus(scene, plan.route[step]));
  if (steps.length > 2 * CROWD) return;
  const numbered = scene.focus.route !== null || plan.routes.length === 1 || frame.zoom >= 17;
  const beginsLine = (step) =>
    plan.kind[step] === SERVE && plan.order[step] > 0 && plan.order[step] !== plan.order[step - 1];
  // Round numbers first, so that a crowded map still counts evenly.
  const weight = (step) =>
    plan.order[step] === 1 ? 9 : [50, 10, 5].filter((every) => plan.order[step] % every === 0).length;
  const spread = new Room(frame),
    arrows = new Room(frame),
    lengths = new Map(),
    paths = new Map();
  for (const step of steps) {
    paths.set(step, stepPath(frame, scene, step));
    lengths.set(step, pathLength(paths.get(step)));
  }
  for (const step of numbered
    ? steps.filter(beginsLine).sort((a, b) => weight(b) - weight(a))
    : []) {
    const at = alongPath(paths.get(step), lengths.get(step) * 0.35),
      colour = routeColour(scene, plan.route[step]);
    if (!frame.shows(...at) || !spread.isFree([at], 26) || !room.claim([at], 8)) continue;
    spread.take([at], 26);
    pen.plate(String(plan.order[step]), at[0], at[1], 9.5, style.ink, style.paper, colour);
  }
  for (const step of steps.sort((a, b) => plan.kind[a] - plan.kind[b])) {
    const length = lengths.get(step),
      count = length < 22 ? 0 : Math.ceil(length / 160),
      serving = plan.kind[step] === SERVE;
    for (let i = 0; i < count; i++) {
      const at = alongPath(paths.get(step), (length * (i + 0.68)) / count);
      if (!frame.shows(...at) || !arrows.claim([at], serving ? 11 : 18) || !room.claim([at], 2)) continue;
      pen.arrowhead(
        at,
        serving ? width * 0.8 + 2.6 : width * 0.5 + 2.6,
        routeColour(scene, plan.route[step]),
        style.halo,
      );
    }
  }
}

/** A sign on what is left out, since a short street is lost in a whole town. Neighbours share one. */
function paintUnservedMarks(pen, { plan, style }, room) {
  const { frame } = pen,
    { lines } = plan.unserved,
    spread = new Room(frame);
  for (const line of lines.visible(frame)) {
    const at = frame.point(lines.along(line, 0.5));
    if (!frame.shows(...at) || !spread.claim([at], 20)) continue;
    room.take([at], 8);
    pen.symbol("warning", ...at, 8.5, "#ffffff", style.closed, style.paper);
  }
}

function paintPlanMarks(pen, scene, room) {
  const { plan, style, focus } = scene,
    { frame } = pen;
  if (!plan) return;
  const steps = plan
    .visible(frame)
    .filter((step) => (plan.kind[step] > DRIVE || plan.uTurn[step]) && isInFocus(scene, plan.route[step]))
    .filter((step) => plan.kind[step] !== POINT_STOP);
  const close = frame.zoom >= 15 || focus.route !== null;
  const mark = (name, place, colour, radius = 9) => {
    const [x, y] = frame.point(place);
    if (frame.shows(x, y) && room.claim([[x, y]], radius - 2))
      pen.symbol(name, x, y, radius, style.ink, style.paper, colour);
  };
  if (focus.route === null) paintUnservedMarks(pen, scene, room);
  if (focus.route === null && plan.routes.length > 1 && scene.clock === null) paintRouteNumbers(pen, scene, room);
  for (const step of close || plan.routes.length <= 12 ? steps : []) {
    const colour = routeColour(scene, plan.route[step]);
    if (plan.kind[step] > DRIVE) mark(STEP_KINDS[plan.kind[step]], plan.lines.first(step), colour);
    else if (plan.uTurn[step] && close) mark("uturn", plan.lines.first(step), colour, 8);
  }
}

function paintTrucks(pen, scene) {
  const { plan, clock, style } = scene,
    { frame } = pen,
    radius = plan.routes.length > 30 && frame.zoom < 14 ? 8 : 11;
  const trucks = plan.routes
    .map((route, index) => ({ route, index, ...plan.truckAt(index, clock) }))
    .filter(({ index }) => isInFocus(scene, index));
  for (const { route, index, step, place } of trucks) {
    if (plan.kind[step] > DRIVE || clock <= route.start || clock >= route.finish) continue;
    const path = [...frame.trace(plan.lines, step, [], false, place[3]), ...frame.point(place)];
    paintRuns(pen, scene, [
      { kind: plan.kind[step], route: index, path: offsetPath(path, stepOffset(scene, step, frame.zoom)) },
    ]);
  }
  for (const { route, index, step, place } of trucks) {
    const [x, y] = frame.point(place),
      colour = routeColour(scene, index);
    if (clock < route.start || clock > route.finish || !frame.shows(x, y)) continue;
    if (plan.kind[step] <= DRIVE) {
      pen.arrowhead(
        [x + Math.cos(place[2]) * (radius + 3), y + Math.sin(place[2]) * (radius + 3), place[2]],
        radius * 0.55,
        colour,
        style.paper,
      );
    }
    pen.dot(x, y + 1, radius + 2.5, "#00000038");
    pen.dot(x, y, radius, colour, style.paper, 2);
    Object.assign(pen.context, {
      font: `700 ${radius + (route.number > 99 ? -1 : 1)}px ${FONT}`,
      fillStyle: inkOn(colour),
    });
    pen.context.fillText(String(route.number), x, y + 0.5);
    if (plan.kind[step] > DRIVE)
      pen.symbol(STEP_KINDS[plan.kind[step]], x + radius, y - radius, 8, style.ink, style.paper, colour);
  }
}

function paintStepOutline(pen, scene, step) {
  const { plan, style } = scene,
    { frame } = pen,
    width = atZoom(WORK_WIDTHS, frame.zoom) + 1.5;
  if (plan.kind[step] > DRIVE)
    return pen.dot(...frame.point(plan.lines.first(step)), 13, "#00000000", style.hover, 2.5);
  const path = stepPath(frame, scene, step),
    colour = routeColour(scene, plan.route[step]);
  pen.stroke([path], style.hover, width + 5);
  pen.stroke([path], style.paper, width + 2);
  pen.stroke([path], colour, width);
  pen.arrowhead(alongPath(path, pathLength(path)), width + 3, colour, style.hover);
}
