import type { Reporter, TestModule, TestSpecification, Vitest } from 'vitest/node'
import { runContextOf } from '../run-context.ts'

type IsOurs = (file: Pick<TestSpecification, 'project' | 'moduleId'>) => boolean

/**
 * Hides the benchmark files from one of Vitest's terminal reporters, so that they are not reported twice. In a run
 * of only benchmark files it gets no events at all. `ended` collects the promises of its `onTestRunEnd` calls.
 */
export function withoutFiles(reporter: Reporter, vitest: Vitest, isOurs: IsOurs, ended: unknown[]): Reporter {
  let initialised = false
  let active = false
  const isOurTask = (id: string | undefined) => {
    const task = vitest.state.idMap.get(id ?? '')
    const entity = task && vitest.state.getReportedEntity(task.file)
    return !!entity && isOurs(entity as TestModule)
  }
  const concernsOurs = (subject: unknown): boolean => {
    if (typeof subject !== 'object' || subject === null) return false
    if ('moduleId' in subject) return isOurs(subject as TestModule)
    if ('taskId' in subject) return isOurTask(subject.taskId as string)
    if (Array.isArray(subject)) return isOurTask(subject[0])
    return concernsOurs((subject as { module?: unknown }).module ?? (subject as { entity?: unknown }).entity)
  }
  const call = (name: string, args: unknown[]) =>
    (reporter as Record<string, ((...args: unknown[]) => unknown) | undefined>)[name]?.(...args)

  const forward = async (name: string, [subject, ...rest]: unknown[]) => {
    if (name === 'onTestRunStart') {
      const files = subject as TestSpecification[]
      active = files.length === 0 ? !runContextOf(vitest)?.errors.length : !files.every(isOurs)
      if (active && !initialised) await call('onInit', [vitest])
      initialised ||= active
    }
    if (name === 'onWatcherStart' && !active)
      vitest.logger.log('Waiting for file changes… press h for help, q to quit.')
    if (name === 'onInit' || !active) return
    if (Array.isArray(subject)) await call(name, [subject.filter((item) => !concernsOurs(item)), ...rest])
    else if (!concernsOurs(subject)) await call(name, [subject, ...rest])
  }
  const get = (_: object, key: string | symbol) => {
    const name = String(key)
    if (name === 'onTestRunEnd') return onTestRunEnd
    return /^on[A-Z]/.test(name) ? (...args: unknown[]) => forward(name, args) : undefined
  }
  function onTestRunEnd(...args: unknown[]): Promise<void> {
    const forwarded = forward('onTestRunEnd', args)
    ended.push(forwarded)
    return forwarded
  }
  return new Proxy({}, { get })
}
