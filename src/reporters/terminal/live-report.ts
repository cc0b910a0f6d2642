import { fitLine, truncate, withoutCommands } from '../../common/text/layout.ts'
import type { BenchmarkResult, ProjectFile, Results, RunError } from '../../results/model.ts'
import { fileKey, isRanked, sectionKey } from '../../results/sections.ts'
import type { Display } from '../display.ts'
import { explainingOnce } from '../shared-warnings.ts'
import { comparisonLines } from './comparison-lines.ts'
import { growthLines, machineWarningLines, runtimeLines, summaryLines } from './ending-lines.ts'
import { historyLines } from './history-lines.ts'
import { benchmarkLines, fileHeading, rankingLines, runErrorLines } from './report-lines.ts'
import { tableLines } from './table-lines.ts'
import { paint, type Terminal, type Theme } from './theme.ts'

export const ERASE_LINE = '\r\u001b[K'

export type Layout = 'histogram' | 'table'

/** Prints a terminal report piece by piece, as results arrive. A table waits for the end, and so does a comparison. */
export class LiveReport {
  readonly #stream: Terminal
  readonly #theme: Theme
  readonly #layout: Layout
  /** Alternatives whose ranking is still to be printed, by section. */
  readonly #unranked = new Map<string, BenchmarkResult[]>()
  readonly #shownErrors = new Set<string>()
  /** The theme of each file that has colours of its own. */
  readonly #themes = new Map<string, Theme>()
  readonly #explain = explainingOnce()
  /** In a comparison: the output that is held back until the verdicts have been printed. */
  #held: [lines: string[], file: ProjectFile | undefined][] | undefined
  /** A comparison gives each side's time, so it shows scores only on request. */
  readonly #showsScores: boolean
  #file: string | undefined
  #status = ''
  #endsBlank = true

  constructor(stream: Terminal, theme: Theme, layout: Layout = 'histogram', compares = false) {
    this.#held = compares ? [] : undefined
    this.#showsScores = !compares || theme.verbose
    this.#layout = layout
    this.#stream = stream
    this.#theme = theme
  }

  /** Sets a rerun of watch mode apart from the run before it. */
  separator(title: string): void {
    this.#print(['', paint(this.#theme, 'dim', `── ${title} `.padEnd(this.#theme.width, '─')), ''])
  }

  /** Keeps `text` in a terminal's last line, until the report is finished. */
  status(text: string): void {
    if (!this.#stream.isTTY) return
    this.#status = truncate(text, this.#theme.width - 1)
    this.#print([])
  }

  benchmark(result: BenchmarkResult, display: Display, lastMedian?: number): void {
    const isWanted = this.#layout === 'histogram' && (this.#showsScores || !!display.emitter)
    if (!isWanted && result.status !== 'failed') return
    if (isRanked(result) && this.#showsScores) {
      const members = this.#unranked.get(sectionKey(result)) ?? []
      members.push(result)
      this.#unranked.set(sectionKey(result), members)
    }
    if (display.colors)
      this.#themes.set(fileKey(result), { ...this.#theme, styles: { ...this.#theme.styles, ...display.colors } })
    this.#add(benchmarkLines(result, display, this.#themeIn(result), lastMedian, this.#explain), result)
  }

  /** Prints the ranking of a finished group or, without `group`, all the file's remaining rankings. */
  rank(file: ProjectFile, group?: string | null): void {
    for (const [key, members] of this.#unranked) {
      const first = members[0] as BenchmarkResult
      if (fileKey(first) !== fileKey(file) || (group !== undefined && first.group !== group)) continue
      this.#unranked.delete(key)
      const ranking = rankingLines(members, this.#themeIn(file))
      this.#add(this.#endsBlank || ranking.length === 0 ? ranking : ['', ...ranking], file)
    }
  }

  error(error: RunError): void {
    this.#shownErrors.add(JSON.stringify(error))
    this.#add(runErrorLines(error, this.#themeIn(error)), error.file ? error : undefined)
  }

  finish(results: Results): void {
    this.#status = ''
    for (const [first] of [...this.#unranked.values()]) this.rank(first as BenchmarkResult)
    for (const error of results.errors.filter((error) => !this.#shownErrors.has(JSON.stringify(error))))
      this.error(error)
    const theme = this.#theme
    this.#print(comparisonLines(results, theme))
    for (const [lines, file] of this.#held ?? []) this.#print(lines, file)
    const scores = () => [
      ...(this.#layout === 'table'
        ? tableLines(results, theme)
        : [...runtimeLines(results, theme), ...machineWarningLines(results, theme)]),
      ...growthLines(results, theme),
    ]
    const ending = [
      ...(this.#showsScores ? scores() : []),
      ...historyLines(results.history, theme),
      ...summaryLines(results, theme),
    ]
    this.#print(this.#endsBlank ? ending : ['', ...ending])
  }

  #add(lines: string[], file: ProjectFile | undefined): void {
    if (this.#held) this.#held.push([lines, file])
    else this.#print(lines, file)
  }

  #themeIn(file: ProjectFile): Theme {
    return this.#themes.get(fileKey(file)) ?? this.#theme
  }

  #print(lines: string[], file?: ProjectFile): void {
    const newFile = file && lines.length > 0 && fileKey(file) !== this.#file
    if (newFile) this.#file = fileKey(file)
    const all = [...(newFile ? [...(this.#endsBlank ? [] : ['']), ...fileHeading(file, this.#theme)] : []), ...lines]
    if (all.length > 0) this.#endsBlank = all.at(-1) === ''
    // In a pipe of unknown width, lines are left whole, so that messages and paths stay intact.
    const hasWidth = this.#stream.columns || globalThis.process?.env?.COLUMNS
    const fitted = hasWidth ? all.flatMap((line) => fitLine(line, this.#theme.width)) : all
    const text = fitted.map((line) => `${withoutCommands(line)}\n`).join('')
    const framed = this.#stream.isTTY ? ERASE_LINE + text + paint(this.#theme, 'dim', this.#status) : text
    if (framed) this.#stream.write(framed)
  }
}
