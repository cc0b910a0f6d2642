import { expect, test } from 'vitest'
import { samplesOfTicks, withCallers } from '../../src/profile/callers.ts'
import { FrameResolver } from '../../src/profile/frames.ts'
import { explanationOf } from '../../src/profile/gains.ts'
import { ownFunctions } from '../../src/profile/own.ts'
import { functionsIn } from '../../src/profile/script-functions.ts'

test('a callback is named by where it is passed, and a closure by what returns it', () => {
  const text = `function parse(list) { return list.filter((x) => x).map(function named() {}) }
    const api = { load: () => new Promise(() => (0, imported.retry)(async () => {})) }
    top(() => {}); table[key](() => {}); (() => {})()
    function bind() { return () => 1 }; const curry = (a) => (b) => a + b`
  expect(functionsIn(text).flatMap(({ role }) => role ?? [])).toEqual([
    'callback of `filter` in `parse`',
    'callback of `Promise` in `load`',
    'callback of `retry` in `load`',
    'callback of `top`',
    'function returned by `bind`',
    'function returned by `curry`',
  ])
})

/** `costs` gives each function's ticks, which are spread evenly over the run. */
function sideWith(costs, edited = [], causes = []) {
  const codeOf = (name) => `function ${name}() { ${edited.includes(name) ? 'new' : 'old'} }`
  const samples = Object.entries(costs).flatMap(([name, ticks]) => {
    const frame = { name, kind: 'javascript', isProjects: true, code: codeOf(name), declared: { file: name, line: 1 } }
    return Array.from({ length: ticks }, (_, index) => ({ stack: [frame], at: index / ticks }))
  })
  const frames = { place: (position) => position }
  return {
    samples: samples.sort((a, b) => a.at - b.at),
    scripts: Object.keys(costs).map(codeOf),
    causes,
    causeKeys: causes.map(({ key }) => key),
    frames,
  }
}

const gained = (...args) => explanationOf(...args).gains.map(({ name }) => name)

test('a function that only rose with a ratio that is too high is not named', () => {
  const [base, head] = [sideWith({ edited: 400, other: 3600 }), sideWith({ edited: 1200, other: 3600 }, ['edited'])]
  expect(gained(base, head, 100, { ratio: 1.4, low: 1.15 })).toEqual(['edited'])
})

test('a changed function comes before an untouched one that has gained more', () => {
  const base = sideWith({ maker: 500, reader: 1000, other: 2500 })
  const head = sideWith({ maker: 1000, reader: 3000, other: 2500 }, ['maker'])
  expect(explanationOf(base, head, 6500, { ratio: 1.625, low: 1.55 }).gains).toMatchObject([
    { name: 'maker', old: 500, new: 1000, changed: true },
    { name: 'reader', old: 1000, new: 3000, changed: false },
  ])
})

test('an untouched function is not named where a changed one explains most of the change', () => {
  const base = sideWith({ edited: 100, bystander: 2000, other: 1900 })
  const head = sideWith({ edited: 2100, bystander: 3000, other: 1900 }, ['edited'])
  expect(gained(base, head, 7000, { ratio: 1.75, low: 1.7 })).toEqual(['edited'])
})

test('a share that swings within the run is no gain', () => {
  const [base, head] = [sideWith({ swings: 1000, other: 3000 }), sideWith({ swings: 1500, other: 3000 })]
  const change = { ratio: 1.125, low: 1.12 }
  expect(gained(base, head, 100, change)).toEqual(['swings'])
  head.samples.sort((a, b) => a.stack[0].name.localeCompare(b.stack[0].name))
  expect(gained(base, head, 100, change)).toEqual([])
})

test('only causes that the base lacks are given, and each call has its old share', () => {
  const cause = (key) => ({ key, kind: 'megamorphic', message: key })
  const base = sideWith({ a: 100, b: 100 }, [], [cause('old')])
  const head = sideWith({ a: 300, b: 100 }, ['a'], [cause('old'), cause('new')])
  expect(explanationOf(base, head, 400, { ratio: 2, low: 1.9 })).toMatchObject({
    causes: [{ kind: 'megamorphic', message: 'new' }],
    calls: [
      { name: 'a', share: 0.75, oldShare: 0.25 },
      { name: 'b', share: 0.25, oldShare: 0.25 },
    ],
  })
})

test('a builtin without a frame, and the collector, are charged to the function that the run without inlining shows', () => {
  const frames = new FrameResolver({ scripts: new Map(), libraries: [] }, { original: (at) => at }, '/p', 'b')
  const [outer, inner, joins] = ['outer', 'inner', 'joins'].map((name, line) => ({
    name,
    url: '/p/a.js',
    line,
    column: 1,
  }))
  const codeOf = (fn, start, inlined = []) => ({ fn, start, positions: [], inlinings: inlined.map((fn) => ({ fn })) })
  const builtin = { code: { type: 'Builtin', name: 'StringAdd' }, address: 900 }
  const caller = { code: codeOf(outer, 100), address: 110 }
  const ticks = [
    { state: 0, stack: [{ code: codeOf(inner, 200, [joins]), address: 210 }, caller] },
    { state: 0, stack: [builtin, caller] },
    { state: 0, stack: [builtin, caller] },
    { state: 1, stack: [] },
  ]
  const stack = (...functions) => functions.map((fn) => frames.frameOf(fn))
  const adding = { name: 'StringAdd', kind: 'builtin' }
  // Without inlining, `outer` calls the builtin too, but not from within the hidden code.
  const noInlining = {
    samples: [{ stack: [...stack(outer, inner, joins), adding] }, { stack: [...stack(outer), adding] }],
    allocations: [stack(outer)],
  }
  const own = ownFunctions(withCallers(samplesOfTicks(ticks, frames), frames, noInlining), frames)
  expect(own.map(({ name, share }) => [name, share])).toEqual([
    ['joins', 0.5],
    ['inner', 0.25],
    ['outer', 0.25],
  ])
})
