// Wherever a slowdown is planted, and however it gets there, `compare` does not pass.
import { rmSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { commitAll, compare, config, hosts, projectWith } from '../helpers.ts'

const SPIN = `function spin(steps) { let x = 1; for (let i = 0; i < steps; i++) x = (Math.imul(x, 1664525) + i) | 0; return x > 2 ** 31 }`
const spinning = (steps) => `${SPIN}\nexport const work = () => spin(${steps})`

const body = (top, call = 'work()') => ({
  'benchmark/work_benchmark.js': `\n${top}\nasyncBenchmark('work', async () => ${call})`,
})

const SERVER = `import { createServer } from 'node:http'; import { work } from './FILE.js'
  export default async ({ provide }) => {
    const server = createServer((_, response) => response.end(String(work())))
    await new Promise((done) => server.listen(0, '127.0.0.1', done))
    provide('url', 'http://127.0.0.1:' + server.address().port)
    return () => server.close()
  }`

/** Each place gives the project's files. `file` is where the cost is set, without its extension, and `steps` is that cost. */
const PLACES = {
  'a module': (file, steps) => ({ [`${file}.js`]: spinning(steps), ...body(`import { work } from '../${file}.js'`) }),
  data: (file, steps) => ({
    [`${file}.txt`]: String(steps),
    ...body(
      `import { readFileSync } from 'node:fs'; ${SPIN}; const steps = Number(readFileSync('${file}.txt'))`,
      'spin(steps)',
    ),
  }),
  'the config': (file, steps) => ({
    [`${file}.json`]: String(steps),
    'vitest.config.js': `import { readFileSync } from 'node:fs'${config('', `define: { STEPS: readFileSync('${file}.json', 'utf8') }`)}`,
    ...body(SPIN, 'spin(STEPS)'),
  }),
  'a plugin': (file, steps) => ({
    [`${file}.txt`]: spinning(steps),
    'vitest.config.js': `import { readFileSync } from 'node:fs'
      export default { plugins: [{ name: 'table', resolveId: (id) => (id === 'virtual:work' ? '\\0work' : null),
        load: (id) => (id === '\\0work' ? readFileSync('${file}.txt', 'utf8') : null) }] }`,
    ...body(`import { work } from 'virtual:work'`),
  }),
  'the global setup': (file, steps) => ({
    [`${file}.js`]: spinning(10 * steps),
    'setup.js': SERVER.replace('FILE', file),
    'vitest.config.js': config('', `test: { globalSetup: './setup.js' }`),
    ...body(`import { inject } from 'vitest'`, `(await fetch(inject('url'))).text()`),
  }),
  "a build's input": (file, steps) => ({
    [`${file}.src`]: spinning(steps),
    'build.js': `import { cpSync } from 'node:fs'; cpSync('${file}.src', 'dist/work.js')`,
    'vitest.config.js': config(`build: 'node build.js'`),
    ...body(`import { work } from '../dist/work.js'`),
  }),
  'a package': (file, steps) => ({
    'packages/lib/package.json': JSON.stringify({ name: 'lib', type: 'module', main: `${file}.js` }),
    [`packages/lib/${file}.js`]: spinning(steps),
    ...body(`import { work } from 'lib'`),
  }),
  'a thread': (file, steps) => ({
    [`${file}.js`]: `import { parentPort } from 'node:worker_threads'; ${spinning(10 * steps)}
      parentPort.on('message', () => parentPort.postMessage(work()))`,
    ...body(
      `import { once } from 'node:events'; import { Worker } from 'node:worker_threads'; let thread`,
      `((thread ??= new Worker('./${file}.js')).postMessage(0), once(thread, 'message'))`,
    ),
  }),
  'a child process': (file, steps) => ({
    [`${file}.js`]: `${spinning(400 * steps)}; work()`,
    ...body(`import { execFileSync } from 'node:child_process'`, `execFileSync(process.execPath, ['${file}.js'])`),
  }),
}

/** Where the file of the head lies. With `renamed`, its benchmark file has a new name too. */
const WAYS = { edited: 'src/cost', moved: 'lib/inner/cost', renamed: 'src/price' }

const SEED = Number(process.env.SEED ?? 38)
const plans = fc.sample(
  fc.record({
    way: fc.constantFrom(...Object.keys(WAYS)),
    factor: fc.integer({ min: 4, max: 10 }),
    host: fc.constantFrom(...hosts),
  }),
  { seed: SEED, numRuns: 2 * Object.keys(PLACES).length },
)

const cases = plans.map((plan, index) => ({
  ...plan,
  place: Object.keys(PLACES)[index >> 1],
  flags: index % 2 ? ['--changed'] : [],
}))

test.each(cases)(
  '$factor times the work in $place, $way, with $flags',
  async ({ place, way, factor, flags, host }) => {
    const STEPS = 100_000
    const before = PLACES[place](WAYS.edited, STEPS)
    const project = projectWith(host, before)
    if (place === 'a package') project.link('node_modules/lib', project.path('packages/lib'))
    commitAll(project, 'dist')
    for (const file of Object.keys(before)) rmSync(project.path(file))
    const after = Object.entries(PLACES[place](WAYS[way], factor * STEPS))
    const nameOf = (file) => (way === 'renamed' ? file.replace('work_benchmark', 'price_benchmark') : file)
    project.write(Object.fromEntries(after.map(([file, text]) => [nameOf(file), text])))
    const { code, verdicts, output } = await compare(project, ['main', ...flags], { isBrief: false })
    expect([code, verdicts], output).toEqual([4, { work: 'slower' }])
  },
  300_000,
)
