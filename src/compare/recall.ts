// In a watch, what each benchmark's last comparison found. It stands for as long as the same code runs, at the same ratio.
import { deserialize, serialize } from 'node:v8'
import { join } from 'pathe'
import { hashOf } from '../files/hash.ts'
import { textOf } from '../files/paths.ts'
import type { Scored } from '../run/outcome.ts'
import { filesOfRun } from '../sides/side.ts'
import { fingerprintOf } from './same-code/differences.ts'
import type { Matched } from './sides.ts'
import { ratioEstimate } from './verdict.ts'

interface Finding {
  scored: Scored
  /** The head's cost over the base's. */
  ratio: number
  /** Stands for the code that ran, and its data. */
  fingerprint: string
}

function placeOf({ head: { side, target } }: Matched, project: string): string {
  const { program, selector } = target
  return join(side.scratch, 'findings', hashOf(project, program.file, program.runtime, selector))
}

/** A profile names lines, which any edit may move. */
function fingerprintFor({ base, head }: Matched, { pairing }: Scored): string {
  return hashOf([base, head].map((run) => fingerprintOf(run, Object(pairing).explanation ? 'whole' : 'run')))
}

export function recall(match: Matched, project: string): Finding | undefined {
  const text = textOf(placeOf(match, project))
  const finding: Finding | undefined = text ? deserialize(Buffer.from(text, 'base64')) : undefined
  return finding && finding.fingerprint === fingerprintFor(match, finding.scored) ? finding : undefined
}

/** What another process or native code uses cannot be seen, so such a benchmark is compared after every save. */
export function remember(match: Matched, project: string, scored: Scored): void {
  if (match.base.opaque || match.head.opaque || !scored.pairing || !('costs' in scored.pairing)) return
  const ratio = Math.exp(ratioEstimate(scored.pairing.costs, 1).centre)
  const finding: Finding = { scored, ratio, fingerprint: fingerprintFor(match, scored) }
  filesOfRun(match.head.side).write(placeOf(match, project), serialize(finding).toString('base64'))
}
