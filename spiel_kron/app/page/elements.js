// The page's data and state, and the small pieces that every view is made of.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const RANKS = [..."AKQJT98765432"];
const SUITS = { s: "♠", h: "♥", d: "♦", c: "♣" };
const state = {
  steps: [], // the line's actions and deals
  error: null, // why the server refused the line
  player: null, // whose range is shown, or null for the player to act
  measure: "Strategy",
  fromPot: false,
  handClass: null,
  categories: [], // the filter on the grid
  sorts: {}, // by table
};

const byId = (id) => document.getElementById(id);
const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const cardsIn = (text) => text.match(/..?/g) ?? [];
const isDeal = (step) => /^([2-9TJQKA][cdhs])+$/.test(step);
const lineOf = (steps) => steps.join(", ");
const isKnown = (number) => Number.isFinite(number);
const percent = (share) => (isKnown(share) ? `${(100 * share).toFixed(1)}%` : "–");
const figure = (number) => String(Number(number.toPrecision(5)));
const counted = (number) => number.toLocaleString("en");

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
  made.append(...children.flat());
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

function actionLabel({ name, size }) {
  return size ? [name, element("small", {}, ` ${Math.round(100 * size)}%`)] : [name];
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

// `follow` is called with the action that is chosen. One that ends the hand cannot be.
function drawActions(actions, frequencies, follow = ({ name }) => go([...state.steps, name])) {
  actions.forEach((action, index) => {
    const isLast = ["fold", "showdown"].includes(action.follows);
    const properties = {
      style: { background: action.colour },
      disabled: isLast,
      onclick: () => follow(action),
    };
    const shortcut = element("kbd", { ariaHidden: true }, !isLast && index < 9 ? index + 1 : "");
    byId("actions").append(element("button", properties, shortcut, actionLabel(action), element("b", {}, percent(frequencies[index]))));
  });
}

function notify(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: false });
}
