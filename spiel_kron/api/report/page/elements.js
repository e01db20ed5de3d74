// The page's data, and the small pieces that every view is made of.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const RANKS = [..."AKQJT98765432"];
const SUITS = { s: "♠", h: "♥", d: "♦", c: "♣" };
const RARE_BELOW = 1e-3; // the chance of a line

const byId = (id) => document.getElementById(id);
const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const distinct = (items) => [...new Set(items)];
const cardsIn = (text) => text.match(/..?/g) ?? [];
const isDeal = (step) => /^([2-9TJQKA][cdhs])+$/.test(step);
const lineOf = (steps) => steps.join(", ");
const stepsOf = (line) => (line ? line.split(", ") : []);
const dealtCards = (steps = state.steps) => steps.filter(isDeal).flatMap(cardsIn);
const resolvedViews = new Map(); // by the re-solves that they come after, as the address lists those
const viewsAfter = (resolved) => (resolved && data.served ? (resolvedViews.get(resolved) ?? {}) : data.views);
const viewAfter = (steps, resolved = state.resolved) => (Object.hasOwn(viewsAfter(resolved), lineOf(steps)) ? viewsAfter(resolved)[lineOf(steps)] : null);
const endsTheHand = (action) => ["fold", "showdown"].includes(action.follows);
const isKnown = (number) => Number.isFinite(number);
const percent = (share, decimals = 1) => (isKnown(share) ? `${(100 * share).toFixed(decimals)}%` : "–");
const counted = (number, noun) => number.toLocaleString("en") + (noun ? ` ${noun}${number === 1 ? "" : "s"}` : "");

// Writes a number to so many significant digits, and never with an exponent.
function figure(number, digits = 5) {
  const rounded = Number(Number(number.toPrecision(digits)).toFixed(12)) + 0;
  return rounded.toLocaleString("en", { maximumFractionDigits: 12, useGrouping: false });
}

// Writes how often a line is taken, so that a rare one differs from one that is never taken.
function chance(share) {
  if (!isKnown(share) || share >= 0.01) return percent(share);
  return share > 0 && share < 1e-6 ? "under 0.0001%" : `${figure(100 * share, 2)}%`;
}

// Writes a net value as the user chose to count it. `invested` is what the player has in the pot.
function chips(value, invested, pot = data.pot) {
  if (!isKnown(value)) return "–";
  const decimals = Math.min(8, Math.max(0, 3 - Math.ceil(Math.log10(pot))));
  return (Number(asCounted(value, invested).toFixed(decimals)) + 0).toFixed(decimals);
}

function asCounted(value, invested) {
  return isKnown(value) ? value + (state.fromPot ? invested : 0) : NaN;
}

// Text only ever enters the page as text nodes. A `key` finds a control again after a redraw.
function element(tag, { style, dataset, key, pressed, ...properties }, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  Object.assign(made.style, style);
  Object.assign(made.dataset, dataset, key && { key });
  if (pressed !== undefined) made.setAttribute("aria-pressed", pressed);
  made.append(...children.flat(Infinity));
  return made;
}

function cards(text) {
  return cardsIn(text).map(([rank, suit]) => element("span", { className: `suit-${suit}` }, rank + SUITS[suit]));
}

// A bar that is split among the actions.
function bands(shares, actions, style = {}) {
  const band = ({ colour }, index) => element("div", { style: { width: `${100 * (shares[index] || 0)}%`, background: colour } });
  return element("div", { className: "bands", style }, actions.map(band));
}

// Rounds the amounts in a line to two decimals, but to no fewer than the four digits that a typed line needs.
function shortened(line) {
  return line.replace(/\d+\.\d{3,}(?![\de])/g, (amount) => figure(Number(amount), Math.max(4, amount.indexOf(".") + 2)));
}

// An amount is not shortened if it would then look like that of another action `among` those on offer.
function actionLabel({ name, size }, among = []) {
  const isAlike = among.some((other) => other.name !== name && shortened(other.name) === shortened(name));
  const text = isAlike ? name : shortened(name);
  return size ? [text, element("small", {}, ` ${Math.round(100 * size)}%`)] : [text];
}

// Black or white, whichever has more contrast with a colour like #de8e00. That is at least 4.5:1.
function inkOn(colour) {
  const [red, green, blue] = colour.match(/\w\w/g).map((level) => ((parseInt(level, 16) / 255 + 0.055) / 1.055) ** 2.4);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179 ? "#000" : "#fff";
}

// A row of buttons of which one is pressed. `options` maps each label to its value of a field of the state.
function drawChoice(id, field, options, current = state[field]) {
  const button = ([label, value]) =>
    element("button", { key: `${id} ${label}`, pressed: value === current, onclick: () => show({ [field]: value }) }, label);
  byId(id).append(...Object.entries(options).map(button));
}

function drawCounting() {
  drawChoice("counting", "fromPot", { Net: false, "From the pot": true });
}

// `follow` is called with the action that is chosen. One that ends the hand cannot be, and has only an edge of its colour.
function drawActions(actions, frequencies, follow = ({ name }) => go([...state.steps, name])) {
  actions.forEach((action, index) => {
    const { name, colour } = action;
    const disabled = endsTheHand(action);
    const style = disabled ? { borderColor: colour } : { background: colour, color: inkOn(colour) };
    const hint = disabled ? element("i", {}, "ends the hand") : element("kbd", { ariaHidden: true }, index < 9 ? index + 1 : "");
    const properties = { key: `action ${name}`, style, disabled, onclick: () => follow(action) };
    byId("actions").append(element("button", properties, hint, actionLabel(action, actions), element("b", {}, percent(frequencies[index]))));
  });
}

// Adds a notice to any that the view has. One with the same `topic` is replaced.
function notify(text, topic = text, ...controls) {
  [...byId("notice").children].find((notice) => notice.dataset.topic === topic)?.remove();
  byId("notice").append(element("div", { dataset: { topic } }, text, controls));
}

// Says how often the line is taken, and warns if that is too seldom for the solver to have settled it.
function drawRarity({ probability, reached = true, imposed = false }) {
  if (imposed) return notify("Imposed: the solution seldom takes this line, so it was given to the hands that lose the least by it.");
  if (!state.steps.length || !isKnown(probability)) return;
  byId("turn").append(` · line taken ${chance(probability)} of the time`);
  if (!reached) notify("Unreached: the solution all but never takes this line, so play here is loosely settled.");
  else if (probability < RARE_BELOW) notify(`Rare: this line is taken ${chance(probability)} of the time, so play here may be loosely settled.`);
}

// Says whether the view was re-solved, and offers the way back from the user's own re-solves.
function drawResolving({ resolved }) {
  const back = element("button", { key: "saved", onclick: () => go([], "") }, "Back to the saved solution");
  const controls = state.resolved && data.served ? [" ", back] : [];
  const unproved = data.bounds ? "" : " With rake, that has no guarantee of safety.";
  if (resolved) notify(`Re-solved: this view is not the one that the first solve proved.${unproved}`, "resolved", ...controls);
  else if (controls.length) notify("Other lines have been re-solved.", "resolved", ...controls);
}
