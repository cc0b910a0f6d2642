import { casesOf, chain, STEP } from './chain.js'
import { against, digits, median, repeat, table } from './figures.js'
import { measure, vitestBench } from './tools.js'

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

/** The chain of 64 with its step imported, over the same with a local step. */
export async function imports(host) {
  const text = `${SOURCE}\ngroup('step', () => { for (const [name, make] of Object.entries(cases)) benchmark(name, make()) }, { interleave: true })`
  const runs = await repeat(3, () => measure(host, text, { files: FILES }))
  const peer = await vitestBench(host, SOURCE, { files: FILES })
  return table(
    ['Imported over local', 'This plugin', "Vitest's bench", 'Target'],
    NAMES.map((name, index) => {
      const ratio = median(runs.map((results) => results[index + 1].stats.median / results[0].stats.median))
      return [
        name,
        ratio.toFixed(2),
        (peer[name].ns / peer.local.ns).toFixed(2),
        against('at most 1.05', ratio <= 1.05),
      ]
    }),
  )
}

/** One of Vitest 5's own benchmark files, before and after `provider: true`. */
export async function provider(host) {
  if (host.major < 5) return undefined
  const source = `${SOURCE}\ncases['empty function'] = () => () => {}`
  const before = await vitestBench(host, source, { files: FILES })
  const after = await vitestBench(host, source, { files: FILES, options: 'provider: true' })
  return table(
    ['ns per call', "Vitest's bench", 'With `provider: true`'],
    Object.keys(before).map((name) => [
      name === 'empty function' ? name : `chain of 64, step: ${name}`,
      digits(before[name].ns),
      digits(after[name].ns),
    ]),
  )
}
