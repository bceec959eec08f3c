// Compares two printings of IR. Each numbers its values, slots and blocks afresh, and a new number is not a change.

/** @typedef {{sign: ' ' | '+' | '-', text: string}} Change */

const NUMBERED = /(?<![@\w])(?![iuf]\d+\b)([a-z_]+)\d+\b/g;
const DEFINED = /\b[a-z_]+\d+(?=:|\(.*:$)/g;
/** Past this many edits, the search would be slow and its result no easier to read than both texts whole. */
const MOST_EDITS = 3000;

/** @param {string[]} before @param {string[]} after @returns {Change[]} */
export function diff(before, after) {
  const unnumbered = (/** @type {string} */ line) => line.replace(NUMBERED, '$1');
  const alike = commonLines(before.map(unnumbered), after.map(unnumbered));
  /** @type {Map<string, string>} */
  const newNames = new Map();
  for (const [from, to] of alike) {
    const names = after[to].match(DEFINED) ?? [];
    before[from].match(DEFINED)?.forEach((name, index) => newNames.set(name, names[index]));
  }
  const renumbered = (/** @type {string} */ line) => line.replace(NUMBERED, (name) => newNames.get(name) ?? name);
  const same = alike.filter(([from, to]) => renumbered(before[from]) === after[to]);

  /** @type {Change[]} */
  const changes = [];
  let [from, to] = [0, 0];
  for (const [fromEnd, toEnd] of [...same, [before.length, after.length]]) {
    while (from < fromEnd) changes.push({ sign: '-', text: before[from++] });
    while (to < toEnd) changes.push({ sign: '+', text: after[to++] });
    if (to < after.length) changes.push({ sign: ' ', text: after[to++] });
    from++;
  }
  return changes;
}

/** The positions of a longest common subsequence, by Myers's method. @param {string[]} before @param {string[]} after */
function commonLines(before, after) {
  /** @typedef {{from: number, to: number, previous?: Match}} Match */
  /** The furthest that each diagonal has been followed. @type {{from: number, last?: Match}[]} */
  const furthest = [];
  for (let edits = 0; edits <= MOST_EDITS; edits++) {
    for (let diagonal = -edits; diagonal <= edits; diagonal += 2) {
      const at = diagonal + MOST_EDITS + 1;
      const [above, left] = [furthest[at + 1] ?? { from: 0 }, furthest[at - 1]];
      const inserts = diagonal === -edits || (diagonal !== edits && left.from < above.from);
      let { from, last } = inserts ? above : { from: left.from + 1, last: left.last };
      for (; from < before.length && before[from] === after[from - diagonal]; from++) {
        last = { from, to: from - diagonal, previous: last };
      }
      furthest[at] = { from, last };
      if (from < before.length || from - diagonal < after.length) continue;
      const pairs = [];
      for (; last; last = last.previous) pairs.push([last.from, last.to]);
      return pairs.toReversed();
    }
  }
  return [];
}
