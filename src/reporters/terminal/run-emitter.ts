import type { Measured } from '../../results/model.ts'
import type { ScoreEmitter } from '../../results/score.ts'
import type { Display } from '../display.ts'
import { assignedStyles } from './color-profile.ts'
import { MeanEmitter, StatsEmitter, toScore } from './emitters.ts'

const format = (args: unknown[]) =>
  globalThis.process?.getBuiltinModule?.('node:util').format(...args) ?? args.join(' ')

/** What `emit` prints, followed by what it returns. */
async function captured(emit: () => unknown): Promise<string> {
  let text = ''
  const { log, info } = console
  const stdout = globalThis.process?.stdout
  const write = stdout?.write
  console.log = console.info = (...args) => {
    text += `${format(args)}\n`
  }
  if (stdout) {
    stdout.write = (chunk: unknown) => {
      text += String(chunk)
      return true
    }
  }
  try {
    const returned = await emit()
    return (typeof returned === 'string' ? text + returned : text).replace(/\n$/, '')
  } finally {
    Object.assign(console, { log, info })
    if (stdout) stdout.write = write
  }
}

interface EmitterOptions {
  scoreEmitter?: ScoreEmitter | undefined
  emitStats?: boolean | undefined
}

/**
 * Runs in the worker, because an emitter object cannot be sent to another process. A built-in emitter is only named,
 * and the reporter renders it for its own terminal.
 */
export async function runEmitter(
  { scoreEmitter, emitStats }: EmitterOptions,
  description: string,
  measured: Measured,
): Promise<Display> {
  const emitter = scoreEmitter ?? (emitStats === false ? new MeanEmitter() : new StatsEmitter())
  const colors = assignedStyles()
  if (emitter.emit === StatsEmitter.prototype.emit) return { colors }
  if (emitter.emit === MeanEmitter.prototype.emit) return { colors, emitter: 'mean' }
  // A copy, so that the emitter cannot alter what the other reports show.
  const score = toScore(JSON.parse(JSON.stringify(measured)))
  return { colors, emitter: { text: await captured(() => emitter.emit({ description, score })) } }
}
