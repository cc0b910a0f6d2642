import { afterEach, describe, expect, test } from 'vitest'
import { median } from '../../src/stats/basics.ts'
import { blackBox } from '../../src/timing/loop/black-box.ts'
import { generateLoop } from '../../src/timing/loop/generate.ts'
import { collector, realEngine } from '../../src/timing/machine/v8-heap.ts'
import { BenchmarkHelper, checkSampleSize, fittedSampleSize } from '../../src/timing/sampling/sample-size.ts'
import { observe } from '../fake-executor.ts'

/** Time passes only when a body spends it. */
function fakeMachine() {
  let ns = 0
  const clock = { now: () => ns / 1e6, resolution: 50 }
  const defaults = {
    async: false,
    warmUpDuration: 0,
    sampleSize: { outer: 2, inner: 3 },
    timeout: 60_000,
    origin: 'api',
  }
  return {
    clock,
    spend: (amount) => {
      ns += amount
    },
    run: (...benchmarks) =>
      observe(
        benchmarks.map((benchmark) => ({ ...defaults, ...benchmark })),
        clock,
      ),
  }
}

const near = (...values) => values.map((value) => expect.closeTo(value, 3))

describe.each([false, true])('with async %s', (async) => {
  test('setup, inputs, calls and teardown come in order, and only the calls are timed', async () => {
    const { run, spend } = fakeMachine()
    const log = []
    const step = (name, ns) => (value) => {
      spend(ns)
      log.push(name + (value ?? ''))
    }
    let made = 0
    const input = () => {
      spend(1e6)
      return async ? Promise.resolve(++made) : ++made
    }
    const [{ samples }] = await run({
      async,
      setup: step('setup', 1e9),
      teardown: step('teardown', 1e9),
      input,
      fn: step('call', 1000),
    })
    expect(log.join(' ')).toBe('setup call1 call2 call3 call4 call5 call6 teardown')
    expect([made, samples]).toEqual([6, near(1000, 1000)])
  })

  test('teardown follows a failure, and the first failure is the one kept', async () => {
    let tornDown = 0
    const teardown = () => {
      throw ++tornDown
    }
    const fn = () => {
      throw undefined
    }
    expect(await fakeMachine().run({ async, fn, teardown })).toEqual([{ thrown: undefined }])
    expect(tornDown).toBe(1)
  })
})

test.each([1e4, 1e6])('beside an input of %i ns, a turn of the event loop is not charged to the body', async (ns) => {
  const { run, spend, clock } = fakeMachine()
  let used = 1e9
  const heap = () => ({ touched: 0, used: used-- })
  clock.engine = { heap, spaces: () => ({ code: 0, old: 0 }), prepareHeap() {} }
  let turn = setImmediate(function slowTurn() {
    spend(20_000)
    turn = setImmediate(slowTurn)
  })
  const input = () => spend(ns) ?? {}
  const sampling = { warmUpDuration: undefined, sampleSize: BenchmarkHelper.sampleSizeDefault }
  const [{ samples }] = await run({ ...sampling, input, fn: () => spend(900) }).finally(() => clearImmediate(turn))
  expect(median(samples) / 900).toBeCloseTo(1, 1)
})

test('an async call ends before the next begins', async () => {
  let log = ''
  await fakeMachine().run({
    async: true,
    async fn() {
      log += '('
      await new Promise(setImmediate)
      log += ')'
    },
  })
  expect(log).toBe('()'.repeat(6))
})

test('the clock is never read within a batch', async () => {
  const { clock, run } = fakeMachine()
  const { now } = clock
  let log = ''
  clock.now = () => {
    log += ' '
    return now()
  }
  await run({ fn: () => (log += 'x'), sampleSize: { outer: 3, inner: 50 } })
  // The very first call runs alone, to show what the body returns.
  expect(log.match(/x+/g).map((batch) => batch.length)).toEqual([1, 49, 50, 50])
})

test('warm-up lasts as long as asked, and its estimate picks the sample size', async () => {
  const { run, spend, clock } = fakeMachine()
  const [{ sampleSize, samples }] = await run({
    fn: () => spend(10_000),
    warmUpDuration: 200,
    sampleSize: BenchmarkHelper.sampleSize,
  })
  expect([sampleSize, samples]).toEqual([{ outer: 100, inner: 100 }, near(...Array(100).fill(10_000))])
  expect(clock.now() - 100).toSatisfy((ms) => ms >= 200 && ms < 208)
})

test('warm-up goes on while the body is still getting faster', async () => {
  const { run, spend, clock } = fakeMachine()
  const fn = () => spend(Math.max(1e4, 1e7 / 2 ** (clock.now() / 30)))
  const [{ samples }] = await run({ fn, warmUpDuration: 200 })
  expect(samples).toEqual(near(1e4, 1e4))
})

test('warm-up remembers its quickest round, when the last ones are slow', async () => {
  const { run, spend, clock } = fakeMachine()
  const [{ warmUpTimes, quickestWall }] = await run({
    fn: () => spend(clock.now() < 60 ? 1e3 : 5e4),
    warmUpDuration: 100,
  })
  expect([warmUpTimes.at(-1), quickestWall]).toEqual(near(5e4, 1e3))
})

test('garbage is collected within the turns that make it, and not between them', async () => {
  const used = () => realEngine.heap().used
  const collections = { within: 0, between: 0 }
  realEngine.prepareHeap()
  while (collections.within + collections.between < 10) {
    const before = used()
    for (let i = 0; i < 100; i++) blackBox(new Array(1000).fill(i))
    const after = used()
    await new Promise((resolve) => setTimeout(resolve))
    collections.within += Number(after < before)
    collections.between += Number(used() < after)
  }
  // The event loop makes a little garbage of its own.
  expect(collections.within).toBeGreaterThanOrEqual(7)
})

/** A machine whose engine reports what the test sets. */
function withEngine() {
  const machine = fakeMachine()
  const heap = { touched: 0, used: 0, old: 0 }
  machine.clock.engine = {
    heap: () => ({ ...heap }),
    spaces: () => ({ code: 0, old: heap.old }),
    prepareHeap() {},
  }
  const run = (fn, rest) =>
    machine.run({ fn, warmUpDuration: undefined, sampleSize: BenchmarkHelper.sampleSize, ...rest })
  return { ...machine, heap, run }
}

describe('the default warm-up', () => {
  test('is short for a body that is steady from the start', async () => {
    const { run, spend, clock } = withEngine()
    const [{ sampleSize }] = await run(() => spend(1000))
    expect([sampleSize, clock.now() - 100]).toEqual([{ outer: 100, inner: 1000 }, expect.toSatisfy((ms) => ms < 40)])
  })

  test('outlasts a body that gets faster for a second', async () => {
    const { run, spend, clock } = withEngine()
    const [{ samples }] = await run(() => spend(1e4 * Math.max(1, (1000 / (clock.now() + 10)) ** 0.5)))
    expect(median(samples)).toBeCloseTo(1e4, 0)
  })

  test.each([
    [0, 500],
    [50, 200],
  ])('waits while the heap fills, from %i to %i ms, however steady the times', async (from, to) => {
    const { run, spend, clock, heap } = withEngine()
    const [{ samples }] = await run(() => {
      const filling = clock.now() >= from && clock.now() < to
      if (filling) heap.touched += 1000
      spend(filling ? 5000 : 1000)
    })
    expect(Math.max(...samples)).toBeLessThan(1100)
  })

  test('makes a sample long enough to hold its share of the collections', async () => {
    const { run, spend, heap } = withEngine()
    const [{ samples }] = await run(() => {
      heap.used = (heap.used + 1) % 2000
      spend(heap.used === 0 ? 2_001_000 : 1000)
    })
    expect(Math.abs(median(samples) / 2000 - 1)).toBeLessThan(0.1)
  })

  test('samples whole cycles of a body whose objects grow old', async () => {
    const { run, spend, clock, heap } = withEngine()
    const [{ samples }] = await run(() => {
      heap.old = (clock.now() % 400) * 1e5
      spend(clock.now() % 400 < 100 ? 1e4 : 2e4)
    })
    // 25,000 calls in each cycle of 400 ms.
    expect(Math.abs(median(samples) / 16_000 - 1)).toBeLessThan(0.15)
  })

  test.each([
    [6, 7],
    [40, 1],
  ])('leaves a body of %i s the %i samples that fit', async (seconds, entries) => {
    const { run, spend } = withEngine()
    const [{ samples }] = await run(() => spend(seconds * 1e9))
    expect(samples).toEqual(near(...Array(entries).fill(seconds * 1e9)))
  })
})

test('members that are measured together take turns, and fail alone', async () => {
  let log = ''
  const { run, spend } = fakeMachine()
  const sampleSize = { outer: 4, inner: 1 }
  const logging = (name) => () => {
    spend(5e6)
    log += name
  }
  const failing = () => {
    throw 'no'
  }
  const outcomes = await run(...[logging('a'), failing, logging('b')].map((fn) => ({ fn, sampleSize })))
  expect([log, outcomes.map((outcome) => outcome.thrown)]).toEqual(['abbaabba', [undefined, 'no', undefined]])
})

test('large inputs do not pile up', async () => {
  const { run, spend } = fakeMachine()
  let [waiting, most] = [0, 0]
  const input = () => {
    most = Math.max(most, ++waiting)
    return new Uint8Array(2 ** 24)
  }
  const fn = () => {
    waiting--
    spend(1)
  }
  await run({ input, fn, sampleSize: { outer: 2, inner: 40 } })
  expect(most).toBeLessThanOrEqual(8)
})

test('no two loops have the same source', () => {
  const shape = { async: false, input: true, numeric: true }
  const seen = []
  const { Function: Real } = globalThis
  globalThis.Function = new Proxy(Real, { construct: (_, args) => seen.push(args[1]) && new Real(...args) })
  const loops = [1, 2].map((factor) => generateLoop((x) => x * factor, shape))
  globalThis.Function = Real
  expect([loops.map((loop) => loop(2, [5, 6])), new Set(seen).size]).toEqual([[6, 12], 2])
})

test('blackBox gives any value back, and stores it where no compiler can drop it', async () => {
  const values = [0, -0, 1.5, 2 ** 31, Number.NaN, 1n, 'text', {}, null, undefined]
  expect(values.map(blackBox)).toEqual(values)
  const [hidden, plain] = [new WeakRef(blackBox({})), new WeakRef({})]
  await new Promise(setImmediate)
  collector()()
  expect([hidden.deref(), plain.deref()]).toEqual([{}, undefined])
})

describe('the sampling strategy', () => {
  afterEach(() => {
    BenchmarkHelper.sampleSize = BenchmarkHelper.sampleSizeDefault
  })

  test.each([
    [0, 300, 400],
    [100, 300, 400],
    [10 ** 2.5, 245, 316],
    [1e3, 200, 250],
    [1e4, 100, 100],
    [1e5, 70, 30],
    [1e6, 120, 1],
    [1e7, 40, 1],
    [1e8, 10, 1],
    [1e12, 10, 1],
  ])('answers an estimate of %d ns with %i × %i', (estimate, outer, inner) => {
    expect(BenchmarkHelper.sampleSizeDefault(estimate)).toEqual({ outer, inner })
  })

  test('is fitted to the clock, and to slow inputs', () => {
    expect(fittedSampleSize({ timed: 1, wall: 1 }, 100)).toEqual({ outer: 100, inner: 1_000_000 })
    expect(fittedSampleSize({ timed: 100, wall: 100 }, 100_000)).toEqual({ outer: 10, inner: 1_000_000 })
    expect(fittedSampleSize({ timed: 100, wall: 1e6 }, 100)).toEqual({ outer: 10, inner: 70 })
  })

  test("a user's own is obeyed exactly", async () => {
    const { run, spend } = fakeMachine()
    const sampleSize = (estimate) => ({ outer: Math.round(estimate / 1000), inner: 1 })
    expect(await run({ fn: () => spend(7000), warmUpDuration: 10, sampleSize })).toMatchObject([
      { sampleSize: { outer: 7, inner: 1 } },
    ])
  })

  test.each([
    [{ outer: 100_001, inner: 1 }],
    [{ outer: 0, inner: 1 }],
    [{ outer: 1.5, inner: 1 }],
    [{ outer: 1 }],
    [null],
  ])('%j is refused', (size) => {
    expect(() => checkSampleSize(size, 'It')).toThrow(RangeError)
  })
})

test.each([function* () {}, async function* () {}])('a generator function is refused', async (fn) => {
  const [{ thrown }] = await fakeMachine().run({ fn })
  expect(thrown.message).toContain('generator function')
})

test.each([
  ['nothing', () => undefined],
  ['a number', () => 1],
])('an input that resets shared state and returns %s gives the true score', async (_, value) => {
  const { run, spend } = fakeMachine()
  let cached = false
  const fn = () => {
    spend(cached ? 10 : 3000)
    cached = true
  }
  const input = () => {
    cached = false
    return value()
  }
  const [{ samples }] = await run({ fn, input, warmUpDuration: 5 })
  expect(samples).toEqual(near(3000, 3000))
})

test.each([
  ['the same number', () => 1],
  ['a new object', () => ({})],
])('a quick input that resets shared state and returns %s gives the true score of a short body', async (_, value) => {
  const { run, spend, clock } = fakeMachine()
  clock.resolution = 300
  let cached = false
  const fn = () => {
    spend(cached ? 600 : 4000)
    cached = true
  }
  const input = () => {
    spend(200)
    cached = false
    return value()
  }
  const [{ samples }] = await run({ fn, input, warmUpDuration: 1 })
  expect(samples).toEqual(near(4000, 4000))
})

test('caches that a slow input has left cold are not taken for shared state', async () => {
  const { run, spend, clock } = fakeMachine()
  clock.resolution = 300
  let cold = false
  const fn = () => {
    spend(cold ? 4000 : 600)
    cold = false
  }
  const input = () => {
    spend(5000)
    cold = true
    return {}
  }
  const [{ sharesInputs }] = await run({ fn, input, warmUpDuration: 20 })
  expect(sharesInputs).toBe(false)
})

test('an input that resets shared state gives the true score, whenever the machine speeds up', async () => {
  for (let slowCalls = 600; slowCalls > 400; slowCalls -= 3) {
    const { run, spend } = fakeMachine()
    let [cached, calls] = [false, 0]
    const fn = () => {
      const cost = ++calls <= slowCalls ? 11_000 : 6000
      spend(cached ? 10 : cost)
      cached = true
    }
    const input = () => {
      cached = false
      return 1
    }
    const [{ samples }] = await run({ fn, input, warmUpDuration: 5, sampleSize: { outer: 2, inner: 200 } })
    expect(samples.at(-1), `after ${slowCalls} slow calls`).toBeCloseTo(6000)
  }
})

test('concurrency keeps that many calls in flight, each with an input of its own', async () => {
  let [made, flying, most] = [0, 0, 0]
  const seen = []
  const fn = async (input) => {
    seen.push(input)
    most = Math.max(most, ++flying)
    await new Promise(setImmediate)
    flying--
  }
  await fakeMachine().run({ async: true, fn, input: () => made++, concurrency: 4, sampleSize: { outer: 2, inner: 10 } })
  expect([most, flying, seen]).toEqual([4, 0, [...Array(20).keys()]])
})
