import { formatTime } from '../../common/text/units.ts'
import { ascending, mean, median } from '../../stats/basics.ts'
import { type Check, remediesFor } from './check.ts'

/** Where the mean is this many times the median, the median hides a third of the cost. */
const HIDDEN = 1.5
/** The ratio that must remain without the slowest sample, which may be the machine's noise. */
const HIDDEN_AGAIN = 1.25

export const rareCost: Check = (processes) => {
  const overMedian = processes.flatMap(({ samples, warmUpTimes }) => {
    const typical = median(samples)
    // Without warm-up, the first samples are slow because they are cold.
    const warm = warmUpTimes.length > 0 ? samples : samples.slice(samples.length / 4)
    return warm.map((sample) => sample / typical)
  })
  const sorted = ascending(overMedian)
  if (!(mean(sorted) > HIDDEN && mean(sorted.slice(0, -1)) > HIDDEN_AGAIN)) return
  const all = processes.flatMap(({ samples }) => samples)
  return {
    code: 'rare-cost',
    message:
      `A few calls carry much of the cost: the mean is ${formatTime(mean(all))}, and the median ${formatTime(median(all))}. ` +
      `Go by the mean, as ranks do, or raise ${remediesFor(processes[0]).option('sampleSize.inner')} until every sample holds such a call.`,
  }
}
