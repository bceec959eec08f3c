// Making elements. A string only ever becomes a text node.

/** @typedef {Node | string} Child */

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** @param {string} tag @param {string} className @param {Child[]} children */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const CHUNK_ROWS = 200;

/** A long list goes in chunks, which the browser lays out only when they are in view. @param {string} id @param {Child[]} children */
export function fill(id, children) {
  const chunks = [];
  for (let start = CHUNK_ROWS; start < children.length; start += CHUNK_ROWS) {
    const chunk = element('div', 'chunk', ...children.slice(start, start + CHUNK_ROWS));
    chunk.style.setProperty('--rows', String(chunk.childNodes.length));
    chunks.push(chunk);
  }
  byId(id).replaceChildren(...children.slice(0, CHUNK_ROWS), ...chunks);
}

/** Fills a list box. @param {string} id @param {Child[][]} contents @param {number[]} [indents] */
export function fillList(id, contents, indents) {
  const rows = contents.map((children, index) => {
    const row = element('div', 'row', ...children);
    row.id = `${id}-${index}`;
    row.role = 'option';
    row.dataset.index = String(index);
    if (indents) row.style.setProperty('--depth', String(Math.min(indents[index], 40)));
    return row;
  });
  fill(id, rows);
  return rows;
}

/** Marks a list's current row. @param {string} id @param {number | undefined} index */
export function choose(id, index) {
  const list = byId(id);
  list.querySelector('[aria-selected]')?.removeAttribute('aria-selected');
  const row = document.getElementById(`${id}-${index}`);
  row?.setAttribute('aria-selected', 'true');
  list.setAttribute('aria-activedescendant', row?.id ?? '');
}

/** Scrolls a pane, and nothing around it, to what is most strongly lit. @param {HTMLElement} pane */
export function reveal(pane) {
  const target = pane.querySelector('[aria-selected]') ?? pane.querySelector('.own') ?? pane.querySelector('.within');
  if (!target) return;
  const [inner, outer] = [target.getBoundingClientRect(), pane.getBoundingClientRect()];
  if (inner.top < outer.top || inner.bottom > outer.bottom - 12) pane.scrollTop += inner.top - outer.top - outer.height / 2;
  if (inner.right < outer.left || inner.left > outer.right) pane.scrollLeft += inner.left - outer.left - outer.width / 2;
}

const KEYWORDS = 'fn|var|const|if|else|while|for|in|return|break|continue|match|struct|enum|as|asm|export|extern|pub';
export const SOURCE_TOKENS = new RegExp(
  String.raw`(?<comment>//.*|/\*[^]*?\*/)|(?<literal>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'|\b\d\w*(?:\.\d+)?|\b(?:true|false|null)\b)` +
    String.raw`|\b(?<keyword>${KEYWORDS})\b|\b(?<name>[iuf](?:8|16|32|64)|bool|char|string|[A-Z]\w*)\b`,
  'g',
);
const CODE_TOKENS = /(?<comment>;.*)|(?<label>^\S.*:$)|(?<keyword>(?<=^\s*|= )[a-z][\w.]*\b(?![^=]* = ))|(?<literal>\b\d\w*)/g;

/** Cuts a text into runs, each with the name of the group that matched it. @param {string} text @param {RegExp} tokens */
export function runs(text, tokens) {
  const found = [];
  let at = 0;
  for (const match of text.matchAll(tokens)) {
    const kind = Object.entries(match.groups ?? {}).find(([, value]) => value)?.[0] ?? '';
    found.push({ text: text.slice(at, match.index), kind: '' }, { text: match[0], kind });
    at = match.index + match[0].length;
  }
  return [...found, { text: text.slice(at), kind: '' }];
}

/** Colours a line of IR or assembly. @param {string} line @returns {Child[]} */
export function code(line) {
  return runs(line.replace(/^\s+/, '  '), CODE_TOKENS).map(({ text, kind }) => (kind ? element('span', kind, text) : text));
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
