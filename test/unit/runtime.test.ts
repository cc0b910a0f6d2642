import { expect, test } from 'vitest'
import { launchOf } from '../../src/forks/runtime.ts'

test("a fresh process leaves out a profiler's flags with their values, and keeps the others'", () => {
  const execArgv = ['--cpu-prof', '--cpu-prof-dir', 'out', '--conditions', 'node', '--inspect-port=0', '--expose-gc']
  expect(launchOf({ execArgv }).args.slice(0, -1)).toEqual(['--conditions', 'node', '--expose-gc'])
})
