import { expect, test } from 'vitest'
import { installCommands } from '../../src/common/packages/managers.ts'
import { buildFor } from '../../src/common/packages/runtime-builds.ts'
import { executedIn, uncountedShare } from '../../src/compare/count/other-code.ts'
import { projectWith, vitest5 } from '../helpers.ts'

test('two imports that only Node resolves to one file are refused, and not given one build', () => {
  const exports = { './a': { bun: './a.js', default: './node.js' }, './b': { bun: './b.js', default: './node.js' } }
  const project = projectWith(vitest5, {
    'node_modules/dual/package.json': JSON.stringify({ exports }),
    'one.js': `import 'dual/b'`,
    'both.js': `import 'dual/a'; import 'dual/b'`,
  })
  const buildIn = (file) => buildFor('bun', project.path('node_modules/dual/node.js'), project.path(file), [])
  expect(buildIn('one.js')).toBe(project.path('node_modules/dual/b.js'))
  expect(() => buildIn('both.js')).toThrow('Node has one file for dual/a and dual/b, and bun has two.')
})

test.each([
  ['yarn.lock', '# yarn lockfile v1', 'yarn install --frozen-lockfile'],
  ['web/yarn.lock', '\n__metadata:\n  version: 8', 'yarn install --immutable'],
  ['package-lock.json', '"resolved": "file:../a.tgz"', 'npm ci --no-audit --no-fund'],
])('%s with %j is installed by %s', (file, text, command) => {
  expect(installCommands(file, text).frozen).toBe(command)
})

test('other code shows as ticks at native addresses that Valgrind did not run', () => {
  const executed = executedIn(['ob=/bin/node\nfn=a\n0x400010 5\nob=/lib/addon.so\nfn=b\n0x20 7\n'])
  const libraries = [
    { path: '/bin/node', start: 0x400000, end: 0x500000 },
    { path: '/lib/addon.so', start: 0x700000, end: 0x800000 },
  ]
  const tick = (address, state = 0, code?) => ({ state, stack: [{ address, code }] })
  const ticks = [tick(0x400010), tick(0x700020), tick(0x400020), tick(0x400030, 0, {}), tick(0x400040, 1)]
  expect(uncountedShare({ ticks, libraries }, executed)).toBe(1 / 4)
})
