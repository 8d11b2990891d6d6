// What lies under the pointer, and the tooltip that describes it.

const REACH = 9;
const MOST_VISITS = 6;
const PICKED_KINDS = ["street", "step", "feature", "unserved", "stop"];

/** The step, street and reported feature at a world point; -1 for none. */
function pick(scene, point, scale) {
  const { streets, plan, report } = scene,
    reach = REACH / scale,
    found = { street: -1, step: -1, feature: -1, unserved: -1, stop: -1 };
  if (streets) {
    const wide = atZoom(STREET_WIDTHS[3], WORLD_ZOOM + Math.log2(scale)) / 2 / scale;
    const hit = streets.lines.near(point, Math.max(reach, wide))[0];
    if (hit) Object.assign(found, { street: hit.line, point: hit.point });
  }
  if (scene.showsServices) found.stop = scene.points?.lines.near(point, reach * 0.8)[0]?.line ?? -1;
  const missed = report?.unmatched.lines.near(point, reach)[0];
  if (missed) found.feature = report.unmatched.feature[missed.line];
  if (scene.showsPlan) {
    found.step = pickStep(scene, point, scale);
    found.unserved = plan.unserved.lines.near(point, reach * 0.7)[0]?.line ?? -1;
  }
  return found;
}

function pickStep(scene, point, scale) {
  const { plan, clock } = scene,
    zoom = WORLD_ZOOM + Math.log2(scale);
  for (let route = 0; clock !== null && route < plan.routes.length; route++) {
    const { step, place } = plan.truckAt(route, clock),
      out = clock >= plan.routes[route].start && clock <= plan.routes[route].finish;
    if (out && isInFocus(scene, route) && norm(place[0] - point[0], place[1] - point[1]) * scale < 12) return step;
  }
  // In pixels from the line as it is drawn. Stops win over serving, serving over driving, and the route in focus over all.
  const misfit = ({ line, distance, side }) =>
    Math.abs(distance * scale * (side || 1) - stepOffset(scene, line, zoom)) +
    (plan.kind[line] > DRIVE ? -REACH : plan.kind[line] === DRIVE ? 5 : 0) +
    (isInFocus(scene, plan.route[line]) ? 0 : 20);
  const hits = plan.lines
    .near(point, (REACH + atZoom(KERB_OFFSETS, zoom)) / scale)
    .filter(({ line }) => plan.kind[line] === SERVE || isInFocus(scene, plan.route[line]));
  return hits.length ? hits.reduce((best, hit) => (misfit(hit) < misfit(best) ? hit : best)).line : -1;
}

function visitRow(scene, step) {
  const { plan } = scene,
    route = plan.routes[plan.route[step]],
    kind = STEP_KINDS[plan.kind[step]];
  const from = clockText(plan.depart[step]),
    to = clockText(plan.arrive[step]);
  const kerb = ["left kerb", "", "right kerb"][plan.side[step] + 1];
  const doing = [
    plan.order[step] > 0 && `line ${plan.order[step]}`,
    kind === "serve" ? kerb : kind === "drive" ? "driving" : STOP_TEXTS[kind].toLowerCase(),
  ];
  if (plan.uTurn[step]) doing.push("after a U-turn");
  return element(
    "div.visit",
    {},
    coloured("span.badge", routeColour(scene, plan.route[step]), String(route.number)),
    element("b", {}, from === to ? from : `${from}–${to}`),
    element("span.quiet", {}, [route.vehicle, ...doing].filter(Boolean).join(" · ")),
  );
}

function describeStep(scene, step) {
  const { plan } = scene,
    kind = STEP_KINDS[plan.kind[step]],
    name = plan.names[plan.name[step]];
  if (kind in STOP_TEXTS)
    return [element("h3", {}, name ? `${STOP_TEXTS[kind]}: ${name}` : STOP_TEXTS[kind]), visitRow(scene, step)];
  const visits = [];
  plan.street.forEach((street, other) => {
    if (street === plan.street[step] && (plan.kind[other] === SERVE || other === step)) visits.push(other);
  });
  visits.sort((a, b) => plan.depart[a] - plan.depart[b]);
  return [
    element("h3", {}, name || "Unnamed street"),
    ...visits.slice(0, MOST_VISITS).map((visit) => visitRow(scene, visit)),
    visits.length > MOST_VISITS && element("div.quiet", {}, `and ${visits.length - MOST_VISITS} more`),
  ];
}

function describeService({ services }, street) {
  if (!isServed(services, street)) return "Not served";
  const [middle, forward, backward] = passesOf(services, street),
    total = middle + forward + backward;
  const territories = new Set([0, 1].map((kerb) => services.territories[services.territory[2 * street + kerb]]?.name));
  return [
    total === 1
      ? middle
        ? "One pass"
        : "One kerb"
      : total === 2 && forward === backward && !middle
        ? "Both kerbs"
        : `${total} passes`,
    services.demand[street] > 0 && `demand ${numberText(services.demand[street], 2)}`,
    services.deadline[street] >= 0 && `by ${clockText(services.deadline[street])}`,
    ...[...territories].filter(Boolean).map((name) => `territory ${name}`),
  ]
    .filter(Boolean)
    .join(" · ");
}

function describeSpeeds({ streets, speeds, units }, street) {
  const compass = ["east", "south", "west", "north"],
    [from, to] = [streets.lines.first(street), streets.lines.last(street)];
  const quarter = Math.round(Math.atan2(to[1] - from[1], to[0] - from[0]) / (Math.PI / 2)) + 4;
  const ways = [0, 1].filter((way) => streets.flow[street] & (1 << way) && speeds.kmh[2 * street + way] > 0);
  const texts = ways.map((way) => speedText(speeds.kmh[2 * street + way], units));
  if (new Set(texts).size < 2) return texts[0];
  return ways.map((way) => `${texts[way]} ${compass[(quarter + 2 * way) % 4]}bound`).join(" · ");
}

function describeColouring({ colouring }, street) {
  const captions = [0, 1].map((kerb) => colouring.keys[colouring.group[2 * street + kerb]]?.caption);
  return colouring.notes[colouring.note[street]] || [...new Set(captions)].filter(Boolean).join(" · ");
}

function describeStreet(scene, street) {
  const { streets, mode, units } = scene;
  const facts = [
    classText(streets.highways[streets.highway[street]]),
    distanceText(streets.length[street], units),
    streets.closed.includes(street)
      ? "closed"
      : !streets.flow[street]
        ? "not used by trucks"
        : streets.isOneWay(street) && "one-way",
    streets.limit[street] > 0 && `limit ${speedText(streets.limit[street], units)}`,
  ];
  const detail =
    mode === "services"
      ? describeService(scene, street)
      : mode === "speeds" && scene.speeds && describeSpeeds(scene, street);
  return [
    element("h3", {}, streets.nameOf(street) || "Unnamed street"),
    element("div.quiet", {}, facts.filter(Boolean).join(" · ")),
    detail && element("div", {}, detail),
    scene.colouring && element("div", {}, describeColouring(scene, street)),
  ];
}

function describePoint({ names, demand, duration, windows }, stop) {
  const facts = [
    demand[stop] > 0 && `demand ${numberText(demand[stop], 2)}`,
    `${numberText(duration[stop] / 60, 1)} min`,
    windows[stop],
  ];
  return [element("h3", {}, names[stop]), element("div.quiet", {}, facts.filter(Boolean).join(" · "))];
}

function describe(scene, { street, step, feature, unserved, stop }) {
  if (stop >= 0) return describePoint(scene.points, stop);
  if (feature >= 0) return [element("h3", {}, "Not matched"), element("div", {}, scene.report.labels[feature])];
  if (unserved >= 0) {
    const { names, reasons } = scene.plan.unserved;
    return [
      element("h3", {}, names[unserved] || "Unnamed street"),
      element("div", {}, `Not served: ${reasons[unserved]}`),
    ];
  }
  if (step >= 0) return describeStep(scene, step);
  return street >= 0 ? describeStreet(scene, street) : [];
}

class Tooltip {
  constructor(container) {
    this.container = container;
    this.box = container.appendChild(element("div.tooltip.card", { hidden: true, role: "tooltip" }));
  }

  show(rows) {
    this.box.replaceChildren(...rows.filter(Boolean));
    this.box.hidden = !rows.length;
  }

  /** Beside the pointer, and on its other side near an edge. */
  moveTo({ x, y }) {
    const { box, container } = this;
    if (box.hidden) return;
    const left = x + 16 + box.offsetWidth > container.clientWidth ? x - 12 - box.offsetWidth : x + 16;
    const top = y + 18 + box.offsetHeight > container.clientHeight ? y - 12 - box.offsetHeight : y + 18;
    box.style.transform = `translate(${Math.round(Math.max(0, left))}px, ${Math.round(Math.max(0, top))}px)`;
  }
}
