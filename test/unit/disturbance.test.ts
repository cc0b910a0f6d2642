import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { doctorLines } from '../../src/cli/doctor.ts'
import { withLateNoise } from '../../src/results/late-noise.ts'
import { baselineRatioOf, ProbeBaseline } from '../../src/scoring/rounds/probe-baseline.ts'
import { survey } from '../../src/scoring/rounds/survey.ts'
import { warningsOf } from '../../src/scoring/warnings/index.ts'
import { mean, median } from '../../src/stats/basics.ts'
import { Meter, ownNs } from '../../src/timing/machine/meter.ts'
import { probe } from '../../src/timing/machine/probe.ts'
import { BenchmarkHelper } from '../../src/timing/sampling/sample-size.ts'
import { observe } from '../fake-executor.ts'
import { times, uniform } from '../random.ts'

/** A core of 2.5 GHz. While `isShared`, work takes 1.7 times as long; while `isLoaded`, it gets half of the core. */
function machine({ isShared = (_) => false, isLoaded = (_) => false, baselineRatio = 0.8 } = {}) {
  const random = uniform(1)
  const usage = { all: 1, ran: 1, queued: 0, timeSlices: 1 }
  let ms = 0
  const state = {
    /** How many of the process's other threads are running. They share the core too. */
    threads: 0,
    calls: 0,
    clock: {
      resolution: 50,
      now: () => ms,
      usage: () => ({ ...usage }),
      probe: () => ({ cycleNs: 0.4, ratio: isShared(ms) || state.threads ? 1.2 + 0.4 * random() : baselineRatio }),
    },
    work(ns) {
      state.calls++
      for (let left = ns / 1e6; left > 0; left -= 0.1) {
        const ran = Math.min(left, 0.1) * (isShared(ms) ? 1.7 : 1)
        const queued = isLoaded(ms) ? ran : 0
        Object.assign(usage, {
          ran: usage.ran + ran,
          queued: usage.queued + queued,
          timeSlices: usage.timeSlices + Math.sign(queued),
        })
        usage.all += ran * (1 + state.threads)
        ms += ran + queued
      }
    },
    sleep(ns) {
      ms += ns / 1e6
      usage.timeSlices++
    },
    async run(fn, job = {}) {
      const defaults = { warmUpDuration: 40, sampleSize: BenchmarkHelper.sampleSize, timeout: 60_000 }
      return (await observe([{ ...defaults, ...job, origin: 'api', fn }], state.clock, { timesOnly: true }))[0]
    },
  }
  return state
}

const codes = (process) => warningsOf([process]).map(({ code }) => code)
const during = (from, to) => (ms) => ms >= from && ms < to

describe.each(['isShared', 'isLoaded'])('where the core %s', (kind) => {
  test('disturbed samples are left out, counted, and taken again until half of them are undisturbed', async () => {
    const { run, work } = machine({ [kind]: during(60, 400) })
    const process = await run(() => work(10_000))
    expect([process.samples.length, median(process.samples), median(process.cycles)]).toEqual([
      54,
      expect.closeTo(10_000),
      expect.closeTo(25_000),
    ])
    expect(Math.max(...process.samples)).toBeLessThan(10_500)
    expect(Math.abs(process.discarded - 340 / (kind === 'isShared' ? 1.7 : 2))).toBeLessThanOrEqual(2)
    expect(codes(process)).toEqual([])
  })

  test('a machine that is never undisturbed gives a score in bounded time, and says so', async () => {
    const { run, work, clock } = machine({ [kind]: () => true })
    const process = await run(() => work(10_000))
    expect([median(process.samples), clock.now() < 700, process.disturbedShare]).toEqual([
      expect.closeTo(kind === 'isShared' ? 17_000 : 20_000),
      true,
      1,
    ])
    expect(codes(process)).toEqual(['noisy'])
  })

  test('rare slow calls keep their share of the cost, though a spell hits them more often', async () => {
    const state = machine({ [kind]: (ms) => ms % 97 < 30 })
    const process = await state.run(() => state.work(state.calls % 1100 === 0 ? 1.1e7 : 10_000))
    expect(mean(process.samples)).toSatisfy((ns) => ns > 17_000 && ns < 25_000)
  })

  test("a sample size of the user's own makes exactly its calls, and keeps them all", async () => {
    const state = machine({ [kind]: during(10, 1000) })
    const process = await state.run(() => state.work(10_000), {
      warmUpDuration: 0,
      sampleSize: { outer: 50, inner: 100 },
    })
    expect([state.calls, process.samples.length, process.discarded, codes(process)]).toEqual([5000, 50, 0, ['noisy']])
  })
})

describe('no sample is left out for', () => {
  test("the body's collections, which wait for their helper threads", async () => {
    const state = machine()
    const process = await state.run(() => {
      if (state.calls % 900 === 899) state.sleep(1e6)
      state.work(10_000)
    })
    expect([process.discarded, Math.round(mean(process.samples) / 100)]).toEqual([0, 111])
  })

  test("the body's own threads, which share its core", async () => {
    const state = machine()
    const process = await state.run(() => {
      state.threads = state.calls % 6000 < 3000 ? 0 : 1
      state.work(state.threads ? 17_000 : 10_000)
    })
    expect([process.discarded, codes(process).includes('noisy')]).toEqual([0, false])
  })

  test('its waiting, which has no cycles either', async () => {
    const { run, sleep } = machine({ isShared: (ms) => ms > 50 })
    expect(await run(() => sleep(2e6))).toMatchObject({ waits: true, discarded: 0, disturbedShare: 0, cycles: [] })
  })

  test('calls too long for the probe to judge', async () => {
    const { run, work } = machine({ isShared: during(300, 700) })
    expect(await run(() => work(1e8))).toMatchObject({ discarded: 0, samples: { length: 10 } })
  })

  test('a processor that the probe does not understand', async () => {
    const { run, work } = machine({ baselineRatio: 1.5 })
    expect(await run(() => work(10_000))).toMatchObject({ discarded: 0, disturbedShare: 0, cycles: [] })
  })
})

test('the baseline ratio is the lowest sharp peak that an unshared core can give', () => {
  const random = uniform(2)
  const scatter = times(300, () => 0.9 + 0.7 * random())
  const peak = (ratio, count) => times(count, () => ratio * (1 + 0.004 * random()))
  expect(baselineRatioOf([...scatter, 0.4, ...peak(0.78, 20), ...peak(0.95, 100)])).toBeCloseTo(0.78)
  expect(baselineRatioOf([...scatter.slice(0, 50), ...peak(1.35, 200)])).toBeUndefined()
  // A steady neighbour, who now and then lets go.
  expect(baselineRatioOf([...times(40, (index) => 0.66 + 0.006 * index), ...peak(0.95, 200)])).toBeUndefined()
})

describe.each([0.001, 15.6])("without the scheduler's figures, and with processor time in steps of %f ms", (stepMs) => {
  /** Other programs take the core for `awayMs` after every 4 ms. */
  function elsewhere({ awayMs = 0, ...conditions } = {}) {
    const state = machine(conditions)
    const { usage } = state.clock
    const stepped = () => stepMs * Math.floor(usage().all / stepMs)
    state.clock.usage = () => ({ all: stepped(), ran: stepped(), queued: 0, timeSlices: 0, stepMs })
    state.clock.lostShare = () => awayMs / (4 + awayMs)
    const spin = () => {
      state.work(10_000)
      if (state.calls % 400 === 0) state.sleep(awayMs * 1e6)
    }
    const job = { warmUpDuration: 40, sampleSize: BenchmarkHelper.sampleSize, timeout: 60_000, origin: 'api' }
    return { ...state, spin, runWhole: async (fn) => (await observe([{ ...job, fn }], state.clock))[0] }
  }

  test('a quick body is judged by the probe, and has cycles', async () => {
    const { run, spin } = elsewhere({ isShared: during(60, 400) })
    const process = await run(spin)
    expect([process.waits, median(process.cycles), codes(process)]).toEqual([false, expect.closeTo(25_000), []])
    expect(process.discarded).toBeGreaterThan(100)
  })

  test('a body that sleeps is seen to wait, and keeps its samples', async () => {
    const { run, sleep } = elsewhere()
    expect(await run(() => sleep(2e6))).toMatchObject({ waits: true, discarded: 0, disturbedShare: 0 })
  })

  test('a crowded machine gives `noisy`, and the body is not blamed', async () => {
    const { runWhole, spin } = elsewhere({ awayMs: 8 })
    const process = await runWhole(spin)
    expect([codes(process), median(process.samples)]).toEqual([['noisy'], expect.closeTo(10_000)])
  })

  test('the doctor says what can be measured', () => {
    const { clock, spin } = elsewhere()
    const found = { ...survey(clock, 500, new ProbeBaseline(), spin), timerResolution: 50, programs: {} }
    const text = doctorLines(found, 200).join('\n')
    expect([text.includes('a control loop shows'), text.includes('moves in steps of')]).toEqual([true, stepMs > 1])
  })
})

describe('with no stored ratio', () => {
  const readings = (ratio, count, cycleNs = 0.4) => times(count, () => ({ ratio, cycleNs }))
  const limitAfter = (calibration) =>
    new ProbeBaseline(undefined, () => calibration).limitAfter(times(100, () => 0.777))

  test('a steady neighbour is known by the moments in which it lets go', () => {
    expect(limitAfter([...readings(0.777, 2000), ...readings(0.668, 4)])).toBeCloseTo(1.05 * 0.668)
  })

  test('a few low readings count for this run, and only a peak is stored for later ones', () => {
    const stored = []
    const baseline = new ProbeBaseline({ read: () => 0.65, write: (ratio) => stored.push(ratio) })
    const ratios = times(100, () => 0.65)
    expect(baseline.limitAfter(ratios, [...readings(0.65, 100), ...readings(0.61, 3)])).toBeCloseTo(1.05 * 0.61)
    baseline.limitAfter(ratios)
    expect(stored).toEqual([])
    baseline.limitAfter(times(100, () => 0.6))
    expect(stored).toEqual([0.6])
  })

  test('an undisturbed core is not doubted for a stray reading, or for a chain that was held up', () => {
    const strays = [...readings(0.5, 2), ...readings(0.777 / 2, 50, 0.8)]
    expect(limitAfter([...readings(0.777, 2000), ...strays])).toBeCloseTo(1.05 * 0.777)
  })

  test('a score from before the true ratio was found is marked at the end', () => {
    const score = (name, ratio, limit, host = 'a') => ({
      ...{ name, status: 'completed', warnings: [] },
      ...{ probe: { ratio, limit }, environment: { host } },
    })
    const benchmarks = [score('early', 0.78, 0.82), score('late', 0.65, 0.68), score('elsewhere', 0.78, 0.82, 'b')]
    const marked = withLateNoise({ benchmarks })
    expect(marked.benchmarks.map(({ warnings }) => warnings[0]?.code)).toEqual(['noisy', undefined, undefined])
    expect(marked.notes).toEqual([expect.stringContaining('scores of early have')])
  })
})

describe('a recorded run', () => {
  const { runs } = JSON.parse(readFileSync('fixtures/probe/recorded.json', 'utf8'))

  /** Plays the machine back: each call takes what one did at that moment of the recording. */
  async function replay({ batches }) {
    let [ms, index, end] = [0, 0, 0]
    const current = () => {
      for (; end <= ms; index++) end += batches[index % batches.length][0]
      return batches[(index - 1) % batches.length]
    }
    const probe = () => {
      // No reading is given twice.
      ms = Math.max(ms, end)
      return { cycleNs: current()[2], ratio: current()[3] }
    }
    const clock = { resolution: 50, now: () => ms, probe }
    const fn = () => (ms += current()[1] / 1e6)
    const job = { warmUpDuration: 20, sampleSize: BenchmarkHelper.sampleSize, timeout: 60_000 }
    return (await observe([{ ...job, origin: 'api', fn }], clock, { timesOnly: true }))[0]
  }

  test('with a slow spell gives the cycles of an undisturbed one, though its plain median is far higher', async () => {
    const [undisturbed, disturbed] = [await replay(runs[0]), await replay(runs[1])]
    const plain = runs.map(({ batches }) => median(batches.map(([, ns]) => ns)))
    expect(plain[1] / plain[0]).toBeGreaterThan(1.4)
    expect(median(disturbed.cycles) / median(undisturbed.cycles)).toBeCloseTo(1, 1)
  })
})

test.runIf(process.arch === 'x64')('the probe runs its loops, and reckons from their three times', () => {
  const readings = [0, 0, 0.0128, 0.0224, 0.06]
  expect(probe(() => readings.shift())).toEqual({ cycleNs: expect.closeTo(0.4), ratio: expect.closeTo(0.75) })
})

test('the doctor reports the spells that it met, and what is missing', () => {
  const { clock, work } = machine({ isShared: during(1000, 1750) })
  const found = survey(clock, 3000, new ProbeBaseline(), () => work(10_000))
  const programs = { git: true, valgrind: false, taskset: true }
  const text = doctorLines({ ...found, timerResolution: 50, vitest: '4.1.0', programs }, 200).join('\n')
  expect(text).toMatch(/disturbed 25% of the samples, for 75\d ms on end/)
  expect(text).toContain('took 1.70 times as long as an undisturbed one.\n  The processor ran at 2.50 to 2.50 GHz.')
  expect(text).toContain('What is missing\n  Valgrind is not installed, and --count needs it.\n\n')
})

test('a quick body behind a slow input is still timed in batches, so the cost of the clock is spread', async () => {
  const { run, work, clock } = machine()
  const read = clock.now
  clock.now = () => {
    work(50)
    return read()
  }
  const process = await run(() => work(100), { input: () => [work(1e6)] })
  expect(median(process.samples)).toBeLessThan(105)
})

test('time that is missing from a thread which never left its core was stolen, and any other slept', () => {
  const lapWith = (turns) => {
    const [times, usages] = [
      [0, 10],
      [1, turns].map((count, index) => ({ all: 7 * index, ran: 7 * index, queued: 0, timeSlices: count })),
    ]
    return new Meter({ now: () => times.shift(), usage: () => usages.shift() }, false).lap()
  }
  expect([1, 2].map(lapWith)).toMatchObject([
    { stolen: 0.3, asleep: 0 },
    { stolen: 0, asleep: 0.3 },
  ])
})

test('a wait for the core that begins as the figures are read is charged to the lap that it lengthens', () => {
  const { clock, work } = machine()
  let waited = 0
  const usage = () => ({ ...clock.usage(), queued: waited, timeSlices: 1 + waited })
  const preempted = { now: () => clock.now() + waited, usage }
  const meter = new Meter(preempted, false)
  work(1e6)
  preempted.usage = () => {
    waited += 3
    return usage()
  }
  const lap = meter.lap()
  expect([lap.ms, lap.queued, ownNs(1e6, lap)]).toEqual([4, 0.75, 1e6].map((value) => expect.closeTo(value)))
})
