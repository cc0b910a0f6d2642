// Which functions cost more than they did, from a profile of each side.
import { existsSync, readFileSync } from 'node:fs'
import type { Gain } from '../results/model.ts'
import type { SourcePlace } from '../results/profile.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import { shortened } from '../text/layout.ts'
import { activationsAt, chargedOffset, FrameResolver, type SourceMaps } from './frames.ts'
import type { Tick, V8Log } from './v8-log.ts'

/** Where one tick was spent. Lines move between two versions, so they are matched by their text. */
export interface Cost {
  name: string
  place?: SourcePlace | undefined
  text?: string | undefined
}

const MOST_GAINS = 3
/** A smaller share of the whole change is within the profiles' own error. */
const LEAST_SHARE = 0.1
const LONGEST_TEXT = 100

/** Built-in and native code is charged to the innermost function of the user's, which is what a change can have touched. */
export function readCosts(log: V8Log, sources: SourceMaps, root: string): Cost[] {
  const frames = new FrameResolver(log, sources, root, '')
  const files = new Map<string, string[]>()
  const lineOf = (file: string, line: number) => {
    if (!files.has(file)) files.set(file, existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [])
    return shortened(files.get(file)?.[line - 1]?.trim() ?? '', LONGEST_TEXT) || undefined
  }
  const costOf = (tick: Tick): Cost[] => {
    const leaf = frames.stackOf(tick)?.at(-1)
    if (!leaf || leaf.kind === 'gc') return leaf ? [{ name: leaf.name }] : []
    const running = tick.stack
      .flatMap(({ code, address }) => (code?.fn ? activationsAt(code, chargedOffset(code, address)) : []))
      .filter(({ fn }) => frames.isUserCode(fn))
    const activation = running.find(({ fn }) => !fn.url.includes('/node_modules/')) ?? running[0]
    if (!activation) return [{ name: leaf.kind === 'harness' ? 'the measured loop' : leaf.name }]
    const { name, declared } = frames.frameOf(activation.fn)
    const position = frames.positionOf(activation) ?? declared
    return [{ name, place: frames.place(position), text: position && lineOf(position.file, position.line) }]
  }
  return log.ticks.flatMap(costOf)
}

/** The keys whose cost has grown, most first. A tick of each side stands for its share of that side's time. */
function grown(before: Cost[], after: Cost[], perTick: [number, number], keyOf: (cost: Cost) => string) {
  const earlier = groupBy(before, keyOf)
  return [...groupBy(after, keyOf)]
    .map(([key, now]) => ({ was: earlier.get(key) ?? [], now }))
    .map((ticks) => ({ ticks, old: ticks.was.length * perTick[0], new: ticks.now.length * perTick[1] }))
    .sort((a, b) => b.new - b.old - (a.new - a.old))
}

export function gainsBetween(before: Cost[], oldTime: number, after: Cost[], newTime: number): Gain[] {
  const perTick: [number, number] = [oldTime / (before.length || 1), newTime / after.length]
  return grown(before, after, perTick, ({ name, place }) => `${name} ${place?.file}`)
    .filter((gain) => gain.new - gain.old > LEAST_SHARE * (newTime - oldTime))
    .slice(0, MOST_GAINS)
    .map(({ ticks, ...times }) => {
      const [line] = grown(ticks.was, ticks.now, perTick, ({ text = '' }) => text)
      return { ...(line?.ticks.now[0] as Cost), old: rounded(times.old), new: rounded(times.new) }
    })
}
