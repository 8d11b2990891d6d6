// A driver's page. The list of lines is already in the document; this adds the map, the next block and saved ticks.

(() => {
  "use strict";

  const { L, document, window } = globalThis;
  const byId = (id) => document.getElementById(id);
  const route = JSON.parse(byId("route").textContent);
  const items = [...byId("lines").children];
  const tickOf = (at) => items[at].querySelector("input");
  const isWork = (at) => items[at].classList.contains("work");
  // What the driver steps through: each line of work, each stop, and the finish. Driving is the way to one of them.
  const tasks = items.map((item, at) => at).filter((at) => !items[at].classList.contains("drive"));
  const ticked = tasks.filter(tickOf);
  let current = 0;

  document.body.classList.add("live");
  const map = L.map("map", { preferCanvas: true, attributionControl: false, zoomSnap: 0.25, maxZoom: 19, minZoom: 9 });
  map.fitBounds(route.paths.flat(), { animate: false });
  for (const isPublic of [0, 1]) {
    const lines = route.streets.filter((street) => street[1] === isPublic).map((street) => street[2]);
    const layer = L.polyline(lines, { color: "#c3c8ce", interactive: false }).addTo(map);
    map.on("moveend", () => layer.setStyle({ weight: Math.max(map.getZoom() - 12, 1) * (isPublic ? 1 : 0.4) }));
  }
  const [toDo, finished] = [route.colour, "#7d8690"].map((color) =>
    L.polyline([], { color, weight: 5, opacity: 0.35, interactive: false }).addTo(map),
  );
  const [ahead, names, here] = [0, 1, 2].map(() => L.layerGroup().addTo(map));

  function label(layer, point, className, text, turn) {
    const html = document.createElement("span");
    html.textContent = text;
    if (turn !== undefined) html.style.transform = `translate(-50%, -50%) rotate(${turn}rad)`;
    const icon = L.divIcon({ html, className, iconSize: [0, 0] });
    L.marker(point, { icon, interactive: false, zIndexOffset: layer === names ? 0 : 1000 }).addTo(layer);
  }

  // The middle, length and angle on the screen of a line's longest straight piece.
  function longestPiece(path) {
    const points = path.map((point) => map.project(point));
    let best = null;
    points.slice(1).forEach((end, at) => {
      const along = end.subtract(points[at]);
      const length = Math.hypot(along.x, along.y);
      if (length > (best?.length ?? 0)) {
        best = { middle: points[at].add(along.divideBy(2)), length, angle: Math.atan2(along.y, along.x) };
      }
    });
    return best;
  }

  function drawNames() {
    names.clearLayers();
    const view = map.getBounds();
    const inner = map.getPixelBounds();
    const pieces = route.streets
      .filter(([name, , path]) => name && path.some((point) => view.contains(point)))
      .map(([name, , path]) => ({ name, ...longestPiece(path) }))
      .filter((piece) => piece.length > 10 && inner.contains(piece.middle))
      .sort((a, b) => b.length - a.length);
    const placed = [];
    for (const { name, middle, angle } of pieces) {
      if (placed.some((other) => other.name === name || other.middle.distanceTo(middle) < 65)) continue;
      placed.push({ name, middle });
      const upright = Math.atan(Math.tan(angle));
      const beside = middle.add([12 * Math.sin(upright), -12 * Math.cos(upright)]);
      label(names, map.unproject(beside), "name", name, upright);
    }
  }

  function drawAhead(first, last) {
    ahead.clearLayers();
    const paths = route.paths.slice(first, last + 1);
    const points = paths.length ? paths.flat() : route.paths.at(-1).slice(-1);
    map.invalidateSize();
    map.fitBounds(points, { padding: [45, 45], maxZoom: 17, animate: false });
    paths.forEach((path, offset) => {
      L.polyline(path, { color: "#39414a", weight: 3, dashArray: "5 7", interactive: false }).addTo(ahead);
      L.polyline(route.served[first + offset], { color: route.colour, weight: 9, interactive: false }).addTo(ahead);
      const piece = longestPiece(path);
      if (piece?.length > 24) label(ahead, map.unproject(piece.middle), "arrow", "➤", piece.angle);
      label(ahead, path[0], "flag", items[first + offset].querySelector(".number").firstChild.textContent);
    });
  }

  function showTicks() {
    const work = ticked.filter(isWork);
    const done = work.filter((at) => tickOf(at).checked);
    byId("progress").textContent = `${done.length} of ${work.length}`;
    finished.setLatLngs(done.map((at) => route.served[at]));
    toDo.setLatLngs(work.filter((at) => !tickOf(at).checked).map((at) => route.served[at]));
  }

  function show(task) {
    current = Math.max(0, Math.min(task, tasks.length - 1));
    const at = tasks[current];
    const first = current ? tasks[current - 1] + 1 : 0;
    for (const item of items) item.removeAttribute("aria-current");
    byId("approach").replaceChildren(...items.slice(first, at).map((item) => item.cloneNode(true)));
    byId("block").replaceChildren(items[at].cloneNode(true));
    items[at].setAttribute("aria-current", "step");
    byId("back").disabled = current === 0;
    byId("skip").disabled = byId("done").disabled = !tickOf(at);
    byId("done").textContent = tickOf(at)?.checked ? "Not done" : "Done";
    showTicks();
    if (!document.body.classList.contains("listing")) drawAhead(first, at);
    save();
  }

  // Some phones give a page that was opened from a file no storage. Its ticks then last until it is closed.
  function save() {
    try {
      const done = ticked.filter((at) => tickOf(at).checked);
      window.localStorage.setItem(route.key, JSON.stringify({ current, done }));
    } catch {
      byId("progress").textContent += ", not saved";
    }
  }

  function saved() {
    try {
      return JSON.parse(window.localStorage.getItem(route.key)) ?? {};
    } catch {
      return {};
    }
  }

  function showList(isListing) {
    document.body.classList.toggle("listing", isListing);
    byId("show-list").setAttribute("aria-pressed", isListing);
    byId("show-list").textContent = isListing ? "Map" : "List";
    show(current);
    if (isListing) items[tasks[current]].scrollIntoView({ block: "center" });
  }

  byId("done").onclick = () => {
    const tick = tickOf(tasks[current]);
    tick.checked = !tick.checked;
    show(tick.checked ? current + 1 : current);
  };
  byId("back").onclick = () => show(current - 1);
  byId("skip").onclick = () => show(current + 1);
  byId("show-list").onclick = () => showList(!document.body.classList.contains("listing"));
  byId("clear").onclick = () => {
    if (!window.confirm("Clear all ticks and start the route again?")) return;
    for (const at of ticked) tickOf(at).checked = false;
    show(0);
  };
  byId("lines").onclick = ({ target }) => {
    const task = tasks.findIndex((at) => at >= items.indexOf(target.closest("li")));
    if (target.matches("input")) return show(target.checked && task === current ? task + 1 : current);
    current = task;
    showList(false);
  };
  L.DomEvent.disableClickPropagation(byId("locate"));
  byId("locate").onclick = () => map.locate({ setView: true, maxZoom: 17, enableHighAccuracy: true });
  map.on("locationfound", ({ latlng }) => {
    here.clearLayers();
    L.circleMarker(latlng, { radius: 8, color: "#fff", fillColor: "#1a73e8", fillOpacity: 1 }).addTo(here);
  });
  map.on("locationerror", () => (byId("locate").textContent = "No position"));
  map.on("moveend", drawNames);

  const before = saved();
  for (const at of ticked) tickOf(at).checked = (before.done ?? []).includes(at);
  show(before.current ?? 0);
})();
