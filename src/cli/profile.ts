import { join, resolve } from 'pathe'
import { scratchFolder } from '../common/files/scratch.ts'
import { checkWritable } from '../common/files/write.ts'
import type { Flags } from './arguments.ts'
import { runBenchmarks } from './run.ts'

export function profileCommand(paths: string[], flags: Flags): Promise<number> {
  const outputDir = resolve(flags.outputDir ?? 'profiles')
  checkWritable(join(outputDir, 'benchmark.cpuprofile'))
  const disassemble = !flags.disassemble ? 'none' : flags.verbose ? 'all' : 'loop'
  return runBenchmarks(paths, flags, { profile: { outputDir, scratch: scratchFolder(), disassemble } })
}
