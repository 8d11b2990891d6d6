// The exported page: a heading with the plan's totals, the map, and the timeline.

function planHeading({ title, feasible, problems, incomplete }, { plan, units }) {
  const { routes, unserved } = plan,
    sum = (value) => routes.reduce((total, route) => total + value(route), 0);
  const figure = (value, caption) =>
    element("div.figure", {}, element("b", {}, value), element("span.quiet", {}, caption));
  return element(
    "header",
    {},
    element("h1", {}, title),
    element(
      "div.figures",
      {},
      figure(numberText(routes.length), routes.length === 1 ? "route" : "routes"),
      figure(durationText(sum((route) => route.finish - route.start)), "in all"),
      routes.length > 0 && figure(clockText(Math.max(...routes.map((route) => route.finish))), "last truck home"),
      figure(
        distanceText(
          sum((route) => route.serving),
          units,
        ),
        "serving",
      ),
      figure(
        distanceText(
          sum((route) => route.driving),
          units,
        ),
        "driving",
      ),
      unserved.total > 0 && figure(numberText(unserved.total), "not served"),
    ),
    incomplete && element("p.problems", { role: "alert" }, element("b", {}, incomplete)),
    !feasible &&
      element("p.problems", { role: "alert" }, element("b", {}, "This plan breaks a rule. "), problems.join(" ")),
  );
}

function start(map) {
  showPlan(map).catch((error) => {
    document.body.prepend(
      element(
        "p.failure",
        { role: "alert" },
        "This map could not be shown. The file may be damaged, or the browser older than 2023.",
      ),
    );
    throw error;
  });
}

async function showPlan(map) {
  const contents = await unpackText(document.getElementById("contents").textContent);
  let timeline = null;
  const scene = new Scene(map, (name, { route, step, zoom }) => {
    if (name !== "step") return;
    const focus = { route: route < 0 ? null : route, step: step < 0 ? null : step };
    scene.receive([["focus", focus], ...(zoom ? [["view", route < 0 ? { all: true } : focus]] : [])]);
    timeline?.showFocus();
  });
  scene.listsRoutes = false;
  scene.receive(contents.messages);
  document.body.prepend(planHeading(contents, scene));
  if (scene.plan.routes.length) document.body.append((timeline = new Timeline(scene)).box);
  scene.legend.open = innerWidth > 640;

  const darkness = matchMedia("(prefers-color-scheme: dark)");
  darkness.onchange = () => {
    scene.receive([["dark", darkness.matches]]);
    timeline?.paint();
  };
  darkness.onchange();
  map.invalidateSize();
  scene.set_view({ all: true });
  const isOnMap = (event) => !event.target.closest(".control") && !event.buttons;
  scene.container.addEventListener("pointermove", (event) => scene.hover(isOnMap(event) ? event : null));
  scene.container.addEventListener("pointerleave", () => scene.hover(null));
  map.on("click", ({ originalEvent }) => {
    scene.emitStep(scene.pickAt(originalEvent).step);
    scene.hover(originalEvent); // a touch screen has no other way to ask
  });
  window.curbtime = { scene };
}
