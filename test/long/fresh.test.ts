// What runs in Vitest's worker runs the same in a fresh process: each file reports what it saw, both ways.
import { describe, expect, test } from 'vitest'
import { hosts, projectWith, quickConfig } from '../helpers.ts'

const MODULES = {
  'even.js': `import { odd } from './odd.js'; export const even = (n) => n === 0 || odd(n - 1)`,
  'odd.js': `import { even } from './even.js'; export const odd = (n) => n !== 0 && even(n - 1)`,
  'umd.js': `(function (root, make) {
    if (typeof module === 'object' && module.exports) module.exports = make(); else root.umd = make()
  })(this, () => ({ answer: 42 }))`,
  'real.js': `export const which = () => 'real'`,
  'barrel.js': `export * from 'modern'`,
  'node_modules/modern/package.json': '{ "name": "modern", "type": "module", "main": "index.js" }',
  'node_modules/modern/index.js': 'export const own = 1; export default { leaked: 2 }',
}

/** The top of a file, an expression, and its value. */
const FILES = {
  env: ['', `[import.meta.env.GREETING, process.env.GREETING, import.meta.env.SSR]`, ['hello', 'hello', true]],
  resolve: ['', `import.meta.resolve('./real.js').endsWith('/real.js')`, true],
  umd: [`import umd from './umd.js'`, 'umd.answer', 42],
  commonJs: ['', '[typeof module, typeof exports, require.main === module]', ['object', 'object', false]],
  star: [`import * as barrel from './barrel.js'`, 'Object.keys(barrel)', ['own']],
  cycle: [`const [{ even }] = await Promise.all([import('./even.js'), import('./odd.js')])`, 'even(10)', true],
  message: [`process.send?.('ready')`, '1', 1],
  spy: [
    `import { expect, vi } from 'vitest'; const spy = vi.fn(); vi.stubGlobal('stub', 8); vi.stubEnv('STUB', '9')`,
    '(spy(7), expect(spy).toHaveBeenCalledOnce(), [spy.mock.calls, stub, process.env.STUB])',
    [[[7]], 8, '9'],
  ],
  mock: [
    `import { vi } from 'vitest'; import { which } from './real.js'; vi.mock('./real.js', () => ({ which: () => 'mock' }))`,
    'which()',
    'mock',
  ],
  // In two parts, or Vitest would apply the comment to this file.
  page: [['// @vitest', 'environment jsdom'].join('-'), `document.createElement('p').outerHTML`, '<p></p>'],
}

const declare = (name, expression) =>
  `benchmark('${name}', () => [1], { setup: () => console.log('saw', JSON.stringify(['${name}', ${expression}])) })`

describe.each(hosts)('$name', (host) => {
  test('the worker and a fresh process agree', async () => {
    const files = Object.entries(FILES).map(([name, [top, expression]]) => [
      `${name}_benchmark.js`,
      `\n${top}\n${declare(name, expression)}`,
    ])
    const project = projectWith(
      host,
      {
        ...MODULES,
        ...Object.fromEntries(files),
        'required_benchmark.cjs': `const { benchmark } = require('vitest-benchmark-runner'); ${declare('required', '2')}`,
        'vitest.config.js': quickConfig('', `test: { env: { GREETING: 'hello' } }`),
      },
      ['jsdom'],
    )
    const expected = { required: 2, ...Object.fromEntries(Object.entries(FILES).map(([name, row]) => [name, row[2]])) }
    for (const forks of [0, 1]) {
      const { code, output } = await project.command(['report', '.', `--forks=${forks}`])
      expect(code, output).toBe(0)
      const seen = Object.fromEntries([...output.matchAll(/^saw (.*)/gm)].map(([, text]) => JSON.parse(text)))
      expect(seen).toEqual(expected)
      expect(project.json().benchmarks.every((result) => (result.forks?.length ?? 0) === forks)).toBe(true)
    }
  })
})

test('a setup that gets its process killed, as for want of memory, never runs in two at once', async () => {
  const project = projectWith(hosts.at(-1), {
    'vitest.config.js': quickConfig('forks: 3'),
    'a_benchmark.js': `import { appendFileSync } from 'node:fs'
      async function setup() {
        appendFileSync('log', '(')
        await new Promise((resolve) => setTimeout(resolve, 500))
        appendFileSync('log', ')')
        process.kill(process.pid, 'SIGKILL')
      }
      benchmark('large', () => [], { setup })`,
  })
  const { output } = await project.bench()
  expect(output).toContain('killed by SIGKILL')
  expect(project.read('log')).toMatch(/^(\(\))+$/)
})
