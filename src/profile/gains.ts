// Compares the base's and the head's profiles, to find which functions got slower and why.
import type { CallNode, Change, Explanation, Gain, ImportCost } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import { stdDev, sum } from '../stats/basics.ts'
import { CallTree } from './call-tree.ts'
import type { Sample } from './callers.ts'
import type { Frame } from './frames.ts'
import { importCost } from './imports.ts'
import { lineReader, ownerOf } from './own.ts'
import type { ProfileData } from './profile-data.ts'

type Side = Pick<ProfileData, 'samples' | 'causes' | 'causeKeys' | 'scripts' | 'imports'> & {
  frames: Pick<ProfileData['frames'], 'place'>
}

export const MAX_GAINS = 3
/** A smaller share of the whole change does not explain it. */
export const MIN_SHARE_OF_CHANGE = 0.1
/** The ticks are split into this many consecutive blocks, to estimate a share's standard error (batch means). */
const BLOCKS = 8
/** The increase that a function needs, in standard errors. An unedited one is a less likely cause, so it needs more. */
const MIN_Z_SCORE = { changed: 2, untouched: 4 }

/** Vite numbers a module's imports, and a new one renumbers them. */
const plain = (code: string) => code.replace(/__vite_ssr_import_\d+__/g, '')

/** With no project function on the stack, as in a package's async continuation, blame the innermost function. */
const chargedTo = (sample: Sample): Frame =>
  ownerOf(sample) ?? sample.stack.findLast(({ kind }) => kind === 'javascript') ?? (sample.stack.at(-1) as Frame)

/** Lines move between two versions, so functions are matched by name and file. */
function byFunction({ samples, frames }: Side) {
  const ticks = samples.map((sample, index) => ({
    ...sample,
    frame: chargedTo(sample),
    block: Math.floor((BLOCKS * index) / samples.length),
  }))
  const ofFunctions = ticks.filter(({ isLoading }) => !isLoading)
  return groupBy(ofFunctions, ({ frame }) => `${frame.name} ${frames.place(frame.declared)?.file}`)
}

function shareOf(ticks: { block: number }[], all: number): { share: number; error: number } {
  const share = ticks.length / (all || 1)
  const shares = Array.from(
    { length: BLOCKS },
    (_, index) => (BLOCKS * ticks.filter(({ block }) => block === index).length) / (all || 1),
  )
  const byChance = Math.sqrt((share * (1 - share)) / (all || 1))
  return { share, error: Math.max(byChance, stdDev(shares) / Math.sqrt(BLOCKS)) }
}

/** The line (matched by text) that grew most, unless ticks with no line did. `weight` is base ticks per head tick. */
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

/** The imports that are new or take longer, the largest gain first. */
function importGains(base: Side, head: Side, time: number, ratio: number): ImportCost[] {
  const grown = (head.imports ?? []).map((now) => {
    const was = base.imports?.find(({ name }) => name === now.name)
    return { ...importCost(now, time), oldTime: was && importCost(was, time / ratio).time }
  })
  const explaining = grown.filter((one) => gainOf(one) > MIN_SHARE_OF_CHANGE * (time - time / ratio))
  return explaining.sort((a, b) => gainOf(b) - gainOf(a)).slice(0, MAX_GAINS)
}

const gainOf = ({ time, oldTime = 0 }: ImportCost) => time - oldTime

/** `explained` is the time that imports account for. */
function gainsBetween(
  base: Side,
  head: Side,
  time: number,
  { ratio, low }: Pick<Change, 'ratio' | 'low'>,
  explained: number,
): Gain[] {
  const earlier = byFunction(base)
  const baseScripts = base.scripts.map(plain)
  const weight = (ratio * base.samples.length) / head.samples.length
  const gains = [...byFunction(head)].flatMap(([key, ticks]) => {
    const was = earlier.get(key) ?? []
    const [before, after] = [shareOf(was, base.samples.length), shareOf(ticks, head.samples.length)]
    if (after.share * ratio - before.share <= MIN_SHARE_OF_CHANGE * (ratio - 1)) return []
    const functions = [...new Set(ticks.map(({ frame }) => frame))]
    const changed = functions.some(({ code }) => code && !baseScripts.some((script) => script.includes(plain(code))))
    // If the ratio is overestimated, an unchanged function appears slower too, so use the interval's lower bound.
    const factor = changed ? ratio : Math.max(1, low)
    const noise = MIN_Z_SCORE[changed ? 'changed' : 'untouched'] * Math.hypot(after.error * factor, before.error)
    if (after.share * factor - before.share <= noise) return []
    const { name, declared } = functions[0] as Frame
    const { line = declared, text } = lineThatGained(was, ticks, weight) ?? {}
    const times = { old: rounded((before.share * time) / ratio), new: rounded(after.share * time) }
    return { name, place: head.frames.place(line), text, ...times, changed }
  })
  const byRank = (a: Gain, b: Gain) => Number(b.changed) - Number(a.changed) || b.new - b.old - (a.new - a.old)
  // Code that shares a core with the real cause, or is inlined with it, appears slower too. So an unedited function is
  // named only while those ranked above it leave most of the change unexplained.
  let unexplained = time - time / ratio
  const half = unexplained / 2
  unexplained -= explained
  const named = gains.sort(byRank).filter((gain) => {
    const isNeeded = gain.changed || unexplained > half
    unexplained -= gain.new - gain.old
    return isNeeded
  })
  return named.slice(0, MAX_GAINS)
}

/** The head's call tree. Each node also gets the base's time in it, as a share of the head's total. */
const withOldShares = (now: CallNode[], was: CallNode[], ratio: number): CallNode[] =>
  now.map((node) => {
    const alike = was.filter(({ name }) => name === node.name)
    const twins = now.filter(({ name }) => name === node.name)
    const total = (nodes: CallNode[]) => sum(nodes.map(({ share }) => share))
    const oldShare = rounded(((total(alike) / ratio) * node.share) / total(twins))
    const below = alike.flatMap(({ children }) => children)
    return { ...node, oldShare, children: withOldShares(node.children, below, ratio) }
  })

/** `time` is the head's time per call. */
export function explanationOf(
  base: Side,
  head: Side,
  time: number,
  change: Pick<Change, 'ratio' | 'low'>,
): Explanation {
  const known = new Set(base.causeKeys)
  const imports = importGains(base, head, time, change.ratio)
  return {
    ...(imports.length > 0 && { imports }),
    gains: gainsBetween(base, head, time, change, sum(imports.map(gainOf))),
    causes: head.causes.filter(({ key }) => !known.has(key)).map(({ key, ...cause }) => cause),
    calls: withOldShares(new CallTree(head.samples).branches(), new CallTree(base.samples).branches(0), change.ratio),
  }
}
