// Finds costly V8 behaviour on the project's hot lines (megamorphic accesses, repeated deoptimisation) in V8's log.

import { formatShare, listed } from '../common/text/units.ts'
import type { Cause, Position } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { sum } from '../stats/basics.ts'
import type { Sample } from './callers.ts'
import { type Frame, type FrameResolver, frameKey } from './frames.ts'
import { ownerKeyOf } from './own.ts'
import type { Deoptimisation, Shape, V8Log } from './v8-log.ts'

/** An inline cache holds this many shapes. With more it is megamorphic, and V8 looks each one up in a table. */
const MAX_SHAPES = 4
const SHAPES_SHOWN = 5
/** A function with a smaller share of the ticks is not worth fixing. */
export const HOT_SHARE = 0.03
/** One or two deoptimisations are normal while V8 gathers type feedback. */
const MIN_DEOPTIMISATIONS = 3

/** The builtins that look a property up, such as `LoadIC_Megamorphic` and `KeyedStoreIC`. */
const LOOK_UP = /^(?:Keyed)?(?:Load|Store)IC/

/** A routine change of tier, and no fault of the code. */
const TIER_UP = /on stack replacement|OSR/

/** V8's reasons, in plain words, and what to try. */
const REASONS: [RegExp, string, string][] = [
  [
    /map|prototype|field|transition|dependenc/i,
    'the shapes or prototypes of its objects keep changing',
    'Create classes and prototypes once, and leave them as they are.',
  ],
  [/call target|feedback cell/i, 'it keeps meeting new functions', 'Create the functions that it calls once.'],
  [
    /smi|overflow|precision|minus zero|number|nan/i,
    'its numbers keep changing kind',
    'Keep them all small integers, or all fractions.',
  ],
  [/bounds|hole/i, 'it reads past the end of an array, or from a hole', 'Check the index first, and fill the array.'],
  [
    /feedback/i,
    'it keeps reaching code that had not run before',
    'Move the rare branches into functions of their own.',
  ],
]

/** A cause, with a key that identifies it across versions of the code. */
export interface KeyedCause extends Cause {
  key: string
}

/** One run's log. In the run without inlining, each event belongs to exactly one function. */
interface Logged {
  log: V8Log
  frames: FrameResolver
}

/** The deoptimisations of the user's code and the measured loop, other than tier-ups. */
export const deoptimisationsIn = ({ log, frames }: Logged): Deoptimisation[] =>
  log.deoptimisations.filter(({ code, reason }) => code?.fn && !TIER_UP.test(reason) && frames.isMeasured(code.fn))

export function positionOfDeoptimisation(
  { code, position }: Deoptimisation,
  frames: FrameResolver,
): Position | undefined {
  const [, url = '', line, column] = /^(.*):(\d+):(\d+)$/.exec(position) ?? []
  return frames.original(url, Number(line), Number(column)) ?? (code?.fn && frames.frameOf(code.fn).declared)
}

function describe({ maker, fields, made }: Shape, frames: FrameResolver): string {
  const place = made && frames.place(frames.original(made.url, made.line, made.column))
  const text = [maker, fields.length > 0 && `{ ${listed(fields)} }`].filter(Boolean).join(' ') || 'one of V8’s own'
  return place ? `${text} from ${place.file}:${place.line}` : text
}

/** Every megamorphic access in the project, hot or not. */
function megamorphicAccesses({ log, frames }: Logged) {
  return [...log.accesses.values()].flatMap((access) => {
    const frame = frames.frameOf(access.fn)
    const at = frame.isProjects && frames.original(access.fn.url, access.line, access.column)
    if (!at || !access.isMegamorphic || access.shapes.size <= MAX_SHAPES) return []
    const kinds = [...new Set(Array.from(access.shapes, (shape) => describe(shape, frames)))]
    const key = `megamorphic ${frames.place(at)?.file} ${frame.name} ${access.property}`
    return { ...access, frame, at, kinds, key }
  })
}

/** The keys of all megamorphic accesses, hot or not. Another version's cause is new only if it is not among them. */
export const megamorphicKeys = (noInlining: Logged): string[] => megamorphicAccesses(noInlining).map(({ key }) => key)

/** Accesses whose objects are created on the same lines count as one cause, reported at the hottest access. */
function megamorphic(noInlining: Logged, samples: Sample[], seen: Sample[]): KeyedCause[] {
  const lookUps = groupBy(
    samples.filter(({ stack }) => LOOK_UP.test(stack.at(-1)?.name ?? '')),
    (sample) => ownerKeyOf(sample) ?? '',
  )
  const shareOf = (frame: Frame) => (lookUps.get(frameKey(frame))?.length ?? 0) / samples.length
  const ran = new Set(seen.map(({ line }) => `${line?.file}:${line?.line}`))
  const hot = megamorphicAccesses(noInlining)
    .filter(({ frame, at }) => shareOf(frame) >= HOT_SHARE && ran.has(`${at.file}:${at.line}`))
    .sort((a, b) => shareOf(b.frame) - shareOf(a.frame) || b.shapes.size - a.shapes.size || a.at.line - b.at.line)
  const madeAt = (shapes: Set<Shape>) => new Set(Array.from(shapes, ({ made }) => `${made?.url}:${made?.line}`))
  const byOrigin = groupBy(hot, ({ shapes }) => [...madeAt(shapes)].sort().join())
  return Array.from(byOrigin.values(), (sites) => {
    const { at, kinds, shapes, property, key } = sites[0] as (typeof hot)[number]
    const functions = [...new Map(sites.map(({ frame }) => [frameKey(frame), frame])).values()]
    const shown = [...kinds.slice(0, SHAPES_SHOWN), ...(kinds.length > SHAPES_SHOWN ? ['and more'] : [])].join('; ')
    const remedy =
      kinds.length > MAX_SHAPES
        ? 'Make the objects in one place, with the same fields in the same order.'
        : 'Objects that look alike get new shapes there, as after a spread or from a new class. Write them as one plain literal.'
    const message =
      `${property ? `\`.${property}\`` : 'A property access'} sees ${shapes.size} shapes of object, and V8 is quick for up to ${MAX_SHAPES}: ${shown}. ` +
      `Look-ups take ${formatShare(sum(functions.map(shareOf)))} of the time, in ${listed(functions.map(({ name }) => name))}. ${remedy}`
    return { kind: 'megamorphic', place: noInlining.frames.place(at), message, key }
  })
}

function deoptimized(noInlining: Logged, samples: Sample[]): KeyedCause[] {
  const { frames } = noInlining
  const owned = groupBy(samples, (sample) => ownerKeyOf(sample) ?? '')
  const frameOf = ({ code }: Deoptimisation) => frames.frameOf(code?.fn as never)
  return [...groupBy(deoptimisationsIn(noInlining), (fault) => frameKey(frameOf(fault)))].flatMap(([key, faults]) => {
    const last = faults.at(-1) as Deoptimisation
    const isHot = (owned.get(key)?.length ?? 0) / samples.length >= HOT_SHARE
    if (!isHot || faults.length < MIN_DEOPTIMISATIONS || !last.isWarm) return []
    const [, why = 'what it assumed keeps changing', remedy = 'Give it the same kinds of value in every call.'] =
      REASONS.find(([pattern]) => pattern.test(last.reason)) ?? []
    const place = frames.place(positionOfDeoptimisation(last, frames))
    const { name } = frameOf(last)
    const message = `V8 threw the optimised code of ${name} away ${faults.length} times, after the warm-up too, because ${why} ("${last.reason}"). ${remedy}`
    return { kind: 'deoptimized', place, message, key: `deoptimized ${place?.file} ${name}` }
  })
}

/** Events come from the run without inlining. They count only if the real run's `samples` show their cost. */
export function causesOf(real: Logged, samples: Sample[], noInlining: Logged, itsSamples: Sample[]): KeyedCause[] {
  const hasLateDeopt = deoptimisationsIn(real).some(({ isWarm }) => isWarm)
  return [
    ...megamorphic(noInlining, samples, [...samples, ...itsSamples]),
    ...(hasLateDeopt ? deoptimized(noInlining, samples) : []),
  ]
}
