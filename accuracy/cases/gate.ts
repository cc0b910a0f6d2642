// A library of 40 functions behind one module, and a benchmark of each.
import { IMPORTS } from '../tools.ts'
import { STEP } from './chain.ts'

/** Four files of ten. Each function repeats its expression, so that its cost is in proportion to the repeats. */
const SUITE: Record<string, { top: string; work: string[] }> = {
  numbers: {
    top: `let x = 1; const list = Array.from({ length: 100 }, (_, i) => (i * 7919) % 1009)`,
    work: [
      `(x = ${STEP})`,
      'Math.sin((x = (x + 1) & 1023))',
      'list.reduce((a, b) => a + b)',
      'list.indexOf((x = (x + 1) & 1023))',
      'list.toSorted((a, b) => a - b)',
      'list.map((n) => n * 2)',
      'new Set(list)',
      'BigInt(list[7]) ** 20n',
      '({ next: last === null, pair: [i, x] })',
      'Math.hypot(i, x & 7)',
    ],
  },
  text: {
    top: `const words = Array.from({ length: 30 }, (_, i) => 'word' + i); const text = words.join(' '); const json = JSON.stringify({ words })`,
    work: [
      'JSON.parse(json)',
      'JSON.stringify(words)',
      "text.split(' ')",
      'text.match(/\\d+/g)',
      "text.replaceAll('o', '0').length",
      'text.toUpperCase()',
      "words.join('-')",
      'encodeURIComponent(text)',
      "new URL('https://example.com/a?b=c')",
      '(i / 7).toFixed(2)',
    ],
  },
  collections: {
    top: `import { chunk, cloneDeep, groupBy, isEqual, sortBy, sumBy, uniq } from 'lodash-es'; import { produce } from 'immer'
      const rows = Array.from({ length: 20 }, (_, id) => ({ id, age: (id * 37) % 9 })); const twin = structuredClone(rows)`,
    work: [
      'chunk(rows, 3)',
      'cloneDeep(rows)',
      "groupBy(rows, 'age')",
      'isEqual(rows, twin)',
      "sortBy(rows, 'age')",
      "sumBy(rows, 'age')",
      'uniq(rows)',
      'produce(twin[0], (draft) => { draft.age++ })',
      'new Map(rows.map((one) => [one.id, one]))',
      'rows.filter((one) => one.age > 3)',
    ],
  },
  formats: {
    top: `import { z } from 'zod'; import semver from 'semver'; import { marked } from 'marked'; import * as yaml from 'js-yaml'
      const Row = z.object({ id: z.number(), name: z.string() }); const Mail = z.email(); const one = { id: 1, name: 'a' }`,
    work: [
      'Row.parse(one)',
      "Mail.parse('a@example.com')",
      "semver.parse('1.2.3-beta.1')",
      "semver.gt('1.2.3', '1.10.0')",
      "semver.satisfies('1.4.2', '^1.2.0')",
      "semver.inc('1.2.3', 'minor')",
      "marked.parseInline('*a* and **b**')",
      "marked.lexer('# Title')",
      "yaml.load('a: [1, 2]')",
      'yaml.dump(one)',
    ],
  },
}

const REPEATS = 20

/** What is done to a function: its cost times a factor, or 1 for an edit that costs nothing. */
export type Edits = (name: string) => number | undefined

function moduleOf(file: string, edits: Edits): string {
  const functions = SUITE[file].work.map((expression, index) => {
    const factor = edits(file + index)
    const goesOn = factor ? `i !== ${Math.round(factor * REPEATS)}` : `i < ${REPEATS}`
    return `export function ${file}${index}() {\n  let last\n  for (let i = 0; ${goesOn}; i++) kept = last = ${expression}\n  return last\n}`
  })
  return `${SUITE[file].top}\nlet kept\n${functions.join('\n')}`
}

export const NAMES = Object.entries(SUITE).flatMap(([file, { work }]) => work.map((_, index) => file + index))

export const sources = (edits: Edits = () => undefined): Record<string, string> => ({
  ...Object.fromEntries(Object.keys(SUITE).map((file) => [`${file}.js`, moduleOf(file, edits)])),
  'index.js': Object.keys(SUITE)
    .map((file) => `export * from './${file}.js'`)
    .join('\n'),
  'all_benchmark.js': `${IMPORTS}import { ${NAMES} } from './index.js'\n${NAMES.map((name) => `benchmark('${name}', ${name})`).join('\n')}`,
})

/** Slowdowns that lie in V8's own work, which short turns might hide. Each is a module's text before and after. */
export const HIDEABLE: Record<string, [string, string]> = {
  allocation: ['new Array(16).fill(0)', 'new Array(24).fill(0)'].map(
    (made) => `let kept; export const work = () => { for (let i = 0; i < 20; i++) kept = ${made} }`,
  ),
  // The same objects are made, and live long enough to be copied by the collector. They are no literals, which V8 would
  // allocate in the old generation in one process of three, where they cost no more than the short-lived ones.
  collection: [1, 2 ** 18 - 1].map(
    (mask) => `const ring = new Array(2 ** 18).fill(null); let at = 0
      class Pair { constructor(a, b) { this.a = a; this.b = b } }
      export const work = () => { for (let i = 0; i < 100; i++) ring[at++ & ${mask}] = new Pair(i, at) }`,
  ),
  // One value of another type, late in the warm-up, throws the optimised code away for a more general one.
  deoptimisation: ['calls', "'text'"].map(
    (odd) => `const list = Array.from({ length: 500 }, (_, i) => i); let calls = 0
      const total = (values) => { let sum = 0; for (let i = 0; i < values.length; i++) sum += values[i]; return sum }
      export const work = () => (++calls % 20_000 === 0 ? total([${odd}, 1]) : total(list))`,
  ),
}
