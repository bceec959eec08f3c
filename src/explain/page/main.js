// The page's state, and the pointer and keys that change it.

import { drawFrame, drawInspector, drawPass } from './details.js';
import { byId, fill, fillList, reveal } from './dom.js';
import { Links, program } from './model.js';
import { PANES, drawPanes } from './panes.js';

const chooser = /** @type {HTMLSelectElement} */ (byId('function'));
const [CALLS_TAB, PASSES_TAB] = [0, 1];

let level = 0;
let currentPass = 0;
/** What a click or a key chose. It comes back when the pointer leaves. @type {import('./model.js').Focus} */
let kept = {};
/** @type {{links: Links, light: ReturnType<typeof drawPanes>} | undefined} */
let shown;

/** @param {string} id @param {number} index */
function press(id, index) {
  [...byId(id).children].forEach((button, at) => button.setAttribute('aria-pressed', String(at === index)));
}

/** @param {number} index */
function showTab(index) {
  press('tabs', index);
  [...byId('views').children].forEach((view, at) => view.toggleAttribute('hidden', at !== index));
}

/** Keeps the reader's function, and the place in it. @param {number} index */
function showLevel(index) {
  const wasShown = shown !== undefined;
  const node = shown?.links.complete(kept).node;
  const name = shown?.links.fn.name ?? 'main';
  level = index;
  press('levels', level);
  const names = program.levels[level].map((fn) => fn.name);
  chooser.replaceChildren(...names.map((text) => new Option(text)));
  chooser.selectedIndex = Math.max(names.indexOf(name), 0);
  showFunction(names.includes(name) ? { node } : {});
  if (wasShown && !names.includes(name)) fill('inspector', [`${name} has no code of its own here: it is unused, or inlined wherever it is called.`]);
}

/** @param {import('./model.js').Focus} focus */
function showFunction(focus) {
  const fn = program.levels[level][chooser.selectedIndex];
  if (!fn) return fill('inspector', ['This program has no function to explain.']);
  const links = new Links(fn);
  shown = { links, light: drawPanes(links) };
  document.title = `${fn.name} · tercet explain`;
  drawFrame(fn);
  fillList('passes', fn.passes.map((pass) => [pass.name]));
  showPass(0);
  keep(focus);
}

/** @param {number} index */
function showPass(index) {
  const passes = shown?.links.fn.passes ?? [];
  currentPass = clamp(index, passes.length);
  drawPass(passes, currentPass);
  reveal(byId('passes'));
}

/** @param {import('./model.js').Focus} focus @param {string} [still]  The pane under the pointer, which must not scroll. */
function point(focus, still) {
  if (!shown) return;
  const complete = shown.links.complete(focus);
  shown.light(complete);
  drawInspector(shown.links, complete);
  for (const id of Object.keys(PANES)) if (id !== still) reveal(byId(id));
}

/** @param {import('./model.js').Focus} focus @param {string} [still] */
function keep(focus, still) {
  kept = focus;
  point(focus, still);
}

/** @param {number} index @param {number} length */
function clamp(index, length) {
  return Math.max(0, Math.min(index, length - 1));
}

/** @param {string} id @param {number} distance */
function move(id, distance) {
  if (id === 'passes') return showPass(currentPass + distance);
  const part = PANES[id];
  const { length } = byId(id === 'source' ? 'tree' : id).querySelectorAll('[data-index]');
  if (length > 0) keep({ [part]: clamp((shown?.links.complete(kept)[part] ?? -1) + distance, length) });
}

/** @param {Event} event */
function rowOf({ target }) {
  const row = target instanceof Element ? target.closest('[data-index]') : null;
  return row ? Number(row.getAttribute('data-index')) : undefined;
}

/** @type {Record<string, number>} */
const DISTANCES = { ArrowUp: -1, ArrowDown: 1, ArrowLeft: -1, ArrowRight: 1, PageUp: -15, PageDown: 15, Home: -Infinity, End: Infinity };

/** @type {Record<string, [tab: number, pane: string, distance: number]>} */
const STEPPERS = { '[': [CALLS_TAB, 'steps', -1], ']': [CALLS_TAB, 'steps', 1], ',': [PASSES_TAB, 'passes', -1], '.': [PASSES_TAB, 'passes', 1] };

/** @param {KeyboardEvent} event */
function onKey(event) {
  const { key } = event;
  const pane = document.activeElement?.id ?? '';
  // AltGr, which some layouts need for brackets, arrives as both Ctrl and Alt.
  if (event.metaKey || event.ctrlKey !== event.altKey || pane === chooser.id) return;
  if (key in DISTANCES && (pane in PANES || pane === 'passes')) move(pane, DISTANCES[key]);
  else if (key in STEPPERS) {
    const [tab, id, distance] = STEPPERS[key];
    showTab(tab);
    move(id, distance);
  } else if (key === 'o') showLevel(1 - level);
  else if (key === 'Escape') keep({});
  else return;
  event.preventDefault();
}

for (const [id, part] of Object.entries(PANES)) {
  const pane = byId(id);
  /** Rows that scroll under a resting pointer do not count as pointed at. @type {EventTarget | null} */
  let last = null;
  pane.addEventListener('mousemove', (event) => {
    const index = rowOf(event);
    if (event.target !== last) point(index === undefined ? kept : { [part]: index }, id);
    last = event.target;
  });
  pane.addEventListener('mouseleave', () => {
    last = null;
    point(kept, id);
  });
  pane.addEventListener('click', (event) => keep({ [part]: rowOf(event) }, id));
}
byId('passes').addEventListener('click', (event) => showPass(rowOf(event) ?? currentPass));
[...byId('levels').children].forEach((button, index) => button.addEventListener('click', () => showLevel(index)));
[...byId('tabs').children].forEach((button, index) => button.addEventListener('click', () => {
  showTab(index);
  point(kept);
}));
byId('theme').addEventListener('click', () => {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  style.colorScheme = isDark ? 'light' : 'dark';
});
chooser.addEventListener('change', () => showFunction({}));
document.addEventListener('keydown', onKey);

showTab(CALLS_TAB);
showLevel(0);
