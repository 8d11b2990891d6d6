// The legend of whatever the map shows.

const MOST_LEGEND_ROWS = 8;

const legendRow = (kind, colour, text) => element("div.row", {}, coloured(`span.swatch.${kind}`, colour), text);
const symbolRow = (name, text) => element("div.row", {}, element("span.swatch.symbol", {}, icon(name)), text);

function bandRow(colour, edge, text) {
  const row = legendRow("band", colour, text);
  row.firstChild.style.borderColor = edge;
  return row;
}

function streetsLegend({ streets, style }) {
  const names = ["Alley or track", "Local street", "Tertiary", "Secondary", "Primary", "Trunk or motorway"];
  return [
    "Streets",
    ...[5, 4, 3, 2, 1, 0]
      .filter((rank) => streets.ranks.has(rank))
      .map((rank) => {
        const row = legendRow("road", style.fill[rank], names[rank]);
        Object.assign(row.firstChild.style, {
          height: `${3 + Math.min(rank, 4)}px`,
          borderColor: style.thin[Math.max(rank, 1)],
        });
        return row;
      }),
  ];
}

function servicesLegend({ services, points, style, dark }) {
  const stops = points && legendRow("point", style.ink, countText(points.lines.count, "stop"));
  if (!services?.passes.some(Boolean)) return ["Services", stops ?? element("div.quiet", {}, "No street is served yet")];
  const { territories, passes } = services,
    listed = territories.slice(0, MOST_LEGEND_ROWS);
  return [
    "Services",
    passes.some((count, i) => count && i % 3 === 0) && legendRow("solid", style.served, "One pass"),
    passes.some((count, i) => count && i % 3 > 0) && legendRow("double", style.served, "Kerb by kerb"),
    services.deadline.some((time) => time >= 0) && legendRow("solid", style.priority, "With a deadline"),
    stops,
    ...listed.map(({ name, colours }) => legendRow("solid", colours[+dark], `Territory ${name}`)),
    territories.length > listed.length && element("div.quiet", {}, `and ${territories.length - listed.length} more`),
  ];
}

function speedsLegend({ speeds, style, units }) {
  const ramp = element("div.ramp", {}, ...style.speeds.map((colour) => coloured("span", colour)));
  const ticks = element("div.ticks", {}, ...SPEED_BREAKS[units].map((speed) => element("span", {}, String(speed))));
  return [`Speed${speeds.caption ? ` at ${speeds.caption}` : ""}, ${speedUnit(units)}`, ramp, ticks];
}

function colouringLegend({ colouring, dark }) {
  const row = ({ caption, colours, dashed }) => legendRow(dashed ? "dashed" : "solid", colours[+dark], caption);
  return [colouring.title, ...colouring.keys.map(row)];
}

function planLegend(scene) {
  const { plan, style, focus } = scene,
    colour = focus.route === null ? style.name : routeColour(scene, focus.route);
  const badges = plan.routes.map((route, index) => {
    const badge = coloured("button.badge", routeColour(scene, index), String(route.number));
    badge.classList.toggle("faded", !isInFocus(scene, index));
    return Object.assign(badge, {
      title: `Route ${route.number}: ${clockText(route.start)}–${clockText(route.finish)}`,
      onclick: () => scene.emit("step", { route: focus.route === index ? -1 : index, step: -1 }),
    });
  });
  return [
    focus.route === null ? countText(plan.routes.length, "route") : `Route ${plan.routes[focus.route].number}`,
    scene.listsRoutes && badges.length > 1 && element("div.badges", {}, ...badges),
    legendRow("solid", colour, "Serving"),
    legendRow("dashed", colour, "Driving"),
    plan.kind.includes(POINT_STOP) && legendRow("point", colour, "Stop"),
    plan.unserved.lines.count > 0 &&
      focus.route === null &&
      element(
        "button.row",
        { title: "Zoom to all that is not served", onclick: () => scene.set_view({ unserved: true }) },
        coloured("span.swatch.dotted", style.unserved),
        `Not served (${numberText(plan.unserved.total)})`,
      ),
    ...["break", "wait"].map(
      (kind) => plan.kind.includes(STEP_KINDS.indexOf(kind)) && symbolRow(kind, STOP_TEXTS[kind]),
    ),
    plan.uTurn.includes(1) && symbolRow("uturn", "U-turn"),
  ];
}

function fillLegend(legend, scene) {
  const { streets, mode, style, report } = scene;
  legend.hidden = !streets;
  if (!streets) return;
  const [, theme] = [
    [scene.showsPlan, planLegend],
    [scene.colouring, colouringLegend],
    [mode === "speeds" && scene.speeds, speedsLegend],
    [mode !== "streets" && scene.services, servicesLegend],
    [true, streetsLegend],
  ].find(([applies]) => applies);
  const [title, ...rows] = theme(scene),
    scrolled = legend.querySelector(".badges")?.scrollTop;
  legend.replaceChildren(
    ...[
      element("summary", {}, title),
      ...rows,
      streets.closed.length > 0 && legendRow("dashed", style.closed, "Closed"),
      scene.selection.length > 0 && bandRow(style.selection, style.selectionEdge, "Selected"),
      scene.highlight.length > 0 && bandRow(mix(style.highlight, style.land, 0.35), style.highlight, "Highlighted"),
      report?.streets.length > 0 && bandRow(matchedColour(style), matchedColour(style), "Matched"),
      report?.labels.length > 0 && legendRow("dashed", style.bad, `Not matched (${numberText(report.labels.length)})`),
    ].filter(Boolean),
  );
  legend.querySelector(".badges")?.scrollTo(0, scrolled);
}
