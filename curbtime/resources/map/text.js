// Numbers as people read them, and elements whose text can never become markup.

const METRES_PER_MILE = 1609.344;

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const norm = (dx, dy) => Math.sqrt(dx * dx + dy * dy);
const twoDigits = (value) => String(value).padStart(2, "0");
const numberText = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
const tenthsText = (value) => value.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
const countText = (count, noun) => `${numberText(count)} ${noun}${count === 1 ? "" : "s"}`;
const classText = (highway) => highway.charAt(0).toUpperCase() + highway.slice(1).replaceAll("_", " ");

function clockText(seconds) {
  const minutes = Math.round(seconds / 60);
  return `${twoDigits(Math.floor(minutes / 60) % 24)}:${twoDigits(minutes % 60)}`;
}

function durationText(seconds) {
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${numberText(Math.floor(minutes / 60))} h ${twoDigits(minutes % 60)}`;
}

function distanceText(metres, units) {
  if (units === "mi") {
    return metres < 300 ? `${numberText(metres / 0.3048)} ft` : `${tenthsText(metres / METRES_PER_MILE)} mi`;
  }
  return metres < 1000 ? `${numberText(metres)} m` : `${tenthsText(metres / 1000)} km`;
}

const speedUnit = (units) => (units === "mi" ? "mph" : "km/h");
const speedIn = (kmh, units) => (units === "mi" ? (kmh * 1000) / METRES_PER_MILE : kmh);
const speedText = (kmh, units) => `${numberText(speedIn(kmh, units))} ${speedUnit(units)}`;

/** `element("div.row", {title}, ...children)`. Strings become text nodes. */
function element(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  made.append(...children.filter(Boolean));
  return made;
}

function coloured(selector, colour, ...children) {
  const made = element(selector, {}, ...children);
  made.style.setProperty("--colour", colour);
  made.style.setProperty("--on-colour", inkOn(colour));
  return made;
}

/** Keeps a control's mouse events from the map beneath it. */
function apartFromMap(control) {
  L.DomEvent.disableClickPropagation(control);
  L.DomEvent.disableScrollPropagation(control);
  control.classList.add("control");
  return control;
}
