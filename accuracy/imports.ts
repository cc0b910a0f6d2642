import { casesOf, chain, STEP } from './cases/chain.ts'
import { type Row, row } from './figures.ts'
import { type Host, inProject, jsonConfig, succeed, vitestBench } from './tools.ts'

const FILES = {
  'step.js': `export const step = (x) => ${STEP}`,
  'barrel.js': `export * from './inner.js'`,
  'inner.js': `export function step(x) { return ${STEP} }`,
  'node_modules/esm/package.json': '{ "type": "module", "main": "index.js" }',
  'node_modules/esm/index.js': `export const step = (x) => ${STEP}`,
  'inlined.cjs': `exports.step = (x) => ${STEP}`,
  'node_modules/cjs/package.json': '{ "main": "index.js" }',
  'node_modules/cjs/index.js': `exports.step = (x) => ${STEP}`,
}
const ORIGINS = {
  'own module': './step.js',
  'own module, through `export *`': './barrel.js',
  'own CommonJS module': './inlined.cjs',
  'ESM package': 'esm',
  'CommonJS package': 'cjs',
}
const NAMES = Object.keys(ORIGINS)
const SOURCE = `${Object.values(ORIGINS)
  .map((origin, index) => `import { step as step${index} } from '${origin}'\n`)
  .join('')}
  const local = (x) => ${STEP}
  ${casesOf({ local: chain(64, 'local(x)'), ...Object.fromEntries(NAMES.map((name, index) => [name, chain(64, `step${index}(x)`)])) })}`

/** The chain of 64 with its step imported, over the same with a local step, in a file written for Vitest 4's `bench`. */
export async function imports(host: Host): Promise<Row[]> {
  const text = `import { bench } from 'vitest'\n${SOURCE}\nfor (const [name, make] of Object.entries(cases)) bench(name, make())`
  const files = { ...FILES, 'a.bench.js': text, 'vitest.config.js': jsonConfig('provider: true') }
  const [local, ...imported] = await inProject(host, files, async (project) => {
    await succeed(project.bench())
    return project.json().benchmarks
  })
  const peer = await vitestBench(host, SOURCE, { files: FILES })
  return NAMES.map((name, index) => {
    const ratios = [imported[index].stats.median / local.stats.median, peer[name].ns / peer.local.ns]
    return row(
      `From ${name}; under Vitest's bench`,
      ratios.map((ratio) => ratio.toFixed(2)).join('; '),
      'at most 1.05',
      ratios[0] <= 1.05,
    )
  })
}
