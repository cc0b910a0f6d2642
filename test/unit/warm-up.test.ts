import { expect, test } from 'vitest'
import { TimedLoop } from '../../src/timing/loop/timed-loop.ts'
import { WarmUp } from '../../src/timing/sampling/warm-up.ts'

/** A body whose nth call takes `msOf(n)`. */
function warmerOf(msOf) {
  let [ms, calls] = [0, 0]
  const fn = () => {
    ms += msOf(++calls)
  }
  return new WarmUp(
    new TimedLoop({ fn, async: false }, { now: () => ms, resolution: 50 }, new AbortController().signal),
  )
}

test.each([
  [0.001, 1],
  [0.001, 700],
  [1, 1],
  [1, 2],
])('calls of %f ms keep their level where call %i of a stage is slow enough to end it', async (usual, place) => {
  let slowCall = 0
  const warmer = warmerOf((call) => (call === slowCall ? 60 : usual))
  const { calls } = await warmer.run({ untilCalls: Number.MAX_SAFE_INTEGER, maxMs: 7 })
  slowCall = calls + place
  const { wall } = await warmer.run({ untilCalls: calls + 7 / usual, maxMs: 28 })
  expect(wall / 1e6 / usual).toBeCloseTo(1)
})

test('a body whose every call is slow makes one call in a stage that has no time for more', async () => {
  const warmer = warmerOf(() => 500)
  await warmer.run({ untilCalls: Number.MAX_SAFE_INTEGER, maxMs: 7 })
  expect((await warmer.run({ untilCalls: 100, maxMs: 28 })).calls).toBe(2)
})
