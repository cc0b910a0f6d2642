import { formatInteger } from '../../common/text/units.ts'
import { sum } from '../../stats/basics.ts'
import { SHOWN_WRITES } from '../../timing/limits/output.ts'
import { type Check, remediesFor } from './check.ts'

export const logging: Check = (processes) => {
  const [writes, calls] = [sum(processes.map((one) => one.writes)), sum(processes.map((one) => one.calls))]
  // Ignores a notice that a library prints once. A warning needs many writes, or one for most calls.
  if (writes <= processes.length || (writes <= SHOWN_WRITES && writes < calls / 2)) return
  const shown = Math.min(processes[0]?.writes ?? 0, SHOWN_WRITES)
  return {
    code: 'logging',
    message:
      `The body printed ${formatInteger(writes)} times, of which ${shown} are shown and the rest never written, ` +
      `so the score is neither with the printing nor without. Take it out, or silence it in ${remediesFor(processes[0]).setup}.`,
  }
}
