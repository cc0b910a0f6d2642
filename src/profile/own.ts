import { textOf } from '../common/files/paths.ts'
import { shortened } from '../common/text/units.ts'
import type { OwnFunction, Position } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import { MAX_HOT, MIN_SHARE } from './call-tree.ts'
import type { Sample } from './callers.ts'
import { type Frame, type FrameResolver, frameKey } from './frames.ts'

const LONGEST_TEXT = 100
const MAX_LINES = 3
const MIN_LINE_SHARE = 0.02

export const ownerOf = ({ stack, isLoading }: Sample): Frame | undefined =>
  isLoading ? undefined : stack.findLast(({ isProjects }) => isProjects)

/** Returns a function that gets a line's text, and reads each file only once. */
export function lineReader(): (position: Position) => string | undefined {
  const files = new Map<string, string[]>()
  return ({ file, line }) => {
    if (!files.has(file)) files.set(file, textOf(file)?.split('\n') ?? [])
    return shortened(files.get(file)?.[line - 1]?.trim() ?? '', LONGEST_TEXT) || undefined
  }
}

/** Groups the samples by key, largest group first. Those without a key are left out. */
export function ranked(samples: Sample[], keyFor: (sample: Sample) => string | undefined): [Sample, ...Sample[]][] {
  const groups = groupBy(samples, (sample) => keyFor(sample) ?? '')
  groups.delete('')
  return [...groups.values()].sort((a, b) => b.length - a.length) as [Sample, ...Sample[]][]
}

export const ownerKeyOf = (sample: Sample): string | undefined => {
  const owner = ownerOf(sample)
  return owner && frameKey(owner)
}

export function ownFunctions(samples: Sample[], frames: FrameResolver): OwnFunction[] {
  const textAt = lineReader()
  const shareOf = (part: Sample[]) => rounded(part.length / samples.length)
  const linesOf = (owned: Sample[]) =>
    ranked(owned, ({ line }) => line && String(line.line))
      .filter((part) => shareOf(part) >= MIN_LINE_SHARE)
      .slice(0, MAX_LINES)
      .map((part) => {
        const at = part[0].line as Position
        return { line: at.line, text: textAt(at) ?? '', share: shareOf(part) }
      })
  return ranked(samples, ownerKeyOf)
    .filter((owned) => shareOf(owned) >= MIN_SHARE)
    .slice(0, MAX_HOT)
    .map((owned) => {
      const { name, declared } = ownerOf(owned[0]) as Frame
      return { name, place: frames.place(declared), share: shareOf(owned), lines: linesOf(owned) }
    })
}
