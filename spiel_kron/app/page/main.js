// Follows the line in the address, fetches what a served page lacks, and answers the keyboard.

const ARROWS = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -RANKS.length, ArrowDown: RANKS.length };
let visits = 0; // so that a slow answer cannot replace a later one

const stepsOf = (line) => (line ? line.split(", ") : []);
const addressOf = (steps) => `#${encodeURIComponent(lineOf(steps))}`;
const dealtCards = () => state.steps.filter(isDeal).flatMap(cardsIn);
const viewAfter = (steps) => (Object.hasOwn(data.views, lineOf(steps)) ? data.views[lineOf(steps)] : null);

function drawLine(view) {
  const start = data.board?.length ? cards(data.board.join("")) : "Start";
  const label = (step, index) => (isDeal(step) ? cards(step) : actionLabel({ name: step, size: view?.sizes?.[index] }));
  [start, ...state.steps.map(label)].forEach((text, count) => {
    const properties = { key: `line ${count}`, pressed: count === state.steps.length, onclick: () => go(state.steps.slice(0, count)) };
    byId("line").append(element("button", properties, text));
  });
}

// Explains a line that the page has no view of.
function drawAbsence() {
  const { steps } = state;
  const last = viewAfter(steps.slice(0, -1))?.actions?.find(({ name }) => name === steps.at(-1));
  const isMisnamed = (step, index) => !isDeal(step) && viewAfter(steps.slice(0, index))?.actions?.every(({ name }) => name !== step);
  const due = steps.length ? last?.follows : data.opening;
  if (data.total === 0) notify("There are no chips behind, so nobody acts.");
  else if (state.error) notify(state.error);
  else if (steps.some(isMisnamed)) notify("The report knows an action only by its name on the button. spiel-kron explore FILE takes any line.");
  else if (due === "card" || due === "cards") drawDeal({ due, deals: [] });
  else notify(`This line was left out, to keep the page small. With the saved solution, run spiel-kron explore FILE, or spiel-kron show FILE "${lineOf(steps)}"`);
}

// Changes the state and draws the page again. The focus stays on its control, or moves to the first choice.
function show(changes) {
  const focused = document.activeElement;
  Object.assign(state, changes);
  for (const part of document.querySelectorAll("[data-drawn]")) part.replaceChildren();
  byId("notice").hidden = true;
  const view = viewAfter(state.steps);
  drawLine(view);
  if (!view) drawAbsence();
  else if (view.rows) drawChart(view);
  else if (view.deals) drawDeal(view);
  else drawDecision(view);
  if (view && state.error) notify(state.error);
  if (!focused.isConnected) {
    const same = [...document.querySelectorAll("[data-key]")].find((control) => control.dataset.key === focused.dataset.key);
    (same ?? document.querySelector("#actions :enabled, #cards :enabled, #boards :enabled"))?.focus({ preventScroll: true });
  }
}

async function ask(route, parameters) {
  const unanswered = () => Promise.reject(new Error("The server does not answer. Is spiel-kron explore still running?"));
  const response = await fetch(`${route}?${new URLSearchParams(parameters)}`).catch(unanswered);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// Fetches and shows a line's view, unless the user has moved on by then.
async function load(line, visit) {
  document.body.ariaBusy = true;
  try {
    for await (const answer of data.spots ? growingChart(line) : [ask("view", { line })]) {
      Object.assign(data.views, answer.views);
      Object.assign(data.categories, answer.categories);
      if (visit !== visits) return;
      document.body.ariaBusy = false;
      history.replaceState(null, "", addressOf(stepsOf(answer.line)));
      show({ steps: stepsOf(answer.line) });
    }
  } catch (error) {
    if (visit !== visits) return;
    document.body.ariaBusy = false;
    show({ steps: stepsOf(line), error: error.message });
  }
}

// The line is kept in the address, so that the browser's back button and bookmarks work.
function showAddress() {
  const line = new URLSearchParams(`line=${location.hash.slice(1)}`).get("line");
  const view = viewAfter(stepsOf(line));
  Object.assign(state, { player: null, error: null });
  visits += 1;
  document.body.ariaBusy = false;
  if (data.served && (!view || view.isPartial)) load(line, visits);
  else show({ steps: stepsOf(line) });
}

function go(steps) {
  if (lineOf(steps) !== lineOf(state.steps)) history.pushState(null, "", addressOf(steps));
  showAddress();
}

// Moves through the grid of hands or of cards, past the empty cells. A hand is chosen on the way.
function moveFocus(cell, stride) {
  const cells = [...cell.parentNode.children];
  let index = cells.indexOf(cell) + stride;
  while (cells[index]?.disabled) index += stride;
  cells[index]?.focus();
  if (cells[index]?.dataset.hand) cells[index].click();
}

function onKey(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || target.matches("input, textarea")) return;
  if (key in ARROWS && target.matches("#grid *, #cards *")) moveFocus(target, ARROWS[key]);
  else if (/^[1-9]$/.test(key)) byId("actions").children[key - 1]?.click();
  else if (key === "Backspace") go(state.steps.slice(0, -1));
  else return;
  event.preventDefault();
}

function onTypedLine(event) {
  event.preventDefault();
  const box = event.target.elements.line;
  box.blur(); // so that the keys take actions again
  go([box.value.trim()]);
}

data.views ??= {};
data.categories ??= {};
document.title = byId("name").textContent = data.name || data.board?.join(" ") || "Poker";
byId("all-boards").hidden = !data.listed;
byId("typed").hidden = !data.served;
byId("typed").addEventListener("submit", onTypedLine);
addEventListener("keydown", onKey);
addEventListener("hashchange", showAddress);
if (data.spots) byId("figures").textContent = `${counted(data.spots)} in this batch. Click a heading to sort, and a row to open it.`;
else drawFigures();
showAddress();
