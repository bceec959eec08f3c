// The data that mod.rs writes, and how its parts refer to each other. Spans count bytes of UTF-8.

/**
 * @typedef {[start: number, end: number]} Span
 * @typedef {{name: string, start: number, text: string}} SourceFile
 * @typedef {{parent: number | null, span: Span, text: string, details: string | null}} TreeNode
 * @typedef {{parent: number | null, generator: string, span: Span, inlined: string | null, returned: string | null}} Step
 * @typedef {{text: string, step: number | null}} IrLine
 * @typedef {IrLine & {bytes: string, sentence: string | null}} Line
 * @typedef {{label: string, ir: Span, successors: number[]}} Block
 * @typedef {{name: string, purpose: string, ir: string}} Pass
 * @typedef {{name: string, span: Span, nodes: TreeNode[], steps: Step[], ir: IrLine[], lines: Line[], blocks: Block[],
 *   frame: {address: string, size: number, holds: string}[], arguments: string[], passes: Pass[],
 *   remarks: {step: number, text: string}[]}} Explained
 * @typedef {{node?: number, step?: number, ir?: number, line?: number, block?: number, remark?: number}} Focus
 *   What the reader points at.
 * @typedef {'own' | 'within' | ''} Light  Made by the thing in focus itself, by a part of it, or by neither.
 */

/** @type {{files: SourceFile[], levels: Explained[][]}} */
export const program = JSON.parse(document.getElementById('data')?.textContent ?? '');

const files = program.files.map((file) => ({ ...file, bytes: new TextEncoder().encode(file.text) }));
const decoder = new TextDecoder();

/** Finds nothing for the runtime, whose text is not in the page. @param {number} offset */
export function fileAt(offset) {
  return files.find((file) => file.start <= offset && offset <= file.start + file.bytes.length);
}

/** @param {Span} span */
export function textOf([start, end]) {
  const file = fileAt(start);
  return file ? decoder.decode(file.bytes.subarray(start - file.start, end - file.start)) : '';
}

/** The start of a span's text, short enough for a row. @param {Span} span */
export function excerpt([start, end]) {
  const [first, ...rest] = textOf([start, Math.min(end, start + 400)]).split('\n');
  return rest.length > 0 || first.length > 60 ? `${first.slice(0, 60)} …` : first;
}

/** @param {{parent: number | null}[]} items  Parents come first. */
export function depths(items) {
  /** @type {number[]} */
  const result = [];
  for (const { parent } of items) result.push(parent === null ? 0 : result[parent] + 1);
  return result;
}

/** One function, with the links between its source, its tree and its steps. */
export class Links {
  /** @param {Explained} fn */
  constructor(fn) {
    this.fn = fn;
    const file = fileAt(fn.span[0]);
    const nodes = [...fn.nodes.entries()].filter(([, node]) => fileAt(node.span[0]) === file);
    const text = file?.bytes ?? new Uint8Array();
    const base = file?.start ?? 0;
    const end = text.indexOf(10, nodes.reduce((last, [, node]) => Math.max(last, node.span[1]), fn.span[1]) - base);
    /** The whole lines that the function stands on. @type {Span} */
    this.extent = [base + text.lastIndexOf(10, fn.span[0] - base) + 1, base + (end < 0 ? text.length : end)];
    const [start] = this.extent;

    /** The innermost node at each byte of the extent, or -1. */
    this.nodeAt = new Int32Array(this.extent[1] - start).fill(-1);
    /** @type {Map<string, number>} */
    const bySpan = new Map();
    const widestFirst = nodes.toSorted(([, a], [, b]) => b.span[1] - b.span[0] - (a.span[1] - a.span[0]));
    for (const [index, { span }] of widestFirst) {
      if (bySpan.has(String(span)) || span[0] < start) continue;
      bySpan.set(String(span), index);
      this.nodeAt.fill(index, span[0] - start, span[1] - start);
    }
    /** A conversion has the span of its operand, so the outermost node of a span stands for them all. */
    this.outermost = fn.nodes.map((node, index) => bySpan.get(String(node.span)) ?? index);

    /** The node that each step works for. Inlined code works for its call. @type {(number | undefined)[]} */
    this.nodeOf = [];
    /** @type {boolean[]} */
    this.isInlined = [];
    for (const { parent, span, inlined } of fn.steps) {
      const isInlined = inlined !== null || (parent !== null && this.isInlined[parent]);
      const inherited = parent === null ? undefined : this.nodeOf[parent];
      this.nodeOf.push(isInlined ? inherited : (bySpan.get(String(span)) ?? inherited));
      this.isInlined.push(isInlined);
    }
  }

  /** Adds the step and the node that lie behind a focus. @param {Focus} focus @returns {Focus} */
  complete(focus) {
    const { lines, ir, remarks } = this.fn;
    const row = lines[focus.line ?? -1] ?? ir[focus.ir ?? -1] ?? remarks[focus.remark ?? -1];
    const step = focus.step ?? row?.step ?? undefined;
    return { ...focus, step, node: focus.node ?? this.nodeOf[step ?? -1] };
  }

  /** How each node and each step is lit. @param {Focus} focus  A complete one. */
  lights({ node, step, block }) {
    const { fn } = this;
    const nodes = spread(fn.nodes, (index) => this.outermost[index] === this.outermost[node ?? -1]);
    if (step !== undefined) return { nodes, steps: spread(fn.steps, (index) => index === step) };
    if (block === undefined) return { nodes, steps: this.nodeOf.map((index) => nodes[index ?? -1] ?? '') };
    const inBlock = new Set(fn.ir.slice(...fn.blocks[block].ir).map((line) => line.step));
    const used = new Set([...inBlock].map((index) => this.nodeOf[index ?? -1]));
    /** @type {(isLit: boolean) => Light} */
    const softly = (isLit) => (isLit ? 'within' : '');
    return {
      nodes: fn.nodes.map((_, index) => softly(used.has(index))),
      steps: fn.steps.map((_, index) => softly(inBlock.has(index))),
    };
  }

  /** A step and those that called it, innermost first. @param {number | null} index */
  chain(index) {
    const steps = [];
    for (let at = index; at !== null; at = this.fn.steps[at].parent) steps.push(this.fn.steps[at]);
    return steps;
  }
}

/** @param {{parent: number | null}[]} items @param {(index: number) => boolean} isOwn */
function spread(items, isOwn) {
  /** @type {Light[]} */
  const lights = [];
  items.forEach(({ parent }, index) => lights.push(isOwn(index) ? 'own' : lights[parent ?? -1] ? 'within' : ''));
  return lights;
}
