// Chooses the commits to measure: first evenly spaced points, then a bisection of each change between neighbours.
// A commit is identified here by its index in the range.

/** log(a commit's cost / the oldest commit's cost), and its standard error. */
export interface LogRatio {
  centre: number
  error: number
}

export interface Measurer {
  /** Equal for commits with the same executed code, data and timing. Undefined if the commit cannot run. */
  fingerprint(commit: number): Promise<string | undefined>
  /** Whether a commit changes a file that the benchmark has been seen to use. It only guides the search. */
  touches(commit: number): boolean
  /** More `effort` gives a smaller error. Undefined where the commit fails. */
  measure(commit: number, oldest: number, effort: number): Promise<LogRatio | undefined>
  /** Whether two measured commits differ in something other than cost, such as memory. */
  differ(one: number, other: number): boolean
  /** Compares two commits with new measurements. `hidden` are the commits between them, none of which can run. */
  confirm(before: number, after: number, hidden: number[]): Promise<void>
}

export interface SearchSettings {
  /** How many commits the range has. */
  length: number
  /** For each commit, the one it is compared with. By default, the previous one. */
  parents?: number[]
  points: number
  /** In percent. */
  threshold: number
}

const MAX_EFFORT = 2
/** After this many failures between two commits, those that lie between the failures are assumed to fail too. */
const MAX_FAILURES = 8

const middleOf = <T>(items: T[]) => items[Math.floor((items.length - 1) / 2)]

const between = (low: number, high: number) =>
  Array.from({ length: Math.max(0, high - low - 1) }, (_, index) => low + 1 + index)

/** The measurements of one version of the code, which several commits may share. */
interface Version {
  /** The commit at which it is measured. */
  commit: number
  estimate?: LogRatio | undefined
  effort: number
}

export class Search {
  readonly #measurer: Measurer
  readonly #settings: SearchSettings
  readonly #versions = new Map<string, Version>()
  /** Each commit visited so far; null if it cannot run. */
  readonly #seen = new Map<number, Version | null>()
  /** The main line: the newest commit and its chain of parents. A tag on a merged branch is not on it. */
  readonly #mainLine = new Set<number>()
  /** Each commit that cannot run although its parent, `before`, can. */
  readonly breaks: { commit: number; before: number }[] = []
  #oldest = -1

  constructor(measurer: Measurer, settings: SearchSettings) {
    this.#measurer = measurer
    this.#settings = settings
    for (let commit = settings.length - 1; commit >= 0; commit = this.#parentOf(commit)) this.#mainLine.add(commit)
  }

  get #inOrder(): [commit: number, version: Version | null][] {
    return [...this.#seen].sort(([a], [b]) => a - b)
  }

  #parentOf(commit: number): number {
    return this.#settings.parents?.[commit] ?? commit - 1
  }

  #between(low: number, high: number): number[] {
    return between(low, high).filter((commit) => this.#mainLine.has(commit))
  }

  /** The points so far. Consecutive commits of one version give only their first; the newest is always included. */
  get points(): { commit: number; measuredAt: number; estimate: LogRatio }[] {
    const known = this.#inOrder.flatMap(([commit, version]) =>
      version?.estimate ? { commit, measuredAt: version.commit, estimate: version.estimate } : [],
    )
    const startsVersion = (index: number) => known[index]?.measuredAt !== known[index - 1]?.measuredAt
    return known.filter((_, index) => startsVersion(index) || index === known.length - 1)
  }

  async run(): Promise<void> {
    await this.#searchLine()
    if (this.#oldest < 0) return
    for (const commit of between(-1, this.#settings.length).filter((one) => !this.#mainLine.has(one))) {
      const before = this.#parentOf(commit)
      const canCompare = (await this.#measure(commit)) && before >= 0 && (await this.#measure(before))
      if (canCompare && (await this.#mayHoldStep(before, commit))) await this.#measurer.confirm(before, commit, [])
    }
    await this.#findBreaks()
  }

  /** Bisects between each working commit and the next failing one, to find where it broke. */
  async #findBreaks(): Promise<void> {
    for (const [failed] of this.#inOrder.filter(([, version]) => !version)) {
      let unknown: number[] = []
      let before = this.#parentOf(failed)
      for (; before >= 0 && !this.#seen.has(before); before = this.#parentOf(before)) unknown.unshift(before)
      if (!this.#seen.get(before)) continue
      let commit = failed
      while (unknown.length > 0) {
        const middle = middleOf(unknown) as number
        const runs = await this.#measure(middle)
        unknown = unknown.filter((one) => (runs ? one > middle : one < middle))
        if (runs) before = middle
        else commit = middle
      }
      this.breaks.push({ commit, before })
    }
  }

  async #searchLine(): Promise<void> {
    const { length, points } = this.#settings
    const canRun = async (commit: number) => !!(await this.#versionAt(commit))
    const oldestFrom = async (commit: number): Promise<number> => {
      const older = await this.#findBetween(-1, commit, canRun)
      return older === undefined ? commit : oldestFrom(older)
    }
    const newestFrom = async (commit: number): Promise<number> => {
      const newer = await this.#findBetween(commit, length, canRun)
      return newer === undefined ? commit : newestFrom(newer)
    }
    const first = [...this.#mainLine].at(-1) as number
    const [firstRuns, lastRuns] = [await canRun(first), await canRun(length - 1)]
    const any = lastRuns ? length - 1 : firstRuns ? first : await this.#findBetween(-1, length, canRun)
    if (any === undefined) return
    const [oldest, newest] = [firstRuns ? first : await oldestFrom(any), await newestFrom(any)]
    this.#oldest = oldest
    Object.assign(this.#seen.get(oldest) as Version, {
      commit: oldest,
      estimate: { centre: 0, error: 0 },
      effort: MAX_EFFORT,
    })

    const touching = this.#between(oldest, newest + 1).filter((commit) => this.#measurer.touches(commit))
    const count = Math.min(points - 1, touching.length)
    const spread = between(0, count + 1).map(
      (step) => touching[Math.round((step * touching.length) / count) - 1] as number,
    )
    const measured = [oldest]
    for (const [index, commit] of [...new Set([...spread, newest])].entries()) {
      const last = measured.at(-1) as number
      if (commit <= last) continue
      const next = spread[index + 1] ?? newest
      const runs = await this.#measure(commit)
      const found = runs ? commit : await this.#findBetween(last, next, (other) => this.#measure(other))
      if (found !== undefined) measured.push(found)
    }
    for (const [index, commit] of measured.slice(1).entries()) await this.#narrow(measured[index] as number, commit)
  }

  async #versionAt(commit: number): Promise<Version | null> {
    if (!this.#seen.has(commit)) {
      const fingerprint = await this.#measurer.fingerprint(commit)
      if (fingerprint !== undefined && !this.#versions.has(fingerprint))
        this.#versions.set(fingerprint, { commit, effort: -1 })
      this.#seen.set(commit, fingerprint === undefined ? null : (this.#versions.get(fingerprint) as Version))
    }
    return this.#seen.get(commit) as Version | null
  }

  /** Returns whether the commit has an estimate. */
  async #measure(commit: number, effort = 0): Promise<boolean> {
    const version = await this.#versionAt(commit)
    if (version && version.effort < effort) {
      if (version.effort < 0) version.commit = commit
      version.effort = effort
      version.estimate = (await this.#measurer.measure(version.commit, this.#oldest, effort)) ?? version.estimate
    }
    if (!version?.estimate) this.#seen.set(commit, null)
    return !!version?.estimate
  }

  /** The next commit to try between `low` and `high`, either of which may lie just outside the range. */
  #nextBetween(low: number, high: number): number | undefined {
    const failed = this.#between(low, high).filter((commit) => this.#seen.get(commit) === null)
    const edges = [low, ...failed, high]
    const gaps = edges.slice(1).map((edge, index) => this.#between(edges[index] as number, edge))
    const isAtCommit = (index: number) =>
      (index === 0 && low >= 0) || (index === failed.length && high < this.#settings.length)
    const [longest = []] = gaps
      .filter((_, index) => failed.length < MAX_FAILURES || isAtCommit(index))
      .sort((a, b) => b.length - a.length)
    const touching = longest.filter((commit) => this.#measurer.touches(commit))
    if (touching.length > 0) return middleOf(touching)
    // No commit before `high` seems to touch the benchmark. Measuring `high`'s parent checks that in one step.
    return failed.length === 0 && this.#measurer.touches(high) ? longest.at(-1) : middleOf(longest)
  }

  async #findBetween(
    low: number,
    high: number,
    works: (commit: number) => Promise<boolean>,
  ): Promise<number | undefined> {
    for (;;) {
      const commit = this.#nextBetween(low, high)
      if (commit === undefined || (await works(commit))) return commit
    }
  }

  /** Whether the change between two commits may exceed the threshold. If in doubt, both get more pairs. */
  async #mayHoldStep(low: number, high: number): Promise<boolean> {
    const [before, after] = [this.#seen.get(low), this.#seen.get(high)] as [Version, Version]
    if (before === after) return false
    if (this.#measurer.differ(before.commit, after.commit)) return true
    const limit = Math.log(1 + this.#settings.threshold / 100)
    for (let effort = 1; ; effort++) {
      const [a, b] = [before.estimate, after.estimate] as [LogRatio, LogRatio]
      const [change, error] = [Math.abs(b.centre - a.centre), Math.hypot(a.error, b.error)]
      if (effort > MAX_EFFORT || Math.abs(change - limit) > 2 * error) return change + error > limit
      for (const commit of [low, high]) await this.#measure(commit, effort)
    }
  }

  async #narrow(low: number, high: number): Promise<void> {
    if (!(await this.#mayHoldStep(low, high))) return
    const middle = await this.#findBetween(low, high, (commit) => this.#measure(commit))
    if (middle === undefined) return this.#measurer.confirm(low, high, this.#between(low, high))
    await this.#narrow(low, middle)
    await this.#narrow(middle, high)
  }
}
