// Which failures of a fresh process send a benchmark back to the file's own process.
import { expect, test } from 'vitest'
import { FatalError } from '../../src/forks/protocol.ts'
import { DependenceCheck } from '../../src/scoring/dependence-check.ts'
import { InPlace } from '../../src/scoring/in-place.ts'
import { Scorer } from '../../src/scoring/scorer.ts'
import { declared, fakeMachine } from '../fake-executor.ts'

const BRIEF = { fn: () => [1], async: false, warmUpDuration: 1, sampleSize: { outer: 10, inner: 1 } }

/** Scores `a` and `b`. Gives for each the number of its processes, its warning, or its error; and the processes started. */
async function score({
  load = (_) => {},
  sample = (_) => {},
  open = (_name, _alive) => {},
  reason = undefined,
  forks = 'auto',
  maxProcesses = 1,
}) {
  const machine = fakeMachine()
  const before = (name) => (step) => ({ load, sample, open })[step]?.(name, machine.alive)
  const seriesOf = (benchmark) => machine.series(benchmark, () => 100, { before: before(benchmark.name) })
  const scorer = new Scorer(
    {},
    { kind: 'process', reasonToFallBack: async () => reason, processLimit: async () => maxProcesses },
    seriesOf,
  )
  const outcomes = []
  for (const benchmark of [...'ab'].map((name) => declared(name, { ...BRIEF, forks }))) {
    const inPlace = ({ warnings }) => warnings.find(({ code }) => code === 'shared-process').message
    outcomes.push(
      await scorer.score(benchmark, { members: [benchmark] }).then(
        ({ measured }) => measured.forks?.length ?? inPlace(measured),
        (error) => error,
      ),
    )
  }
  return [...outcomes, machine.log.flatMap(([name, , step]) => (step === 'load' ? name : [])).join('')]
}

const failing = (error) => (name) => {
  if (name === 'a') throw error
}

test('a benchmark that fails alone falls back, and the next one does not', async () => {
  expect(await score({ sample: failing(new Error('no rows')) })).toEqual([
    expect.stringContaining('Alone in a fresh process it failed (no rows)'),
    3,
    'abbb',
  ])
})

test('a file that a second process cannot load falls back as a whole', async () => {
  const inPlace = expect.stringContaining('could not load the file (port taken)')
  expect(await score({ load: failing(new Error('port taken')) })).toEqual([inPlace, inPlace, 'a'])
})

test('a reason that is known beforehand starts no process', async () => {
  const inPlace = expect.stringContaining('A debugger.')
  expect(await score({ reason: 'A debugger.' })).toEqual([inPlace, inPlace, ''])
})

test.each([
  ['a crash', new FatalError('killed')],
  ['a hang', Object.assign(new Error('timed out'), { name: 'TimeoutError' })],
])('%s is not tried again in place, where it would take the file with it', async (_, error) => {
  expect(await score({ sample: failing(error) })).toEqual([error, 3, 'abbb'])
})

test('with a number of forks, a failure stands', async () => {
  const error = new Error('no rows')
  expect(await score({ sample: failing(error), forks: 2 })).toEqual([error, 2, 'abb'])
})

test('processes that cannot be alive at the same time get their turns one after another', async () => {
  const open = (_, alive) => {
    if (alive > 1) throw new Error('port taken')
  }
  expect(await score({ open, maxProcesses: 9 })).toEqual([3, 3, expect.stringMatching(/^a{4,6}bbb$/)])
})

test.each([
  [[900, 2], 800, false],
  [[900, 900], 8000, false],
  [[900, 400], 8000, true],
  [[5000, 400], 8000, false],
])(
  'alone with warm-up levels %j and samples of 400, %i after a writer is a dependence: %s',
  (levels, here, depends) => {
    const rehearsals = new DependenceCheck()
    const observed = (ns) => ({ samples: [ns], warmUpTimes: levels, returned: { empty: false } })
    rehearsals.note(declared('insert', BRIEF), true)
    expect(rehearsals.hasDependedOnEarlier(declared('select', BRIEF), observed(here), [observed(400)])).toBe(depends)
  },
)

test('a cold start is never scored in a process that has loaded the file', async () => {
  const benchmark = declared('cold', { ...BRIEF, coldStart: true })
  await expect(new InPlace().score(benchmark, { members: [benchmark] })).rejects.toThrow('needs fresh processes')
})
