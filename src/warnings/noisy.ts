import { formatBytes } from '../results/units.ts'
import { ascending, median } from '../stats/basics.ts'
import { medianInterval } from '../stats/intervals.ts'
import { type Check, inMost, percent } from './check.ts'
import { PLACEMENT_NS } from './optimized-away.ts'
import { BUSY_SHARE } from './steadiness.ts'
import { unsteady } from './unsteady.ts'

/** Half the median's interval, as a share of the median. */
const NOISY_REACH = 0.35
/** The slowest process's median over the fastest one's: the same reach, from end to end. */
const NOISY_PROCESSES = 1 + 2 * NOISY_REACH

const warning = (what: string) => ({
  code: 'noisy',
  message: `${what} Close other programs, keep \`workers\` at 1, or take a larger sample.`,
})

const onBusyCore = inMost((process) => {
  if (process.waitShare <= BUSY_SHARE) return
  return warning(
    `Other work held the core for ${percent(process.waitShare)} of the time, and the entries include that.`,
  )
})

const withinProcess: Check = ([process, ...others]) => {
  if (!process || others.length > 0) return
  const interval = medianInterval(process.samples)
  const reach = interval ? (interval.high - interval.low) / 2 / median(process.samples) : 0
  if (!Number.isFinite(reach) || reach <= NOISY_REACH || unsteady([process])) return
  return warning(`The median is only known to within ${percent(reach)}; the machine may be busy.`)
}

/** One wild process among many moves no median, so a fifth is left out at each end. */
const betweenProcesses: Check = (processes) => {
  const medians = ascending(processes.map(({ samples }) => median(samples)))
  const cut = Math.floor(medians.length / 5)
  const [fastest, slowest] = [medians[cut], medians.at(-1 - cut)] as [number, number]
  if (fastest <= 0 || slowest <= NOISY_PROCESSES * fastest + PLACEMENT_NS) return
  return warning(`The slower processes took ${percent(slowest / fastest - 1)} longer than the faster ones.`)
}

export const noisy: Check = (processes) => {
  const found = onBusyCore(processes) ?? withinProcess(processes) ?? betweenProcesses(processes)
  const leaked = Math.max(...processes.map((process) => process.leaked))
  if (!found || !leaked) return found
  return {
    code: 'noisy',
    message: `The times scatter because the heap grew by ${formatBytes(leaked)}: each call keeps something. Let go of it, or use \`input\`.`,
  }
}
