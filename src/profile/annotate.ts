import type { ListingLine } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import type { Instruction } from './machine-code.ts'

type SourceLine = Extract<ListingLine, { type: 'source' }>

/** An instruction with a smaller share of all ticks is cold. */
const WARM_SHARE = 0.002
/** Instructions shown before and after a warm one. A CPU retires several at once, and only one gets the tick. */
const CONTEXT = 6
const MIN_FOLD = 4

export interface Hits {
  /** For each tick in this code, the byte offset that it is attributed to. */
  own: number[]
  /** The same for ticks in this code's callees. Such call sites are shown, but get no share. */
  waiting: number[]
  /** All ticks of the profile. */
  ticks: number
}

function countByInstruction(instructions: Instruction[], offsets: number[]): number[] {
  const counts = instructions.map(() => 0)
  for (const [hit, alike] of groupBy(offsets, (offset) => offset)) {
    const found = instructions.findLastIndex(({ offset }) => offset <= hit)
    const index = Math.max(0, found)
    counts[index] = (counts[index] as number) + alike.length
  }
  return counts
}

/** A tick at a loop's head belongs to the backward jump, not to the instruction above the head. */
function chargedToJumps(instructions: Instruction[], offsets: number[]): number[] {
  const jumpTo = new Map(
    instructions.filter(({ offset, target = offset }) => target < offset).map(({ offset, target }) => [target, offset]),
  )
  return offsets.map((offset) => jumpTo.get(offset + 1) ?? offset)
}

/** Formats instructions as a listing: shares, source lines, labels, and cold ranges collapsed. */
export function annotate(
  instructions: Instruction[],
  { waiting, ticks, ...hits }: Hits,
  sourceAt: (offset: number) => SourceLine | undefined,
): ListingLine[] {
  const own = chargedToJumps(instructions, hits.own)
  const counts = countByInstruction(instructions, own)
  const warm = countByInstruction(instructions, [...own, ...waiting]).map((count) => count / ticks >= WARM_SHARE)
  const shown = warm.map((_, index) => warm.slice(Math.max(0, index - CONTEXT), index + CONTEXT + 1).includes(true))
  for (let from = shown.indexOf(false); from >= 0; ) {
    const to = shown.indexOf(true, from)
    if (to < 0) break
    if (to - from < MIN_FOLD) shown.fill(true, from, to)
    from = shown.indexOf(false, to)
  }

  const visible = instructions.filter((_, index) => shown[index])
  const targets = new Set(visible.map(({ target }) => target))
  const labels = new Map(
    visible.filter(({ offset }) => targets.has(offset)).map(({ offset }, index) => [offset, `L${index + 1}`]),
  )
  const lines: ListingLine[] = []
  let lastSource = ''
  for (const [index, { offset, text, target }] of instructions.entries()) {
    const previous = lines.at(-1)
    if (!shown[index]) {
      if (previous?.type === 'fold') previous.instructions++
      else lines.push({ type: 'fold', instructions: 1 })
      lastSource = ''
      continue
    }
    const label = labels.get(offset)
    const source = sourceAt(offset)
    if (label) lines.push({ type: 'label', label })
    if (source && JSON.stringify(source) !== lastSource) lines.push(source)
    lastSource = JSON.stringify(source) ?? lastSource
    const jump = target === undefined ? '' : ` ${labels.get(target) ?? `cold_${target.toString(16)}`}`
    lines.push({ type: 'instruction', offset, text: text + jump, share: rounded((counts[index] as number) / ticks) })
  }
  return lines
}
