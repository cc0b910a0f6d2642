// Benchmarks that are listed among the tests run in a second Vitest, so that the tests stay out of production mode.
import type { TestProject, TestSpecification, Vitest } from 'vitest/node'
import { reportTo } from '../internals/reports.ts'
import { divertFiles } from '../internals/runs.ts'
import { ChildVitest, FLUSH_EVENT, serialised } from '../sides/child-vitest.ts'
import type { ProductionCalls } from './protocol.ts'

export function runInProduction(vitest: Vitest, isDiverted: (file: TestSpecification) => boolean): void {
  divertFiles(vitest, isDiverted, async (files) => {
    let current: TestProject
    let isCancelled = false
    const report = serialised((event: string, args: unknown[]) => reportTo(current, event, args))
    const env = { ...process.env, NODE_ENV: 'production' }
    const child = new ChildVitest<ProductionCalls>('production', process.cwd(), env, { report }, process.stderr)
    const stopListening = vitest.onCancel(() => {
      isCancelled = true
      child.kill()
    })
    const { root, includeTaskLocation } = vitest.config
    const config = vitest.vite.config.configFile ?? false
    const options = { root, config, includeTaskLocation, testNamePattern: vitest.getGlobalTestNamePattern() }
    try {
      for (const { project, moduleId: path, pool: _, ...filters } of files) {
        current = project
        const request = { options, project: project.name, path, filters, provided: project.getProvidedContext() }
        for (const error of await child.calls.run(request)) vitest.state.catchError(error, 'Unhandled Error')
        await report(FLUSH_EVENT, [])
      }
    } catch (error) {
      if (!isCancelled) throw error
    } finally {
      stopListening()
      await child.close()
    }
  })
}
