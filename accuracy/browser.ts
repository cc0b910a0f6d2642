// Scores and verdicts in Chromium, on React, on Preact and on plain functions.
import { chromium } from 'playwright'
import { build } from 'rolldown'
import { browserConfig, CHROMIUM, Project } from '../scripts/project.js'
import { type CompletedBenchmark, isCompleted } from '../src/results/model.ts'
import { commit } from './comparing.ts'
import { atLeast, atMost, digits, inTurn, median, outOf, type Row, repeat, row } from './figures.ts'
import { type Batch, undisturbed } from './libraries.ts'
import { type Files, type Host, IMPORTS, succeed } from './tools.ts'

const list = (imports: string, render: string, rows: number, result = 'holder.firstChild') => `${imports}
  const holder = document.createElement('div')
  const Row = ({ id, isOn }) => h('li', { className: isOn ? 'on' : '' }, isOn ? 'chosen' : 'row ' + id)
  const List = ({ on }) => h('ul', null, Array.from({ length: ${rows} }, (_, id) => h(Row, { key: id, id, isOn: id % 10 === on })))
  let step = 0, root
  export function work() {
    if (!holder.isConnected) document.body.append(holder)
    const tree = h(List, { on: step++ % 10 })
    ${render}
    return ${result}
  }`

const react = (rows: number) =>
  list(
    `import { createElement as h } from 'react'; import { flushSync } from 'react-dom'; import { createRoot } from 'react-dom/client'`,
    'flushSync(() => (root ??= createRoot(holder)).render(tree))',
    rows,
  )

const preact = (rows: number, result?: string) =>
  list(`import { h, render } from 'preact'`, 'render(tree, holder)', rows, result)

const parse = `const text = JSON.stringify(Array.from({ length: 50 }, (_, id) => ({ id, name: 'name ' + id })))
  export const work = () => JSON.parse(text)`

const allocate = (count: number) => `export function work() {
  let last = null
  for (let id = 0; id < ${count}; id++) last = { id, last }
  return last
}`

const filesFor = (modules: Files): Files => ({
  ...Object.fromEntries(Object.entries(modules).map(([name, text]) => [`${name}.js`, text])),
  'a_benchmark.js':
    IMPORTS +
    Object.keys(modules)
      .map((name) => `import * as ${name} from './${name}.js'; benchmark('${name}', ${name}.work)`)
      .join('\n'),
})

async function inBrowserProject<T>(host: Host, files: Files, work: (project: Project) => Promise<T>): Promise<T> {
  const packages = ['@vitest/browser-playwright', 'playwright', 'preact', 'react', 'react-dom']
  const project = new Project(host, { ...files, 'vitest.config.js': browserConfig() }, packages)
  return work(project).finally(() => project.remove())
}

async function resultsOf(project: Project, ...args: string[]): Promise<CompletedBenchmark[]> {
  await succeed(project.command([...args, '--json=results.json']), [0, 4])
  return project.json().benchmarks.filter(isCompleted)
}

const PLAIN_LOOP = `(async () => {
  const time = (calls) => {
    const start = performance.now()
    for (let call = 0; call < calls; call++) globalThis.kept = bundle.work()
    return ((performance.now() - start) * 1e6) / calls
  }
  const pause = () => new Promise((resolve) => setTimeout(resolve))
  let calls = 10
  for (const end = performance.now() + 2000; performance.now() < end; await pause()) calls = Math.ceil(1e7 / Math.max(1000, time(calls)))
  const text = JSON.stringify(Array.from({ length: 20000 }, (_, i) => i))
  const control = () => { const start = performance.now(); JSON.parse(text); return performance.now() - start }
  const batches = []
  for (; batches.length < 100; await pause()) { const before = control(); batches.push([time(calls), Math.max(before, control())]) }
  return batches
})()`

/** Batches of a plain loop, in a production bundle that is alone in a page. */
async function plainLoop(path: string): Promise<Batch[]> {
  const { output } = await build({
    input: path,
    write: false,
    transform: { define: { 'process.env.NODE_ENV': '"production"' } },
    output: { format: 'iife', name: 'bundle' },
  })
  const browser = await chromium.launch(CHROMIUM)
  try {
    const page = await browser.newPage({ viewport: { width: 414, height: 896 } })
    await page.addScriptTag({ content: output[0].code })
    return await page.evaluate<Batch[]>(PLAIN_LOOP)
  } finally {
    await browser.close()
  }
}

async function scores(host: Host, trials: number): Promise<Row[]> {
  const modules = { react: react(100), preact: preact(100), parse }
  const names = Object.keys(modules)
  const runs = await repeat(trials, () =>
    inBrowserProject(host, filesFor(modules), async (project) => ({
      cold: await resultsOf(project, 'report'),
      plain: await inTurn(names, (name) => plainLoop(project.path(`${name}.js`))),
      warm: await resultsOf(project, 'report'),
    })),
  )
  const plain = undisturbed(
    runs.map(({ plain }) => Object.fromEntries(names.map((name, index) => [name, plain[index]]))),
  )
  const isNoisy = ({ warnings }: CompletedBenchmark) => warnings.some(({ code }) => code === 'noisy')
  const rows = names.map((name, index) => {
    const ratios = (['cold', 'warm'] as const).map((cache) => {
      const scored = runs.map((run) => run[cache][index])
      const counted = scored.every(isNoisy) ? scored : scored.filter((one) => !isNoisy(one))
      return median(counted.map(({ stats }) => stats.median)) / (plain(name) ?? Number.NaN)
    })
    const isMet = ratios.every((ratio) => Math.abs(ratio - 1) <= 0.15)
    return row(
      `${name}: the score over a plain loop's, with a cold cache; a warm one`,
      ratios.map(digits).join('; '),
      'within 15%',
      isMet,
    )
  })
  const all = runs.flatMap(({ cold, warm }) => [...cold, ...warm])
  return [
    ...rows,
    row('Scores with `noisy`', outOf(all.map(isNoisy))),
    atMost('Seconds for a score', median(all.map(({ durationMs }) => durationMs / 1000)), 4),
  ]
}

const SHAPES = `${IMPORTS}
  const total = (points) => { let sum = 0; for (const point of points) sum += point.x; return sum }
  const points = (shapes) => Array.from({ length: 256 }, (_, x) => ({ ['pad' + (x % shapes)]: 0, x }))
  const [one, eight] = [points(1), points(8)]
  benchmark('before', () => total(one)); benchmark('eight', () => total(eight)); benchmark('after', () => total(one))`

const shapes = (host: Host, trials: number): Promise<Row> =>
  inBrowserProject(host, { 'a_benchmark.js': SHAPES }, async (project) => {
    const runs = await repeat(trials, () => resultsOf(project, 'report'))
    const ratio = median(runs.map(([before, , after]) => after.stats.median / before.stats.median))
    return row('One shape after eight, over before them', digits(ratio), 'within 10%', Math.abs(ratio - 1) <= 0.1)
  })

function gateModules(factor: number): Files {
  return {
    script: react(100 * factor),
    allocation: allocate(500 * factor),
    layout: preact(100 * factor, 'holder.offsetHeight > 0'),
    sameReact: react(50),
    samePreact: preact(50),
    sameParse: parse,
  }
}

/** Those beyond the trials have only the untouched benchmarks. */
const GATE_RUNS = 10

export const browserGate = (host: Host, trials: number): Promise<Row[]> =>
  inBrowserProject(host, filesFor(gateModules(1)), async (project) => {
    commit(project)
    project.write(filesFor(gateModules(1.2)))
    const runs = await repeat(Math.max(trials, GATE_RUNS), async (run) => {
      const results = await resultsOf(project, 'compare', 'HEAD', ...(run < trials ? [] : ['-t', 'same']))
      for (const { name, change, durationMs } of results)
        console.error(name, change?.verdict, change?.ratio, change?.pairs, durationMs)
      return results
    })
    const isUntouched = ({ name }: CompletedBenchmark) => name.startsWith('same')
    const have = (verdict: string, some: CompletedBenchmark[]) => some.map(({ change }) => change?.verdict === verdict)
    const changed = runs.flat().filter((one) => !isUntouched(one))
    const alarms = runs.map((run) =>
      run.filter(isUntouched).some(({ change }) => /slower|faster/.test(change?.verdict ?? '')),
    )
    return [
      atLeast('Untouched benchmarks called `same`', have('same', runs.flat().filter(isUntouched)), 0.95),
      ...['script', 'allocation', 'layout'].map((kind) =>
        atLeast(
          `20% more work caught, in ${kind}`,
          have(
            'slower',
            changed.filter(({ name }) => name === kind),
          ),
          0.9,
        ),
      ),
      row('Runs with a false alarm', outOf(alarms), 'at most 1', alarms.filter(Boolean).length <= 1),
      atMost('Seconds for a verdict on changed code', median(changed.map(({ durationMs }) => durationMs / 1000)), 25),
    ]
  })

export const browserScores = async (host: Host, trials: number): Promise<Row[]> => [
  ...(await scores(host, trials)),
  await shapes(host, trials),
]
