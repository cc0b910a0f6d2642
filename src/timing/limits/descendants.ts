import type { ChildProcess } from 'node:child_process'

/**
 * All descendants of a process, the most recently started last. The watchdog's thread runs this from its source text,
 * so it uses nothing but its parameters and globals. Windows has `taskkill /t` instead.
 */
export function descendantsOf(pid: number): number[] {
  const { readdirSync, readFileSync } = process.getBuiltinModule('node:fs')
  const childrenOf = (parent: number): string => {
    try {
      if (process.platform !== 'linux')
        return String(process.getBuiltinModule('node:child_process').execFileSync('pgrep', ['-P', `${parent}`]))
      return readdirSync(`/proc/${parent}/task`)
        .map((thread) => readFileSync(`/proc/${parent}/task/${thread}/children`, 'latin1'))
        .join(' ')
    } catch {
      return ''
    }
  }
  const below = (parent: number): number[] =>
    (childrenOf(parent).match(/\d+/g) ?? []).flatMap((child) => [Number(child), ...below(Number(child))])
  return below(pid)
}

/** Also run from its source text, so it uses nothing but its parameters and globals. */
export function killAll(pids: number[]): void {
  for (const pid of pids) {
    try {
      process.kill(pid, 'SIGKILL')
    } catch {
      // It has ended.
    }
  }
}

/** Kills a child that is still running, and all that it has started. */
export function killChild({ pid, exitCode, signalCode }: ChildProcess): void {
  // The negative id is that of the child's process group, if it leads one.
  if (pid && exitCode === null && signalCode === null) killAll([pid, ...descendantsOf(pid), -pid])
}
