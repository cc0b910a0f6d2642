import { expect, test } from 'vitest'
import { executedIn, uncountedShare } from '../../src/count/other-code.ts'
import { installCommands } from '../../src/packages/managers.ts'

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
