import type { Display } from '../../results/display.ts'
import type { BenchmarkResult, Results, RunError } from '../../results/model.ts'
import { fileKey, isRanked, sectionKey } from '../../results/sections.ts'
import { oneLine, truncate } from '../text.ts'
import {
  benchmarkLines,
  comparisonLines,
  fileHeading,
  rankingLines,
  runErrorLines,
  summaryLines,
} from './report-lines.ts'
import { paint, type Terminal, type Theme } from './theme.ts'

export const ERASE_LINE = '\r\u001b[K'

type InFile = { project: string; file: string }

/** Prints the terminal report piece by piece, as results arrive. */
export class LiveReport {
  readonly #stream: Terminal
  readonly #theme: Theme
  /** Alternatives whose ranking is still to be printed, by section. */
  readonly #unranked = new Map<string, BenchmarkResult[]>()
  readonly #shownErrors = new Set<string>()
  /** The theme of each file that has colours of its own. */
  readonly #themes = new Map<string, Theme>()
  #file: string | undefined
  #status = ''

  constructor(stream: Terminal, theme: Theme) {
    this.#stream = stream
    this.#theme = theme
  }

  /** Redrawn only when something happens: an animation would take time from the benchmark. */
  progress(done: number, total: number, description: string): void {
    if (!this.#stream.isTTY) return
    this.#status = truncate(`[${done + 1}/${total}] measuring ${oneLine(description)} …`, this.#theme.width - 1)
    this.#print([])
  }

  benchmark(result: BenchmarkResult, display: Display, lastMedian?: number): void {
    if (isRanked(result)) {
      const members = this.#unranked.get(sectionKey(result)) ?? []
      members.push(result)
      this.#unranked.set(sectionKey(result), members)
    }
    if (display.colors)
      this.#themes.set(fileKey(result), { ...this.#theme, styles: { ...this.#theme.styles, ...display.colors } })
    this.#print(benchmarkLines(result, display, this.#themeIn(result), lastMedian), result)
  }

  /** Ranks a group that has ended; without one, all that is left of the file. */
  rank(file: InFile, group?: string | null): void {
    for (const [key, members] of this.#unranked) {
      const first = members[0] as BenchmarkResult
      if (fileKey(first) !== fileKey(file) || (group !== undefined && first.group !== group)) continue
      this.#unranked.delete(key)
      this.#print(rankingLines(members, this.#themeIn(file)), file)
    }
  }

  error(error: RunError): void {
    this.#shownErrors.add(JSON.stringify(error))
    this.#print(runErrorLines(error, this.#themeIn(error)), error.file ? error : undefined)
  }

  finish(results: Results): void {
    this.#status = ''
    for (const [first] of [...this.#unranked.values()]) this.rank(first as BenchmarkResult)
    for (const error of results.errors.filter((error) => !this.#shownErrors.has(JSON.stringify(error))))
      this.error(error)
    this.#print([...comparisonLines(results, this.#theme), ...summaryLines(results, this.#theme)])
  }

  #themeIn(file: InFile): Theme {
    return this.#themes.get(fileKey(file)) ?? this.#theme
  }

  #print(lines: string[], file?: InFile): void {
    const newFile = file && lines.length > 0 && fileKey(file) !== this.#file
    if (newFile) this.#file = fileKey(file)
    const text = [...(newFile ? fileHeading(file, this.#theme) : []), ...lines].map((line) => `${line}\n`).join('')
    const framed = this.#stream.isTTY ? ERASE_LINE + text + paint(this.#theme, 'dim', this.#status) : text
    if (framed) this.#stream.write(framed)
  }
}
