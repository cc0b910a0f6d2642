import fc from 'fast-check'
import { expect, test } from 'vitest'
import { caseTitle } from '../../src/api/cases.ts'
import { exportNames } from '../../src/cli/export.ts'
import { userPlace } from '../../src/common/errors/error-info.ts'
import { majorOf } from '../../src/plugin/internals/version.ts'
import { profileFileName } from '../../src/profile/profile.ts'

test.each([
  ['%s and %i, %j', ['a', 2.5, { b: 1 }], 'a and 2, {"b":1}'],
  ['%# %$ 100%% %s %s', ['a'], '4 5 100% a %s'],
  ['$size of $shape.kind $other', [{ size: 3, shape: { kind: 'list' } }], '3 of list $other'],
  ['$1', ['a', '$0 %s'], '$0 %s'],
])('the title %j is filled in', (template, args, title) => {
  expect(caseTitle(template, args, 4)).toBe(title)
})

test('exported files never share a name or leave their folder', () => {
  const file = fc
    .tuple(fc.constantFrom('', '../', 'a/', 'A/', 'b/a/'), fc.constantFrom('x.ts', 'X.ts', 'x.js', 'y.ts'))
    .map((parts) => parts.join(''))
  const property = fc.property(
    fc.array(fc.record({ project: fc.constantFrom('', 'p', 'p/q', 'p q'), file })),
    (files) => {
      const names = exportNames(files)
      expect(new Set(names.map((name) => name.toLowerCase())).size).toBe(files.length)
      expect(names.join(' ')).not.toContain('..')
    },
  )
  fc.assert(property, { seed: 1, numRuns: 300 })
})

test("profiles' names are safe on Windows, and differ where the benchmarks do", () => {
  const selectors = [
    ['con', 0],
    ['CON', 0],
    ['con', 1],
    ['a/b:*?"<>|. ', 0],
    ['速'.repeat(300), 0],
    ['度'.repeat(300), 0],
  ]
  const names = selectors.map(([name, occurrence]) => profileFileName('', 'nul.ts', { group: null, name, occurrence }))
  expect(names).toEqual(Array(6).fill(expect.stringMatching(/^[\w-]{13,100}\.cpuprofile$/)))
  expect(new Set(names.map((name) => name.toLowerCase())).size).toBe(6)
})

test.each([
  ['    at body (C:\\My Project\\a_benchmark.ts:3:7)', 'C:/My Project/a_benchmark.ts:3:7'],
  ['    at file:///srv/my%20app/a_benchmark.ts:3:7', '/srv/my app/a_benchmark.ts:3:7'],
  ['    at x (/app/node_modules/x/index.js:1:1)\n    at /app (old)/a.ts:2:2', '/app (old)/a.ts:2:2'],
])('the place in %j is found', (stack, place) => {
  expect(userPlace(`Error: no\n${stack}`)).toBe(place)
})

test('an unsupported Vitest is named', () => {
  expect(['4.1.0', '5.3.0-beta.1'].map(majorOf)).toEqual([4, 5])
  for (const version of ['3.2.4', '4.0.9', '6.0.0'])
    expect(() => majorOf(version)).toThrow(`needs Vitest 4.1 or 5, and this is Vitest ${version}`)
})
