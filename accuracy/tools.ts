// Runs the same cases under each tool, with its default settings. `source` is a module that declares `cases`, an object
// of functions that each return a body. Every tool answers with `{ [name]: { ns, seconds, flagged } }`.
import { fork } from 'node:child_process'
import { availableParallelism } from 'node:os'
import { parse } from 'node:path'
import { config, Project, type vitest4 } from '../scripts/project.js'
import type { CompletedBenchmark } from '../src/results/model.ts'

export type Host = typeof vitest4
export type Files = Record<string, string>
export type Scores = Record<string, { ns: number; seconds: number; flagged?: string | boolean }>

interface Setting {
  /** The plugin's options, as source text. */
  options?: string
  files?: Files
  env?: Record<string, string>
}

const PEERS = ['mitata', 'tinybench', 'bench-node']
const LIBRARIES = [
  '@vue/reactivity',
  'date-fns',
  'immer',
  'js-yaml',
  'jsdom',
  'lodash-es',
  'marked',
  'p-limit',
  'react',
  'react-dom',
  'semver',
  'zod',
]

/** The peers load libraries' production builds, as this package does by default. */
export const PRODUCTION = { env: { NODE_ENV: 'production' } }

/** Runs `work` beside one noisy neighbour for each core. */
export async function underLoad<T>(work: () => Promise<T>): Promise<T> {
  const neighbours = Array.from({ length: availableParallelism() }, (_, seed) =>
    fork(new URL('neighbour.ts', import.meta.url), [String(seed)]),
  )
  try {
    return await work()
  } finally {
    for (const neighbour of neighbours) neighbour.kill()
  }
}

export const IMPORTS = `import { asyncBenchmark, benchmark, blackBox, group } from 'vitest-benchmark-runner'\n`

export async function inProject<T>(host: Host, files: Files, work: (project: Project) => Promise<T>): Promise<T> {
  const project = new Project(host, files, [...PEERS, ...LIBRARIES])
  try {
    return await work(project)
  } finally {
    project.remove()
  }
}

export async function succeed(run: ReturnType<Project['node']>, codes = [0]) {
  const result = await run
  if (!codes.includes(result.code)) throw new Error(`A run exited with ${result.code}:\n${result.output}`)
  return result
}

export const jsonConfig = (options = '') => config(`reporters: [['json', { outputFile: 'results.json' }]], ${options}`)

/** The results of `vitest bench` on one benchmark file. */
export const measure = (
  host: Host,
  text: string,
  { options, files, env }: Setting = {},
): Promise<CompletedBenchmark[]> =>
  inProject(
    host,
    { 'vitest.config.js': jsonConfig(options), 'a_benchmark.js': IMPORTS + text, ...files },
    async (project) => {
      // As in CI, no run has what an earlier one has stored.
      await succeed(project.bench([], { env: { XDG_CACHE_HOME: project.path('cache'), ...env } }))
      return project.json().benchmarks
    },
  )

export async function ours(host: Host, source: string, setting?: Setting): Promise<Scores> {
  const results = await measure(
    host,
    `${source}\nfor (const [name, make] of Object.entries(cases)) benchmark(name, make())`,
    setting,
  )
  return Object.fromEntries(
    results.map(({ name, stats, durationMs, warnings }) => [
      name,
      {
        ns: stats.median,
        seconds: durationMs / 1000,
        // `noisy` is about the machine, so it neither finds a broken benchmark nor blames a sound one.
        flagged: warnings.flatMap(({ code }) => (code === 'noisy' ? [] : code)).join(' '),
      },
    ]),
  )
}

/** `one` is the text of an async function that measures `fn`. */
const timedCases = (one: string) => `
const scores = {}
for (const [name, make] of Object.entries(cases)) {
  const start = performance.now()
  scores[name] = { ...(await (${one})(name, make())), seconds: (performance.now() - start) / 1000 }
}
process.getBuiltinModule('node:fs').writeFileSync('results.json', JSON.stringify(scores))`

export const inNode = (host: Host, text: string, flags: string[] = [], files: Files = {}) =>
  inProject(host, { ...files, 'run.js': text }, async (project) => {
    await succeed(project.node([...flags, 'run.js'], PRODUCTION))
    return project.json()
  })

// mitata's report flags a mean under 1.42 times that of its empty function.
export const mitata = (host: Host, source: string, files?: Files): Promise<Scores> =>
  inNode(
    host,
    `import { measure } from 'mitata'\n${source}\nconst empty = await measure(() => {})
    ${timedCases('async (_, fn) => { const { p50, avg } = await measure(fn); return { ns: p50, flagged: avg < 1.42 * empty.avg } }')}`,
    [],
    files,
  )

export const tinybench = (host: Host, source: string): Promise<Scores> =>
  inNode(
    host,
    `import { Bench } from 'tinybench'\n${source}
    ${timedCases('async (name, fn) => ({ ns: new Bench().add(name, fn).runSync()[0].result.latency.mean * 1e6 })')}`,
  )

export const benchNode = (host: Host, source: string): Promise<Scores> =>
  inNode(
    host,
    `import { Suite } from 'bench-node'\n${source}
    ${timedCases('async (name, fn) => ({ ns: 1e9 / (await new Suite({ reporter: false }).add(name, fn).run())[0].opsSec })')}`,
    ['--allow-natives-syntax'],
  )

/** bench-node warns only when asked to, and only in print. */
export const benchNodeWarnings = (host: Host, source: string): Promise<Scores> =>
  inProject(
    host,
    {
      'run.js': `import { Suite } from 'bench-node'\n${source}
        const suite = new Suite({ detectDeadCodeElimination: true })
        for (const [name, make] of Object.entries(cases)) suite.add(name, make())
        await suite.run()`,
    },
    async (project) => {
      const { stdout } = await succeed(project.node(['--allow-natives-syntax', 'run.js']))
      return Object.fromEntries([...stdout.matchAll(/^ {2}• (.*)/gm)].map(([, name]) => [name, { flagged: true }]))
    },
  )

/** Vitest's own `bench`. */
export function vitestBench(host: Host, source: string, { files }: Setting = {}): Promise<Scores> {
  const text =
    host.major === 4
      ? `import { bench } from 'vitest'\n${source}\nfor (const [name, make] of Object.entries(cases)) bench(name, make())`
      : `import { test } from 'vitest'\n${source}\ntest('all', { timeout: 0 }, async ({ bench }) => {
          ${timedCases('async (name, fn) => ({ ns: (await bench(name, fn).run()).latency.mean * 1e6 })')} })`
  return inProject(host, { 'a.bench.js': text, ...files }, async (project) => {
    if (host.major === 5) return succeed(project.bench()).then(() => project.json())
    const { ms } = await succeed(project.bench(['--outputJson=results.json']))
    const { benchmarks } = project.json().files[0].groups[0]
    return Object.fromEntries(
      benchmarks.map(({ name, mean }) => [name, { ns: mean * 1e6, seconds: ms / 1000 / benchmarks.length }]),
    )
  })
}

/** The flags before the script. Node 24 can leave a plain loop in its middle tier for good, at over five times the cost. */
const PLAIN_FLAGS = { node: ['--no-maglev'], bun: [], deno: ['run', '--allow-all', '--v8-flags=--no-maglev'] }

/** Nanoseconds for `statements` inside a loop written by hand, in a plain process of its own. */
export const byHand = (host: Host, declarations: string, statements: string, program = host.node): Promise<number> =>
  inNode(
    { ...host, node: program },
    `${declarations}
    function loop(calls) { for (let call = 0; call < calls; call++) { ${statements} } }
    const time = (calls) => { const start = performance.now(); loop(calls); return ((performance.now() - start) * 1e6) / calls }
    let calls = 100
    for (const end = performance.now() + 500; performance.now() < end; ) calls = Math.ceil(5e5 / time(calls))
    const times = Array.from({ length: 201 }, () => time(calls)).sort((a, b) => a - b)
    process.getBuiltinModule('node:fs').writeFileSync('results.json', String(times[100]))`,
    PLAIN_FLAGS[parse(program).name],
  )
