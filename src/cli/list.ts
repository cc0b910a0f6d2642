import type { TestCase } from 'vitest/node'
import { oneLine } from '../common/text/layout.ts'
import { metaOf } from '../plugin/results/task-meta.ts'
import { errorsOf, projectFileOf } from '../plugin/results/task-results.ts'
import { type RunContext, runContextOf } from '../plugin/run-context.ts'
import { description, fileLabel } from '../reporters/phrases.ts'
import { EXIT } from '../results/tally.ts'
import type { Flags } from './arguments.ts'
import { withVitest } from './run.ts'

/** Vitest 5's fixture declares nothing until its test runs, and `-t` takes the name of that test. */
function namesIn(test: TestCase, hasFixture: boolean): string[] {
  const outcomes = metaOf(test.meta())?.outcomes
  if (test.options.mode === 'skip' || test.options.mode === 'todo') return []
  if (!outcomes) return hasFixture ? [test.fullName] : []
  return outcomes.filter(({ filtered }) => !filtered).map(({ identity }) => description(identity))
}

export const listCommand = (paths: string[], flags: Flags): Promise<number> =>
  withVitest(paths, flags, { lists: true }, async (vitest, files) => {
    const context = runContextOf(vitest) as RunContext
    context.stdoutTaken = true
    context.prepareWorkers(files)
    await vitest.collectTests(files)
    const lines: string[] = []
    const errors: { file: string; message: string; noBenchmarks?: boolean }[] = []
    for (const { project, moduleId, testModule } of files) {
      const file = fileLabel(projectFileOf(project, moduleId))
      const tests = [...(testModule?.children.allTests() ?? [])]
      const hasFixture = !tests.some((test) => metaOf(test.meta()))
      lines.push(...tests.flatMap((test) => namesIn(test, hasFixture)).map((name) => `${file} › ${name}`))
      const ofFile = testModule ? errorsOf(testModule) : [{ message: 'It does not load.' }]
      const ofScript = tests.flatMap((test) => metaOf(test.meta())?.listingError ?? [])
      errors.push(...[...ofFile, ...ofScript].map((error) => ({ ...error, file })))
    }
    process.stdout.write(lines.map((line) => `${oneLine(line)}\n`).join(''))
    for (const { file, message } of errors) console.error(oneLine(`${file}: ${message}`))
    for (const note of context.notes) console.error(oneLine(note))
    if (errors.some(({ noBenchmarks }) => !noBenchmarks)) return EXIT.groupFailed
    return lines.length > 0 ? EXIT.ok : EXIT.noneFound
  })
