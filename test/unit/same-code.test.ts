// Two versions of a small program run under the real recorder, as Vite serves them.
import { runInThisContext } from 'node:vm'
import { moduleRunnerTransform } from 'vite'
import { expect, test } from 'vitest'
import { differencesBetween } from '../../src/compare/same-code/differences.ts'
import { exportAll } from '../../src/forks/modules/exports.ts'
import { Recorder } from '../../src/forks/recording/recorder.ts'
import { times, uniform } from '../random.ts'

const CALLS = 200
const PARAMETERS = '__vite_ssr_exports__,__vite_ssr_import__,__vite_ssr_exportAll__,__vite_ssr_exportName__,spend'

/** Calls `body` of bench.js, and gives all that the program has passed to `spend`. */
async function workOf(files, folder) {
  const [modules, spent] = [new Map(), []]
  async function load(id) {
    if (modules.has(id)) return modules.get(id)
    const exports = modules.set(id, {}).get(id)
    const source = files[id.slice(folder.length + 1)].replaceAll("'./", `'${folder}/`)
    const { code } = await moduleRunnerTransform(source, null, id, source)
    await runInThisContext(`'use strict';async (${PARAMETERS})=>{{\n${code}\n}}`, { filename: id })(
      exports,
      load,
      (source) => exportAll(exports, source),
      (name, get) => Object.defineProperty(exports, name, { get, enumerable: true }),
      (amount) => void spent.push(amount),
    )
    return exports
  }
  try {
    const { body } = await load(`${folder}/bench.js`)
    for (let call = 0; call < CALLS; call++) body(call)
  } catch {
    return undefined
  }
  return spent.join()
}

const recorder = new Recorder()
await recorder.coverage.restart()
let made = 0

/** For each pair of versions: whether they did the same work, and whether their code is taken to be the same. */
async function judge(pairs) {
  const runs = []
  for (const pair of pairs)
    for (const files of pair) {
      const side = { scratch: '/scratch', label: `side${made++}`, repository: '/app' }
      const folder = `/scratch/${side.label}/app`
      const target = { program: { file: `${folder}/bench.js` } }
      runs.push({ side: { ...side, folder }, target, work: await workOf(files, folder) })
    }
  const scripts = (await recorder.take()).scripts.map(({ id, text, uncalled }) => [
    id,
    { text, uncalled: new Set(uncalled) },
  ])
  const recorded = runs.map((run) => ({
    ...run,
    scripts: new Map(scripts.filter(([id]) => id.startsWith(`${run.side.folder}/`))),
    paths: [],
  }))
  return pairs.map((_, index) => {
    const [base, head] = recorded.slice(2 * index)
    const works = base.work !== undefined && head.work !== undefined
    return { works, sameWork: base.work === head.work, sameCode: differencesBetween(base, head).sameCode }
  })
}

const LIBRARY = {
  'bench.js': `import { sum, Stack } from './index.js'; export const body = (call) => sum(call) + new Stack().size()`,
  'index.js': `export * from './sum.js'\nexport * from './stack.js'`,
  'sum.js': `import { step } from './quick.js'
    const LIMIT = 3
    const OTHER = 4
    const table = [1, 2]
    function rare() { spend(9) }
    export function sum(call) { if (call === 199) rare(); spend(LIMIT + table.length); return step() }
    export function product(list) { return list.length * OTHER }`,
  'stack.js': `import './slow.js'; export class Stack { size() { return 0 } peek() { return 1 } }`,
  'quick.js': 'export const step = () => spend(1)',
  'slow.js': 'export const step = () => spend(50)',
  'added.js': 'export const added = () => 1',
}

const edited = (file, from, to) => [LIBRARY, { ...LIBRARY, [file]: LIBRARY[file].replace(from, to) }]

test.each([
  ['a comment', true, 'sum.js', 'spend(9)', '/* why */ spend(9)'],
  ['its layout', true, 'sum.js', 'spend(LIMIT + table.length);', '\n\n  spend( (LIMIT + table.length), )\n'],
  ['a function that it does not call', true, 'sum.js', 'product(list) { return', 'product(list, more) { return 2 *'],
  ['a method that it does not call', true, 'stack.js', 'return 1', 'return 2'],
  [
    'a new function',
    true,
    'sum.js',
    'const OTHER',
    'export const twice = (n) => 2 * n; function length() {}; const OTHER',
  ],
  ['a new method', true, 'stack.js', 'size()', 'clear() {} size()'],
  ['a new import, of a new module', true, 'sum.js', 'import', "import { added } from './added.js'; import"],
  ['a new module in its index', true, 'index.js', 'export', "export * from './added.js'; export"],
  ['a function that it calls once', false, 'sum.js', 'spend(9)', 'spend(99)'],
  ['a constant that it reads', false, 'sum.js', 'LIMIT = 3', 'LIMIT = 30'],
  ['top-level code', false, 'sum.js', '[1, 2]', '[1, 2, 3]'],
  ['an import, to a module that both sides load', false, 'sum.js', 'quick', 'slow'],
])('after an edit of %s, the code is the same: %s', async (_, sameCode, ...edit) => {
  expect(await judge([edited(...edit)])).toEqual([{ works: true, sameWork: sameCode, sameCode }])
})

test('whenever a random edit changes the work that is done, other than by reflection, the code is not the same', async () => {
  const random = uniform(7)
  const pick = (items) => items[Math.floor(random() * items.length)]
  const digit = () => Math.floor(random() * 10)
  /** A function calls only those with higher numbers. */
  const statement = (own) => {
    const other = own + 1 + Math.floor(random() * (5 - own))
    return pick([
      ...times(4, () => `spend(${digit()})`),
      `spend(K${digit() % 3})`,
      `f${other}(call)`,
      `if (call === 1${digit()}0) f${other}(call)`,
      `if (call < 0) f${other}(call)`,
      `all['g' + ${digit() % 2}]()`,
      `g${digit() % 2}()`,
      `new Plain().m${digit() % 2}()`,
      `new Plain()['m' + ${digit() % 2}]()`,
    ])
  }
  const leaves = () => times(2, (index) => `export const g${index} = () => spend(${digit()})`).join('\n')
  const program = () => ({
    'bench.js': `import { f0 } from './main.js'; export const body = (call) => f0(call)`,
    'index.js': `export * from './one.js'\nimport './two.js'`,
    'one.js': leaves(),
    'two.js': leaves(),
    'main.js': [
      `import { g0, g1 } from './one.js'\nimport * as all from './index.js'`,
      ...times(3, (index) => `const K${index} = ${digit()}`),
      `class Plain { m0() { spend(${digit()}) } m1() { spend(${digit()}) } }`,
      ...times(
        5,
        (index) =>
          `export function f${index}(call) { ${times(index === 0 ? 5 : 2, () => statement(index)).join('; ')} }`,
      ),
      'function f5(call) {}',
    ].join('\n'),
  })
  const EDITS = [
    [/\b\d\b/g, () => 10 + digit()],
    [/\(call\) \{/g, () => '(call, more) {'],
    [/one\.js/g, () => 'two.js'],
    [/spend\([^()]*\)/g, () => 'null'],
    [/$/g, () => `\nexport function extra${digit() % 2}() {}`],
    [/m0\(\) \{/g, (found) => `extra${digit() % 2}() {} ${found}`],
  ]
  const mutated = (files) => {
    const [file, [pattern, replace]] = [pick(['main.js', 'main.js', 'one.js', 'index.js']), pick(EDITS)]
    const { 0: found, index } = pick([...files[file].matchAll(pattern)]) ?? {}
    if (found === undefined) return mutated(files)
    return { ...files, [file]: files[file].slice(0, index) + replace(found) + files[file].slice(index + found.length) }
  }
  const pairs = times(400, program).map((files) => [files, mutated(files)])
  const judged = (await judge(pairs))
    .map((one, index) => ({ ...one, versions: pairs[index] }))
    .filter(({ works }) => works)
  expect(judged.find(({ sameWork, sameCode }) => sameCode && !sameWork)).toBeUndefined()
  const counts = [judged.filter(({ sameWork }) => !sameWork).length, judged.filter(({ sameCode }) => sameCode).length]
  expect(Math.min(...counts)).toBeGreaterThan(50)
})
