import { oneLine } from '../../common/text/layout.ts'

function timeLeftPhrase(ms: number): string {
  const seconds = ms / 1000
  if (seconds < 57.5) return `about ${5 * Math.max(1, Math.round(seconds / 5))} s left`
  return seconds < 90 * 60
    ? `about ${Math.round(seconds / 60)} min left`
    : `about ${(seconds / 3600).toFixed(1)} h left`
}

/** A run's progress and estimated time left. A file's benchmarks are known only once it has loaded. */
export class Progress {
  readonly #files: number
  readonly #now: () => number
  #loaded = { files: 0, benchmarks: 0 }
  #done = 0
  #doing = 'starting'
  /** The fraction of the running benchmark that is done, if it reports that. */
  #share = 0
  #startedAt: number | undefined
  /** The mean milliseconds per benchmark, and when that was last computed. */
  #pace: { ms: number; at: number } | undefined

  constructor(files: number, now: () => number) {
    this.#files = files
    this.#now = now
  }

  fileLoaded(benchmarks: number): void {
    this.#loaded = { files: this.#loaded.files + 1, benchmarks: this.#loaded.benchmarks + benchmarks }
  }

  doing(text: string, share?: number): void {
    this.#startedAt ??= this.#now()
    this.#doing = text
    if (share) this.#advance(share)
  }

  benchmarkEnded(): void {
    this.#done++
    this.#advance(0)
  }

  #advance(share: number): void {
    const at = this.#now()
    this.#share = share
    this.#pace = { ms: (at - (this.#startedAt ?? at)) / (this.#done + share), at }
  }

  get line(): string {
    const { files, benchmarks } = this.#loaded
    if (benchmarks === 0) return oneLine(this.#doing)
    // A file that has not loaded yet is assumed to have the mean number of benchmarks.
    const total = Math.round((benchmarks * Math.max(this.#files, files)) / files)
    const count = `[${Math.min(this.#done + 1, total)}/${files < this.#files ? '~' : ''}${total}]`
    const left = this.#pace && this.#pace.ms * (total - this.#done - this.#share) - (this.#now() - this.#pace.at)
    // The time comes before the name, which a narrow terminal cuts off.
    return `${count} ${left && left > 0 ? `${timeLeftPhrase(left)}, ` : ''}${oneLine(this.#doing)}`
  }
}
