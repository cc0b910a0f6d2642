import { expect, test } from 'vitest'
import { checkCount } from '../../src/count/unreliable.ts'
import { differingInLocks } from '../../src/packages/changes.ts'
import { installCommands } from '../../src/packages/managers.ts'

const LOCKS = {
  npm: (version) =>
    JSON.stringify(
      { packages: { 'node_modules/kept': { version: '1.0.0' }, 'node_modules/@a/moved': { version } } },
      null,
      2,
    ),
  pnpm: (version) =>
    `packages:\n\n  kept@1.0.0:\n    resolution: {integrity: a}\n\n  '@a/moved@${version}':\n    resolution: {integrity: b}\n`,
  yarn: (version) => `kept@^1.0.0:\n  version "1.0.0"\n\n"@a/moved@*":\n  version "${version}"\n`,
}

test.each(Object.entries(LOCKS))("%s's lock file shows which package has moved", (_, lockWith) => {
  const names = differingInLocks(lockWith('1.0.0'), lockWith('2.0.0'))
  expect(['@a/moved', 'kept'].map((name) => names.includes(name))).toEqual([true, false])
  expect(differingInLocks(lockWith('1.0.0'), lockWith('1.0.0').replaceAll('\n', '\r\n'))).toEqual([])
})

test.each([
  ['yarn.lock', '# yarn lockfile v1', 'yarn install --frozen-lockfile'],
  ['web/yarn.lock', '\n__metadata:\n  version: 8', 'yarn install --immutable'],
  ['package-lock.json', '"resolved": "file:../a.tgz"', 'npm ci --no-audit --no-fund'],
])('%s with %j is installed by %s', (file, text, command) => {
  expect(installCommands(file, text).frozen).toBe(command)
})

test('a count that does not fit into the time taken is of other code', () => {
  const warningAt = (instructions) => checkCount({ instructions, spread: 0, systemCalls: 0 }, { cycles: [1000] })
  expect([warningAt(4000), warningAt(11_000).message]).toEqual([
    undefined,
    expect.stringContaining('such as those for SHA'),
  ])
})
