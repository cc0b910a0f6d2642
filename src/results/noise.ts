/** Equal code differs by up to a cycle or two, in nanoseconds, with where it lands and what gets inlined. */
export const CODE_PLACEMENT_NS = 0.5

/**
 * The standard deviation assumed for the log of the ratio of two runs made at different times. Samples cannot show
 * it: the core, the heap's layout and the machine's other load all hold still within a run. On shared virtual
 * machines it has been measured at 2% to 25%.
 */
export const RUN_TO_RUN_NOISE = 0.15

/** A disturbed machine can make a score this many times too high. */
export const MOST_DISTURBANCE = 2

/**
 * How far a machine's speed moves within minutes, as a share. Processes that ran within seconds of each other cannot
 * show it, and may by chance agree to a tenth of a percent, so their interval allows for it.
 */
export const SLOW_DRIFT = 0.02

/**
 * As {@link RUN_TO_RUN_NOISE}, for the cycles of two calm runs on one model of processor. Other tenants share the caches
 * and the memory bus, which the probes do not see. On real libraries it has been measured at 4% to 8%.
 */
export const RUN_TO_RUN_CYCLE_NOISE = 0.05
