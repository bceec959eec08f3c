// The panes that answer to pointing. They hold one function, and pointing only changes their classes.

import { SOURCE_TOKENS, byId, choose, code, counted, element, fill, fillList, runs } from './dom.js';
import { drawGraph } from './graph.js';
import { depths, excerpt, fileAt, textOf } from './model.js';

/** The part of a focus that a row of each pane stands for. @type {Record<string, keyof import('./model.js').Focus>} */
export const PANES = { source: 'node', tree: 'node', ir: 'ir', assembly: 'line', steps: 'step', graph: 'block', remarks: 'remark' };

/** @param {import('./model.js').Step} step */
export function describeStep({ generator, span, inlined, returned }) {
  const name = element('span', 'keyword', inlined === null ? generator : `inlined ${inlined}`);
  const subject = generator === 'scope end' || inlined !== null ? '' : ` ${excerpt(span)}`;
  return [name, subject, element('span', 'name', returned === null ? '' : ` → ${returned}`)];
}

/** Cuts the source wherever the colour or the innermost node changes. @param {import('./model.js').Links} links */
function drawSource({ extent, nodeAt }) {
  const file = fileAt(extent[0]);
  const firstLine = textOf([file?.start ?? 0, extent[0]]).split('\n').length;
  /** @type {HTMLElement[]} */
  const rows = [];
  const startRow = () => rows.push(element('div', 'row', element('span', 'gutter', String(firstLine + rows.length))));
  const pieces = [];
  const encoder = new TextEncoder();
  let offset = 0;
  startRow();
  for (const { text, kind } of runs(textOf(extent), SOURCE_TOKENS)) {
    /** @type {{node: number, text: Text, span: HTMLElement} | undefined} */
    let piece;
    for (const character of text) {
      const node = nodeAt[offset];
      offset += character < '\x80' ? 1 : encoder.encode(character).length;
      if (character === '\n') {
        startRow();
        piece = undefined;
      } else if (piece && piece.node === node) {
        piece.text.appendData(character);
      } else {
        piece = { node, text: new Text(character), span: element('span', kind) };
        piece.span.append(piece.text);
        if (node >= 0) piece.span.dataset.index = String(node);
        rows[rows.length - 1].append(piece.span);
        pieces.push(piece);
      }
    }
  }
  fill('source', rows);
  byId('file').textContent = file?.name ?? '';
  return pieces;
}

/** @param {Element} target @param {import('./model.js').Light | undefined} light */
function shine(target, light) {
  target.classList.toggle('own', light === 'own');
  target.classList.toggle('within', light === 'within');
}

/**
 * Draws a function, and returns the way to light it.
 * @param {import('./model.js').Links} links
 * @returns {(focus: import('./model.js').Focus) => void}
 */
export function drawPanes(links) {
  const { fn } = links;
  const source = drawSource(links);
  const tree = fillList('tree', fn.nodes.map((node) => [node.text, element('small', '', node.details ?? '')]), depths(fn.nodes));
  const ir = fillList('ir', fn.ir.map((line) => code(line.text)));
  const assembly = fillList('assembly', fn.lines.map((line) => code((line.step === null ? '' : ' ') + line.text)));
  const steps = fillList('steps', fn.steps.map(describeStep), depths(fn.steps));
  const remarks = fillList('remarks', fn.remarks.map(({ step, text }) => {
    const place = links.chain(step).find(({ span }) => fileAt(span[0]));
    return [text, element('small', '', place ? excerpt(place.span) : '')];
  }));
  const blocks = drawGraph(fn.blocks);
  const encodings = fn.lines.filter((line) => line.step !== null).map((line) => line.bytes);
  const bytes = encodings.join(' ').match(/\w+/g)?.length ?? 0;
  byId('size').textContent = `${counted(encodings.length, 'instruction')}, ${counted(bytes, 'byte')}`;

  return (focus) => {
    const lights = links.lights(focus);
    const lightOf = (/** @type {{step: number | null}} */ line) => lights.steps[line.step ?? -1];
    for (const { node, span } of source) shine(span, lights.nodes[node] && (focus.block === undefined ? 'own' : 'within'));
    tree.forEach((row, index) => shine(row, lights.nodes[index]));
    steps.forEach((row, index) => shine(row, lights.steps[index]));
    assembly.forEach((row, index) => shine(row, lightOf(fn.lines[index])));
    remarks.forEach((row, index) => shine(row, lightOf(fn.remarks[index])));
    const [start, end] = fn.blocks[focus.block ?? -1]?.ir ?? [0, 0];
    ir.forEach((row, index) => shine(row, start <= index && index < end ? 'own' : lightOf(fn.ir[index])));
    blocks.forEach((box, index) => {
      const isLit = focus.block === undefined && fn.ir.slice(...fn.blocks[index].ir).some(lightOf);
      shine(box, index === focus.block ? 'own' : isLit ? 'within' : '');
    });
    for (const [id, part] of Object.entries(PANES)) if (id !== 'source') choose(id, focus[part]);
  };
}
