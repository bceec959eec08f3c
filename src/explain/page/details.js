// The views that are only read: the inspector, a pass's changes and the frame.

import { diff } from './diff.js';
import { byId, choose, code, counted, element, fill } from './dom.js';
import { fileAt } from './model.js';
import { describeStep } from './panes.js';

/** Unchanged lines that are shown on each side of a change. */
const CONTEXT = 3;

/** @param {import('./model.js').Links} links @param {import('./model.js').Focus} focus  A complete one. */
export function drawInspector(links, focus) {
  const { fn } = links;
  const line = fn.lines[focus.line ?? -1];
  const node = fn.nodes[focus.node ?? -1];
  const block = fn.blocks[focus.block ?? -1];
  const { steps } = links.lights(focus);
  const made = `${counted(fn.lines.filter(({ step }) => steps[step ?? -1]).length, 'instruction')} came from this.`;
  const parts = [];
  if (line?.sentence) {
    const bytes = line.bytes.split(' ').map((byte) => element('span', '', byte));
    parts.push(element('code', '', ...code(line.text.trim())), element('p', 'sentence', line.sentence), element('p', 'bytes', ...bytes));
  } else if (block) {
    const next = block.successors.map((index) => fn.blocks[index].label).join(' or ');
    parts.push(element('code', '', block.label), element('p', '', next ? `Goes on to ${next}.` : 'No block follows this one.'));
  } else if (focus.step !== undefined) {
    parts.push(element('code', '', ...describeStep(fn.steps[focus.step])), element('p', '', made));
  } else if (node) {
    parts.push(element('code', '', node.text, element('small', '', node.details ?? '')), element('p', '', made));
  } else {
    parts.push(element('p', 'comment', 'Point at an expression to see its instructions, or at an instruction to see what it does and what made it.'));
  }
  for (const { step, text } of fn.remarks) if (steps[step] === 'own') parts.push(element('p', 'name', text));
  const chain = links.chain(focus.step ?? null).filter((step) => step.parent !== null || line);
  const list = element('ol', 'chain');
  for (const step of chain.slice(line ? 0 : 1)) {
    // Of the runtime, only the names of its functions are in the page.
    if (step.inlined !== null || fileAt(step.span[0])) list.append(element('li', '', ...describeStep(step)));
  }
  fill('inspector', [...parts, list]);
}

/** @param {import('./model.js').Pass[]} passes @param {number} index */
export function drawPass(passes, index) {
  const pass = passes[index];
  choose('passes', index);
  if (!pass) return fill('diff', [element('p', 'note', 'No pass runs at -O0. Switch to -O2 to see them.')]);
  const before = passes[index - 1] ?? pass;
  const changes = diff(before.ir.trimEnd().split('\n'), pass.ir.trimEnd().split('\n'));
  const isShown = changes.map((_, at) => index === 0 || changes.slice(Math.max(at - CONTEXT, 0), at + CONTEXT + 1).some(({ sign }) => sign !== ' '));
  const isSame = index > 0 && changes.every(({ sign }) => sign === ' ');
  const rows = changes.flatMap(({ sign, text }, at) => {
    if (!isShown[at]) return isShown[at - 1] === false ? [] : [element('div', 'row comment', '  ⋯')];
    return [element('div', { '+': 'row added', '-': 'row removed', ' ': 'row' }[sign], `${sign} `, ...code(text))];
  });
  fill('diff', [element('p', 'note', `${pass.name}: ${pass.purpose}${isSame ? '. Only the numbering changed.' : ''}`), ...rows]);
  byId('diff').scrollTop = 0;
}

/** @param {import('./model.js').Explained} fn */
export function drawFrame(fn) {
  fill('frame', fn.frame.map(({ address, size, holds }) => {
    const cell = element('span', 'cell', holds, element('small', '', counted(size, 'byte')));
    cell.style.paddingBlock = `${Math.max(2, Math.min(2 * Math.log2(size) - 3, 16))}px`;
    return element('div', 'slot', element('span', 'comment', address), cell);
  }));
  const heading = element('p', 'note', fn.arguments.length > 0 ? 'Where the arguments arrive' : 'It takes no arguments.');
  fill('arguments', [heading, ...fn.arguments.map((text) => element('div', 'row', text))]);
}
