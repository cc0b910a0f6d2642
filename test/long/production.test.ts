import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { config, hosts, projectWith, quickConfig, vitest5 } from '../helpers.ts'

const LIBRARY = {
  'node_modules/view/package.json': '{ "name": "view" }',
  'node_modules/view/index.js': `exports.build = () => process.env.NODE_ENV === 'production' ? 'production' : 'development'
    exports.helpers = process.env.NODE_ENV === 'production' ? {} : { act: () => [1] }
    exports.render = () => exports.helpers.act()`,
  'node_modules/split/package.json': '{ "type": "module", "exports": { "production": "./a.js", "default": "./b.js" } }',
  'node_modules/split/a.js': `export const side = 'production'`,
  'node_modules/split/b.js': `export const side = 'other'`,
}

const IMPORTS = `import { build, render } from 'view'; import { side } from 'split';`
const SEE = `console.log('saw', build(), side, String(import.meta.env?.PROD))`
const [PRODUCTION, DEVELOPMENT] = ['saw production production true', 'saw development other false']
const seen = ({ stdout }) => [...new Set(stdout.match(/saw \w+ \w+ \w+/g))]

describe.each(hosts)('$name', (host) => {
  test('benchmarks load production builds unless that is turned off, and tests never do', async () => {
    const project = projectWith(host, {
      ...LIBRARY,
      'vitest.config.js': quickConfig(`forks: 1, production: process.env.OFF && false`),
      'a_benchmark.ts': `${IMPORTS} benchmark('b', () => [1], { setup: () => ${SEE} })`,
      'a.test.ts': `${IMPORTS} import { test } from 'vitest'; test('t', () => ${SEE})`,
    })
    const off = { env: { OFF: '1' } }
    expect(seen(await project.bench())).toEqual([PRODUCTION])
    expect(seen(await project.bench([], off))).toEqual([DEVELOPMENT])
    expect(seen(await project.command(['report', '.'], off))).toEqual([DEVELOPMENT])
    expect(seen(await project.command(['report', '.', '--production'], off))).toEqual([PRODUCTION])
    expect(seen(await project.vitest(['run']))).toEqual([DEVELOPMENT])

    expect(seen(await project.command(['report', '.', '--no-production', '--json=saved.json']))).toEqual([DEVELOPMENT])
    const compared = await project.command(['compare', 'saved.json', '.', '--reporter=markdown'])
    expect(compared.stdout.split('\n')[0]).toMatch(/Saved with NODE.+ENV=test, run with production: 1 /)
  })

  test('among tests, a benchmark has production builds, JSX included, and what the global setup provides', async () => {
    const project = projectWith(
      host,
      {
        ...LIBRARY,
        'editor.js': readFileSync(new URL('../../fixtures/editor.js', import.meta.url), 'utf8'),
        'vitest.config.js': quickConfig(
          'ide: true, forks: 1',
          `test: { globalSetup: './setup.js' }, oxc: { jsx: { runtime: 'automatic' } }`,
        ),
        'setup.js': `import { appendFileSync } from 'node:fs'
          export default (project) => { appendFileSync('setups', '1'); project.provide('word', 'given') }`,
        'a_benchmark.tsx': `${IMPORTS} import { inject } from 'vitest'
          benchmark('b', () => <p>{inject('word').length}</p>, { setup: () => ${SEE} })`,
        'a.test.ts': `${IMPORTS} import { test } from 'vitest'; test('t', () => ${SEE})`,
      },
      ['react'],
    )
    const run = await project.vitest(['run'])
    expect([run.code, seen(run), project.read('setups')], run.output).toEqual([0, [DEVELOPMENT, PRODUCTION], '1'])
    const inEditor = await project.node(['editor.js', 'b'], { env: { VITEST_VSCODE: 'true' } })
    expect(seen(inEditor), inEditor.output).toEqual([PRODUCTION])
  })

  test("a file in a browser-like environment can import Node's modules", async () => {
    const project = projectWith(
      host,
      {
        'vitest.config.js': quickConfig('forks: 1', `test: { environment: 'happy-dom' }`),
        'a_benchmark.ts': `import { existsSync } from 'node:fs'; import { join } from 'path'; benchmark('b', () => existsSync(join('a')))`,
      },
      ['happy-dom'],
    )
    const { code, output } = await project.bench()
    expect(code, output).toBe(0)
  })
})

test('a library that needs its development build fails with both ways on, and no other failure does', async () => {
  const project = projectWith(vitest5, {
    ...LIBRARY,
    'vitest.config.js': quickConfig(),
    'node_modules/strict/package.json': '{ "name": "strict" }',
    'node_modules/strict/index.js': `exports.parse = () => { throw new TypeError('Not a version.') }`,
    'node_modules/testing/package.json': '{ "name": "testing" }',
    'node_modules/testing/index.js': `const { helpers } = require('view'); exports.mount = () => helpers.act()`,
    'a_benchmark.ts': `${IMPORTS} import { parse } from 'strict'; import { mount } from 'testing'
      benchmark('acts', () => render()); benchmark('mounts', () => mount())
      benchmark('own', () => side.act()); benchmark('refused', () => parse()); benchmark('typo', () => 1, { typo: 1 })`,
    'b_benchmark.ts': `import './missing.js'`,
  })
  await project.bench()
  const { benchmarks, errors } = project.json()
  const [acts, mounts, ...others] = [...benchmarks.map(({ error }) => error), ...errors].map(({ message }) => message)
  for (const message of [acts, mounts]) expect(message).toMatch(/act is not a function\n.*Do without.*--no-production/)
  expect(others).toEqual(Array(4).fill(expect.not.stringContaining('--no-production')))
})

test('a project cannot leave production by itself', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': quickConfig('', `test: { projects: ['packages/*'] }`),
    'packages/a/vitest.config.js': config('production: false'),
    'packages/a/a_benchmark.ts': `benchmark('b', () => [1])`,
  })
  const { code, output } = await project.command(['report', '.'])
  expect([code, output]).toEqual([64, expect.stringContaining('holds for the whole run')])
})
