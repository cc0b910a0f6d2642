import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { join } from 'pathe'
import { orUndefined } from '../common/errors/attempt.ts'
import { UsageError } from '../common/errors/usage-error.ts'
import { indent, wrap } from '../common/text/layout.ts'
import { formatDuration, formatTime } from '../common/text/units.ts'
import { themeOf } from '../reporters/terminal/theme.ts'
import { currentEnvironment, describeEnvironment } from '../results/environment.ts'
import { EXIT } from '../results/tally.ts'
import { probeBaselineIn } from '../scoring/rounds/in-forks.ts'
import { type Survey, survey } from '../scoring/rounds/survey.ts'
import { percent } from '../scoring/warnings/check.ts'
import { realClock } from '../timing/machine/clock.ts'

const SURVEY_MS = 3000

export interface Diagnosis extends Survey {
  timerResolution: number
  /** The version that the working folder would load. */
  vitest: string | undefined
  programs: Record<'git' | 'valgrind' | 'taskset', boolean>
}

function machineLines({ disturbedShare, probes, longestSpellMs, slowdown, clockRates }: Diagnosis) {
  const rates = [Math.min(...clockRates), Math.max(...clockRates)].map((rate) => rate.toFixed(2))
  return [
    `Other work disturbed ${percent(disturbedShare)} of the samples${longestSpellMs > 0 ? `, for ${formatDuration(longestSpellMs)} on end at the longest` : ''}.`,
    slowdown && `A disturbed sample took ${slowdown.toFixed(2)} times as long as an undisturbed one.`,
    probes && `The processor ran at ${rates.join(' to ')} GHz.`,
  ]
}

const abilityLines = ({ probes, seesScheduler, timerResolution }: Diagnosis) => [
  `The timer's resolution is ${formatTime(timerResolution)}.`,
  probes && 'A core that is shared with other work is seen, and scores have cycles.',
  seesScheduler
    ? 'Another program that takes the core is seen.'
    : 'A sample that loses time is left out, and a control loop shows whether other programs keep taking the core.',
]

const missingLines = ({ probes, seesScheduler, stepMs = 0, vitest, programs }: Diagnosis) => [
  !probes &&
    'The probe does not work here: it needs x64 or Arm, a fine timer and a core that is at times not shared. A shared core goes unseen, and scores have no cycles.',
  !seesScheduler &&
    'Only Linux says when another program takes the core. Here a wait that the body makes only now and then looks the same, and is left out too.',
  stepMs > 1 && `Processor time moves in steps of ${formatDuration(stepMs)}, so a sample that loses less goes unseen.`,
  !vitest && 'Vitest is not installed here. Add it with `npm install --save-dev vitest`.',
  !programs.git && 'git is not installed, and `compare` with a git ref needs it.',
  !programs.valgrind && 'Valgrind is not installed, and --count needs it.',
  !programs.taskset && '`taskset` is not installed, so `compare` cannot hold both sides to one core.',
]

function advice({ probes, disturbedShare }: Diagnosis): string {
  const compare = 'use `compare <git ref>`, whose two sides take turns'
  if (disturbedShare > 0.5)
    return `This machine is mostly disturbed, so runs take extra samples, and may warn \`noisy\`. Close other programs. To judge a change, ${compare}, or --count.`
  if (!probes) return `Run nothing else beside a benchmark. To judge a change, ${compare}.`
  return `Benchmark as usual: disturbed samples are left out and taken again. Between runs, go by cycles. For a change of under 15%, ${compare}.`
}

export function doctorLines(diagnosis: Diagnosis, width: number): string[] {
  const sections = {
    'The machine': machineLines(diagnosis),
    'What can be measured': abilityLines(diagnosis),
    'What is missing': missingLines(diagnosis),
    'What to do': [advice(diagnosis)],
  }
  return Object.entries(sections).flatMap(([title, all]) => {
    const lines = all.flatMap((line) => (line ? wrap(line, width - 2) : []))
    return ['', title, ...indent(lines.length > 0 ? lines : ['Nothing.'], 2)]
  })
}

function installedVitest(): string | undefined {
  const versionFrom = (importer: string) => orUndefined(() => createRequire(importer)('vitest/package.json').version)
  return versionFrom(join(process.cwd(), 'package.json')) ?? versionFrom(import.meta.url)
}

export async function doctorCommand(operands: string[]): Promise<number> {
  if (operands.length > 0) throw new UsageError('doctor takes no paths.')
  const has = (program: string) => spawnSync(program, ['--version']).status === 0
  const vitest = installedVitest()
  console.log(`${describeEnvironment(currentEnvironment())}${vitest ? `, Vitest ${vitest}` : ''}`)
  const diagnosis: Diagnosis = {
    ...survey(realClock, SURVEY_MS, probeBaselineIn()),
    timerResolution: realClock.resolution,
    vitest,
    programs: { git: has('git'), valgrind: has('valgrind'), taskset: has('taskset') },
  }
  console.log(doctorLines(diagnosis, themeOf(process.stdout).width).join('\n'))
  return EXIT.ok
}
