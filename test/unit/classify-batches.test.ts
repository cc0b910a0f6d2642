// Which batches count, from the conditions that are written beside each.
import { expect, test } from 'vitest'
import { classifyBatches } from '../../src/scoring/rounds/disturbance.ts'
import { costsInTurns, samplesOf } from '../../src/scoring/rounds/samples.ts'
import { times } from '../random.ts'

const CALM_UP_TO = 0.7
const SHARED = { probe: { ratio: 1.3, cycleNs: 0.4 } }

/** A thousand calls that take `ms`. */
const batch = (ms, conditions = {}) => ({
  ...{ calls: 1000, ns: ms * 1e6, ms, queued: 0, stolen: 0, asleep: 0, otherThreads: 0 },
  ...{ probe: { ratio: 0.65, cycleNs: 0.4 }, ...conditions },
})

const disturbed = (...batches) => classifyBatches(batches, CALM_UP_TO).map((one) => Number(one.disturbed))

test('a batch that holds a slow call is judged by the one before it', () => {
  expect(disturbed(batch(1), batch(20, SHARED), batch(1), batch(1))).toEqual([0, 0, 0, 0])
  expect(disturbed(batch(1), batch(1, SHARED), batch(20), batch(1))).toEqual([0, 1, 1, 0])
})

test('the probe does not judge a body that waits, since a core that has just woken reads oddly', () => {
  expect([0, 0.9].map((asleep) => disturbed(batch(1, { ...SHARED, asleep })))).toEqual([[1], [0]])
})

test.each([
  [3, 12],
  [4, 4],
])('with %i of 12 samples undisturbed, %i count', (undisturbed, counted) => {
  const batches = times(12, (index) => (index < undisturbed ? batch(1) : batch(1.7, SHARED)))
  const plan = { size: { outer: 12, inner: 1000 }, batchCalls: 1000, estimate: { wall: 1000 } }
  const { samples, discarded } = samplesOf({ batches, planned: 12 }, plan, CALM_UP_TO)
  expect([samples.length, discarded]).toEqual([counted, 12 - counted])
})

test("a slow call counts in a pair's cost with all its time", () => {
  const side = (last) => [{ batches: [...times(9, () => batch(1)), batch(last)], planned: 10 }, CALM_UP_TO]
  expect(costsInTurns([side(1), side(31)])).toEqual([1000, 4000])
})
