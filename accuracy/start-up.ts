// Cold imports beside plain Node, commands beside hyperfine, and whether a new import is caught and named.
import { execFileSync } from 'node:child_process'
import type { Project } from '../scripts/project.js'
import type { CompletedBenchmark } from '../src/results/model.ts'
import { commit } from './comparing.ts'
import { atLeast, digits, inTurn, median, outOf, type Row, repeat, row } from './figures.ts'
import { type Files, type Host, IMPORTS, inProject, PRODUCTION, succeed } from './tools.ts'

async function resultsOf(project: Project, ...args: string[]): Promise<CompletedBenchmark[]> {
  await succeed(project.command([...args, '--json=results.json']), [0, 4])
  return project.json().benchmarks
}

const coldImports = (specifiers: string[]): Files => ({
  'a_benchmark.js':
    IMPORTS + specifiers.map((id) => `asyncBenchmark('${id}', () => import('${id}'), { coldStart: true })`).join('\n'),
})

const within = (label: string, ratios: number[], share: number) =>
  row(
    label,
    ratios.map(digits).join('; '),
    `within ${100 * share}%`,
    ratios.every((ratio) => Math.abs(ratio - 1) <= share),
  )

/** Other tenants only ever add time, so the two are set side by side at their lower deciles. */
const lowerDecile = (values: number[]) => values.sort((a, b) => a - b)[Math.floor(values.length / 10)]

const TIMED = ['zod', 'semver', 'marked']

const overPlainNode = (host: Host, trials: number): Promise<Row> =>
  inProject(host, coldImports(TIMED), async (project) => {
    project.write({
      'plain.js':
        'const start = performance.now(); await import(process.argv[2]); console.log(1e6 * (performance.now() - start))',
    })
    const plain = (name: string) =>
      repeat(20, async () => Number((await succeed(project.node(['plain.js', name], PRODUCTION))).stdout))
    const runs = await repeat(trials, async () => ({
      ours: await resultsOf(project, 'report'),
      plain: await inTurn(TIMED, plain),
    }))
    const ratios = TIMED.map(
      (_, index) =>
        lowerDecile(runs.flatMap(({ ours }) => ours[index].forks ?? [])) /
        lowerDecile(runs.flatMap((run) => run.plain[index])),
    )
    return within(`A cold import over plain Node's: ${TIMED.join('; ')}`, ratios, 0.1)
  })

const COMMANDS = {
  'light.js': `import 'semver'`,
  'heavy.js': `import 'semver'; import 'zod'`,
  'a_benchmark.js': `${IMPORTS}import { execFileSync } from 'node:child_process'
    group('commands', () => { for (const name of ['light.js', 'heavy.js']) benchmark(name, () => execFileSync(process.execPath, [name])) })`,
}

const besideHyperfine = (host: Host, trials: number): Promise<Row> =>
  inProject(host, COMMANDS, async (project) => {
    const runs = await repeat(trials, async () => {
      const [, heavy] = await resultsOf(project, 'report')
      const commands = ['light.js', 'heavy.js'].map((name) => `${host.node} ${name}`)
      const options = { cwd: project.root, env: { PATH: process.env.PATH }, stdio: 'ignore' as const }
      execFileSync('hyperfine', ['-N', '--warmup=2', '--export-json=hyperfine.json', ...commands], options)
      const [light, slower] = project.json('hyperfine.json').results
      console.error('ours', heavy.rank?.ratio, heavy.rank?.time, 'hyperfine', slower.mean / light.mean, slower.mean)
      return { ours: heavy.rank?.ratio ?? 0, peer: slower.mean / light.mean }
    })
    const ratio = median(runs.map(({ ours }) => ours)) / median(runs.map(({ peer }) => peer))
    return within("The ratio of two commands, over hyperfine's", [ratio], 0.05)
  })

/** A package of `count` modules that are all alike. */
function generated(name: string, count: number): Files {
  const functions = Array.from(
    { length: 60 },
    (_, index) => `export const f${index} = (x) => x.map((y) => y * ${index})`,
  )
  const parts = Array.from({ length: count - 1 }, (_, index) => `${index}.js`)
  return {
    [`node_modules/${name}/package.json`]: JSON.stringify({ name, type: 'module', exports: './index.js' }),
    [`node_modules/${name}/index.js`]: parts.map((part) => `import './${part}'`).join('\n'),
    ...Object.fromEntries(
      parts.map((part) => [`node_modules/${name}/${part}`, `// ${name} ${part}\n${functions.join('\n')}`]),
    ),
  }
}

const GATE_RUNS = 10

function gate(host: Host): Promise<Row[]> {
  const sources = { 'grown.js': `import 'used'`, 'kept.js': `import 'used'` }
  const files = {
    ...generated('used', 100),
    ...generated('added', 17),
    ...sources,
    ...coldImports(['./grown.js', './kept.js']),
  }
  return inProject(host, files, async (project) => {
    commit(project)
    project.write({ 'grown.js': `import 'used'; import 'added'` })
    const runs = await repeat(GATE_RUNS, async () =>
      (await resultsOf(project, 'compare', 'HEAD')).map(({ change }) => change),
    )
    const alarms = runs.map(([, kept]) => /slower|faster/.test(kept?.verdict ?? ''))
    return [
      row('The planted import: its median ratio', digits(median(runs.map(([grown]) => grown?.ratio ?? 0)))),
      atLeast(
        'It is caught',
        runs.map(([grown]) => grown?.verdict === 'slower'),
        0.9,
      ),
      row('Runs with a false alarm', outOf(alarms), 'at most 1', alarms.filter(Boolean).length <= 1),
    ]
  })
}

/** Five of ES modules, and five of CommonJS. */
const ADDED = [
  'zod',
  'lodash-es',
  'date-fns',
  'marked',
  'js-yaml',
  'semver',
  'jsdom',
  'react-dom',
  'bench-node',
  '@vue/reactivity',
]

function naming(host: Host): Promise<Row> {
  const entries = (extra: (name: string) => string) =>
    Object.fromEntries(ADDED.map((name, index) => [`${index}.js`, `import 'immer'\nimport 'p-limit'\n${extra(name)}`]))
  const before = entries(() => '')
  return inProject(
    host,
    { ...before, ...coldImports(Object.keys(before).map((file) => `./${file}`)) },
    async (project) => {
      commit(project)
      project.write(entries((name) => `import '${name}'`))
      const results = await resultsOf(project, 'compare', 'HEAD', '--profile', '--precision=1000', '--forks=1')
      const firsts = results.map(({ change }) => change?.imports?.[0])
      console.error(firsts.map((first) => first?.name).join())
      return atLeast(
        'The added package is first, with its line',
        firsts.map((first, index) => first?.name === ADDED[index] && first.importedAt?.line === 3),
        0.9,
      )
    },
  )
}

export const startUp = async (host: Host, trials: number): Promise<Row[]> => [
  await overPlainNode(host, trials),
  await besideHyperfine(host, trials),
]

export const newImports = async (host: Host): Promise<Row[]> => [await naming(host), ...(await gate(host))]
