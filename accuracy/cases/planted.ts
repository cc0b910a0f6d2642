// Model-labelled faults for the profile to find. Each module has the sound version on the base, and `run` is the benchmark.

export interface Planted {
  name: string
  /** The function that `slow` makes slower, and the line of its module at which V8's log shows why. */
  culprit: string
  cause?: { kind: string; line: number }
  source(slow: boolean): string
}

/** Work that no version touches, in functions small enough to be inlined. */
const BYSTANDERS = `
const words = Array.from({ length: 60 }, (_, i) => 'word ' + i)
function checksum(x) { for (let i = 0; i < 1500; i++) x = (Math.imul(x, 1664525) + i) | 0; return x }
function lengths() { return words.map((word) => ({ word, length: word.length })) }
let state = 1
export const run = () => [subject(), (state = checksum(state)), lengths()]`

const planted = (
  name: string,
  culprit: string,
  lines: (slow: boolean) => string[],
  cause?: Planted['cause'],
): Planted => ({
  name,
  culprit,
  ...(cause && { cause }),
  source: (slow) => lines(slow).join('\n') + BYSTANDERS,
})

export const PLANTED: Planted[] = [
  planted('arithmetic', 'subject', (slow) => [
    'let seed = 1',
    `function subject() { for (let i = 0; i < ${slow ? 2500 : 1000}; i++) seed = (Math.imul(seed, 69069) + i) | 0; return seed }`,
  ]),
  planted('a built-in', 'encode', (slow) => [
    "const query = { page: 2, sort: 'name desc', filter: 'é & ü', tag: 'a/b' }",
    'function encode(text) {',
    `  return ${slow ? 'encodeURIComponent(decodeURIComponent(encodeURIComponent(text)))' : 'encodeURIComponent(text)'}`,
    '}',
    "function subject() { let out = ''; for (const key in query) out += encode(key) + '=' + encode(query[key]); return out }",
  ]),
  planted('a callback', 'callback of `filter` in `subject`', (slow) => [
    'const list = Array.from({ length: 100 }, (_, i) => i % 40)',
    `function subject() { return list.filter((item, index) => ${slow ? 'list.indexOf(item) === index' : 'index < 40'}) }`,
  ]),
  planted('garbage', 'remember', (slow) => [
    'const recent = Array(2000).fill(null); let next = 0',
    `function remember() { recent[next++ % 2000] = new Array(${slow ? 600 : 8}) }`,
    'function subject() { remember(); remember(); return next }',
  ]),
  planted('joined strings', 'label', (slow) => [
    "const parts = ['north', 'east', 'south', 'west'].map((part) => part.repeat(4))",
    `function label(i) { return ${slow ? "parts[i & 3] + ':' + parts[(i + 1) & 3] + ':' + parts[(i + 2) & 3]" : 'parts[i & 3]'} }`,
    'function subject() { const all = []; for (let i = 0; i < 60; i++) all.push(label(i)); return all }',
  ]),
  planted(
    'too many shapes',
    'total',
    (slow) => [
      `const make = (i) => ({ ${slow ? "['field' + (i % 7)]" : 'field'}: 0, price: i })`,
      'const items = Array.from({ length: 700 }, (_, i) => make(i))',
      'function total(list) {',
      '  let sum = 0',
      '  for (let i = 0; i < list.length; i++)',
      '    sum += list[i].price',
      '  return sum',
      '}',
      'function subject() { return total(items) }',
    ],
    { kind: 'megamorphic', line: 6 },
  ),
  planted(
    'a changing prototype',
    'area',
    (slow) => [
      'class Square { side() { return 3 } }',
      'const square = new Square(); let calls = 0',
      'function area(shape) { let sum = 0; for (let i = 0; i < 3000; i++) sum += shape.side() * i; return sum }',
      `function subject() { if (${slow} && ++calls % 2000 === 0) Square.prototype['extra' + calls] = 1; return area(square) }`,
    ],
    { kind: 'deoptimized', line: 3 },
  ),
]

export const plantedFiles = (slow: boolean, cases = PLANTED): Record<string, string> =>
  Object.fromEntries(
    cases.flatMap(({ name, source }, index) => [
      [`src/case${index}.js`, source(slow)],
      [
        `benchmark/case${index}_benchmark.js`,
        `import { benchmark } from 'vitest-benchmark-runner'\nimport { run } from '../src/case${index}.js'\nbenchmark('${name}', () => run())`,
      ],
    ]),
  )
