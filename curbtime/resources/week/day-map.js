/* global L */
// The residents' page: zones on a map, and a search of the streets. Names only ever go into the page as text.
(() => {
  "use strict";
  const MOST_RESULTS = 25;
  const NAMES_FROM_ZOOM = 15;
  const SHORT_FORMS = { street: "st", saint: "st", avenue: "ave", road: "rd", drive: "dr", lane: "ln", place: "pl" };
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const map = L.map("map", { preferCanvas: true, attributionControl: false, zoomSnap: 0.25, maxZoom: 19 });
  const [drawn, labels, marked] = [L.layerGroup(), L.layerGroup(), L.layerGroup()].map((group) => group.addTo(map));
  let job;

  function element(tag, className, text) {
    return Object.assign(document.createElement(tag), { className, textContent: text });
  }

  function dayBadge(zone, text = zone.name, className = "day") {
    const badge = element("span", className, text);
    badge.style.background = zone.colour;
    return badge;
  }

  // The same words for "12 Main Street N.W." and "main st northwest", whatever their accents.
  function words(text) {
    const plain = text.toLowerCase().normalize("NFKD").replace(/[\p{M}'’.]/gu, "").replaceAll("ß", "ss");
    return (plain.replace(/\b(n|s)(?:or|ou)th(e|w)(?:a|e)st\b/g, "$1$2").match(/[\p{L}\p{N}]+/gu) ?? []);
  }

  function matches(street, typed) {
    const starts = (word) => street.words.some((own) => own.startsWith(word) || SHORT_FORMS[own] === word || SHORT_FORMS[word] === own);
    return typed.every(starts) || street.words.join("").startsWith(typed.join(""));
  }

  function nextDates(zone) {
    const now = new Date();
    const today = new Date(now - now.getTimezoneOffset() * 60000).toISOString().slice(0, 10);
    const form = { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" };
    return data.dates
      .filter(([day, date]) => zone.days.includes(day) && date >= today)
      .slice(0, 3)
      .map(([, date, holiday]) => new Date(date).toLocaleDateString("en-GB", form) + (holiday && ` (moved for ${holiday})`));
  }

  function answer(street, isPart) {
    const { zone } = street;
    const box = element("div", "result", "");
    const name = element("button", "", street.name || "Unnamed road");
    name.onclick = () => show([street]);
    box.append(name);
    if (isPart && street.where) box.append(element("p", "muted", street.where));
    box.append(dayBadge(zone), element("p", "", `About ${street.times}`));
    if (street.before) box.append(element("p", "", `New: some or all of it was ${street.before}.`));
    const dates = nextDates(zone);
    if (dates.length) box.append(element("p", "", `Next: ${dates.join("; ")}`));
    box.append(Object.assign(element("a", "small", "Add to my calendar"), { href: zone.calendar }));
    return box;
  }

  function mark(streets) {
    marked.clearLayers();
    const lines = streets.flatMap((street) => street.lines);
    return L.polyline(lines, { color: "#1b1f24", weight: 9, opacity: 0.55, interactive: false }).addTo(marked);
  }

  function show(streets) {
    map.fitBounds(mark(streets).getBounds(), { maxZoom: 16.5, padding: [40, 40] });
  }

  function search() {
    const typed = words(byId("search").value);
    const find = (some) => (some.length ? job.streets.filter((street) => matches(street, some)) : []);
    const isNumber = (word) => /^\d+\p{L}?$/u.test(word ?? "");
    let found = find(typed);
    if (!found.length && isNumber(typed[0])) found = find(typed.slice(1)); // a house number may come first or last
    if (!found.length && isNumber(typed.at(-1))) found = find(typed.slice(0, -1));
    const names = new Set(found.map((street) => street.name));
    const isPart = (street) => found.some((other) => other !== street && other.name === street.name);
    const results = found.slice(0, MOST_RESULTS).map((street) => answer(street, isPart(street)));
    if (found.length > MOST_RESULTS) results.push(element("p", "muted", "Type more of the name to see the rest."));
    if (typed.length && !found.length) results.push(element("p", "", "No street with this collection has that name."));
    byId("results").replaceChildren(...results);
    if (names.size === 1) show(found);
    else marked.clearLayers();
  }

  // Labels that would cover one another are left out, the less important first.
  function drawLabels() {
    labels.clearLayers();
    const taken = [];
    const view = map.getBounds();
    const put = (place, content, halfWidth) => {
      const at = map.latLngToContainerPoint(place);
      if (!view.contains(place) || taken.some(([other, half]) => Math.abs(other.x - at.x) < half + halfWidth && Math.abs(other.y - at.y) < 24)) return;
      taken.push([at, halfWidth]);
      L.marker(place, { icon: L.divIcon({ html: content, className: "", iconSize: [0, 0] }), interactive: false, keyboard: false }).addTo(labels);
    };
    for (const isMain of [true, false]) {
      for (const zone of job.zones) {
        const text = isMain ? zone.name : zone.short;
        for (const place of isMain ? zone.labels.slice(0, 1) : zone.labels.slice(1)) {
          put(place, dayBadge(zone, text, "day on-map"), 5 * text.length + 10);
        }
      }
    }
    for (const street of map.getZoom() >= NAMES_FROM_ZOOM ? job.streets : []) {
      const seen = street.name ? street.lines.flat().filter((point) => view.contains(point)) : [];
      if (seen.length < 2) continue;
      const [a, b] = seen.slice((seen.length >> 1) - 1);
      put([(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], element("div", "street on-map", street.name), 3.3 * street.name.length);
    }
  }

  function chooseJob(chosen) {
    job = chosen;
    drawn.clearLayers();
    const line = (lines, color, weight, dashArray) => L.polyline(lines, { color, weight, dashArray, interactive: false }).addTo(drawn);
    for (const zone of job.zones) {
      L.polygon(zone.land, { stroke: false, fillColor: zone.colour, fillOpacity: 0.28, interactive: false }).addTo(drawn);
    }
    L.polygon(data.water, { stroke: false, fillColor: "#a9d3ee", fillOpacity: 1, fillRule: "nonzero", interactive: false }).addTo(drawn);
    line(data.rivers, "#a9d3ee", 2);
    line(data.otherRoads, "#c9ced4", 1);
    line(data.railways, "#7c838c", 1, "4 4");
    line(data.mainRoads, "#4d545c", 1.6);
    for (const zone of job.zones) {
      line(job.streets.filter((street) => street.zone === zone).flatMap((street) => street.lines), zone.colour, 1.4);
    }
    byId("key").replaceChildren(...job.zones.map((zone) => dayBadge(zone)));
    for (const other of data.jobs) other.button.setAttribute("aria-pressed", other === job);
    drawLabels();
    search();
  }

  function nearestStreet(place) {
    const at = map.latLngToLayerPoint(place);
    let [nearest, least] = [null, 60];
    for (const street of job.streets) {
      for (const points of street.lines.map((line) => line.map((point) => map.latLngToLayerPoint(point)))) {
        for (let end = 1; end < points.length; end++) {
          const away = L.LineUtil.pointToSegmentDistance(at, points[end - 1], points[end]);
          if (away < least) [nearest, least] = [street, away];
        }
      }
    }
    return nearest;
  }

  for (const each of data.jobs) {
    each.streets = each.streets.map(([name, where, zone, times, before, lines]) => (
      { name, where, zone: each.zones[zone], times, before, lines, words: words(name) }));
    each.button = Object.assign(element("button", "", each.name), { onclick: () => chooseJob(each) });
    byId("jobs").append(each.button);
  }
  map.fitBounds(data.jobs[0].zones.flatMap((zone) => zone.land.flat(2)));
  chooseJob(data.jobs[0]);
  byId("search").oninput = search;
  map.on("moveend", drawLabels);
  map.on("click", ({ latlng }) => {
    const street = nearestStreet(latlng);
    if (!street) return;
    mark([street]);
    byId("results").replaceChildren(answer(street, true));
  });
})();
