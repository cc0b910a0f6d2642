/** In nanoseconds. Identical code can differ by a cycle or two, depending on code placement and inlining. */
export const CODE_PLACEMENT_NS = 0.5

/**
 * The standard deviation assumed for the log of the ratio of two runs made at different times. Samples cannot show
 * it: the core, the heap's layout and the machine's other load are all constant within a run. On shared virtual
 * machines it has been measured at 2% to 25%.
 */
export const RUN_TO_RUN_NOISE = 0.15

/** A disturbed machine can make a score this many times too high. */
export const MAX_DISTURBANCE = 2

/**
 * The relative drift of a machine's speed over minutes. Forks that ran within seconds of each other cannot show it,
 * and may by chance agree to a tenth of a percent, so it is added to their interval.
 */
export const SLOW_DRIFT = 0.02

/**
 * As {@link RUN_TO_RUN_NOISE}, for the cycles of two undisturbed runs on one CPU model. Other tenants share the caches
 * and the memory bus, which the probes do not see. On real libraries it has been measured at 4% to 8%.
 */
export const RUN_TO_RUN_CYCLE_NOISE = 0.05
