// The control-flow graph. Blocks stand in a row with forward edges above and backward ones below, so no edge crosses a block.

import { counted, fill } from './dom.js';

const [WIDTH, HEIGHT, GAP, MIDDLE] = [104, 44, 26, 110];

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** @param {number} block */
const centre = (block) => GAP + WIDTH / 2 + block * (WIDTH + GAP);

/** @param {number} from @param {number} to */
function edge(from, to) {
  const side = to > from ? -1 : 1;
  const y = MIDDLE + (side * HEIGHT) / 2;
  const bend = y + side * (110 - 170 / (Math.abs(to - from) + 2));
  const [start, end] = [centre(from) + 14, centre(to) - 14];
  const straight = `M${centre(from) + WIDTH / 2} ${MIDDLE} h${GAP}`;
  const d = to === from + 1 ? straight : `M${start} ${y} C${start} ${bend} ${end} ${bend} ${end} ${y}`;
  return shape('path', { d, class: to > from ? 'edge' : 'edge back', 'marker-end': 'url(#arrow)' });
}

/** Returns each block's element. @param {import('./model.js').Block[]} blocks */
export function drawGraph(blocks) {
  const arrow = { id: 'arrow', markerUnits: 'userSpaceOnUse', markerWidth: 8, markerHeight: 8, refX: 8, refY: 4, orient: 'auto' };
  const size = { width: GAP + blocks.length * (WIDTH + GAP), height: 2 * MIDDLE };
  const svg = shape('svg', size, shape('marker', arrow, shape('path', { d: 'M0 0 L8 4 L0 8z' })));
  const boxes = blocks.map(({ label, ir, successors }, index) => {
    const x = centre(index);
    const box = shape(
      'g',
      { id: `graph-${index}`, role: 'option', 'data-index': index },
      shape('rect', { x: x - WIDTH / 2, y: MIDDLE - HEIGHT / 2, width: WIDTH, height: HEIGHT, rx: 8 }),
      shape('text', { x, y: MIDDLE - 3, class: 'label', 'font-size': Math.min(12.5, 155 / label.length) }, label),
      shape('text', { x, y: MIDDLE + 13, 'font-size': 10 }, counted(ir[1] - ir[0], 'line')),
    );
    svg.append(box, ...successors.map((to) => edge(index, to)));
    return box;
  });
  fill('graph', [svg]);
  return boxes;
}
