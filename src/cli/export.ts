import { basename, dirname, join, relative, resolve } from 'pathe'
import { UsageError, unknownWord } from '../common/errors/usage-error.ts'
import { realPath } from '../common/files/paths.ts'
import { checkWritable, writeAtomically } from '../common/files/write.ts'
import type { Format } from '../plugin/reporters/format-reporters.ts'
import { projectFileOf } from '../plugin/results/task-results.ts'
import { runContextOf } from '../plugin/run-context.ts'
import { formatCsv } from '../reporters/formats/csv.ts'
import { formatMarkdown } from '../reporters/formats/markdown.ts'
import { formatEmitted } from '../reporters/formats/text.ts'
import { formatHtml } from '../reporters/html/page.ts'
import { serialiseResults } from '../results/file-format.ts'
import type { ProjectFile } from '../results/model.ts'
import { fileKey, groupBy } from '../results/sections.ts'
import type { Flags } from './arguments.ts'
import { runBenchmarks } from './run.ts'

const FORMATS = new Map<string, Format>([
  ['text', formatEmitted],
  ['csv', formatCsv],
  ['json', serialiseResults],
  ['md', formatMarkdown],
  ['html', formatHtml],
])

/** Each file's name without its extension. Names that collide, ignoring case, get as much of the path as they need. */
export function exportNames(files: ProjectFile[]): string[] {
  const stem = (file: string) => file.replace(/\.\w+$/, '')
  const inside = (file: string) => file.replaceAll('../', '__/')
  const spellings: ((place: ProjectFile, index: number) => string)[] = [
    ({ file }) => stem(basename(file)),
    ({ file }) => join(basename(dirname(inside(file))), stem(basename(file))),
    ({ file }) => stem(inside(file)),
    ({ file }) => inside(file),
    ({ file, project }) => join(project.replace(/[^\w-]+/g, '_'), inside(file)),
    ({ file }, index) => `${inside(file)}-${index + 1}`,
  ]
  const names = files.map(() => '')
  for (const spell of spellings) {
    const alike = groupBy(names, (name) => name.toLowerCase())
    for (const [index, place] of files.entries()) {
      const name = names[index] as string
      if (name === '' || (alike.get(name.toLowerCase())?.length ?? 0) > 1) names[index] = spell(place, index)
    }
  }
  return names
}

export function exportCommand(operands: string[], flags: Flags): Promise<number> {
  const extension = (flags.extension ?? (flags.format === 'text' ? undefined : flags.format) ?? 'txt').replace(
    /^\./,
    '',
  )
  if (!/^[\w.-]+$/.test(extension))
    throw new UsageError(`The extension "${extension}" must be letters and digits, such as csv.`)
  const format = flags.format ? FORMATS.get(flags.format) : (FORMATS.get(extension.toLowerCase()) ?? formatEmitted)
  if (!format) throw new UsageError(unknownWord('format', flags.format ?? '', [...FORMATS.keys()]))

  return runBenchmarks(operands, flags, {
    beforeRun(files, vitest) {
      const places = files.map(({ project, moduleId }) => projectFileOf(project, moduleId))
      const paths = exportNames(places).map((name) => resolve(flags.outputDir ?? 'scores', `${name}.${extension}`))
      const kept = [runContextOf(vitest)?.protectedFile, ...files.map(({ moduleId }) => moduleId)]
      for (const path of paths) {
        if (kept.includes(realPath(path)))
          throw new UsageError(`Exporting would overwrite ${path}, which this run reads.`)
        checkWritable(path)
      }
      return ({ run, displayOf }) => {
        const [benchmarks, errors] = [groupBy(run.benchmarks, fileKey), groupBy(run.errors, fileKey)]
        for (const [index, place] of places.entries()) {
          const own = {
            ...run,
            benchmarks: benchmarks.get(fileKey(place)) ?? [],
            errors: errors.get(fileKey(place)) ?? [],
          }
          // Ctrl-C came before this file began; an earlier export of it is worth more than an empty one.
          if (run.interrupted && own.benchmarks.every(({ status }) => status === 'skipped')) continue
          writeAtomically(paths[index] as string, format(own, displayOf))
          process.stderr.write(`Wrote ${relative(process.cwd(), paths[index] as string)}\n`)
        }
        if (
          format !== formatEmitted &&
          run.benchmarks.some((result) => typeof displayOf(result).emitter === 'object')
        ) {
          process.stderr.write(
            `A custom scoreEmitter has no part in the ${flags.format ?? extension} format. Add --format=text to write its text instead.\n`,
          )
        }
      }
    },
  })
}
