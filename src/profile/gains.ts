// Which functions cost more than they did, and why, from a profile of each side.
import type { Change, Explanation, Gain } from '../results/model.ts'
import type { CallNode } from '../results/profile.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import { stdDev } from '../stats/basics.ts'
import { CallTree } from './call-tree.ts'
import type { Sample } from './callers.ts'
import type { Frame } from './frames.ts'
import { lineReader, ownerOf } from './own.ts'
import type { Reading } from './reading.ts'

type Side = Pick<Reading, 'samples' | 'causes' | 'known' | 'scripts'> & { frames: Pick<Reading['frames'], 'place'> }

const MOST_GAINS = 3
/** A smaller share of the whole change does not explain it. */
const LEAST_SHARE = 0.1
/** The ticks are cut into this many stretches of time, which show how much a share varies by itself. */
const STRETCHES = 8
/** By how many standard errors a function must have gained. One that nobody has edited is the less likely culprit. */
const ERRORS = { changed: 2, untouched: 4 }

/** Vite numbers a module's imports, and a new one renumbers them. */
const plain = (code: string) => code.replace(/__vite_ssr_import_\d+__/g, '')

/** Without a function of the project's, as in a package's own continuation, the time is that of what ran. */
const chargedTo = (sample: Sample): Frame =>
  ownerOf(sample) ?? sample.stack.findLast(({ kind }) => kind === 'javascript') ?? (sample.stack.at(-1) as Frame)

/** Lines move between two versions, so functions are matched by name and file. */
function byFunction({ samples, frames }: Side) {
  const ticks = samples.map((sample, index) => ({
    ...sample,
    frame: chargedTo(sample),
    stretch: Math.floor((STRETCHES * index) / samples.length),
  }))
  return groupBy(ticks, ({ frame }) => `${frame.name} ${frames.place(frame.declared)?.file}`)
}

function shareOf(ticks: { stretch: number }[], all: number): { share: number; error: number } {
  const share = ticks.length / (all || 1)
  const shares = Array.from(
    { length: STRETCHES },
    (_, index) => (STRETCHES * ticks.filter(({ stretch }) => stretch === index).length) / (all || 1),
  )
  const byChance = Math.sqrt((share * (1 - share)) / (all || 1))
  return { share, error: Math.max(byChance, stdDev(shares) / Math.sqrt(STRETCHES)) }
}

/** The line whose cost has grown most, matched by its text; none where ticks without a line have gained more. `weight` is what a tick of the head counts for, in the base's. */
function lineThatGained(was: Sample[], now: Sample[], weight: number) {
  const textOf = lineReader()
  const byText = (ticks: Sample[]) => groupBy(ticks, ({ line }) => (line && textOf(line)) ?? '')
  const earlier = byText(was)
  const [best] = Array.from(byText(now), ([text, ticks]) => ({
    text,
    line: ticks[0]?.line,
    gain: ticks.length * weight - (earlier.get(text)?.length ?? 0),
  })).sort((a, b) => b.gain - a.gain)
  return best?.text ? best : undefined
}

function gainsBetween(base: Side, head: Side, time: number, { ratio, low }: Pick<Change, 'ratio' | 'low'>): Gain[] {
  const earlier = byFunction(base)
  const baseScripts = base.scripts.map(plain)
  const weight = (ratio * base.samples.length) / head.samples.length
  const gains = [...byFunction(head)].flatMap(([key, ticks]) => {
    const was = earlier.get(key) ?? []
    const [before, after] = [shareOf(was, base.samples.length), shareOf(ticks, head.samples.length)]
    if (after.share * ratio - before.share <= LEAST_SHARE * (ratio - 1)) return []
    const functions = [...new Set(ticks.map(({ frame }) => frame))]
    const changed = functions.some(({ code }) => code && !baseScripts.some((script) => script.includes(plain(code))))
    // A function that kept its cost seems to rise with the total wherever the ratio is too high.
    const factor = changed ? ratio : Math.max(1, low)
    const noise = ERRORS[changed ? 'changed' : 'untouched'] * Math.hypot(after.error * factor, before.error)
    if (after.share * factor - before.share <= noise) return []
    const { name, declared } = functions[0] as Frame
    const { line = declared, text } = lineThatGained(was, ticks, weight) ?? {}
    const times = { old: rounded((before.share * time) / ratio), new: rounded(after.share * time) }
    return { name, place: head.frames.place(line), text, ...times, changed }
  })
  const byRank = (a: Gain, b: Gain) => Number(b.changed) - Number(a.changed) || b.new - b.old - (a.new - a.old)
  // What shares a core, or is inlined, with the culprit seems to gain too. So an untouched function is named only while
  // those before it leave most of the change unexplained.
  let unexplained = time - time / ratio
  const half = unexplained / 2
  const named = gains.sort(byRank).filter((gain) => {
    const isNeeded = gain.changed || unexplained > half
    unexplained -= gain.new - gain.old
    return isNeeded
  })
  return named.slice(0, MOST_GAINS)
}

/** The head's calls, each with the share of the head's time that the base spent in it. */
const withOldShares = (now: CallNode[], was: CallNode[], ratio: number): CallNode[] =>
  now.map((node) => {
    const alike = was.filter(({ name }) => name === node.name)
    const twins = now.filter(({ name }) => name === node.name)
    const sum = (nodes: CallNode[]) => nodes.reduce((total, { share }) => total + share, 0)
    const oldShare = rounded(((sum(alike) / ratio) * node.share) / sum(twins))
    const below = alike.flatMap(({ children }) => children)
    return { ...node, oldShare, children: withOldShares(node.children, below, ratio) }
  })

/** `time` is the head's, for one call. */
export function explanationOf(
  base: Side,
  head: Side,
  time: number,
  change: Pick<Change, 'ratio' | 'low'>,
): Explanation {
  const known = new Set(base.known)
  return {
    gains: gainsBetween(base, head, time, change),
    causes: head.causes.filter(({ key }) => !known.has(key)).map(({ key, ...cause }) => cause),
    calls: withOldShares(new CallTree(head.samples).branches(), new CallTree(base.samples).branches(0), change.ratio),
  }
}
