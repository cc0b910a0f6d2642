import type { Listing } from '../results/model.ts'
import { rounded } from '../results/summarise.ts'
import { annotate } from './annotate.ts'
import { HOT_SHARE } from './causes.ts'
import { activationsAt, chargedOffset, type FrameResolver, isLoop } from './frames.ts'
import { instructionsOf, parsePrintedCode } from './machine-code.ts'
import { lineReader } from './own.ts'
import type { Code, JsFunction, Tick, V8Log } from './v8-log.ts'

function sourceReader(frames: FrameResolver, code: Code) {
  const textAt = lineReader()
  return (offset: number) => {
    const [activation, caller] = activationsAt(code, offset)
    if (activation && isLoop(activation.fn)) return { type: 'source' as const, text: 'the measured loop' }
    const position = activation && frames.positionOf(activation)
    if (!position) return undefined
    const text = textAt(position) ?? ''
    const inlined = caller && frames.frameOf(activation.fn).name
    return { type: 'source' as const, place: frames.place(position), text, ...(inlined && { inlined }) }
  }
}

/** Lists the machine code that the ticks hit: the measured loop's, or with `all` every hot function's. */
export function listingsOf(
  log: V8Log,
  ticks: Tick[],
  printed: string,
  frames: FrameResolver,
  all: boolean,
): { listings: Listing[]; notes: string[] } {
  const hits = new Map<Code, number[]>()
  const onStack = new Map<Code, number>()
  for (const { stack } of ticks) {
    for (const [depth, { code, address }] of stack.entries()) {
      if (!code?.fn) continue
      if (!hits.has(code)) hits.set(code, [])
      if (depth === 0) hits.get(code)?.push(chargedOffset(code, address))
      onStack.set(code, (onStack.get(code) ?? 0) + 1)
    }
  }
  const shareOf = (code: Code) => (hits.get(code)?.length ?? 0) / ticks.length
  const [loop] = [...onStack]
    .filter(([code]) => isLoop(code.fn))
    .sort((a, b) => b[1] - a[1])
    .map(([code]) => code)
  const others = [...hits.keys()]
    .filter((code) => !isLoop(code.fn) && shareOf(code) >= HOT_SHARE)
    .sort((a, b) => shareOf(b) - shareOf(a))

  const blocks = parsePrintedCode(printed)
  const nameAt = (address: number) => {
    const code = log.codes.at(address)
    return code?.start === address && !code.fn ? code.name : undefined
  }
  const listings: Listing[] = []
  const notes = loop ? [] : ['No tick caught the measured loop, so it has no listing.']
  for (const code of [...(loop ? [loop] : []), ...(all ? others : [])]) {
    const { name } = frames.frameOf(code.fn as JsFunction)
    // An address can be reused once its code is collected. The ticks belong to the last code printed there.
    const block = blocks.findLast(({ start, lines }) => start === code.start && (lines.at(-1)?.[0] ?? 0) < code.size)
    if (code.tier !== 'TurboFan' && !block)
      notes.push(
        `No machine code for ${name}: it was never fully optimised, and ran in ${code.tier ?? 'a lower tier'}.`,
      )
    else if (!block) notes.push(`No machine code for ${name}: what this V8 prints was not recognised.`)
    else {
      // A loop that only makes calls has no ticks of its own, so its callees' ticks locate the hot call sites.
      const callSites = ticks.flatMap(({ stack }) => stack.slice(1)).filter((frame) => frame.code === code)
      const waiting = callSites.map(({ address }) => chargedOffset(code, address))
      const hitsInCode = { own: hits.get(code) ?? [], waiting, ticks: ticks.length }
      const lines = annotate(instructionsOf(block, process.arch, nameAt), hitsInCode, sourceReader(frames, code))
      listings.push({ name, tier: code.tier ?? 'optimised', share: rounded(shareOf(code)), lines })
    }
  }
  if (!all && others.length > 0)
    notes.push('Some hot functions were not inlined into the loop; add -v for their machine code.')
  return { listings, notes }
}
