// In watch mode, caches each benchmark's last comparison. It is valid while the code run and the ratio are unchanged.
import { deserialize, serialize } from 'node:v8'
import { join } from 'pathe'
import { hashOf } from '../common/files/hash.ts'
import { textOf } from '../common/files/paths.ts'
import type { Scored } from '../scoring/outcome.ts'
import type { Matched } from './matching.ts'
import { ratioEstimate } from './paired-change.ts'
import { fingerprintOf } from './same-code/differences.ts'
import { scratchWriter } from './sides/side.ts'

interface Finding {
  scored: Scored
  /** The head's cost over the base's. */
  ratio: number
  /** A hash of the code that ran, and its data. */
  fingerprint: string
}

function cachePathOf({ head: { side, target } }: Matched, project: string): string {
  const { program, selector } = target
  return join(side.scratch, 'findings', hashOf(project, program.file, program.runtime, selector))
}

/** A profile has line numbers, which any edit may shift, so with one the whole text of the scripts is hashed. */
function fingerprintFor({ base, head }: Matched, { pairing }: Scored): string {
  return hashOf([base, head].map((run) => fingerprintOf(run, Object(pairing).explanation?.gains ? 'whole' : 'run')))
}

export function cachedFinding(match: Matched, project: string): Finding | undefined {
  const text = textOf(cachePathOf(match, project))
  const finding: Finding | undefined = text ? deserialize(Buffer.from(text, 'base64')) : undefined
  return finding && finding.fingerprint === fingerprintFor(match, finding.scored) ? finding : undefined
}

/** What a subprocess or native code uses cannot be tracked, so such a benchmark is compared after every save. */
export function storeFinding(match: Matched, project: string, scored: Scored): void {
  if (match.base.opaque || match.head.opaque || !scored.pairing || !('costs' in scored.pairing)) return
  const ratio = Math.exp(ratioEstimate(scored.pairing.costs, 1).centre)
  // The hottest functions are reported only with a fresh verdict, so they are not cached.
  const pairing = { ...scored.pairing, explanation: { ...scored.pairing.explanation, hottest: undefined } }
  const finding: Finding = { scored: { ...scored, pairing }, ratio, fingerprint: fingerprintFor(match, scored) }
  scratchWriter(match.head.side).write(cachePathOf(match, project), serialize(finding).toString('base64'))
}
